"""The bounds on a problem's variables that its rows imply."""

import numpy as np
from scipy import sparse

from lagro.arrays import Indices, Mask, Matrix, Vector
from lagro.problem import Problem, Stage
from lagro.tolerances import CANCELLED, FEASIBLE, LARGEST_TERM, TIGHT_TOLERANCE

NEAR_WHOLE = 1e-10
"""A number this near an integer is that integer, as when a scaled row is scaled back."""

_PASSES = 30  # of propagation, which on continuous variables may never settle


def plain(problem: Problem, rows: Indices) -> Mask:
    """Which of these rows have neither a product nor a condition."""
    special = [problem.products.row, problem.triples.row, problem.conditions.row]
    return ~np.isin(rows, np.concatenate(special))


def snapped(values: Vector) -> Vector:
    """The values, less any rounding error that keeps them from being integers."""
    nearest = np.round(values)
    return np.where(np.isclose(values, nearest, rtol=0, atol=NEAR_WHOLE), nearest, values)


def implied_bounds(problem: Problem, rows: Indices) -> tuple[Vector, Vector]:
    """Bounds on all variables that follow from their own, these rows, and any listed scenarios."""
    variables, constraints = problem.variables, problem.constraints
    lower, upper = variables.lower.copy(), variables.upper.copy()
    if problem.scenarios is not None:
        lower[variables.of(Stage.UNCERTAIN)] = problem.scenarios.min(axis=0)
        upper[variables.of(Stage.UNCERTAIN)] = problem.scenarios.max(axis=0)
    rows = rows[plain(problem, rows)]
    block = constraints.matrix[rows]
    sides = np.concatenate([constraints.upper[rows], -constraints.lower[rows]])
    return propagated(sparse.vstack([block, -block]), sides, lower, upper, variables.integer)


def propagated(
    matrix: Matrix, sides: Vector, lower: Vector, upper: Vector, integer: Mask
) -> tuple[Vector, Vector]:
    """The box, tightened by each row of `matrix @ z ≤ sides` in turn."""
    entries = matrix.tocoo()
    rising, column = entries.data > 0, entries.col
    for _ in range(_PASSES):
        before = lower, upper
        limit, lower, upper = limits(entries, sides, lower, upper), lower.copy(), upper.copy()
        old = np.where(rising, upper[column], lower[column])
        news = ~np.isclose(limit, old, rtol=NEAR_WHOLE, atol=0)
        np.minimum.at(upper, column[news & rising], limit[news & rising])
        np.maximum.at(lower, column[news & ~rising], limit[news & ~rising])
        lower[integer] = np.ceil(lower[integer] - FEASIBLE) + 0.0  # not -0.0
        upper[integer] = np.floor(upper[integer] + FEASIBLE)
        touching = np.isclose(lower, upper, rtol=NEAR_WHOLE, atol=0) & (lower > upper)
        upper[touching] = lower[touching]
        if np.any((lower > upper)[column]) or np.array_equal(before, [lower, upper]):
            break
    return lower, upper


def limits(matrix: sparse.coo_array, sides: Vector, lower: Vector, upper: Vector) -> Vector:
    """For each entry of `matrix @ z ≤ sides`, the bound that its row puts on its variable."""
    row, column, entry = matrix.row, matrix.col, matrix.data
    least = entry * np.where(entry > 0, lower[column], upper[column])
    endless = np.isinf(least)
    least[endless] = 0
    # Huge terms are summed apart, or an idle bound would swallow the rest of its row.
    huge = np.where(abs(least) > LARGEST_TERM, least, 0.0)

    def of_others(terms: Vector) -> Vector:
        return np.asarray(np.bincount(row, terms, len(sides))[row] - terms)

    room = sides[row] - of_others(huge) - of_others(least - huge)
    noise = CANCELLED * (of_others(abs(least)) + abs(sides)[row])
    known = (of_others(endless * 1.0) == 0) & np.isfinite(room)
    limit = np.where(known, room, np.inf) / entry
    nearest = np.round(np.where(known, limit, 0))
    # A whole number within rounding is preferred. It may be tighter by no real amount.
    looser = (nearest - limit) * entry
    whole = known & (looser <= noise) & (-looser <= np.minimum(noise, TIGHT_TOLERANCE))
    return np.where(whole, nearest, limit)
