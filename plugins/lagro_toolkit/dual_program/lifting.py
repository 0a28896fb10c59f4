"""The LP relaxation of the bilinear program, by multiplying the rows of `U` with those of `V`.

Write each row and bound as a *factor* that is at least 0. A product of two factors is at least 0
too, and it is linear once a new variable stands for each `u_k v_j` (Sherali and Adams). A *pattern*
says which of those variables exist. The LP is dual to an affine rule in which a column of the
response follows the parameters that its dual row is multiplied by. So it needs no bound on a dual.
"""

from collections.abc import Iterator
from itertools import takewhile

import numpy as np
from attrs import frozen
from scipy import sparse

from lagro.arrays import Indices, Mask, Matrix, Vector, matrix
from lagro.formulation.algebra import Affine, Builder, diagonal, new_columns, picking, stacked
from lagro.formulation.intervals import entry_rows, most, row_sums
from lagro.program import Columns, Program, Purpose, Request, Rows
from lagro.search import Search
from lagro.tolerances import NOISE
from lagro_toolkit.dual_program.bilinear import Bilinear, with_bounds

_MOST_PRODUCTS = 60_000
_FEW_PRODUCTS = 200
_SHORT = 2  # entries of a dual row


@frozen(eq=False)
class Factors:
    """`matrix @ z + constant ≥ 0`, where some are equations."""

    matrix: Matrix
    constant: Vector
    equation: Mask

    @staticmethod
    def of(rows: Rows, lower: Vector, upper: Vector, equations: bool = True) -> "Factors":
        """The finite sides of some rows, and then the finite bounds."""
        both = stacked([rows.matrix, diagonal(len(lower))], len(lower))
        low, high = np.append(rows.lower, lower), np.append(rows.upper, upper)
        equation = (low == high) & equations
        floors, roofs = np.isfinite(low), np.isfinite(high) & ~equation
        return Factors(
            stacked([both[floors], -both[roofs]], len(lower)),
            np.append(-low[floors], high[roofs]),
            np.append(equation[floors], equation[roofs]),
        )

    def __getitem__(self, which: Mask) -> "Factors":
        return Factors(self.matrix[which], self.constant[which], self.equation[which])

    def essential(self, search: Search) -> "Factors":
        """Those that the others do not imply, by an LP each. A wrong answer only costs strength."""
        every, kept = np.arange(self.matrix.shape[1]), np.ones(len(self.constant), np.bool_)
        rows = Rows(self.matrix, -self.constant, np.where(self.equation, -self.constant, np.inf))
        model = search.load(Program(new_columns(len(every), -np.inf), rows, None, Purpose.RECOURSE))
        for row in np.flatnonzero(~self.equation)[::-1, None]:
            model.set_sides(row, rows.lower[row] - 1, rows.upper[row])
            model.set_costs(every, self.matrix[row].toarray()[0])
            least = model.solve(Request()).bound
            kept[row] = least < rows.lower[row] - NOISE
            model.set_sides(row, np.where(kept[row], rows.lower[row], -np.inf), rows.upper[row])
        return self[kept]


def set_factors(region: Program, among: Mask) -> Factors:
    """The rows and bounds of `U` as factors over some columns. The rest are at their best."""
    lower, upper = region.columns.lower, region.columns.upper
    box = np.where(among, lower, -np.inf), np.where(among, upper, np.inf)
    every = Factors.of(region.rows, *box, equations=False)
    constant = every.constant + most(every.matrix[:, ~among], lower[~among], upper[~among])
    own = Factors(matrix(every.matrix @ diagonal(len(among), among)), constant, every.equation)
    return own[np.isfinite(constant)]


