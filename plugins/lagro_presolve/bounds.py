"""Rows that are really bounds, and bounds that the rows imply."""

import numpy as np
from attrs import evolve, frozen
from scipy import sparse

from lagro.arrays import Indices, Mask, Vector
from lagro.contracts import Presolve, Trait
from lagro.formulation.algebra import joined, picking, scaled_rows
from lagro.formulation.bounds import ceilings, gates, packing, rounding_error
from lagro.formulation.form import Form
from lagro.formulation.intervals import (
    entry_rows,
    least,
    most,
    row_maxima,
    shortfall,
    without_big_m,
)
from lagro.program import Rows
from lagro.tolerances import FEASIBLE, LARGEST_TERM


def _singles(form: Form) -> tuple[Indices, Indices]:
    """The inequalities on one column that is neither a copy nor a twin, and that column."""
    rows = form.inequalities.matrix
    which = np.flatnonzero(np.diff(rows.indptr) == 1)
    column = rows.indices[rows.indptr[which]]
    plain = ~form.is_copy[column] & (form.twin[column] < 0)
    return which[plain], column[plain]


def _without(form: Form, inequalities: Indices) -> Form:
    """The form less these sides, and less the rows that are left with none."""
    row, sign = form.inequalities.row[inequalities], form.inequalities.sign[inequalities]
    lower, upper = form.rows.lower.copy(), form.rows.upper.copy()
    lower[row[sign > 0]], upper[row[sign < 0]] = -np.inf, np.inf
    opened = evolve(form, rows=evolve(form.rows, lower=lower, upper=upper))
    return opened.keeping_rows(np.isfinite(lower) | np.isfinite(upper))


def _constant_upper(form: Form) -> Mask:
    constant: Mask = np.diff(form.upper_slope.indptr) == 0
    return constant


@frozen
class Bounds(Presolve):
    """Turns rows on one continuous variable into bounds, and adds those that the rows imply."""

    name = "bounds"
    traits = frozenset({Trait.INTEGER_RECOURSE, Trait.AUXILIARIES})
    order = 20

    def apply(self, form: Form) -> Form:
        rows, response = form.inequalities, form.response
        which, column = _singles(form)
        entry = rows.matrix.data[rows.matrix.indptr[which]]
        bound = rows.side[which] / entry
        usable = (np.diff(rows.technology.indptr)[which] == 0) & _constant_upper(form)[column]
        usable &= ~response.integer[column] & ~(
            (entry > 0) & (bound > 0) & form.is_switched[column]
        )
        lower, upper = response.lower.copy(), response.upper.copy()
        np.maximum.at(lower, column[usable & (entry > 0)], bound[usable & (entry > 0)])
        np.minimum.at(upper, column[usable & (entry < 0)], bound[usable & (entry < 0)])
        crossed = lower > upper  # such rows stay rows, and make every scenario infeasible
        lower[crossed], upper[crossed] = response.lower[crossed], response.upper[crossed]
        bounded = evolve(form, response=evolve(response, lower=lower, upper=upper))
        form = _without(bounded, which[usable & ~crossed[column]])
        upper = np.where(_constant_upper(form), np.minimum(upper, ceilings(form)), upper)
        return evolve(form, response=evolve(form.response, upper=upper))


@frozen
class BigM(Presolve):
    """Lowers the coefficient of a binary to the least that still makes its row redundant."""

    name = "big-m"
    traits = frozenset({Trait.INTEGER_RECOURSE, Trait.AUXILIARIES})
    order = 25

    def apply(self, form: Form) -> Form:
        rows, response, size = form.inequalities, form.response, len(form.plan.cost)
        columns = joined([form.plan, evolve(response, upper=form.upper_range[1])])
        matrix = sparse.hstack([rows.technology, rows.matrix], format="csr")
        binary = columns.integer | np.append(np.zeros(size, dtype=bool), form.is_copy)
        binary &= (columns.lower == 0) & (columns.upper == 1)
        need = shortfall(matrix, rows.side, columns.lower, columns.upper)[entry_rows(matrix)]
        one_sided = np.bincount(rows.row)[rows.row] == 1
        large = binary[matrix.indices] & one_sided[entry_rows(matrix)]
        large &= (need > FEASIBLE) & (np.abs(matrix.data) > 2 * need)
        if not large.any():
            return form
        cut, side = without_big_m(matrix, rows.side, columns.lower, columns.upper, large)
        changed = np.unique(entry_rows(matrix)[large])
        row, sign = rows.row[changed], rows.sign[changed]
        lower, upper = form.rows.lower.copy(), form.rows.upper.copy()
        lower[row[sign > 0]], upper[row[sign < 0]] = (
            side[changed][sign > 0],
            -side[changed][sign < 0],
        )
        whole = sparse.hstack([form.technology, form.rows.matrix], format="csr")
        placed = picking(row, len(lower), sign).T
        whole = sparse.csr_array(whole - placed @ matrix[changed] + placed @ cut[changed])
        tightened = Rows(whole[:, size:], lower, upper)
        return evolve(form, rows=tightened, technology=whole[:, :size])


