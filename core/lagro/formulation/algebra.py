"""Programs built from named blocks: vectors of affine expressions, and a builder."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike
from scipy import sparse

from lagro.arrays import Indices, Mask, Matrix, Vector
from lagro.backend import Model
from lagro.program import Columns, Indicators, Program, Purpose, Rows

Operand: TypeAlias = "Affine | Vector | float"

_WIDE = 20_000  # columns, beyond which SciPy's scratch space for a product is most of its time


def widened(matrix: Matrix, width: int) -> Matrix:
    """The matrix with empty columns appended."""
    if matrix.shape[1] == width:
        return matrix
    return sparse.csr_array((matrix.data, matrix.indices, matrix.indptr), (matrix.shape[0], width))


def picking(columns: Indices, width: int, values: ArrayLike = 1.0) -> Matrix:
    """The matrix whose row `i` holds `values[i]` in `columns[i]`, and nothing else."""
    count = len(columns)
    data = np.full(count, values, dtype=np.float64)
    return sparse.csr_array((data, np.array(columns), np.arange(count + 1)), (count, width))


def diagonal(size: int, values: ArrayLike = 1.0) -> Matrix:
    """The square matrix with these values on its diagonal."""
    return picking(np.arange(size), size, values)


def scaled_rows(matrix: Matrix, factors: ArrayLike) -> Matrix:
    """The matrix with each row multiplied by its factor."""
    each = np.repeat(np.broadcast_to(factors, matrix.shape[0]), np.diff(matrix.indptr))
    return sparse.csr_array(
        (matrix.data * each, matrix.indices.copy(), matrix.indptr.copy()), matrix.shape
    )


def stacked(matrices: Sequence[Matrix], width: int) -> Matrix:
    """The matrices one below the other, widened to `width`."""
    if not matrices:
        return sparse.csr_array((0, width))
    matrix = sparse.vstack([widened(matrix, width) for matrix in matrices], format="csr")
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def sparse_rows(dense: Vector, lower: Vector, upper: Vector) -> Rows:
    """Rows from a dense array, in a fifth of SciPy's time: a tree makes thousands."""
    rows, columns = dense.nonzero()
    starts = rows.searchsorted(np.arange(len(dense) + 1))
    return Rows(
        sparse.csr_array((dense[rows, columns], columns, starts), dense.shape), lower, upper
    )


def short_row(columns: Sequence[int], entries: ArrayLike, lower: float) -> Rows:
    """One row with a lower side, from its entries. Provisional."""
    matrix = sparse.csr_array((entries, columns, [0, len(columns)]), (1, max(columns) + 1))
    return Rows(matrix, np.array([lower]), np.array([np.inf]))


def _product(left: Matrix, right: Matrix) -> Matrix:
    """`left @ right`, in a time that does not grow with the empty columns of `right`."""
    if right.shape[1] <= _WIDE + right.nnz:
        return left @ right
    used, places = np.unique(right.indices, return_inverse=True)
    narrow = sparse.csr_array((right.data, places, right.indptr), (right.shape[0], len(used)))
    product = (left @ narrow).sorted_indices()
    shape = (left.shape[0], right.shape[1])
    return sparse.csr_array((product.data, used[product.indices], product.indptr), shape)


@frozen(eq=False)
class Affine:
    """The vector `matrix @ z + constant`, where `z` are a builder's columns.

    It supports `+`, `-`, `*` by numbers, indexing, and `A @ expression` for a matrix or vector.

    Attributes:
        matrix: A row for each entry. It may be narrower than the builder has since become.
        constant: A number for each entry.
    """

    matrix: Matrix
    constant: Vector

    __array_ufunc__ = None  # so that NumPy leaves `array * expression` to this class

    @staticmethod
    def fixed(values: ArrayLike) -> Affine:
        """Numbers, as an expression with no variable."""
        constant = np.atleast_1d(np.asarray(values, dtype=np.float64))
        return Affine(sparse.csr_array((len(constant), 0)), constant)

    @property
    def size(self) -> int:
        """The number of entries."""
        return len(self.constant)

    def __add__(self, other: Operand) -> Affine:
        if not isinstance(other, Affine):
            return Affine(self.matrix, self.constant + other)
        width = max(self.matrix.shape[1], other.matrix.shape[1])
        matrix = widened(self.matrix, width) + widened(other.matrix, width)
        return Affine(matrix, self.constant + other.constant)

    def __mul__(self, factors: Vector | float) -> Affine:
        return Affine(scaled_rows(self.matrix, factors), self.constant * factors)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Affine:
        return self * -1.0

    def __sub__(self, other: Operand) -> Affine:
        return self + -other

    def __rsub__(self, other: Operand) -> Affine:
        return -self + other

    def __rmatmul__(self, left: Any) -> Affine:
        left = sparse.csr_array(left[None] if left.ndim == 1 else left)
        return Affine(_product(left, self.matrix), left @ self.constant)

    def __getitem__(self, rows: Indices | Mask) -> Affine:
        return Affine(self.matrix[rows], self.constant[rows])

    def at(self, values: Vector) -> Vector:
        """The value at a solution."""
        result: Vector = self.matrix @ values[: self.matrix.shape[1]] + self.constant
        return result


