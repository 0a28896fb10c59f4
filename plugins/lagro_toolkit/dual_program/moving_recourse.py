"""A plan's continuous recourse, with every way in which a scenario of any set can act on it.

Q(ξ) = constant + slope @ ξ + min { (d + D ξ)ᵀy :  W y + H ξ within the sides,
                                                   y within its bounds,
                                                   y_s = 0 while a switch on s is active }
"""

from __future__ import annotations

import math

import numpy as np
from attrs import evolve, frozen
from scipy import sparse

from lagro.arrays import Indices, Mask, Matrix, Vector, matrix
from lagro.formulation.algebra import chosen, picking, scaled_rows
from lagro.formulation.form import Form
from lagro.formulation.intervals import cancelled, least, most, without_dust
from lagro.formulation.recourse import Recourse
from lagro.program import Columns, Rows
from lagro_toolkit.proofs.claim import Claim
from lagro_toolkit.proofs.fixed_plan import FixedPlan


@frozen(eq=False)
class MovingRecourse:
    """The data of the formula above.

    Attributes:
        recourse: `W`, `d`, the constant and the switches, which all have the level 0.
        shift: `H`.
        prices: `D`.
        slope: What each parameter adds to the cost, whatever the response.
    """

    recourse: Recourse
    shift: Matrix
    prices: Matrix
    slope: Vector

    @staticmethod
    def of(claim: Claim, response: Vector | None = None) -> MovingRecourse | None:
        """The recourse of a claim's plan, with the integers of a response that serves a scenario.

        With no response the integers are relaxed. It is None if the known cost is not finite, if a
        row multiplies a parameter by a column that is left, or if a column that follows one
        parameter depends on another too.
        """
        form, plan = claim.search.form, claim.plan
        # The loose bounds are proved needless only for binary scenarios and unrelaxed integers.
        relaxed = form.integer_recourse and response is None
        loose = None if form.real_scenarios or relaxed else claim.search.dual_bounds.loose
        whole = Recourse.at(form, plan, loose)
        if not math.isfinite(claim.known.value):
            return None
        if response is not None:
            whole = whole.fixing(response)
        if form.real_scenarios:
            found = _with_terms(form, plan, whole)
        else:
            found = _with_flips(
                FixedPlan.of(form, plan, whole) if form.integer_recourse else claim.loosened
            )
        found = found and found._without_followers()
        return found and found._bounded()._bounded()._merged()

    def costless(self) -> MovingRecourse:
        """The same rows, at no cost."""
        prices = sparse.csr_array(self.prices.shape)
        return MovingRecourse(self.recourse.costless(), self.shift, prices, 0 * self.slope)

    def _without_followers(self) -> MovingRecourse | None:
        """A fixed column with a switch is linear in its parameter, as a copy is."""
        columns, switches = self.recourse.columns, self.recourse.switches
        follows = (columns.lower == columns.upper) & (columns.lower != 0)
        own = switches[follows[switches.column]]
        if len(np.unique(own.column)) < len(own) or self.prices[own.column].nnz:
            return None
        amount, base = columns.lower[own.column], columns.lower.copy()
        base[own.column] = amount * own.value
        steps = (amount * (1 - 2 * own.value), (own.column, own.parameter))
        movement = sparse.csr_array(steps, self.prices.shape)
        moved = evolve(
            self,
            shift=_summed(self.shift, self.recourse.rows.matrix, movement),
            slope=self.slope + columns.cost @ movement,
        )
        return moved._without(columns.lower == columns.upper, base)

    def _without(self, gone: Mask, values: Vector) -> MovingRecourse:
        """The recourse once some columns have these values."""
        old, values, kept = self.recourse, np.where(gone, values, 0.0), np.flatnonzero(~gone)
        used, switches = old.rows.matrix @ values, old.switches[~gone[old.switches.column]]
        recourse = Recourse(
            chosen(old.columns, kept),
            Rows(old.rows.matrix[:, kept], old.rows.lower - used, old.rows.upper - used),
            evolve(switches, column=np.searchsorted(kept, switches.column)),
            old.constant + float(old.columns.cost @ values),
        )
        return MovingRecourse(
            recourse, self.shift, self.prices[kept], self.slope + values @ self.prices
        )

    def _bounded(self) -> MovingRecourse:
        """Turn rows on one column into bounds, and drop the sides that always hold."""
        old, steady = self.recourse, np.diff(self.shift.indptr) == 0
        switched = np.isin(np.arange(len(old.columns.cost)), old.switches.column)
        allows_zero = (old.rows.lower <= 0) & (old.rows.upper >= 0)
        columns, done = as_bounds(
            old.columns, old.rows, steady & (allows_zero | (abs(old.rows.matrix) @ switched == 0))
        )
        # A steady row with no column holds in the known scenario, and so in all.
        done |= steady & (np.diff(old.rows.matrix.indptr) == 0)
        box = old.rows.matrix, columns.lower, columns.upper
        unit = self.shift, np.zeros(len(self.slope)), np.ones(len(self.slope))
        idle = np.stack(
            [
                least(*box) + least(*unit) >= old.rows.lower,
                most(*box) + most(*unit) <= old.rows.upper,
            ]
        )
        idle &= (old.rows.lower < old.rows.upper) | idle.all(axis=0)  # an equation stays whole
        lower, upper = np.where(
            idle | done, [[-np.inf], [np.inf]], [old.rows.lower, old.rows.upper]
        )
        kept = np.flatnonzero(np.isfinite(lower) | np.isfinite(upper))
        rows = Rows(old.rows.matrix[kept], lower[kept], upper[kept])
        found = evolve(
            self, recourse=evolve(old, columns=columns, rows=rows), shift=self.shift[kept]
        )
        return found._without(columns.lower == columns.upper, columns.lower)

    def _merged(self) -> MovingRecourse:
        """Join rows that differ only in sign and sides, as the two halves of a big-M do."""
        rows = self.recourse.rows
        both = matrix(sparse.hstack([rows.matrix, self.shift], format="csr")).sorted_indices()
        sign = np.sign(np.append(both.data, 1.0)[both.indptr[:-1]])
        both, firsts = scaled_rows(both, sign), dict[bytes, int]()
        first = np.array(
            [firsts.setdefault(key, i) for i, key in enumerate(row_keys(both))], np.intp
        )
        low, high = np.sort([sign * rows.lower, sign * rows.upper], axis=0)
        np.maximum.at(low, first, low.copy())
        np.minimum.at(high, first, high.copy())
        closed = np.isfinite(high - low) & ((low > high) | cancelled(high - low, abs(low)))
        kept, width = np.unique(first), rows.matrix.shape[1]
        high[closed] = low[closed]
        rows = Rows(both[kept][:, :width], low[kept], high[kept])
        return evolve(self, recourse=evolve(self.recourse, rows=rows), shift=both[kept][:, width:])