@frozen
class ImpliedBounds(Presolve):
    """Where a binary `x = 0` forces `y = 0` and `y ≤ u`, adds `y ≤ u x`."""

    name = "implied-bounds"
    traits = frozenset({Trait.INTEGER_RECOURSE, Trait.AUXILIARIES})
    order = 30

    def apply(self, form: Form) -> Form:
        gate, upper = gates(form), form.response.upper.copy()
        column, first = np.unique(gate.column, return_index=True)
        usable = np.isfinite(upper[column]) & _constant_upper(form)[column]
        column, first = column[usable], first[usable]
        variable, closed = gate.variable[first], gate.closed[first]
        slope = sparse.csr_array(
            (upper[column] * (1 - 2 * closed), (column, variable)), form.upper_slope.shape
        )
        slope.eliminate_zeros()
        literal = np.full(len(upper), -1.0)
        literal[column] = 2 * variable + closed
        form = _lifted(form, literal)
        upper[column] *= closed
        response = evolve(form.response, upper=upper)
        return evolve(form, response=response, upper_slope=form.upper_slope + slope)


def _lifted(form: Form, gate: Vector) -> Form:
    """`Σ a y ≤ C` becomes `Σ a y ≤ C x`, if the same `x` shuts all of its columns."""
    rows = form.inequalities
    of_entry = gate[rows.matrix.indices]
    literal = row_maxima(rows.matrix, of_entry, -1.0)
    lift = (
        packing(form) & (literal >= 0) & (literal == -row_maxima(rows.matrix, -of_entry, -np.inf))
    )
    lift &= (np.diff(rows.technology.indptr) == 0) & (rows.side < 0)
    lift &= np.bincount(rows.row)[rows.row] == 1
    row, sign, capacity = rows.row[lift], rows.sign[lift], -rows.side[lift]
    variable, closed = np.divmod(literal[lift].astype(np.intp), 2)
    terms = (sign * capacity * (1 - 2 * closed), (row, variable))
    lower, upper = form.rows.lower.copy(), form.rows.upper.copy()
    lower[row[(sign > 0) & (closed == 0)]] = upper[row[(sign < 0) & (closed == 0)]] = 0
    return evolve(
        form,
        rows=evolve(form.rows, lower=lower, upper=upper),
        technology=form.technology + sparse.csr_array(terms, form.technology.shape),
    )


@frozen
class PlanBounds(Presolve):
    """Turns rows `y ≤ u + U x` into bounds that move with the plan."""

    name = "plan-bounds"
    traits = frozenset({Trait.INTEGER_RECOURSE, Trait.AUXILIARIES})
    order = 40

    def apply(self, form: Form) -> Form:
        rows, response, box = form.inequalities, form.response, (form.plan.lower, form.plan.upper)
        which, column = _singles(form)
        entry = rows.matrix.data[rows.matrix.indptr[which]]
        caps = (entry < 0) & ~response.integer[column]
        which, column, entry = which[caps], column[caps], entry[caps]
        constant, slope = rows.side[which] / entry, scaled_rows(rows.technology[which], -1 / entry)
        # The row's bound less the present one.
        offset, difference = constant - response.upper[column], slope - form.upper_slope[column]
        noise = rounding_error(row_maxima(slope, np.abs(slope.data)))
        unbounded = np.isinf(offset)
        offset[unbounded] = 0
        idle = ~unbounded & (offset + least(difference, *box) >= -noise)
        idle &= np.abs(constant) <= LARGEST_TERM  # or it may have swallowed the present bound
        tighter = ~idle & (unbounded | (offset + most(difference, *box) <= 0))
        tighter &= constant + least(slope, *box) >= response.lower[column]
        taken = np.flatnonzero(tighter)
        taken = taken[np.unique(column[taken], return_index=True)[1]]
        # A row that the old bound makes idle is idle under a tighter one too.
        upper, kept = response.upper.copy(), np.ones(len(response.upper))
        upper[column[taken]], kept[column[taken]] = constant[taken], 0
        new = slope[taken]
        added = (new.data, (column[taken][entry_rows(new)], new.indices))
        slopes = scaled_rows(form.upper_slope, kept) + sparse.csr_array(
            added, form.upper_slope.shape
        )
        slopes.eliminate_zeros()
        bounded = evolve(form, response=evolve(response, upper=upper), upper_slope=slopes)
        return _without(bounded, np.concatenate([which[idle], which[taken]]))
