"""Each kind of uncertainty set: its reformulation, and the searches over what stays continuous."""

from lagro.contracts import Master, Oracle, Reformulation
from lagro.hookspecs import hookimpl
from lagro_uncertainty.definitions import Definitions
from lagro_uncertainty.deviations import Deviations
from lagro_uncertainty.digits import Digits, LinearSet
from lagro_uncertainty.forcing import ForcedDecisions
from lagro_uncertainty.guards import Guards
from lagro_uncertainty.lists import Lists
from lagro_uncertainty.polytopes import Polytopes
from lagro_uncertainty.searches.alternation import Alternation
from lagro_uncertainty.searches.branch_and_price import BranchAndPrice
from lagro_uncertainty.searches.cell_cover import CellCover
from lagro_uncertainty.searches.polytope_kkt import PolytopeKkt
from lagro_uncertainty.searches.vertex_list import VertexList
from lagro_uncertainty.three_factors import ThreeFactors
from lagro_uncertainty.vertices import VertexBinaries


@hookimpl
def lagro_reformulations() -> list[type[Reformulation]]:
    return [
        ForcedDecisions,
        ThreeFactors,
        Definitions,
        Guards,
        Deviations,
        VertexBinaries,
        Polytopes,
        Lists,
        Digits,
        LinearSet,
    ]


@hookimpl
def lagro_masters() -> list[type[Master]]:
    return [BranchAndPrice]


@hookimpl
def lagro_oracles() -> list[type[Oracle]]:
    return [Alternation, VertexList, PolytopeKkt, CellCover]
