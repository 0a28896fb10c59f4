"""Each kind of uncertainty set, as a reformulation."""

from lagro.contracts import Reformulation
from lagro.hookspecs import hookimpl
from lagro_uncertainty.binaries import Ranges, ScenarioList


@hookimpl
def lagro_reformulations() -> list[type[Reformulation]]:
    return [ScenarioList, Ranges]
