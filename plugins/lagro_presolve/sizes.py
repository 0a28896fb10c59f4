"""The usual size of each variable and row, whatever units they are written in.

In a model that makes sense, the terms of a row are of about one size. So fit, in logarithms,

    size of row i  ≈  |a_ij| · size of column j

together with the sides, bounds and costs, taking integer variables to be of size 1. The fit
minimises absolute errors, so that a number which disagrees with the rest is left out rather than
averaged in. It is cheap for a limit to be far too large (a big-M), and for a coefficient to be far
too small (rounding dust).
"""

from typing import TypeAlias

import numpy as np
from attrs import frozen
from scipy import sparse
from scipy.sparse.linalg import cg

from lagro.arrays import Indices, Mask, Matrix, Vector
from lagro.formulation.intervals import cancelled, entry_rows, least, most, row_maxima
from lagro.program import Columns, Rows
from lagro.tolerances import DUST, EVIDENT_DUST

Weights: TypeAlias = tuple[float | Vector, float | Vector]
"""What it costs for a number to be smaller than the fit, and to be larger."""

_ENTRY, _NEED, _LIMIT, _COST = (0.3, 1.0), (0.5, 1.0), (0.4, 0.02), (0.01, 0.03)
_DISCRETE = (0.1, 0.02)
_SHARER = 0.04  # the weight on being smaller, for a term that only shares a capacity with others
_SUSPECT = 0.002  # the weight of an entry that looks like dust in the user's units already
_CREDIBLE = 1e-4
_OWN_UNITS = 1e-4  # the weight on leaving the user's units, which breaks ties
_ROUNDS, _SHARPENING = 10, 4
_DENSE = 250  # unknowns, up to which a dense solve is quickest


@frozen(eq=False)
class Sizes:
    """The natural logarithms of the sizes."""

    rows: Vector
    columns: Vector


def usual_sizes(rows: Rows, columns: Columns, free: Mask) -> Sizes:
    """Fit the sizes, of which only the `free` columns' may differ from 1."""
    matrix, (height, width) = rows.matrix, rows.matrix.shape
    objective, one = height + width, height + width + 1
    node = np.where(free, height + np.arange(width), one)
    row, size, all_rows = entry_rows(matrix), np.abs(matrix.data), np.arange(height)
    continuous = free[matrix.indices]
    largest = row_maxima(matrix, size * continuous)
    evidence = _Evidence(one)

    smaller = np.where(continuous, _ENTRY[0], _DISCRETE[0])
    smaller[continuous & uses_up(rows) & ((rows.lower < 0) & (rows.upper > 0))[row]] = _SHARER
    smaller *= _credence(matrix, continuous)
    larger = np.where(continuous, _ENTRY[1], _DISCRETE[1])
    suspect = _looks_like_dust(matrix, continuous)
    smaller[suspect] = larger[suspect] = _SUSPECT
    evidence.add(size, node[matrix.indices], row, (smaller, larger))
    need = np.maximum(*needs(rows, columns, free))
    for number, weights in ((need.clip(0), _NEED), (rows.lower, _LIMIT), (rows.upper, _LIMIT)):
        evidence.add(np.where(np.abs(number) > DUST * largest, number, 0), one, all_rows, weights)
    need = np.maximum(columns.lower, -columns.upper).clip(0)
    for number, weights in ((need, _NEED), (columns.lower, _LIMIT), (columns.upper, _LIMIT)):
        evidence.add(np.where(free & (np.abs(number) > DUST), number, 0), one, node, weights)
    real = np.abs(columns.cost) > DUST * np.abs(columns.cost).max(initial=0)
    evidence.add(columns.cost * real, node, objective, _COST)
    sizes = evidence.fit()
    return Sizes(sizes[:height], sizes[node])


def needs(rows: Rows, columns: Columns, free: Mask) -> tuple[Vector, Vector]:
    """What each side asks of the free columns when the others are against it, as in 1 − M (1 − z).

    It is negative for room to spare, and 0 where nothing is known.
    """
    lower, upper = (np.where(free, 0.0, bound) for bound in (columns.lower, columns.upper))
    found = []
    for side, extreme, sign in ((rows.lower, least, 1), (rows.upper, most, -1)):
        against = extreme(rows.matrix, lower, upper)
        known = np.isfinite(side) & np.isfinite(against)
        left = np.where(known, side, 0) - np.where(known, against, 0)
        found.append(np.where(~known | cancelled(left, np.abs(side)), 0.0, sign * left))
    return found[0], found[1]