def patterns(bilinear: Bilinear) -> list[Matrix]:
    """Patterns that at least double in size, with rows for `u` and columns for `v`."""
    owners = picking(bilinear.parameter, len(bilinear.scenarios.columns.cost)).T.tocsr()
    helped = _helpers(bilinear) @ owners
    growing = (_pattern(helped @ reach) for reach in _reaches(bilinear))
    least, kept = next(growing), list[Matrix]()
    for pattern in reversed(list(takewhile(lambda each: each.nnz <= _MOST_PRODUCTS, growing))):
        if not kept or 2 * pattern.nnz <= kept[0].nnz:
            kept.insert(0, pattern)
    return kept if kept and kept[0].nnz == least.nnz else [least, *kept]


def _reaches(bilinear: Bilinear) -> Iterator[Matrix]:
    """For each product, the duals ever more dual rows away from its rate, and in the end all."""
    links, width = abs(bilinear.duals.rows.matrix), len(bilinear.duals.columns.cost)
    yield (reach := picking(bilinear.rate, width))
    reach, depth, before = reach + abs(bilinear.definitions), 0, -1
    # Long rows, such as those of a running total, would make even the first step dense.
    short = links[np.diff(links.indptr) <= _SHORT]
    yield reach + (reach @ short.T) @ short
    while reach.nnz > before:
        before = reach.nnz
        for _ in range(max(depth, 1)):
            reach, depth = _pattern(reach + _pattern(reach @ links.T) @ links), depth + 1
        yield reach
    if len(bilinear.rate) * width <= _MOST_PRODUCTS:
        yield sparse.csr_array(np.ones((len(bilinear.rate), width)))


def _pattern(entries: Matrix) -> Matrix:
    return matrix(entries).sign().sorted_indices()


def _helpers(bilinear: Bilinear) -> Matrix:
    """For each entry of `u`, the parameters whose products it shares.

    An entry that is in no product matters if it loosens one row of `U` and tightens another. It
    then takes after the nearest parameters.
    """
    columns, size = bilinear.scenarios.columns, len(bilinear.scenarios.columns.cost)
    rows = set_factors(bilinear.scenarios, (columns.lower >= 0) & (columns.upper <= 1)).matrix
    rows = rows[np.diff(rows.indptr) > 1]
    links = abs(rows)
    done = np.isin(np.arange(size), bilinear.parameter)
    helps = ((rows > 0).sum(axis=0) > 0) & ((rows < 0).sum(axis=0) > 0)
    shares = matrix(diagonal(size, done))
    while (new := helps & ~done & (links.T @ (links @ done) > 0)).any():
        shares, done = shares + matrix(diagonal(size, new)) @ links.T @ (links @ shares), done | new
    return shares


