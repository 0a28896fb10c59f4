"""The recourse of one plan, with all that the plan decides taken out.

    Q(z) = constant + slope @ z + min { dᵀy :  W y + H z within the sides,  y within its bounds,
                                               y_s = 0 while a switch on s is active }

`z` are the flips. A copy of a parameter, and a product of a parameter with the plan, are columns
of `H` here. A parameter that the plan leaves without effect, such as the failure of a closed site,
is gone.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from attrs import evolve, frozen
from scipy import sparse

from lagro.arrays import Indices, Mask, Matrix, Vector
from lagro.formulation.algebra import chosen, diagonal, scaled_rows
from lagro.formulation.form import Form, Switches
from lagro.formulation.intervals import entry_rows, least, most
from lagro.formulation.misses import leeway_of
from lagro.formulation.recourse import Recourse
from lagro.program import Rows
from lagro.tolerances import ROUNDING
from lagro_toolkit.proofs.flips import Flips, calm_scenario

_ROUNDS = 5  # of simplification: later ones rarely find anything, and none is needed


@frozen(eq=False)
class Sides:
    """Every finite side of some rows, as `matrix @ y + shift @ z ≥ side`.

    Attributes:
        matrix: The coefficients of the response.
        shift: The coefficients of the flips.
        side: The right-hand sides.
        leeway: The error in each side, from the terms that went into it.
    """

    matrix: Matrix
    shift: Matrix
    side: Vector
    leeway: Vector


@frozen(eq=False)
class FixedPlan:
    """The recourse of a plan that has a response to at least one scenario.

    Attributes:
        recourse: `W`, `d` and the constant. Its switches name flips, and all have the level 0.
        shift: `H`.
        slope: What each flip adds to the cost, whatever the response.
        flips: The parameters that matter to this plan.
        columns: The position in the form of each column that is left.
        amounts: For each of the form's columns that only follows a parameter, its value while on.
        leeway: For each row, the error in its sides.
    """

    recourse: Recourse
    shift: Matrix
    slope: Vector
    flips: Flips
    columns: Indices
    amounts: Vector
    leeway: Vector

    @staticmethod
    def of(form: Form, plan: Vector, recourse: Recourse) -> FixedPlan:
        """Simplify the form's recourse at a plan, as `Recourse.at` gives it."""
        reduction = _Reduction(form, recourse)
        for _ in range(_ROUNDS):
            before = reduction.open.sum(), np.isfinite(reduction.sides).sum()
            reduction.settle_rows()
            if before == (reduction.open.sum(), np.isfinite(reduction.sides).sum()):
                break
        return reduction.result(plan)

    def bounds(self, flipped: Indices) -> tuple[Vector, Vector]:
        """The lower and the upper bounds of `(y, z)` in a scenario."""
        columns, switches, made = self.recourse.columns, self.recourse.switches, 0 * self.slope
        made[flipped] = 1
        upper = np.append(columns.upper, made)
        upper[switches.column[switches.active(made)]] = 0
        return np.append(columns.lower, made), upper

    @cached_property
    def sides(self) -> Sides:
        """The rows, with each finite side as a row `≥`."""
        rows = self.recourse.rows
        sides = np.concatenate([rows.lower, -rows.upper])
        finite = np.flatnonzero(np.isfinite(sides))
        row, sign = finite % max(len(rows.lower), 1), np.where(finite < len(rows.lower), 1.0, -1.0)
        matrix, shift = (scaled_rows(each[row], sign) for each in (rows.matrix, self.shift))
        return Sides(matrix, shift, sides[finite], self.leeway[row])


def _product(left: Matrix, right: Matrix) -> Matrix:
    product = left @ right
    cleaned = product.multiply(abs(product) - ROUNDING * (abs(left) @ abs(right)) > 0)
    result = sparse.csr_array(cleaned)
    result.eliminate_zeros()
    return result


