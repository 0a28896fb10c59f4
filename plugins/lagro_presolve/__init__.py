"""Structure found in the matrices: scaling, bounds, networks, tenders and rounding cuts."""

from lagro.contracts import Presolve, Reformulation
from lagro.hookspecs import hookimpl
from lagro_presolve.bounds import BigM, Bounds, ImpliedBounds, PlanBounds
from lagro_presolve.dust import Dust
from lagro_presolve.probing import Probing
from lagro_presolve.rounding import RoundingCuts
from lagro_presolve.scaling import Scaling
from lagro_presolve.structure import Network, Separability
from lagro_presolve.tenders import Tenders


@hookimpl
def lagro_presolves() -> list[type[Presolve]]:
    return [
        Scaling,
        Bounds,
        BigM,
        ImpliedBounds,
        Probing,
        PlanBounds,
        Network,
        Tenders,
        Separability,
        RoundingCuts,
    ]


@hookimpl
def lagro_reformulations() -> list[type[Reformulation]]:
    return [Dust]