class Builder:
    """Collects columns and rows, for a new program or to extend a live model.

    Attributes:
        width: The number of columns.
        height: The number of rows. Provisional.
        largest: The largest coefficient of any row, in size.
    """

    def __init__(self) -> None:
        self.width, self.height, self.largest = 0, 0, 0.0
        self._columns: list[Columns] = []
        self._rows: list[Rows] = []
        self._indicators: list[Indicators] = []
        self._given = (0, 0)

    def columns(
        self,
        count: int,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        integer: ArrayLike = False,
    ) -> Affine:
        """New variables."""
        self._columns.append(new_columns(count, lower, upper, integer))
        self.width += count
        new = np.arange(self.width - count, self.width)
        return Affine(picking(new, self.width), np.zeros(count))

    def require(
        self, expression: Affine, lower: Vector | float = -np.inf, upper: Vector | float = np.inf
    ) -> None:
        """Add the rows `lower ≤ expression ≤ upper`."""
        constant = expression.constant
        self.add_rows(Rows(expression.matrix, lower - constant, upper - constant))

    def add_rows(self, rows: Rows) -> None:
        """Add rows over the first columns."""
        self._rows.append(rows)
        self.height += len(rows.lower)
        self.largest = max(self.largest, float(np.abs(rows.matrix.data).max(initial=0)))

    def require_unless(self, literal: Affine, expression: Affine, big_m: Vector | None) -> None:
        """Add `expression ≤ 0` where `literal`, a binary or its complement, is 0.

        With `big_m` that is the row `expression ≤ big_m · literal`, and with None an indicator.
        """
        if big_m is not None:
            self.require(expression - big_m * literal, upper=0.0)
        elif expression.size:
            binary = literal.matrix.indices.astype(np.intp)
            value = literal.constant.astype(np.intp)
            self._indicators.append(
                Indicators(binary, value, expression.matrix, -expression.constant)
            )

    def program(self, objective: Affine, purpose: Purpose = Purpose.GENERAL) -> Program:
        """The program that minimises `objective`, less its constant."""
        self._given = (len(self._columns), len(self._rows))
        columns = joined(self._columns)
        columns.cost[:] = widened(objective.matrix, self.width).toarray()[0]
        indicators = None
        if parts := self._indicators:
            indicators = Indicators(
                np.concatenate([part.binary for part in parts]),
                np.concatenate([part.value for part in parts]),
                stacked([part.matrix for part in parts], self.width),
                np.concatenate([part.upper for part in parts]),
            )
        return Program(columns, self._stack(self._rows), indicators, purpose)

    def extend(self, model: Model) -> None:
        """Give the model of `program` the columns and rows that were added since."""
        columns, rows = self._columns[self._given[0] :], self._rows[self._given[1] :]
        self._given = (len(self._columns), len(self._rows))
        if columns:
            model.add_columns(joined(columns))
        if rows:
            model.add_rows(self._stack(rows))

    def _stack(self, parts: list[Rows]) -> Rows:
        return Rows(
            stacked([part.matrix for part in parts], self.width),
            np.concatenate([np.empty(0), *(part.lower for part in parts)]),
            np.concatenate([np.empty(0), *(part.upper for part in parts)]),
        )


def new_columns(
    count: int,
    lower: ArrayLike = 0.0,
    upper: ArrayLike = np.inf,
    integer: ArrayLike = False,
    cost: ArrayLike = 0.0,
) -> Columns:
    """Columns from one value, or one each, of every property."""
    return Columns(
        np.full(count, cost, dtype=np.float64),
        np.full(count, lower, dtype=np.float64),
        np.full(count, upper, dtype=np.float64),
        np.full(count, integer, dtype=np.bool_),
    )


def chosen(columns: Columns, which: Indices | Mask) -> Columns:
    """Some of the columns."""
    return Columns(
        columns.cost[which], columns.lower[which], columns.upper[which], columns.integer[which]
    )


def joined(parts: Sequence[Columns]) -> Columns:
    """The columns one after the other."""
    return Columns(
        np.concatenate([part.cost for part in parts]),
        np.concatenate([part.lower for part in parts]),
        np.concatenate([part.upper for part in parts]),
        np.concatenate([part.integer for part in parts]),
    )
