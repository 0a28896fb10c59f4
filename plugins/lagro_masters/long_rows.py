"""Long rows of the recourse, which a copy leaves out until one of them has had a price.

A network's limits, written with shift factors, are most of a model's nonzeros, and few of them ever
bind. A copy without them is a relaxation. Where it is too cheap, the true recourse has a dual that
is not 0 on a row that the copy lacks.
"""

from collections.abc import Iterable

import numpy as np

from lagro.arrays import Indices, Mask, Vector
from lagro.formulation.intervals import row_sums
from lagro.search import Outcome, Search
from lagro.tolerances import NOISE

_LONG = 10  # nonzeros: a shorter row costs a master too little to be worth a round


class LongRows:
    """All masters share one.

    Attributes:
        needed: The rows that a copy must have. It is replaced as it grows, and never changed.
    """

    def __init__(self, search: Search) -> None:
        self._search, form, rows = search, search.form, search.form.rows
        lengths = np.diff(rows.matrix.indptr)
        # A row that the plan or the scenario moves is there because it binds.
        lazy = (lengths > _LONG) & (rows.lower < rows.upper)
        lazy &= np.diff(form.technology.indptr) == 0
        lazy &= row_sums(rows.matrix, form.is_copy[rows.matrix.indices]) == 0
        if form.terms:
            lazy[form.terms.row[~form.terms.in_cost]] = False
        worthwhile = 2 * lengths[lazy].sum() > lengths.sum() and not form.integer_recourse
        self.needed: Mask = ~(lazy & worthwhile)

    @staticmethod
    def of(search: Search) -> "LongRows":
        return search.keep(LongRows, lambda: LongRows(search), shared=True)

    def learn_at(self, plan: Vector, scenarios: Iterable[Vector]) -> None:
        """Need the rows that have a price for this plan in any of these scenarios."""
        for scenario in () if self.needed.all() else scenarios:
            self.learn(self._search.relax(plan, scenario), np.arange(len(self.needed)))

    def learn(self, outcome: Outcome, rows: Indices) -> None:
        """Need those of a block's `rows` that have a price in its outcome."""
        if outcome.duals is not None:
            priced = np.zeros_like(self.needed)
            priced[rows] = np.abs(outcome.duals) > NOISE
            self.need(priced)

    def need(self, rows: Mask) -> None:
        if (rows & ~self.needed).any():
            self.needed = self.needed | rows