def uses_up(rows: Rows) -> Mask:
    """The entries that only bring their row nearer to its side, as their variable rises."""
    row = entry_rows(rows.matrix)
    return np.where(
        rows.matrix.data > 0, np.isneginf(rows.lower)[row], np.isposinf(rows.upper)[row]
    )


def _looks_like_dust(matrix: Matrix, continuous: Mask) -> Mask:
    """Beside a big-M, a continuous entry does so only if it is tiny in its column too."""
    size, row, in_column = np.abs(matrix.data), entry_rows(matrix), np.zeros(matrix.shape[1])
    np.maximum.at(in_column, matrix.indices, size)
    stray = ~continuous | (size <= EVIDENT_DUST * in_column[matrix.indices])
    beside = np.where(
        stray, row_maxima(matrix, size)[row], row_maxima(matrix, size * continuous)[row]
    )
    found: Mask = size <= DUST * beside
    return found


def _credence(matrix: Matrix, continuous: Mask) -> Vector:
    """Near 0 for an entry that is tiny even when each row's and column's largest is brought to 1.

    Dust can be more plentiful than real entries, and must not outvote them.
    """
    row, column, size = entry_rows(matrix), matrix.indices, np.abs(matrix.data) * continuous
    for _ in range(_ROUNDS):
        in_row, in_column = row_maxima(matrix, size, 1e-300), np.full(matrix.shape[1], 1e-300)
        np.maximum.at(in_column, column, size)
        size = size / np.sqrt(in_row[row]) / np.sqrt(in_column[column])
    return np.where(continuous, np.sqrt(size / _CREDIBLE).clip(_SUSPECT, 1), 1.0)


class _Evidence:
    """Statements `|number| · size of a factor ≈ size of a whole`. The last node has size 1."""

    def __init__(self, one: int) -> None:
        self._one = one
        self._parts: list[Vector] = []

    def add(
        self, number: Vector, factor: Indices | int, whole: Indices | int, weights: Weights
    ) -> None:
        table = np.stack(np.broadcast_arrays(np.abs(number), factor, whole, *weights))
        self._parts.append(table[:, np.isfinite(number) & (number != 0)])

    def fit(self) -> Vector:
        """Reweighted least squares. The last rounds push each error onto a single number."""
        number, first, second, smaller, larger = np.hstack(self._parts)
        factor, whole = first.astype(np.intp), second.astype(np.intp)
        sizes, weight = np.zeros(self._one + 1), smaller
        for done in range(_ROUNDS + _SHARPENING):
            sizes = self._least_squares(np.log(number), factor, whole, weight, sizes)
            error = np.log(number) + sizes[factor] - sizes[whole]
            power = 1 if done < _ROUNDS else 2
            weight = np.where(error < 0, smaller, larger) / np.maximum(np.abs(error), 1) ** power
        return sizes

    def _least_squares(
        self, offset: Vector, factor: Indices, whole: Indices, weight: Vector, start: Vector
    ) -> Vector:
        count, one = self._one + 1, self._one
        pull = weight * offset
        side = (np.bincount(whole, pull, count) - np.bincount(factor, pull, count))[:one]
        degree = (np.bincount(whole, weight, count) + np.bincount(factor, weight, count))[:one]
        degree = degree + _OWN_UNITS / np.maximum(np.abs(start[:one]), 10) ** 2
        if count <= _DENSE:
            links = np.bincount(factor * count + whole, weight, count**2).reshape(count, count)
            laplacian = np.diag(degree) - (links + links.T)[:one, :one]
            return np.append(np.linalg.solve(laplacian, side), 0.0)
        graph = sparse.csr_array((weight, (factor, whole)), (count, count))[:one, :one]
        system = sparse.diags_array(degree) - graph - graph.T
        sizes, _ = cg(
            system, side, start[:one], rtol=1e-4, maxiter=200, M=sparse.diags_array(1 / degree)
        )
        return np.append(sizes, 0.0)
