"""The reformulation of each kind of uncertainty set."""

from lagro.contracts import Reformulation
from lagro.hookspecs import hookimpl
from lagro_uncertainty.big_m import BigMRows
from lagro_uncertainty.definitions import Definitions
from lagro_uncertainty.deviations import Deviations
from lagro_uncertainty.digits import Digits, LinearSet
from lagro_uncertainty.forcing import ForcedDecisions
from lagro_uncertainty.guards import Guards
from lagro_uncertainty.lists import Lists
from lagro_uncertainty.polytopes import Polytopes
from lagro_uncertainty.three_factors import ThreeFactors
from lagro_uncertainty.vertices import VertexBinaries


@hookimpl
def lagro_reformulations() -> list[type[Reformulation]]:
    return [
        ForcedDecisions,
        ThreeFactors,
        Definitions,
        BigMRows,
        Guards,
        Deviations,
        VertexBinaries,
        Polytopes,
        Lists,
        Digits,
        LinearSet,
    ]
