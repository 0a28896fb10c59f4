"""Interval arithmetic on the rows of sparse matrices, where bounds may be infinite."""

import numpy as np

from lagro.arrays import Indices, Mask, Matrix, Vector
from lagro.tolerances import LARGEST_TERM, TIGHT_TOLERANCE


def moderate(lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
    """A box that holds this one, without the bounds that are too large to calculate with."""
    return (
        np.where(np.abs(lower) > LARGEST_TERM, -np.inf, lower),
        np.where(np.abs(upper) > LARGEST_TERM, np.inf, upper),
    )


def entry_rows(matrix: Matrix) -> Indices:
    """The row of each stored entry."""
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def row_sums(matrix: Matrix, entries: Vector | Mask) -> Vector:
    """The sum over each row of `entries`, which has a value for each stored entry."""
    return np.bincount(entry_rows(matrix), entries, matrix.shape[0]).astype(np.float64)


def row_maxima(matrix: Matrix, entries: Vector, empty: float = 0.0) -> Vector:
    """The largest of `entries` in each row, and at least `empty`."""
    largest = np.full(matrix.shape[0], empty)
    np.maximum.at(largest, entry_rows(matrix), entries)
    return largest


def least_terms(matrix: Matrix, lower: Vector, upper: Vector) -> Vector:
    """The least value of each stored entry times its variable."""
    bound = np.where(matrix.data > 0, lower[matrix.indices], upper[matrix.indices])
    terms: Vector = matrix.data * np.where(matrix.data == 0, 0.0, bound)
    return terms


def least(matrix: Matrix, lower: Vector, upper: Vector) -> Vector:
    """The least value of `matrix @ z` over the box."""
    return row_sums(matrix, least_terms(matrix, lower, upper))


def most(matrix: Matrix, lower: Vector, upper: Vector) -> Vector:
    """The greatest value of `matrix @ z` over the box."""
    return least(matrix, upper, lower)


def least_of_others(matrix: Matrix, lower: Vector, upper: Vector) -> Vector:
    """For each stored entry, the least value of the rest of its row."""
    terms = least_terms(matrix, lower, upper)
    infinite = np.isinf(terms)
    finite = np.where(infinite, 0.0, terms)
    huge = np.where(
        np.abs(finite) > LARGEST_TERM, finite, 0.0
    )  # summed apart, or it swallows the rest
    rows = entry_rows(matrix)
    unbounded = row_sums(matrix, infinite)[rows] > infinite
    others = sum(row_sums(matrix, part)[rows] - part for part in (finite - huge, huge))
    return np.where(unbounded, -np.inf, others)


def propagate(
    matrix: Matrix, limit: Vector, lower: Vector, upper: Vector, rounds: int = 50
) -> tuple[Vector, Vector]:
    """Tighten a box by the rows `matrix @ z ≤ limit`."""
    rising = matrix.data > 0
    for _ in range(rounds):
        implied = (limit[entry_rows(matrix)] - least_of_others(matrix, lower, upper)) / matrix.data
        new_lower, new_upper = lower.copy(), upper.copy()
        np.minimum.at(new_upper, matrix.indices[rising], implied[rising])
        np.maximum.at(new_lower, matrix.indices[~rising], implied[~rising])
        unchanged = np.array_equal(new_lower, lower) and np.array_equal(new_upper, upper)
        if unchanged or (new_lower > new_upper + TIGHT_TOLERANCE).any():
            break
        lower, upper = new_lower, new_upper
    return lower, upper
