"""Searches for the worst scenario of a plan."""

from lagro.contracts import Oracle
from lagro.hookspecs import hookimpl
from lagro_oracles.blocks import Blocks
from lagro_oracles.duals.duality import Duality
from lagro_oracles.duals.farkas import Farkas
from lagro_oracles.duals.kkt import Kkt
from lagro_oracles.duals.lagrangian import Lagrangian
from lagro_oracles.duals.polytope_kkt import PolytopeKkt
from lagro_oracles.heuristics.alternation import Alternation
from lagro_oracles.heuristics.local_search import LocalSearch
from lagro_oracles.provers import AdversaryTree, BoundedDuals, Neighbours, Repair, ResponseTree
from lagro_oracles.responses.cell_cover import CellCover
from lagro_oracles.responses.enumeration import Enumeration
from lagro_oracles.responses.vertex_list import VertexList


@hookimpl
def lagro_oracles() -> list[type[Oracle]]:
    return [
        # By duality
        BoundedDuals,
        Duality,
        Farkas,
        Kkt,
        Lagrangian,
        PolytopeKkt,
        # By responses
        Blocks,
        AdversaryTree,
        CellCover,
        Enumeration,
        Neighbours,
        Repair,
        ResponseTree,
        VertexList,
        # Heuristics
        Alternation,
        LocalSearch,
    ]
