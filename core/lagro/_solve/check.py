"""The last check: a conclusion against the user's own problem, in the user's units."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np

from lagro._solve.explanation import extensive_form
from lagro._solve.live_recourse import Imprecise
from lagro._solve.plans import PlanRecord
from lagro._solve.residuals import broken_bound, broken_row, instance
from lagro._solve.setup import Setup
from lagro._solve.status import Conclusion
from lagro.arrays import Indices, Vector
from lagro.errors import SolverError
from lagro.problem import Problem, Stage
from lagro.program import Request
from lagro.result import Status
from lagro.search import Search
from lagro.tolerances import (
    CHECK_SHARE,
    COST_SHARE,
    GAP_FLOOR,
    LEAST_OBJECTIVE,
    RESPONSE_SHARE,
    SOLVER_TOLERANCE,
)

# The latest of the master's scenarios are the ones that its bound rests on.
_BINDING = 30
_BINDING_INTEGER = 3


class FailedCheck(Imprecise):
    """A conclusion does not hold in the user's units.

    Attributes:
        objective: The size of the objective's terms, if the gap is what failed.
    """

    def __init__(self, fault: str, objective: float | None = None) -> None:
        super().__init__(f"In the model's own units, {fault}.")
        self.objective = objective


def checked(setup: Setup, conclusion: Conclusion, closes_gap: bool) -> Vector | None:
    """The values of all variables in the worst case, if there is a response. Raises `FailedCheck`.

    With `closes_gap`, an optimal plan's cost must also be within the gap of the bound.
    """
    record = conclusion.record
    if record is None:
        if conclusion.status == Status.INFEASIBLE and conclusion.conflict:
            _check_conflict(setup, conclusion.conflict)
        return None
    cost, scenario = record.worst[0]
    if conclusion.ray or not math.isfinite(cost):
        _before_response(setup, record.plan, scenario)
        if cost == math.inf:
            _check_conflict(setup, [scenario], record.plan)
        return None
    values = with_response(setup, record.plan, scenario)
    terms = cost_terms(setup, values, cost)
    if conclusion.status == Status.OPTIMAL and closes_gap:
        check_gap(setup, record, terms)
        count = _BINDING_INTEGER if setup.form.integer_recourse else _BINDING
        for other in setup.search.scenarios[-count:]:
            with_response(setup, record.plan, other, enough=cost)
    return values


def _before_response(setup: Setup, plan: Vector | None, scenario: Vector) -> Vector:
    """The user's variables with no response yet. The plan must be in `X`, the scenario in `Ξ`."""
    problem, naming = setup.problem, setup.naming
    variables, in_set = problem.variables, problem.binds_adversary
    values = np.zeros(len(variables.names))
    first, columns = variables.of(Stage.FIRST), variables.of(Stage.UNCERTAIN)
    values[columns] = _vector(naming.scenario(scenario, plan))
    if plan is None:
        in_set = in_set & ~problem.rows_with(variables.stage == Stage.FIRST)
    else:
        values[first] = _vector(naming.plan(plan))
        in_plan = ~in_set & ~problem.rows_with(variables.stage != Stage.FIRST)
        if fault := broken_bound(problem, values, first) or broken_row(problem, values, in_plan):
            raise FailedCheck(f"the plan {fault}")
    if fault := broken_bound(problem, values, columns) or broken_row(problem, values, in_set):
        raise FailedCheck(f"a scenario {fault}")
    listed = problem.scenarios
    if listed is not None and not np.isclose(listed, values[columns], CHECK_SHARE, 0).all(1).any():
        raise FailedCheck("a scenario is none of those in the list")
    return values


