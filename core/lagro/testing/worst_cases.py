"""Finds worst cases by trying every scenario, and holds findings against them."""

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from unittest import mock

import numpy as np
import pytest

from lagro._solve.setup import prepare
from lagro._solve.status import any_scenario
from lagro.arrays import Vector
from lagro.contracts import Algorithm, Finding
from lagro.pipeline import Pipeline
from lagro.problem import Problem, Stage
from lagro.search import Search
from lagro.testing.suite import above


def highest(search: Search, value: Callable[[Vector], float]) -> tuple[float, Vector]:
    """The greatest value over `Ξ`, and a scenario that has it."""
    members = search.form.uncertainty.members(1000)
    assert members is not None, "the kit's problems are small"
    return max(((value(s), s) for s in members.astype(np.float64)), key=lambda pair: pair[0])


def true_worst(search: Search, plan: Vector) -> tuple[float, Vector]:
    """A plan's worst cost and scenario. The search learns neither."""
    return search.keep(
        (true_worst, plan.tobytes()), lambda: highest(search, lambda s: search.cost(plan, s))
    )


def shown(search: Search, value: float) -> str:
    """A value in the problem's own units."""
    return f"{value * search.form.units.cost:g}"


def examine_poor_plans(problem: Problem, pipeline: Pipeline) -> None:
    """Ask about plans that a master might not try, at thresholds just below their worst cases."""
    run = prepare(problem, pipeline)
    search, scenario = run.search, any_scenario(run.search)
    assert scenario is not None, "the kit's problems have scenarios"
    search.remember(scenario)
    for values in _staircase(problem):
        plan = run.naming.read_plan(values)
        worst, _ = true_worst(search, plan)
        search.worst_case(plan, worst - 1e-2 * max(abs(worst), 0.1) if worst < math.inf else 1e3)


def _staircase(problem: Problem) -> Iterator[dict[str, float]]:
    """The plans that raise the first few variables from their lower bounds."""
    first = problem.variables.of(Stage.FIRST)
    lower = problem.variables.lower[first]
    raised = np.minimum(problem.variables.upper[first], lower + 3)
    for count in range(len(first) + 1):
        values = [*raised[:count], *lower[count:]]
        yield dict(zip(problem.names(Stage.FIRST), values, strict=True))


def auditing_findings(plugin: Algorithm, method: str) -> AbstractContextManager[object]:
    """Check the bound of each finding that this method returns. The core checks its scenarios."""
    original = getattr(type(plugin), method)

    def audited(self: Algorithm, search: Search, plan: Vector, threshold: float) -> object:
        worst, scenario = true_worst(search, plan)
        finding = original(self, search, plan, threshold)
        if not isinstance(finding, Finding):
            return finding
        who = f"The {self.role} {self.name!r}"
        if finding.certificate and above(worst, finding.bound):
            cost = f"costs {shown(search, worst)}" if worst < math.inf else "breaks the plan"
            pytest.fail(
                f"{who} claims too low a bound: it certifies {shown(search, finding.bound)} for "
                f"the plan {plan}, but the scenario {scenario} {cost}."
            )
        if finding.certificate and getattr(self, "heuristic", False):
            pytest.fail(f"{who} gives a certificate, but declares that it is a `heuristic`.")
        known = search.worst_known(plan).value
        if above(known, finding.bound):
            pytest.fail(
                f"{who} claims too low a bound: it believes in {shown(search, finding.bound)}, "
                f"below the {shown(search, known)} of search.worst_known."
            )
        return finding

    return mock.patch.object(type(plugin), method, audited)
