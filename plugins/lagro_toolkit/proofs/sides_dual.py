"""The dual of a recourse whose scenario moves only the sides, with its products linearised.

    Q(z) = constant + slope @ z + max { rᵀμ + Σ_j size_j z_j p_j :  Wᵀμ ≤ d,  p = Hᵀμ }

Here the recourse is `min { dᵀy : W y ≥ r + H diag(size) z, y ≥ 0 }`, in which upper bounds are
rows, and the largest entry of each column of `H` is ±1. So `p_j` is the *rate* at which the cost
grows with flip `j`, and `w_j` stands for the product `z_j p_j`.
"""

from __future__ import annotations

from collections import defaultdict

import numpy as np
from attrs import frozen
from scipy import sparse

from lagro.arrays import Indices, Matrix, Vector
from lagro.formulation.algebra import Affine, Builder, diagonal, picking, scaled_rows, stacked
from lagro.formulation.intervals import entry_rows, most, row_maxima
from lagro_toolkit.proofs.fixed_plan import FixedPlan


@frozen(eq=False)
class RateBounds:
    """What each scenario of interest keeps, at some dual that is optimal for it.

    Attributes:
        high: `p_j` is at most this if `z_j = 1`. Minus infinity rules that value out.
        low: `p_j` is at least this if `z_j = 0`. Infinity rules that value out.
        box: Bounds on `μ`, if any are known.
    """

    low: Vector
    high: Vector
    box: tuple[Vector, Vector] | None = None

    @staticmethod
    def unknown(size: int) -> RateBounds:
        """No bounds at all."""
        return RateBounds(np.full(size, -np.inf), np.full(size, np.inf))

    @property
    def missing(self) -> int:
        """How many bounds are not known."""
        return int((self.high == np.inf).sum() + (self.low == -np.inf).sum())


@frozen(eq=False)
class DualTerms:
    """The dual's objective and `p`, in the columns of a program.

    Attributes:
        value: The objective.
        rates: `p`, with an entry for each flip.
    """

    value: Affine
    rates: Affine


