"""Searches for the worst scenario of a plan."""

from lagro.contracts import Oracle
from lagro.hookspecs import hookimpl
from lagro_oracles.blocks import Blocks, QuickBlocks
from lagro_oracles.duals.affine_rule import AffineRule
from lagro_oracles.duals.dual_program import BoundedDuals, DualProgram, PolytopeKkt
from lagro_oracles.duals.duality import Duality
from lagro_oracles.duals.farkas import Farkas
from lagro_oracles.duals.kkt import Kkt
from lagro_oracles.duals.lagrangian import Lagrangian
from lagro_oracles.heuristics.local_search import Alternation, LocalSearch
from lagro_oracles.provers import AdversaryTree, Neighbours, Repair, ResponseTree
from lagro_oracles.responses.cell_cover import CellCover
from lagro_oracles.responses.enumeration import Enumeration
from lagro_oracles.responses.vertex_list import VertexList


@hookimpl
def lagro_oracles() -> list[type[Oracle]]:
    return [
        # By duality
        AffineRule,
        DualProgram,
        Duality,
        Farkas,
        Kkt,
        Lagrangian,
        # By responses
        AdversaryTree,
        Blocks,
        CellCover,
        Enumeration,
        Neighbours,
        Repair,
        ResponseTree,
        VertexList,
        # Heuristics
        LocalSearch,
        QuickBlocks,
        # Earlier names
        Alternation,
        BoundedDuals,
        PolytopeKkt,
    ]
