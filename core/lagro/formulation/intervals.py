"""Interval arithmetic on the rows of sparse matrices, where bounds may be infinite."""

import numpy as np
from scipy import sparse

from lagro.arrays import Indices, Mask, Matrix, Vector
from lagro.tolerances import LARGEST_TERM, ROUNDING, TIGHT_TOLERANCE


def moderate(lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
    """A box that holds this one, without the bounds that are too large to calculate with."""
    return (
        np.where(np.abs(lower) > LARGEST_TERM, -np.inf, lower),
        np.where(np.abs(upper) > LARGEST_TERM, np.inf, upper),
    )


def cancelled(total: Vector, size: Vector) -> Mask:
    """Whether a sum is what rounding left of terms of this size. A big-M excuses no real amount."""
    last_places = 4 * np.spacing(size)
    found: Mask = abs(total) <= np.maximum(
        np.minimum(ROUNDING * size, TIGHT_TOLERANCE), last_places
    )
    return found


def without_dust(total: Matrix, size: Matrix) -> Matrix:
    """A sum of matrices, with 0 where terms of this size have `cancelled`."""
    kept = sparse.csr_array(total, copy=True)
    if kept.nnz:
        kept.data[cancelled(kept.data, size[entry_rows(kept), kept.indices])] = 0
        kept.eliminate_zeros()
    return kept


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


def shortfall(matrix: Matrix, side: Vector, lower: Vector, upper: Vector) -> Vector:
    """The most by which `matrix @ z ≥ side` is missed in the box: at most 0 if it always holds.

    Huge terms are taken from the side first, so that a big-M which cancels swallows no other term.
    """
    terms = least_terms(matrix, lower, upper)
    huge, finite = abs(terms) > LARGEST_TERM, np.isfinite(side)
    left = np.where(finite, side, 0) - row_sums(matrix, np.where(huge, terms, 0))
    return np.where(finite, left - row_sums(matrix, np.where(huge, 0, terms)), side)


def without_big_m(
    matrix: Matrix, side: Vector, lower: Vector, upper: Vector, large: Mask
) -> tuple[Matrix, Vector]:
    """Rows `≥ side` with the same points in the box, once the `large` entries are cut down.

    Each must multiply an integer with whole bounds, and exceed its row's `shortfall`, which must be
    positive. One step of that integer from its worst bound satisfies the row, as it still does with
    the shortfall as its coefficient.
    """
    row, column, entry = entry_rows(matrix)[large], matrix.indices[large], matrix.data[large]
    worst = np.where(entry > 0, lower[column], upper[column])
    cut = matrix.copy()
    cut.data[large] = np.sign(entry) * shortfall(matrix, side, lower, upper)[row]
    old, new = (np.bincount(row, each * worst, len(side)) for each in (entry, cut.data[large]))
    return cut, side - old + new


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