class Lifted:
    """The relaxation's columns `(u, v, u ⊗ v)` and its rows, for one pattern and a box on `v`.

    Attributes:
        program: The LP, with the objective's gains as its costs.
        rates: The column of each product's rate.
        products: The column of each product.
    """

    def __init__(self, search: Search, bilinear: Bilinear, pattern: Matrix, box: Vector) -> None:
        (lower, upper), lifted = box, np.diff(pattern.indptr) > 0
        builder, region, dual = Builder(), bilinear.scenarios, bilinear.duals
        self._pattern, self._set = pattern, set_factors(region, lifted)
        self._keys = entry_rows(pattern) * pattern.shape[1] + pattern.indices
        self._u = u = _added(builder, region.columns, region.rows)
        self._v = v = _added(builder, Columns(lower, lower, upper, lower > upper), dual.rows)
        self._w = builder.columns(pattern.nnz, -np.inf)
        builder.require(v[np.arange(len(bilinear.twinned))] - u[bilinear.twinned], 0.0, 0.0)

        factors = Factors.of(dual.rows, lower, upper)
        if pattern.nnz == lifted.sum() * v.size > _FEW_PRODUCTS:  # an implied factor adds nothing
            self._set, factors = self._set.essential(search), factors.essential(search)
        self._factors = factors
        for equation in (True, False):
            own = factors.equation == equation
            rows = self._times_set(factors.matrix[own], factors.constant[own], equation)
            builder.require(rows, 0.0, 0.0 if equation else np.inf)

        products = self._times(bilinear.parameter, picking(bilinear.rate, v.size))
        shut = products - v[bilinear.rate] * (bilinear.open_at == 1)
        builder.require(shut[bilinear.open_at >= 0], 0.0, 0.0)
        value = region.columns.cost @ u + dual.columns.cost @ v + bilinear.weight @ products
        self.program: Program = with_bounds(builder.program(value))
        self.rates: Indices = u.size + bilinear.rate
        self.products: Indices = products.matrix.indices.astype(np.intp)
        self._cuts: dict[int, tuple[Affine, Affine]] = {}

    def block(self, builder: Builder, scenario: Affine) -> Affine:
        """Add the LP to a program over scenarios, and return its objective less the constant."""
        added = _added(builder, self.program.columns, self.program.rows)
        builder.require(added[np.arange(scenario.size)] - scenario, 0.0, 0.0)
        value: Affine = self.program.columns.cost @ added
        return value

    def cut(self, column: int, value: float) -> Affine:
        """`z[column] − value` times the factors of the other side, for a column of `u` or `v`."""
        if column not in self._cuts:
            self._cuts[column] = self._cut(column)
        product, factor = self._cuts[column]
        return product - factor * value

    def _cut(self, column: int) -> tuple[Affine, Affine]:
        if column >= self._u.size:
            rate = picking(np.array([column - self._u.size]), self._v.size)
            product = self._times_set(rate, np.zeros(1))
            return product, self._times_set(rate, np.ones(1)) - product
        factors = self._factors
        near = self._near(factors.matrix)[[column]].indices
        near = near[~factors.equation[near]]
        rows, constant, own = (
            factors.matrix[near],
            factors.constant[near],
            np.full(len(near), column),
        )
        return self._times(own, rows) + self._u[own] * constant, rows @ self._v + constant

    def _near(self, rows: Matrix) -> Matrix:
        """For each entry of `u`, the rows over `v` that the pattern lets it multiply."""
        covered = matrix(self._pattern @ abs(rows).sign().T)
        covered.data = 1.0 * (covered.data == np.diff(rows.indptr)[covered.indices])
        covered.eliminate_zeros()
        return covered

    def _times(self, entries: Indices, rows: Matrix) -> Affine:
        """Each of some entries of `u` times its own row over `v`."""
        keys = entries[entry_rows(rows)] * self._v.size + rows.indices
        places = (rows.data, np.searchsorted(self._keys, keys), rows.indptr)
        product: Affine = sparse.csr_array(places, (len(entries), self._w.size)) @ self._w
        return product

    def _times_set(self, rows: Matrix, constant: Vector, equation: bool = False) -> Affine:
        """Some factors `f` of `V` times the factors of `U`, or equations times each `u_k`.

        Where the pattern lacks `u_k f`, the better of 0 and `f` stands in, since it lies between.
        """
        near = self._near(rows)
        entry, row = entry_rows(near), near.indices
        products: Affine = self._times(entry, rows[row]) + self._u[entry] * constant[row]
        if equation:
            return products
        values, own = rows @ self._v + constant, self._set
        uses = (own.matrix @ picking(entry, self._u.size).T).tocoo()
        keys, pair = np.unique(
            uses.row.astype(np.intp) * len(constant) + row[uses.col], return_inverse=True
        )
        left, right = np.divmod(keys, max(len(constant), 1))
        weights = sparse.csr_array((uses.data, (pair, uses.col)), (len(keys), len(entry)))
        lacking = matrix(own.matrix[left] - weights @ picking(entry, self._u.size))
        rest = own.constant[left] + row_sums(lacking, np.maximum(lacking.data, 0))
        binds = rest + row_sums(weights, np.minimum(weights.data, 0)) < 0
        binds |= np.diff(own.matrix.indptr)[left] == 1
        joint: Affine = weights[binds] @ products + values[right[binds]] * rest[binds]
        return joint


def _added(builder: Builder, columns: Columns, rows: Rows) -> Affine:
    added = builder.columns(len(columns.cost), columns.lower, columns.upper)
    builder.require(rows.matrix @ added, rows.lower, rows.upper)
    return added