def with_response(
    setup: Setup, plan: Vector, scenario: Vector, enough: float = -math.inf
) -> Vector:
    """All of the user's variables in one scenario. The response must meet every row."""
    problem, values = setup.problem, _before_response(setup, plan, scenario)
    response = setup.search.solve_recourse(plan, scenario, enough).response
    if response is None:
        if enough > -math.inf:  # with a finite worst case, the recourse is unbounded here
            return values
        raise FailedCheck("the plan has no response to its worst case")
    columns = problem.variables.of(Stage.RECOURSE)
    lower, upper = problem.variables.lower[columns], problem.variables.upper[columns]
    # Any response that meets the rows will do, so its noise may be cleared first.
    for noise in (SOLVER_TOLERANCE, SOLVER_TOLERANCE / 1e4, 0.0):
        cleared = np.where(np.abs(response) <= noise, 0.0, response)
        values[columns] = np.clip(_vector(setup.naming.response(cleared)), lower, upper)
        values = np.where(problem.variables.integer, values.round(), values)
        fault = broken_bound(problem, values, columns) or broken_row(problem, values)
        if fault is None:
            return values
    raise FailedCheck(f"a response {fault}")


def cost_terms(setup: Setup, values: Vector, cost: float) -> float:
    """The size of the objective's terms, once they are known to add up to the reported cost."""
    problem, reported = setup.problem, setup.naming.cost(cost)
    terms = np.append(instance(problem, values).cost * values, problem.constant)
    size = float(np.abs(terms).sum())
    slack = abs(setup.naming.cost(GAP_FLOOR))
    if abs(terms.sum() - reported) > COST_SHARE * size + slack:
        raise FailedCheck(f"the response costs {terms.sum():.10g}, not {reported:.10g}")
    return size


def check_gap(setup: Setup, record: PlanRecord, terms: float) -> None:
    """The objective counts as no smaller than the median cost if that is under 1, or if it is 0."""
    problem, search = setup.problem, setup.search
    worst = setup.naming.cost(max(record.bound, record.value))
    bound = setup.naming.cost(min(search.lower, record.value))
    costs = np.abs(problem.cost[problem.cost != 0])
    median = float(np.median(costs)) if costs.size else terms or math.inf
    size = max(terms, min(median, 1.0)) if terms else median
    if size < abs(setup.naming.cost(LEAST_OBJECTIVE)):
        raise FailedCheck(f"the objective {worst:.10g} is too small beside the largest costs", size)
    allowed = max(search.gap * max(abs(worst), abs(bound)), COST_SHARE * size)
    allowed = max(allowed, setup.pipeline.absolute_gap)
    if not abs(worst - bound) <= allowed:
        raise FailedCheck(f"the gap between {worst:.10g} and {bound:.10g} is not closed", size)


def _check_conflict(setup: Setup, scenarios: Sequence[Vector], plan: Vector | None = None) -> None:
    """No plan, or not this one, may survive the scenarios in the user's own rows."""
    problem = setup.problem
    points = [_before_response(setup, plan, scenario) for scenario in scenarios]
    if plan is None and (problem.uncertainty_set.size or problem.triples.row.size):
        return  # each plan meets other scenarios, so there is no one extensive form
    free = problem.variables.of(Stage.FIRST)[: 0 if plan is not None else None]
    with suppress(SolverError):  # the user's units may be too much for a solver
        if _survivable(setup.search, problem, points, free):
            raise FailedCheck("a plan survives the scenarios that were found to break it")


def _survivable(search: Search, problem: Problem, points: list[Vector], shared: Indices) -> bool:
    """Whether the extensive form over these scenarios has a solution that meets every row."""
    variables, own = problem.variables, problem.variables.of(Stage.RECOURSE)
    lower, upper, integer = variables.lower, variables.upper, variables.integer
    program, _, column = extensive_form(problem, points, shared)
    solution = search.load(program).solve(Request()).values
    if solution is None:
        return False
    solution = np.where(integer[column], solution.round(), solution)
    solution = np.clip(solution, lower[column], upper[column])
    responses = solution[len(shared) :].reshape(len(points), len(own))
    for point, response in zip(points, responses, strict=True):
        point[shared], point[own] = solution[: len(shared)], response
    return not any(broken_row(problem, point, share=RESPONSE_SHARE) for point in points)


def _vector(values: Mapping[str, float]) -> Vector:
    return np.fromiter(values.values(), np.float64, len(values))
