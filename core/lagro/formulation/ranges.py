"""The bounds on a problem's variables that its rows imply."""

import numpy as np
from scipy import sparse

from lagro.arrays import Indices, Mask, Vector
from lagro.problem import Problem, Stage

ROUNDING = 1e-10
"""A number this near an integer is that integer, as when a scaled row is scaled back."""

_PASSES = 30


def plain(problem: Problem, rows: Indices) -> Mask:
    """Which of these rows have neither a product nor a condition."""
    return ~np.isin(rows, np.concatenate([problem.products.row, problem.conditions.row]))


def snapped(values: Vector) -> Vector:
    """The values, less any rounding error that keeps them from being integers."""
    nearest = np.round(values)
    return np.where(np.isclose(values, nearest, rtol=0, atol=ROUNDING), nearest, values)


def implied_bounds(problem: Problem, rows: Indices) -> tuple[Vector, Vector]:
    """Bounds on all variables that follow from their own, these rows, and any listed scenarios."""
    variables, constraints = problem.variables, problem.constraints
    lower, upper, integer = variables.lower.copy(), variables.upper.copy(), variables.integer
    if problem.scenarios is not None:
        lower[variables.of(Stage.UNCERTAIN)] = problem.scenarios.min(axis=0)
        upper[variables.of(Stage.UNCERTAIN)] = problem.scenarios.max(axis=0)
    rows = rows[plain(problem, rows)]
    block = constraints.matrix[rows]
    matrix = sparse.vstack([block, -block], format="coo")
    sides = np.concatenate([constraints.upper[rows], -constraints.lower[rows]])
    for _ in range(_PASSES):
        before = np.array([lower, upper])
        lower, upper = map(snapped, _tighten(matrix, sides, lower, upper))
        # The slack keeps a rounding error from cutting off a whole value.
        lower[integer] = np.ceil(lower[integer] - 1e-6) + 0.0  # not -0.0
        upper[integer] = np.floor(upper[integer] + 1e-6)
        touching = (lower > upper) & np.isclose(lower, upper, rtol=ROUNDING, atol=ROUNDING)
        upper[touching] = lower[touching]
        if np.any((lower > upper)[matrix.col]) or np.array_equal(before, [lower, upper]):
            break
    return lower, upper


def _tighten(
    matrix: sparse.coo_array, sides: Vector, lower: Vector, upper: Vector
) -> tuple[Vector, Vector]:
    """The bounds that each row of `matrix @ z ≤ sides` implies, given those of the others."""
    row, column, entry = matrix.row, matrix.col, matrix.data
    least = entry * np.where(entry > 0, lower[column], upper[column])
    endless = np.isinf(least)
    least[endless] = 0
    others = np.bincount(row, least, len(sides))[row] - least
    known = np.bincount(row, endless, len(sides))[row] == endless
    limit = (sides[row] - others) / entry
    lower, upper = lower.copy(), upper.copy()
    np.minimum.at(upper, column[known & (entry > 0)], limit[known & (entry > 0)])
    np.maximum.at(lower, column[known & (entry < 0)], limit[known & (entry < 0)])
    return lower, upper
