"""Programs for `BackendSuite`, and checks of an answer that need no solver."""

import itertools
import math

import numpy as np
from attrs import evolve
from numpy.typing import ArrayLike

from lagro.arrays import Vector, mask, matrix, vector
from lagro.program import Columns, Ending, Program, Purpose, Rows, Solution

TOLERANCE = 1e-6


def columns(
    cost: ArrayLike, lower: ArrayLike = 0, upper: ArrayLike = math.inf, integer: ArrayLike = False
) -> Columns:
    costs, low, high, whole = np.broadcast_arrays(cost, lower, upper, integer)
    return Columns(vector(costs), vector(low), vector(high), mask(whole))


def rows(dense: ArrayLike, lower: ArrayLike = -math.inf, upper: ArrayLike = math.inf) -> Rows:
    coefficients = matrix(np.array(dense, np.float64))
    low, high = (np.broadcast_to(side, coefficients.shape[0]) for side in (lower, upper))
    return Rows(coefficients, vector(low), vector(high))


def no_rows(width: int) -> Rows:
    return rows(np.empty((0, width)))


def random_lp(seed: int, purpose: Purpose = Purpose.GENERAL) -> Program:
    """An LP with every kind of row and column, built around a feasible point and feasible duals."""
    draw = np.random.default_rng(seed)
    dense = draw.integers(-3, 4, (6, 8)) * (draw.random((6, 8)) < 0.7)
    point: Vector = draw.integers(-2, 3, 8).astype(np.float64)

    def around(centre: Vector) -> tuple[Vector, Vector, Vector]:
        kinds = draw.permutation(len(centre)) % 5  # range, fixed, floor, cap, free
        below = np.array([1, 0, 2, math.inf, math.inf])[kinds]
        above = np.array([2, 0, math.inf, 1, math.inf])[kinds]
        pull = draw.integers(0, 4, (2, len(centre))) * np.isfinite([below, above])
        return centre - below, centre + above, pull[0] - pull[1]

    lower, upper, reduced_costs = around(point)
    floors, caps, duals = around(point @ dense.T)
    cost = duals @ dense + reduced_costs
    return Program(columns(cost, lower, upper), rows(dense, floors, caps), purpose=purpose)


def knapsack(seed: int, purpose: Purpose = Purpose.GENERAL) -> Program:
    """Ten binaries in three rows, with costs that are negative and not whole."""
    draw = np.random.default_rng(seed)
    weights = draw.integers(3, 30, (3, 10))
    cost = -(weights.mean(axis=0) + 5 * draw.random(10)).round(2)
    limits = rows(weights, upper=weights.sum(axis=1) // 2)
    return Program(columns(cost, 0, 1, True), limits, purpose=purpose)


def market_split(shares: int = 5, items: int = 36) -> Program:
    """A small MILP with a large tree: by default, of many seconds. A solution costs 20 a share."""
    draw = np.random.default_rng(0)
    weights, misses = draw.integers(0, 100, (shares, items)), np.eye(shares)
    goals = weights @ (np.arange(items) % 2) + 20
    choice = np.arange(items + 2 * shares) < items
    variables = columns(~choice, 0, np.where(choice, 1, math.inf), choice)
    return Program(variables, rows(np.hstack([weights, misses, -misses]), goals, goals))


def feasible_points(program: Program) -> Vector:
    """All solutions of a small program whose columns are bounded integers, cheapest first."""
    bounds = zip(program.columns.lower, program.columns.upper, strict=True)
    ranges = [range(int(lower), int(upper) + 1) for lower, upper in bounds]
    points = np.array(list(itertools.product(*ranges)), np.float64)
    points = points[~missed(program.rows, points).any(axis=1)]
    return points[np.argsort(points @ program.columns.cost)]


def optimum(program: Program) -> float:
    return float(feasible_points(program)[0] @ program.columns.cost)


def missed(limits: Rows, points: Vector) -> Vector:
    """By how much each point misses each row; 0 within the tolerance."""
    activity = points @ limits.matrix.toarray().T
    excess = np.maximum(limits.lower - activity, activity - limits.upper)
    return np.where(excess > TOLERANCE, excess, 0.0)


def without_rows(program: Program, purpose: Purpose = Purpose.TREE) -> Program:
    return evolve(program, rows=no_rows(len(program.columns.cost)), purpose=purpose)


def check_ending(solution: Solution, *expected: Ending) -> None:
    assert solution.ending in expected, (
        f"The solve ended as '{solution.ending}', and should end as '{' or '.join(expected)}'."
    )


def check_point(program: Program, solution: Solution, truth: float) -> None:
    """The solution is feasible and costs what it claims, and its bound is at most `truth`."""
    variables, values = program.columns, solution.values
    assert values is not None, "The solution has no values."
    assert np.shape(values) == variables.cost.shape, "There is not one value for each column."
    outside = np.maximum(variables.lower - values, values - variables.upper)
    assert (outside <= TOLERANCE).all(), f"The values {values} break a column's bounds."
    assert not missed(program.rows, values).any(), f"The values {values} break a row."
    fractions = np.abs(values - values.round())[variables.integer]
    assert (fractions <= TOLERANCE).all(), f"An integer column is fractional in {values}."
    cost = float(variables.cost @ values)
    assert _close(solution.value, cost), f"The value is {solution.value}; the values cost {cost}."
    assert solution.bound <= solution.value, f"The bound {solution.bound} is above the value."
    check_bound(solution, truth)


def check_bound(solution: Solution, truth: float) -> None:
    assert solution.bound <= truth or _close(solution.bound, truth), (
        f"The bound {solution.bound} is too high: a solution costs {truth}."
    )


def check_optimum(program: Program, solution: Solution, truth: float) -> None:
    check_ending(solution, Ending.OPTIMAL)
    check_point(program, solution, truth)
    assert _close(solution.value, truth), f"The value is {solution.value}; the optimum is {truth}."
    assert _close(solution.bound, truth), f"The bound {solution.bound} does not prove {truth}."


def check_lp(program: Program, solution: Solution) -> None:
    """The duals prove that the values are optimal."""
    check_optimum(program, solution, solution.value)
    duals = solution.duals
    assert duals is not None, "An optimal LP has no duals."
    assert np.shape(duals) == program.rows.lower.shape, "There is not one dual for each row."
    if not _close(_dual_bound(program, duals), solution.value):
        assert not _close(_dual_bound(program, -duals), solution.value), (
            "The duals have the wrong sign: at least 0 on a lower side, at most 0 on an upper one."
        )
        raise AssertionError(f"The duals {duals} do not prove the value {solution.value} optimal.")


def _dual_bound(program: Program, duals: Vector) -> float:
    """`Σ dual · active side + Σ reduced cost · active bound`."""
    rates = np.append(duals, program.columns.cost - duals @ program.rows.matrix.toarray())
    lower = np.append(program.rows.lower, program.columns.lower)
    upper = np.append(program.rows.upper, program.columns.upper)
    active = np.abs(rates) > TOLERANCE
    return float(rates[active] @ np.where(rates > 0, lower, upper)[active])


def _close(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=TOLERANCE, abs_tol=TOLERANCE)
