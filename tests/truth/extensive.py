"""The extensive form: one copy of the recourse for each scenario, solved by SciPy."""

import itertools
import math
from collections.abc import Mapping

import numpy as np
from scipy.optimize import milp

from lagro.problem import OBJECTIVE, Problem, Stage


def scenarios(problem: Problem) -> list[dict[str, float]]:
    """Every member of Ξ. The uncertain variables must be listed, or be bounded integers."""
    variables, rows = problem.variables, problem.constraints
    uncertain = variables.stage == Stage.UNCERTAIN
    points = problem.scenarios
    if points is None:
        assert variables.integer[uncertain].all()
        bounds = zip(variables.lower[uncertain], variables.upper[uncertain], strict=True)
        points = itertools.product(*(range(math.ceil(a), math.floor(b) + 1) for a, b in bounds))
    matrix = rows.matrix.toarray()
    own = matrix.any(axis=1) & ~matrix[:, ~uncertain].any(axis=1)
    own[problem.products.row[problem.products.row != OBJECTIVE]] = False
    own[problem.conditions.row] = False
    matrix, lower, upper = matrix[own][:, uncertain], rows.lower[own], rows.upper[own]
    return [
        dict(zip(problem.names(Stage.UNCERTAIN), map(float, point), strict=True))
        for point in points
        if np.all((lower - 1e-9 <= matrix @ point) & (matrix @ point <= upper + 1e-9))
    ]


def solve_extensive(
    problem: Problem,
    plan: Mapping[str, float] | None = None,
    among: list[Mapping[str, float]] | None = None,
) -> tuple[str, float]:
    """The status and the optimum, perhaps with the plan fixed or over some scenarios only."""
    sign = -1 if problem.maximise else 1
    among = scenarios(problem) if among is None else among
    value = _minimise(*_program(problem, plan, among)) if among else math.inf
    status = {math.inf: "infeasible", -math.inf: "unbounded"}.get(value, "optimal")
    return status, sign * value + problem.constant


def cost_in(problem: Problem, plan: Mapping[str, float], scenario: Mapping[str, float]) -> float:
    """What a plan costs in one scenario, whose missing names are 0."""
    return solve_extensive(problem, plan, [scenario])[1]


def worst_case(problem: Problem, plan: Mapping[str, float]) -> float:
    """What a plan costs at worst: infinitely bad if it is outside X, or a scenario breaks it."""
    return solve_extensive(problem, plan)[1]


def deterministic(problem: Problem, scenario: Mapping[str, float]):
    """The cost and rows over all variables, with the products and conditions of a scenario."""
    values = np.array([scenario.get(name, 0.0) for name in problem.variables.names])
    rows, products, conditions = problem.constraints, problem.products, problem.conditions
    table = np.vstack([rows.matrix.toarray(), problem.cost])
    terms = products.coefficient * values[products.parameter]
    np.add.at(table, (products.row, products.variable), terms)
    holds = np.ones(len(rows.names), bool)
    holds[conditions.row] = values[conditions.parameter] == conditions.value
    return table[OBJECTIVE], table[:-1][holds], rows.lower[holds], rows.upper[holds]


def _program(problem, plan, among):
    """Minimise η over the columns (x, y₁, …, yₙ, η), where η ≥ the cost in each scenario."""
    variables = problem.variables
    first, uncertain, recourse = (variables.of(stage) for stage in Stage)
    columns = np.concatenate([first, np.tile(recourse, len(among))])
    lower, upper = variables.lower[columns], variables.upper[columns]
    integer = variables.integer[columns]
    lower = np.where(integer, np.ceil(lower - 1e-9), lower)
    upper = np.where(integer, np.floor(upper + 1e-9), upper)
    if plan is not None:
        fixed = np.array([plan[name] for name in problem.names(Stage.FIRST)])
        lower[: len(first)] = np.maximum(lower[: len(first)] - 1e-6, fixed)
        upper[: len(first)] = np.minimum(upper[: len(first)] + 1e-6, fixed)
    blocks, below, above = [], [], []
    for copy, scenario in enumerate(among):
        cost, matrix, least, most = deterministic(problem, scenario)
        matrix = np.vstack([matrix, -cost if problem.maximise else cost])
        shift = matrix[:, uncertain] @ [scenario.get(variables.names[j], 0.0) for j in uncertain]
        block = np.zeros((len(matrix), len(columns) + 1))
        block[:, : len(first)] = matrix[:, first]
        block[:, len(first) + copy * len(recourse) + np.arange(len(recourse))] = matrix[:, recourse]
        block[-1, -1] = -1
        blocks.append(block)
        below.append(np.append(least, -np.inf) - shift)
        above.append(np.append(most, 0) - shift)
    bounds = np.append(lower, -np.inf), np.append(upper, np.inf)
    rows = np.vstack(blocks), np.concatenate(below), np.concatenate(above)
    return np.append(integer, False), bounds, rows


def _minimise(integer, bounds, rows) -> float:
    """The least value of the last column.

    HiGHS's presolve now and then loses solutions, so the program is solved with and without it,
    and the better solution counts. A floor keeps it bounded, and so its verdicts unambiguous.
    """
    if np.any(bounds[0] > bounds[1]):
        return math.inf
    floor = -1e7
    bounds[0][-1] = floor
    cost = np.eye(len(integer))[-1]
    best = math.inf
    for presolve in (False, True):
        options = {"presolve": presolve, "mip_rel_gap": 0, "time_limit": 30}
        found = milp(cost, integrality=integer, bounds=bounds, constraints=rows, options=options)
        if found.status == 0:
            best = min(best, _polished(found, cost, integer, bounds, rows))
        assert found.status in (0, 2) or presolve, found.message
    return -math.inf if best <= floor + 1 else best


def _polished(found, cost, integer, bounds, rows) -> float:
    """The LP's value at a solution's integers: the MILP's tolerance times a penalty can be felt."""
    if not integer.any():
        return found.fun
    fixed = [np.where(integer, found.x.round(), bound) for bound in bounds]
    exact = milp(cost, bounds=fixed, constraints=rows)
    return exact.fun if exact.status == 0 else found.fun
