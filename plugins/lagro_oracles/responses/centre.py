"""The analytic centre of the responses to one scenario that keep within a cost."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
from attrs import frozen
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from lagro.arrays import Indices, Matrix, Vector
from lagro.formulation.algebra import diagonal, picking, scaled_rows
from lagro.tolerances import TIGHT_TOLERANCE
from lagro_toolkit.proofs.fixed_plan import FixedPlan

_ITERATIONS = 50
_STEP = 0.9  # the share of the way to the nearest bound that a step may go
_CENTRED = 30  # the squared Newton step, in the barrier's norm, at which a point is central enough
_STUCK = 1e-9  # this close to a bound, a column is taken to have no room at all
_RIDGE = 1e-14  # of the normal matrix's diagonal, for rows that depend on others
RESIDUAL = 10 * TIGHT_TOLERANCE
"""The amount by which a centre, or a repair of it, may miss a row."""


class Equations:
    """A plan's recourse as `A v = b` with bounds, where a flip only pins columns or frees them.

    `v` holds the response, a column in {0, 1} for each flip's shift, and a slack for each
    inequality. The last of those is the cost. Two opposite columns with the same switches are one.

    Attributes:
        own: For each flip, the columns that it acts on, padded with a column that is always 0.
        frees: Which of those it frees. It pins the others, at `target`.
    """

    def __init__(self, fixed: FixedPlan) -> None:
        columns, rows = fixed.recourse.columns, fixed.recourse.rows
        switches, size = fixed.recourse.switches, fixed.flips.size
        whole = sparse.block_array(
            [[rows.matrix, fixed.shift], [columns.cost[None], sparse.csr_array(fixed.slope[None])]]
        ).tocsc()
        whole.eliminate_zeros()
        sides = np.append(rows.lower, -np.inf), np.append(rows.upper, np.inf)
        ranged = np.flatnonzero(sides[0] < sides[1])
        empty, slacks = sparse.csr_array((whole.shape[0], 1)), -picking(ranged, whole.shape[0]).T
        self.matrix: Matrix = sparse.hstack([empty, whole, slacks], format="csr")
        self.transposed: Matrix = self.matrix.T.tocsr()
        self.side = np.where(sides[0] < sides[1], 0.0, sides[0])
        self.lower = np.concatenate([[0], columns.lower, np.zeros(size), sides[0][ranged]])
        self.upper = np.concatenate([[0], columns.upper, np.zeros(size), sides[1][ranged]])
        self._constant, self._switches = fixed.recourse.constant, switches
        self._shifts = 1 + len(columns.cost) + np.arange(size)
        self._merge_opposites()

        switches = switches[self.upper[1 + switches.column] > self.lower[1 + switches.column]]
        alone = np.bincount(switches.column, minlength=1)[switches.column] == 1
        shifting = np.flatnonzero(np.diff(self.transposed.indptr)[self._shifts])
        flip = np.concatenate([switches.parameter, shifting])
        order = np.argsort(flip, kind="stable")
        rank = np.arange(len(flip)) - np.searchsorted(flip[order], flip[order])
        self.own = np.zeros((size + 1, rank.max(initial=0) + 1), dtype=np.intp)
        self.own[flip[order], rank] = np.append(1 + switches.column, self._shifts[shifting])[order]
        self.frees = np.isin(self.own, 1 + switches.column[alone & (switches.value == 0)])
        self.target = np.isin(self.own, self._shifts).astype(np.float64)

    def _merge_opposites(self) -> None:
        switches = self._switches
        seen: dict[Hashable, int] = {}
        literals = 2 * switches.parameter + switches.value
        for column in 1 + np.unique(switches.column):
            entries = slice(*self.transposed.indptr[column : column + 2])
            place = (
                sorted(literals[switches.column == column - 1]),
                self.transposed.indices[entries],
            )
            key, data = (tuple(place[0]), place[1].tobytes()), self.transposed.data[entries]
            if (other := seen.pop((key, (-data).tobytes()), None)) is None:
                seen[key, data.tobytes()] = column
            else:
                self.lower[other], self.upper[column] = -self.upper[column], 0

    def bounds(self, flipped: Indices, level: float) -> tuple[Vector, Vector]:
        """The bounds of `v` in a scenario."""
        lower, upper, made = self.lower.copy(), self.upper.copy(), np.zeros(len(self._shifts))
        made[flipped] = 1
        off = 1 + self._switches.column[self._switches.active(made)]
        lower[off] = upper[off] = 0
        lower[self._shifts] = upper[self._shifts] = made
        upper[-1] = level - self._constant
        return lower, upper


@frozen(eq=False)
class Centre:
    """A point with `A v = b`, strictly within the bounds of the columns that have a weight.

    Attributes:
        weights: `D`, the inverse of the barrier's Hessian: large where a column has room.
        normal: A factorisation of `A D Aᵀ`.
        allowed: What is left of each row's tolerance.
    """

    values: Vector
    lower: Vector
    upper: Vector
    weights: Vector
    normal: SuperLU
    allowed: Vector


def centre(
    equations: Equations, flipped: Indices, level: float, start: Vector | None
) -> Centre | None:
    """Newton's method on the logarithmic barrier, from a point that need not meet the equations."""
    matrix, transposed, side = equations.matrix, equations.transposed, equations.side
    lower, upper = equations.bounds(flipped, level)
    sizes = np.abs(np.concatenate([side, lower[:-1], upper[:-1], [1]]))
    reach = sizes[np.isfinite(sizes)].max()  # how far a column with no bound is expected to go
    margin = 0.1 * np.where(np.isfinite(upper - lower), upper - lower, reach / 10)
    values = np.clip(0 * margin if start is None else start, lower + margin, upper - margin)
    for _ in range(_ITERATIONS):
        stuck = np.minimum(values - lower, upper - values) <= _STUCK
        values[stuck] = np.where(values - lower <= _STUCK, lower, upper)[stuck]
        below, above = np.where(stuck, 1, values - lower), np.where(stuck, 1, upper - values)
        gradient = 1 / above - 1 / below + values / reach**2
        hessian = 1 / below**2 + 1 / above**2 + 1 / reach**2
        weights = np.where(stuck, 0.0, 1 / hessian)
        if (normal := _factorised(matrix @ scaled_rows(transposed, weights))) is None:
            return None
        miss = side - matrix @ values
        step = weights * (
            transposed @ normal.solve(miss + matrix @ (weights * gradient)) - gradient
        )
        step += weights * (transposed @ normal.solve(miss - matrix @ step))
        share = min(1, _STEP / np.maximum(-step / below, step / above).max(initial=_STEP))
        values = values + share * step
        if share == 1 and step**2 @ hessian < _CENTRED:
            allowed = RESIDUAL - abs(side - matrix @ values)
            if (allowed > 0).all():
                return Centre(values, lower, upper, weights, normal, allowed)
    return None


def _factorised(normal: Matrix) -> SuperLU | None:
    entries = normal.diagonal()
    ridge = diagonal(len(entries), np.where(entries > 0, _RIDGE * entries, 1.0))
    try:
        return splu((normal + ridge).tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0)
    except RuntimeError:  # singular
        return None