def row_keys(rows: Matrix) -> list[bytes]:
    """For each row, a key that only an equal row has."""
    spans = map(slice, rows.indptr[:-1], rows.indptr[1:])
    return [rows.indices[span].tobytes() + rows.data[span].tobytes() for span in spans]


def as_bounds(columns: Columns, rows: Rows, among: Mask | bool = True) -> tuple[Columns, Mask]:
    """The columns with the bounds that some rows with one entry set, and which rows those are."""
    single: Mask = among & (np.diff(rows.matrix.indptr) == 1)
    place = rows.matrix.indptr[:-1][single]
    sides = np.array([rows.lower[single], rows.upper[single]])
    low, high = np.sort(sides / rows.matrix.data[place], axis=0)
    lower, upper = columns.lower.copy(), columns.upper.copy()
    np.maximum.at(lower, rows.matrix.indices[place], low)
    np.minimum.at(upper, rows.matrix.indices[place], high)
    return evolve(columns, lower=np.minimum(lower, upper), upper=upper), single


def _summed(start: Matrix, left: Matrix, right: Matrix) -> Matrix:
    """`start + left @ right`, without the dust of entries that cancel."""
    return without_dust(start + left @ right, abs(start) + abs(left) @ abs(right))


def _with_flips(fixed: FixedPlan) -> MovingRecourse:
    """In terms of `ξ`, where `z = calm + (1 − 2 calm) ξ`."""
    old, live, size = fixed.recourse, fixed.flips.parameter, len(fixed.flips.calm)
    calm = fixed.flips.calm[live]
    steps, used = picking(live, size, 1 - 2 * calm), fixed.shift @ calm
    flip = old.switches.parameter
    value: Indices = old.switches.value ^ calm[flip].astype(np.intp)
    recourse = Recourse(
        old.columns,
        Rows(old.rows.matrix, old.rows.lower - used, old.rows.upper - used),
        evolve(old.switches, parameter=live[flip], value=value),
        old.constant + float(fixed.slope @ calm),
    )
    prices = sparse.csr_array((len(old.columns.cost), size))
    return MovingRecourse(recourse, matrix(fixed.shift @ steps), prices, fixed.slope @ steps)


def _with_terms(form: Form, plan: Vector, whole: Recourse) -> MovingRecourse | None:
    assert form.terms is not None
    columns, size = whole.columns, form.uncertainty.size
    lower = np.where(form.is_copy, 1.0, columns.lower)  # a copy is 1 unless it is switched off
    known = (lower == columns.upper) & ~(form.is_switched & (lower != 0))
    varying = form.on_response.copy()
    varying[varying] = ~known[form.terms.column[varying] - len(plan)]
    priced = form.terms[varying]
    if not priced.in_cost.all():
        return None
    places = (priced.column - len(plan), priced.parameter)
    prices = sparse.csr_array((priced.coefficient, places), (len(lower), size))
    rest, values = form.terms[~varying], np.where(known, lower, 0.0)
    sizes = evolve(rest, coefficient=abs(rest.coefficient)).slopes(abs(plan), abs(values), size)
    slopes = without_dust(rest.slopes(plan, values, size), sizes)
    off = whole.switches[whole.switches.level == 0]
    recourse = evolve(whole, columns=evolve(columns, lower=lower), switches=off)
    return MovingRecourse(recourse, slopes[:-1], prices, slopes[[-1]].toarray()[0])
