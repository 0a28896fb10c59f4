"""What is minimised where that is not the worst case, and the masters that minimise it."""

from typing import Any

from lagro.contracts import Criterion, Master
from lagro.hookspecs import hookimpl
from lagro.problem import Problem
from lagro.valuation import History
from lagro_criteria.ambiguity import Moments, Wasserstein
from lagro_criteria.copies import SampleCopies
from lagro_criteria.cuts import SampleCuts
from lagro_criteria.regret import Regret
from lagro_criteria.risk import Cvar, Mean, Reweighted

__all__ = ["Cvar", "Mean", "Moments", "Regret", "Reweighted", "Wasserstein"]


@hookimpl
def lagro_criteria() -> list[type[Criterion]]:
    return [Mean, Cvar, Reweighted, Wasserstein, Moments, Regret]


@hookimpl
def lagro_masters() -> list[type[Master]]:
    return [SampleCopies, SampleCuts]


@hookimpl
def lagro_history(problem: Problem, samples: Any, weights: Any) -> History:
    from lagro_criteria.history import history_of  # the readers of tables are slow to import

    return history_of(problem, samples, weights)