class _Reduction:
    """Each of the form's columns is `open`, or else equal to `at_calm + movement @ z`."""

    def __init__(self, form: Form, recourse: Recourse) -> None:
        self._form, self._recourse, self._matrix = form, recourse, recourse.rows.matrix
        self._calm = calm_scenario(form.uncertainty)
        self._lower, self._upper = recourse.columns.lower.copy(), recourse.columns.upper.copy()
        self.sides = np.stack([recourse.rows.lower, recourse.rows.upper])
        size, switches = len(self._lower), recourse.switches
        self._switch_count = np.bincount(switches.column, minlength=size)
        # A column that follows a parameter is `amount` while that parameter differs from `value`.
        self._follows, self._amount = form.is_copy.copy(), form.is_copy.astype(np.float64)
        self._off = switches[switches.level == 0]

    @property
    def open(self) -> Mask:
        fixed = (self._lower == self._upper) & ((self._switch_count == 0) | (self._lower == 0))
        unsettled: Mask = ~fixed & ~self._follows
        return unsettled

    def _closed_columns(self) -> tuple[Vector, Matrix]:
        """`at_calm` and `movement`, over all parameters."""
        uncertainty, off = self._form.uncertainty, self._off[self._follows[self._off.column]]
        at_calm = np.where(self.open | self._follows, 0.0, self._lower)
        amount, on = self._amount[off.column], ~off.active(self._calm)
        at_calm[off.column] = amount * on
        step = amount * (1 - 2 * on) * (uncertainty.lower < uncertainty.upper)[off.parameter]
        shape = (len(at_calm), uncertainty.size)
        return at_calm, sparse.csr_array((step, (off.column, off.parameter)), shape)

    def settle_rows(self) -> None:
        """Drop the sides that always hold, and turn rows that say no more into bounds."""
        is_open, (at_calm, movement) = self.open, self._closed_columns()
        matrix = self._matrix @ diagonal(len(is_open), is_open)
        matrix.eliminate_zeros()
        shift, sides = _product(self._matrix, movement), self.sides - self._matrix @ at_calm
        flips = np.zeros(shift.shape[1]), np.ones(shift.shape[1])
        # A switch takes a column to 0, even one whose integer value has been fixed.
        box = np.where(self._switch_count > 0, np.minimum(self._lower, 0), self._lower), self._upper
        low, high = least(matrix, *box), most(matrix, *box)
        steady, entries = np.diff(shift.indptr) == 0, np.diff(matrix.indptr)

        # A steady row that cannot be met would break every scenario, so a miss is only rounding.
        done = steady & (entries == 0)
        pushed = steady & (low >= sides[1]), steady & (high <= sides[0])
        done |= self._force(matrix, *pushed)
        done |= self._bound(matrix, sides, steady & (entries == 1) & ~done)
        done |= self._split(matrix, sides, steady & (entries == 2) & ~done)
        idle = np.stack(
            [low + least(shift, *flips) >= sides[0], high + most(shift, *flips) <= sides[1]]
        )
        idle &= (sides[0] < sides[1]) | idle.all(axis=0)  # an equation stays whole
        self.sides = np.where(idle | done, [[-np.inf], [np.inf]], self.sides)

    def _force(self, matrix: Matrix, down: Mask, up: Mask) -> Mask:
        """Fix the columns of rows that hold only at the end of their range."""
        row, column = entry_rows(matrix), matrix.indices
        rises = np.where(down[row], matrix.data < 0, matrix.data > 0)
        value = np.where(rises, self._upper[column], self._lower[column])
        fights_switch = (self._switch_count[column] > 0) & (
            (value != 0) | (self._upper[column] < 0)
        )
        forcing: Mask = (down | up) & (np.bincount(row, fights_switch, len(down)) == 0)
        self._lower[column[forcing[row]]] = self._upper[column[forcing[row]]] = value[forcing[row]]
        return forcing

    def _bound(self, matrix: Matrix, sides: Vector, singles: Mask) -> Mask:
        """Turn rows on one column into bounds, unless that would contradict a switch."""
        row = np.flatnonzero(singles)
        column = matrix.indices[matrix.indptr[row]]
        low, high = np.sort(sides[:, row] / matrix.data[matrix.indptr[row]], axis=0)
        usable = (self._switch_count[column] == 0) | ((low <= 0) & (high >= 0))
        np.maximum.at(self._lower, column[usable], low[usable])
        np.minimum.at(self._upper, column[usable], high[usable])
        self._lower = np.minimum(self._lower, self._upper)
        return np.isin(np.arange(len(singles)), row[usable])

    def _split(self, matrix: Matrix, sides: Vector, pairs: Mask) -> Mask:
        """Twins that add up to a known amount are that amount times a parameter, and the rest."""
        row = np.flatnonzero(pairs & (sides[0] == sides[1]))
        ends = matrix.indptr[row] + np.arange(2)[:, None]
        column, amount = matrix.indices[ends], sides[0, row] / matrix.data[ends]
        usable = (amount >= 0) & (amount <= self._upper[column]) & (self._lower[column] == 0)
        usable &= (self._switch_count[column] == 1) & ~self._recourse.columns.integer[column]
        twins = usable.all(axis=0) & (self._form.twin[column[0]] == column[1])
        self._follows[column[:, twins]], self._amount[column[:, twins]] = True, amount[:, twins]
        return np.isin(np.arange(len(pairs)), row[twins])

    def result(self, plan: Vector) -> FixedPlan:
        whole, uncertainty, kept = self._recourse, self._form.uncertainty, np.flatnonzero(self.open)
        at_calm, movement = self._closed_columns()
        rows = np.isfinite(self.sides).any(axis=0)
        matrix, cost = self._matrix[rows], whole.columns.cost
        shift = _product(matrix, movement)
        slope = _product(sparse.csr_array(cost[None]), movement).toarray()[0]

        off = self._off[self.open[self._off.column]]
        settled = (uncertainty.lower == uncertainty.upper)[off.parameter]
        always_off = off.column[settled & off.active(self._calm)]
        self._upper[always_off] = 0
        off = off[~settled]
        matters = np.concatenate([shift.indices, np.flatnonzero(slope), off.parameter])
        live = np.unique(matters).astype(np.intp)
        switches = Switches(
            np.searchsorted(kept, off.column),
            np.searchsorted(live, off.parameter),
            (~off.active(self._calm)).astype(np.intp),
            off.level,
        )
        lower, upper = self.sides[:, rows] - matrix @ at_calm
        recourse = Recourse(
            chosen(evolve(whole.columns, lower=self._lower, upper=self._upper), kept),
            Rows(matrix[:, kept], lower, upper),
            switches,
            whole.constant + float(cost @ at_calm),
        )
        sizes, integer = abs(self._form.technology[rows]), self._form.plan.integer
        exact = sizes @ np.abs(plan * integer) + abs(matrix) @ np.abs(at_calm)
        leeway = leeway_of(
            self._form, sizes @ np.abs(plan * ~integer), exact + abs(shift).sum(axis=1)
        )
        flips = Flips.of(uncertainty, self._calm, live)
        return FixedPlan(recourse, shift[:, live], slope[live], flips, kept, self._amount, leeway)
