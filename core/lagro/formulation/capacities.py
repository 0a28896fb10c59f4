"""Capacity rows, whose duals can be chosen afresh for every scenario.

When all of a row's columns are off, the solver's dual for it is arbitrary, and a cut made from it
is weak for the scenarios in which they are on. The best price is that of a continuous knapsack.
"""

import numpy as np

from lagro.arrays import Vector
from lagro.formulation.bounds import packing
from lagro.formulation.form import Form
from lagro.formulation.intervals import entry_rows, least, row_maxima, row_sums
from lagro.tolerances import NOISE, TIGHT_TOLERANCE

ALWAYS = -1
"""In place of a literal, `2 · parameter + value`: no switch."""


class Capacities:
    """Packing rows that hold when empty, share no column, and are switched off as a whole.

    Attributes:
        rows: Their positions in the form.
        row_literal: For every row of the form, the literal that empties it, or `ALWAYS`.
    """

    def __init__(self, form: Form) -> None:
        self._form, rows, switches = form, form.inequalities, form.switches
        size, entries = len(form.response.cost), rows.matrix
        literal = np.full(size, float(ALWAYS))
        literal[switches.column] = 2 * switches.parameter + switches.value
        several = np.bincount(switches.column, minlength=size) > 1
        highest = row_maxima(entries, literal[entries.indices], -np.inf)
        keep = packing(form) & (np.bincount(rows.row)[rows.row] == 1)
        keep &= least(rows.technology, form.plan.lower, form.plan.upper) >= rows.side
        keep &= highest == -row_maxima(entries, -literal[entries.indices], -np.inf)
        keep &= row_sums(entries, several[entries.indices]) == 0
        shared = np.bincount(entries[keep].indices, minlength=size) > 1
        keep &= row_sums(entries, shared[entries.indices]) == 0
        counts = np.diff(entries.indptr) * keep
        keep &= counts * keep.sum() <= 10 * counts.sum()  # rows are padded to the longest

        self.rows, self._sign = rows.row[keep], rows.sign[keep]
        self.row_literal = np.full(len(form.rows.lower), ALWAYS)
        self.row_literal[self.rows] = highest[keep]
        self._technology, self._side, entries = (
            rows.technology[keep],
            rows.side[keep],
            entries[keep],
        )
        row = entry_rows(entries)
        slot = np.arange(len(row)) - entries.indptr[row]
        # The padding, of which each row has some, is a column with no profit and no limit.
        self._column = np.full((len(self.rows), slot.max(initial=0) + 2), size)
        self._weight = np.ones(self._column.shape)
        self._column[row, slot], self._weight[row, slot] = entries.indices, -entries.data
        self._offset = np.arange(0, self._column.size, self._column.shape[1])
        self._full = np.append(form.upper_range[1], np.inf)[self._column] * self._weight
        self._widest = -least(-self._technology, form.plan.lower, form.plan.upper) - self._side
        self._plan: Vector | None = None

    def best_duals(self, plan: Vector, reduced: Vector) -> Vector:
        """The best duals of these rows, given the reduced costs that the other rows leave."""
        if self._plan is None or not np.array_equal(plan, self._plan):
            self._measure(plan)
        profit = np.maximum(-np.append(reduced, 0.0)[self._column] / self._weight, 0)
        order = np.argsort(-profit, axis=1) + self._offset[:, None]
        filled = np.cumsum(self._load.ravel()[order], axis=1)
        critical = order.ravel()[np.argmax(filled >= self._room[:, None], axis=1) + self._offset]
        prices: Vector = self._sign * profit.ravel()[critical]
        return prices

    def _measure(self, plan: Vector) -> None:
        """A row that the plan shuts takes any price, so take the best for when it is open."""
        self._plan = plan.copy()
        load = np.append(self._form.upper_at(plan), 0.0)[self._column] * self._weight
        room = self._technology @ plan - self._side
        shut = (room <= TIGHT_TOLERANCE) & (load.sum(axis=1) <= TIGHT_TOLERANCE)
        self._load = np.where(shut[:, None], self._full, load)
        self._load[:, -1] = np.inf
        self._room = np.where(shut, self._widest, room) + NOISE
