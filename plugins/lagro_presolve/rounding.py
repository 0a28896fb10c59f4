"""Mixed-integer rounding cuts on the rows that link an integer plan to integer recourse.

Take `Σ α n + Σ v + w ≥ b` with integers `n`, and continuous `v ≤ u y` for binaries `y`, all at
least 0. For a divisor `δ`, let `r = b mod δ` and `F(α) = r ⌊α/δ⌋ + min(r, α mod δ)`. Then

    Σ F(α) n + Σ min(v, F(u) y) + w ≥ r ⌈b/δ⌉.

A column for each minimum covers every choice of which `v` to replace by `u y`.
"""

import math
import statistics
from collections.abc import Iterator

import numpy as np
from attrs import evolve, frozen
from scipy import sparse

from lagro.arrays import Matrix, Vector
from lagro.contracts import Presolve, Trait
from lagro.formulation.algebra import joined, new_columns, stacked, widened
from lagro.formulation.form import Form, Switches
from lagro.formulation.intervals import row_sums
from lagro.program import Rows

_MOST_STEPS = 1e6  # of the divisor in a side; with more, rounding errors decide the remainder
_CLEAR = 1e-4  # how far from a whole number of steps a side must be, to be rounded

Terms = dict[int, float]
"""Coefficients by column, where the plan's columns come before the response's."""


@frozen
class RoundingCuts(Presolve):
    """Adds rounding cuts to the covering rows of integer recourse."""

    name = "rounding-cuts"
    traits = frozenset({Trait.INTEGER_RECOURSE, Trait.AUXILIARIES})
    order = 80

    def apply(self, form: Form) -> Form:
        if not form.integer_recourse:
            return form
        cuts = _Cuts(form)
        for terms, side in cuts.covering_rows():
            cuts.add(terms, side)
        return evolve(form, tighter=cuts.tighter()) if cuts.rows else form


def _rounded(entry: float, divisor: float, rest: float) -> float:
    whole, part = divmod(entry / divisor, 1)
    return rest * whole + min(rest, part * divisor)


class _Cuts:
    """The cuts so far: their rows, the upper bounds of their minima, and the switches on those."""

    def __init__(self, form: Form) -> None:
        self.form, rows = form, form.inequalities
        self.rows: list[tuple[Terms, float]] = []
        self.minima: list[float] = []
        self.switches: list[tuple[int, int, int]] = []
        self._size = len(form.plan.cost)
        self._columns = joined([form.plan, form.response])
        self._matrix: Matrix = sparse.hstack([rows.technology, rows.matrix], format="csr")
        copies = form.copies
        self._parameter = dict(
            zip((copies.column + self._size).tolist(), copies.parameter.tolist(), strict=True)
        )
        self._limits = self._variable_bounds()

    def _terms(self, row: int) -> Terms:
        span = slice(*self._matrix.indptr[row : row + 2])
        return dict(
            zip(self._matrix.indices[span].tolist(), self._matrix.data[span].tolist(), strict=True)
        )

    def _variable_bounds(self) -> dict[int, tuple[int, float]]:
        """For each `v` with a row `v ≤ u y`, the integer `y` and `u`."""
        integer, limits = self._columns.integer, {}
        pairs = (np.diff(self._matrix.indptr) == 2) & (self.form.inequalities.side == 0)
        for row in np.flatnonzero(pairs).tolist():
            (v, falls), (y, rises) = sorted(self._terms(row).items(), key=lambda term: term[1])
            if falls < 0 < rises and integer[y] and not integer[v] and self._columns.lower[y] >= 0:
                limits[v] = (y, rises / -falls)
        return limits

    def covering_rows(self) -> Iterator[tuple[Terms, float]]:
        """The rows with at most one copy, whose other terms are all at least 0."""
        matrix = self._matrix
        is_copy = np.isin(matrix.indices, list(self._parameter))
        positive = (matrix.data > 0) & (self._columns.lower[matrix.indices] >= 0)
        covering = (row_sums(matrix, ~positive & ~is_copy) == 0) & (row_sums(matrix, is_copy) <= 1)
        for row in np.flatnonzero(covering).tolist():
            yield self._terms(row), float(self.form.inequalities.side[row])

    def add(self, terms: Terms, side: float) -> None:
        copy = next((column for column in terms if column in self._parameter), None)
        moved = 0.0 if copy is None else terms.pop(copy)
        steps = [entry for column, entry in terms.items() if self._columns.integer[column]]
        steps += [terms[v] * self._limits[v][1] for v in terms if v in self._limits]
        if not steps:
            return
        divisor = statistics.median_high(steps)
        for value in (0,) if copy is None else (0, 1):
            demand = side - moved * value
            rest = demand % divisor
            if 0 < demand < _MOST_STEPS * divisor and _CLEAR < rest / divisor < 1 - _CLEAR:
                literal = None if copy is None else (self._parameter[copy], 1 - value)
                cut = self._left_side(terms, divisor, rest, literal)
                # Less what the remainder may have lost, or a plan that just meets the row is cut.
                total = (rest - math.ulp(abs(side) + demand)) * math.ceil(demand / divisor)
                # The side is the total while ξ = value, and 0 otherwise.
                if copy is not None:
                    cut[copy] = total * (1 - 2 * value)
                self.rows.append((cut, total * (1 - value)))

    def _left_side(
        self, terms: Terms, divisor: float, rest: float, off: tuple[int, int] | None
    ) -> Terms:
        cut: Terms = {}
        for column, entry in terms.items():
            if self._columns.integer[column]:
                cut[column] = _rounded(entry, divisor, rest)
            elif column in self._limits:
                y, limit = self._limits[column]
                rounded, least = (
                    _rounded(entry * limit, divisor, rest),
                    len(self._columns.cost) + len(self.minima),
                )
                self.minima.append(rounded * self._columns.upper[y] if rounded else 0.0)
                self.rows += [({column: entry, least: -1}, 0.0), ({y: rounded, least: -1}, 0.0)]
                if off:
                    self.switches.append((least - self._size, *off))
                cut[least] = 1
            else:
                cut[column] = entry
        return cut

    def tighter(self) -> Form:
        form, count = self.form, len(self.minima)
        width = len(form.twin) + count
        row = [index for index, (terms, _) in enumerate(self.rows) for _ in terms]
        column = [column for terms, _ in self.rows for column in terms]
        entry = [entry for terms, _ in self.rows for entry in terms.values()]
        added = sparse.csr_array((entry, (row, column)), (len(self.rows), self._size + width))
        sides: Vector = np.array([side for _, side in self.rows])
        old, new = form.switches, np.array(self.switches, dtype=np.intp).reshape(-1, 3).T
        return evolve(
            form,
            response=joined([form.response, new_columns(count, upper=self.minima)]),
            rows=Rows(
                stacked([form.rows.matrix, added[:, self._size :]], width),
                np.append(form.rows.lower, sides),
                np.append(form.rows.upper, np.full(len(sides), np.inf)),
            ),
            technology=stacked([form.technology, added[:, : self._size]], self._size),
            upper_slope=stacked(
                [form.upper_slope, sparse.csr_array((count, self._size))], self._size
            ),
            switches=Switches(
                np.append(old.column, new[0]),
                np.append(old.parameter, new[1]),
                np.append(old.value, new[2]),
                np.append(old.level, np.zeros(new.shape[1])),
            ),
            twin=np.append(form.twin, np.full(count, -1)),
            units=evolve(form.units, response=widened(form.units.response, width)),
            owner=None,
        )
