"""Bounds that some optimal response keeps, whatever the plan and the scenario."""

import numpy as np
from attrs import frozen
from scipy import sparse

from lagro.arrays import Indices, Mask, Vector
from lagro.formulation.form import Form
from lagro.formulation.intervals import entry_rows, moderate, row_sums, shortfall
from lagro.tolerances import NOISE, ROUNDING, TIGHT_TOLERANCE


def rounding_error(size: Vector) -> Vector:
    """What terms of this size may leave when they cancel. A big-M excuses no real amount."""
    return np.minimum(ROUNDING * size, TIGHT_TOLERANCE)


def ceilings(form: Form) -> Vector:
    """Upper bounds that some optimal response keeps, even with no continuous upper bound imposed.

    Either a row cannot hold with more of a column, or more of it only costs, because that much
    alone satisfies every row that it helps. Integer columns and copies get no ceiling.
    """
    rows, discrete = form.inequalities, form.response.integer | form.is_copy
    lower, upper = moderate(form.response.lower, np.where(discrete, form.upper_range[1], np.inf))
    both = sparse.hstack([rows.technology, rows.matrix], format="csr")
    box = np.hstack([moderate(form.plan.lower, form.plan.upper), (lower, upper)])
    room, need = shortfall(-both, -rows.side, *box), shortfall(both, rows.side, *box)

    row, column, entry = entry_rows(rows.matrix), rows.matrix.indices, rows.matrix.data
    allowed, enough = np.full(len(lower), np.inf), np.zeros(len(lower))
    np.minimum.at(allowed, column[entry < 0], (room[row] / -entry)[entry < 0])
    np.maximum.at(enough, column[entry > 0], (need[row] / entry)[entry > 0])
    rise = np.maximum(np.minimum(allowed, np.where(form.response.cost >= 0, enough, np.inf)), 0)
    usable = ~discrete & np.isfinite(lower)
    return np.where(usable, np.where(usable, lower, 0) + rise, np.inf)


@frozen(eq=False)
class Gates:
    """Entries of rows that force `column` to 0 while the binary `x[variable]` equals `closed`.

    Attributes:
        inequality: The position of each gate's row in `form.inequalities`.
        column: The recourse column that it forces to 0.
        variable: The plan's binary that closes it.
        closed: That binary's value, 0 or 1, at which it is closed.
    """

    inequality: Indices
    column: Indices
    variable: Indices
    closed: Indices


def packing(form: Form) -> Mask:
    """Which of `form.inequalities` limit a positive sum of continuous columns that start at 0."""
    rows = form.inequalities.matrix
    plain = (form.response.lower == 0) & ~form.response.integer & ~form.is_copy
    counts = np.diff(rows.indptr)
    found: Mask = (counts > 0) & (row_sums(rows, (rows.data < 0) & plain[rows.indices]) == counts)
    return found


def gates(form: Form) -> Gates:
    """The columns that a row such as `Σ y ≤ u x` forces to 0, at one value of a binary `x`."""
    rows, plan = form.inequalities, form.plan
    which = np.flatnonzero(packing(form) & (np.diff(rows.technology.indptr) == 1))
    first = rows.technology.indptr[which]
    variable, slope = rows.technology.indices[first], rows.technology.data[first]
    closed = (slope < 0).astype(np.intp)
    binary = plan.integer & (plan.lower >= 0) & (plan.upper <= 1)
    left = slope * closed - rows.side[which]
    shuts = binary[variable] & (left <= rounding_error(np.abs(slope) * closed))
    entries = rows.matrix[which[shuts]]
    row = entry_rows(entries)
    return Gates(which[shuts][row], entries.indices, variable[shuts][row], closed[shuts][row])


def loose_bounds(form: Form) -> Mask:
    """The upper bounds that can all be dropped without changing the cost of any integer plan."""
    ceiling = ceilings(form)
    ceiling = ceiling - NOISE * np.abs(np.where(np.isfinite(ceiling), ceiling, 0))
    lowest, highest = form.upper_range
    loose: Mask = lowest >= ceiling
    # A bound that moves with one binary, and is low only where a row shuts the column anyway.
    gate, slope = gates(form), form.upper_slope
    moving = np.flatnonzero(np.diff(slope.indptr)[gate.column] == 1)
    column, first = gate.column[moving], slope.indptr[gate.column[moving]]
    same = slope.indices[first] == gate.variable[moving]
    same &= (slope.data[first] < 0) == gate.closed[moving]
    loose[column[same & (highest[column] >= ceiling[column])]] = True
    return loose