class SidesDual:
    """The data of the formula above, for a plan that leaves no switch.

    Attributes:
        equation: The rows whose dual is free.
        free: The columns whose dual row is an equation.
    """

    def __init__(self, fixed: FixedPlan) -> None:
        columns, rows = fixed.recourse.columns, fixed.recourse.rows
        has_lower, has_upper = np.isfinite(columns.lower), np.isfinite(columns.upper)
        anchor = np.where(has_lower, columns.lower, np.where(has_upper, columns.upper, 0.0))
        direction = np.where(has_upper & ~has_lower, -1.0, 1.0)
        floors, capped = np.isfinite(rows.lower), np.flatnonzero(has_lower & has_upper)
        roofs = np.isfinite(rows.upper) & (rows.lower < rows.upper)
        row = np.concatenate([np.flatnonzero(floors), np.flatnonzero(roofs)])
        sign = np.repeat([1.0, -1.0], [floors.sum(), roofs.sum()])
        side = np.concatenate([rows.lower[floors], rows.upper[roofs]]) - (rows.matrix @ anchor)[row]
        signed = scaled_rows(rows.matrix[row], sign) @ diagonal(len(anchor), direction)

        self.fixed, self.free = fixed, ~has_lower & ~has_upper
        self.matrix = stacked([signed, picking(capped, len(anchor), -1.0)], len(anchor))
        self.side = np.concatenate([sign * side, (columns.lower - columns.upper)[capped]])
        self.equation = np.append(
            (rows.lower == rows.upper)[row], np.zeros(len(capped), dtype=bool)
        )
        self.cost = direction * columns.cost
        self.constant = fixed.recourse.constant + float(columns.cost @ anchor)
        moves = stacked([scaled_rows(fixed.shift[row], -sign).T.tocsr()], len(self.side))
        self.size = row_maxima(moves, np.abs(moves.data))
        self.moves = scaled_rows(moves, 1 / np.where(self.size > 0, self.size, 1))
        """`Hᵀ`."""

    def duals(self, builder: Builder, box: tuple[Vector, Vector] | None = None) -> Affine:
        """Add `μ`, with the dual rows that the box does not imply."""
        lower, upper = box or (np.where(self.equation, -np.inf, 0.0), self.side * 0 + np.inf)
        duals, rows = builder.columns(len(self.side), lower, upper), self.matrix.T.tocsr()
        needed = self.free | (most(rows, lower, upper) > self.cost)
        floor = np.where(self.free, self.cost, -np.inf)
        builder.require(rows[needed] @ duals, floor[needed], self.cost[needed])
        return duals

    def block(self, builder: Builder, flips: Affine, bounds: RateBounds, depth: int) -> DualTerms:
        """Add the dual, whose value is exact at binary flips if no bound is missing.

        The McCormick rows are `w ≤ high z` and `w ≤ p − low (1 − z)`, each if its bound is known.
        """
        duals = self.duals(builder, bounds.box)
        rates, products = (builder.columns(flips.size, -np.inf) for _ in range(2))
        builder.require(rates - self.moves @ duals, 0.0, 0.0)
        never, always = bounds.high == -np.inf, bounds.low == np.inf
        builder.require(flips[never], upper=0.0)
        builder.require(flips[always], lower=1.0)
        high, low = np.where(never, 0.0, bounds.high), np.where(always, 0.0, bounds.low)
        capped, floored = np.isfinite(high), np.isfinite(low)
        builder.require(products[capped] - high[capped] * flips[capped], upper=0.0)
        rest = (products - rates)[floored] + low[floored] * (1.0 - flips[floored])
        builder.require(rest, upper=0.0)
        for group in self._alternatives():
            # At most one is made, so `Σ w ≤ p` if one is, and else `Σ w ≤ 0 ≤ p − low`.
            if floored[group].all() and not always[group].any():
                ones = np.ones(len(group))
                unmade = low[group].max() * (1.0 - ones @ flips[group])
                builder.require(ones @ products[group] - rates[group[:1]] + unmade, upper=0.0)
        if depth:
            self._multiply(builder, duals, flips, products, depth)
        value = self.side @ duals + self.size @ products + self.fixed.slope @ flips + self.constant
        return DualTerms(value, rates)

    def parallel(self) -> list[Indices]:
        """The flips, in groups that have the same column of `H`."""
        groups, moves = defaultdict(list), self.moves
        for flip, (start, end) in enumerate(zip(moves.indptr, moves.indptr[1:], strict=False)):
            column = moves.indices[start:end].tobytes(), moves.data[start:end].round(12).tobytes()
            groups[column].append(flip)
        return [np.array(group) for group in groups.values()]

    def _alternatives(self) -> list[Indices]:
        """The groups of parallel flips of which no scenario makes two."""
        return [g for g in self.parallel() if len(g) > 1 and self.fixed.flips.exclude(g)]

    def neighbourhoods(self, depth: int) -> tuple[Matrix, Matrix]:
        """For each flip, the columns within `depth` steps of its rows, and all rows of those."""
        links, rows = abs(self.matrix), abs(self.moves)
        for _ in range(depth):
            columns = (rows @ links).sign()
            rows = (columns @ links.T + abs(self.moves)).sign()
        return stacked([columns], columns.shape[1]), stacked([rows], rows.shape[1])

    def _multiply(
        self, builder: Builder, duals: Affine, flips: Affine, products: Affine, depth: int
    ) -> None:
        """Multiply the dual rows and signs near flip `j` by `z_j` and by `1 − z_j`.

        A new variable stands for each `z_j μ_i`, and the set's rows are multiplied by `μ_i` too. In
        the recourse, this lets the columns near a flip follow it by an affine rule. It needs no
        bound on `p`.
        """
        columns, rows = self.neighbourhoods(depth)
        height, signed = len(self.side), ~self.equation[rows.indices]
        keys = entry_rows(rows) * height + rows.indices
        shares = builder.columns(len(keys), np.where(signed, 0.0, -np.inf))

        def times_flip(matrix: Matrix, flip: Indices) -> Affine:
            place = np.searchsorted(keys, flip[entry_rows(matrix)] * height + matrix.indices)
            shape = (len(flip), len(keys))
            product: Affine = sparse.csr_array((matrix.data, place, matrix.indptr), shape) @ shares
            return product

        builder.require(shares[signed] - duals[rows.indices[signed]], upper=0.0)
        for weights, reach in zip(self.fixed.flips.weights, self.fixed.flips.reach, strict=True):
            loads = np.maximum(weights, 0)[entry_rows(rows)] * signed
            total = picking(rows.indices, height, loads).T.tocsr()
            binds = total.sum(axis=1) > reach
            builder.require(total[binds] @ shares - reach * duals[binds], upper=0.0)
        builder.require(products - times_flip(self.moves, np.arange(flips.size)), 0.0, 0.0)
        flip, column = entry_rows(columns), columns.indices
        near, cost, free = self.matrix.T.tocsr()[column], self.cost[column], self.free[column]
        at_one = times_flip(near, flip) - cost * flips[flip]
        builder.require(at_one, np.where(free, 0.0, -np.inf), 0.0)
        builder.require((near @ duals - cost - at_one)[~free], upper=0.0)
