"""Counts the error of a `Problem.approximation` in the gap.

The linear objective is never better than the user's. So a bound on a plan's worst case stays true,
and the bound on all plans gives way by the error. Half of the gap is left for it.
"""

import math

import numpy as np
from attrs import evolve

from lagro.pipeline import Pipeline
from lagro.problem import Problem
from lagro.result import Result, Status
from lagro.tolerances import COST_SHARE

_STILL_OPEN = (
    "The error of the linear stand-in for the quadratic costs keeps the gap open. Tighten the "
    "bounds of the squared variables, or allow a larger gap."
)


def leaving_room(pipeline: Pipeline, problem: Problem) -> Pipeline:
    """The pipeline with which to solve the linear problem."""
    if not getattr(problem, "approximation", None):
        return pipeline
    return pipeline.replace(gap=pipeline.gap / 2, absolute_gap=pipeline.absolute_gap / 2)


def true_bound(bound: float, problem: Problem) -> float:
    """A bound on all plans of the linear problem, as one on those of the user's."""
    error = problem.approximation.error if problem.approximation else 0.0
    return bound + error if problem.maximise else bound - error


def counting_error(result: Result, problem: Problem, asked: Pipeline) -> Result:
    """The result of the linear problem, as one of the user's."""
    if not problem.approximation:
        return result
    pipeline = result.pipeline.replace(gap=asked.gap, absolute_gap=asked.absolute_gap)
    result = evolve(result, bound=true_bound(result.bound, problem), pipeline=pipeline)
    if result.status == Status.OPTIMAL and problem.approximation.error > _room(result, problem):
        return evolve(result, status=Status.UNVERIFIED, certificate=None, message=_STILL_OPEN)
    return result


def refined(result: Result, problem: Problem) -> Problem | None:
    """The problem with less error, if only the error keeps the gap open and it can be lowered."""
    if result.message != _STILL_OPEN or not (approximation := problem.approximation):
        return None
    # The optimum may lie nearer to 0 than this objective, by as much as the error.
    least = max(abs(result.objective) - approximation.error, abs(result.objective) / 1e3)
    finer = approximation.refined(problem, _room(evolve(result, objective=least), problem) / 2)
    error = finer.approximation.error if finer.approximation else -math.inf
    return finer if error < approximation.error else None


def _room(result: Result, problem: Problem) -> float:
    """Half of the gap. As in the last check, the objective counts as at least a small cost."""
    size, pipeline, costs = abs(result.objective), result.pipeline, problem.cost[problem.cost != 0]
    least = COST_SHARE * max(size, min(float(np.median(abs(costs))), 1.0))
    return max(pipeline.gap * size, pipeline.absolute_gap, least) / 2
