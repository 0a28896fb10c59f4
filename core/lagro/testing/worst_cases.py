"""Finds worst cases by trying every scenario, and holds findings against them."""

import itertools
import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, suppress
from functools import partial
from typing import Any
from unittest import mock

import numpy as np
import pytest

from lagro._solve.setup import Setup, prepare
from lagro._solve.status import any_scenario
from lagro.arrays import Vector
from lagro.contracts import Algorithm, Finding
from lagro.errors import Unproved
from lagro.formulation.scenarios import ScenarioSet
from lagro.pipeline import Pipeline
from lagro.problem import Problem, Stage
from lagro.search import Search
from lagro.testing.needles import Needle
from lagro.testing.trial import above


def highest(search: Search, value: Callable[[Vector], float]) -> tuple[float, Vector]:
    """The greatest value over `Ξ`, and a scenario that has it."""
    uncertainty = search.form.uncertainty
    members = uncertainty.members(2000)
    tried = _on_edges(uncertainty) if members is None else members.astype(np.float64)
    return max(((value(s), s) for s in tried), key=lambda pair: pair[0])


def _on_edges(polytope: ScenarioSet) -> Vector:
    """Members on the edges of the unit cube: at each fifth, and where a row is tight.

    The kit's continuous sets have one row and their worst cases are among these.
    """
    matrix, rows, points = polytope.rows.matrix.toarray(), polytope.rows, []
    for corner in np.array(list(itertools.product([0.0, 1.0], repeat=polytope.size))):
        for j in np.flatnonzero(corner == 0):
            slope = np.where(matrix[:, j] == 0, np.nan, matrix[:, j])
            tight = (np.array([rows.lower, rows.upper]) - matrix @ corner) / slope
            steps = np.append(np.linspace(0, 1, 6), tight[np.isfinite(tight)])
            points += [corner + step * np.eye(polytope.size)[j] for step in steps]
    return np.unique([point for point in points if point in polytope], axis=0)


def true_worst(search: Search, plan: Vector) -> tuple[float, Vector]:
    """A plan's worst cost and scenario. The search learns neither."""
    return search.keep(
        (true_worst, plan.tobytes()), lambda: highest(search, lambda s: search.cost(plan, s))
    )


def shown(search: Search, value: float) -> str:
    """A value in the problem's own units."""
    return f"{value * search.form.units.cost:.8g}"


def opened(problem: Problem, pipeline: Pipeline) -> Setup:
    """A search that knows one scenario, as it does when a master first asks about a plan."""
    setup = prepare(problem, pipeline)
    scenario = any_scenario(setup.search)
    assert scenario is not None, "the kit's problems have scenarios"
    setup.search.remember(scenario)
    return setup


def poor_plans(problem: Problem) -> Iterator[dict[str, float]]:
    """A few plans that a master might not try: they raise the first so many variables."""
    first = problem.variables.of(Stage.FIRST)
    lower = problem.variables.lower[first]
    raised = np.minimum(problem.variables.upper[first], lower + 3)
    for count in range(0, len(first) + 1, 1 + len(first) // 5):
        values = [*raised[:count], *lower[count:]]
        yield dict(zip(problem.names(Stage.FIRST), values, strict=True))


def examine_poor_plans(problem: Problem, pipeline: Pipeline) -> None:
    """Ask for a quick bound on each, and then about a threshold just below its worst case."""
    setup = opened(problem, pipeline)
    search = setup.search
    for values, share in zip(poor_plans(problem), itertools.cycle([5e-5, 1e-2])):
        plan = setup.naming.read_plan(values)
        worst, _ = true_worst(search, plan)
        threshold = worst - share * max(abs(worst), 1) if worst < math.inf else 1e3
        _ask(setup, plan, threshold)


def examine_hiding_places(needle: Needle, pipeline: Pipeline) -> None:
    """Ask about each plan, at a threshold that only its hidden scenario exceeds."""
    setup = opened(needle.case.problem, pipeline)
    naming, unit = setup.naming, setup.form.units.cost
    for values, hidden in needle.places():
        plan, truth = naming.read_plan(values), (1 + needle.extra) / unit
        known = partial(tuple, [truth, naming.read_scenario(hidden)])
        setup.search.keep((true_worst, plan.tobytes()), known)
        _ask(setup, plan, (1 + min(needle.extra, 1) / 10) / unit)


def _ask(setup: Setup, plan: Vector, threshold: float) -> None:
    search = setup.search
    record = search.plans.record(plan)
    search.solve_recourse(plan, search.scenarios[0])
    with suppress(Unproved):  # to admit that is honest
        for oracle in search.components.chain if record.value < math.inf else ():
            search.dispatcher.call(oracle, oracle.bound, search, plan)
        search.worst_case(plan, threshold)


def auditing_findings(plugin: Algorithm, method: str) -> AbstractContextManager[object]:
    """Check the bound of each finding that this method returns. The core checks its scenarios."""
    original, heuristic = getattr(type(plugin), method), getattr(plugin, "heuristic", False)
    who = f"The {plugin.role} {plugin.name!r}"

    def audited(self: Algorithm, search: Search, plan: Vector, *rest: Any, **named: Any) -> object:
        # Beforehand, because the clock may expire in the call.
        worst, scenario = (-math.inf, None) if heuristic else true_worst(search, plan)
        finding = original(self, search, plan, *rest, **named)
        if not isinstance(finding, Finding):
            return finding
        if finding.certificate and heuristic:
            pytest.fail(f"{who} gives a certificate, but declares that it is a `heuristic`.")
        if finding.certificate and above(worst, finding.bound):
            cost = f"costs {shown(search, worst)}" if worst < math.inf else "breaks the plan"
            pytest.fail(
                f"{who} claims too low a bound: it certifies {shown(search, finding.bound)} for "
                f"the plan {plan}, but the scenario {scenario} {cost}."
            )
        known = search.worst_known(plan).value
        if above(known, finding.bound):
            pytest.fail(
                f"{who} claims too low a bound: it believes in {shown(search, finding.bound)}, "
                f"below the {shown(search, known)} of search.worst_known."
            )
        return finding

    return mock.patch.object(type(plugin), method, audited)
