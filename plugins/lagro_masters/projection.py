"""Continuous plan columns that the recourse never sees, replaced by cuts on their cost.

Given the other columns `x`, these columns `z` solve an LP of their own, which often falls into
blocks. Any row duals `μ` give each block the cut

    cost of the block  ≥  μᵀ(side − A x) + Σ_j (ρ_j⁺ lower_j − ρ_j⁻ upper_j(x)),    ρ = c − Bᵀμ
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from lagro.arrays import Mask, Vector
from lagro.contracts import Model
from lagro.formulation.algebra import chosen, picking, scaled_rows
from lagro.formulation.form import Form
from lagro.formulation.intervals import least, most
from lagro.formulation.recourse import Recourse
from lagro.program import Program, Purpose, Request, Rows
from lagro.search import Search


class Projection:
    """The plan's hidden columns, if they are most of it and have bounded costs; otherwise none.

    Attributes:
        kept: The other columns, `x`.
        rows: The rows of `X` that hold only those.
        floors: The least cost of each block.
    """

    def __init__(self, search: Search) -> None:
        self._search, form = search, search.form
        hidden = hidden_columns(form)
        self.kept, self._hidden = np.flatnonzero(~hidden), np.flatnonzero(hidden)
        matrix, lower, upper = form.plan_rows.matrix, form.plan_rows.lower, form.plan_rows.upper
        left, right = matrix[:, self.kept], matrix[:, self._hidden]
        counts = np.diff(right.indptr)
        self.rows = Rows(left[counts == 0], lower[counts == 0], upper[counts == 0])
        self._columns = columns = chosen(form.plan, self._hidden)

        # A row that only caps one column becomes its bound, which makes the LP far smaller.
        caps = np.flatnonzero((counts == 1) & (np.isinf(lower) != np.isinf(upper)))
        column, entry = right.indices[right.indptr[caps]], right.data[right.indptr[caps]]
        constant = np.where(entry > 0, upper[caps], lower[caps]) / entry
        slope = scaled_rows(left[caps], -1 / entry)
        box = (slope, form.plan.lower[self.kept], form.plan.upper[self.kept])
        with np.errstate(invalid="ignore"):
            usable = np.isfinite(constant) & (constant + least(*box) >= columns.lower[column])
            usable &= constant + most(*box) <= columns.upper[column]
        taken = np.flatnonzero(usable)[np.unique(column[usable], return_index=True)[1]]
        self._upper = columns.upper.copy()
        self._upper[column[taken]] = constant[taken]
        self._slope = (picking(column[taken], len(columns.cost)).T @ slope[taken]).tocsr()

        linking = counts > 0
        linking[caps[taken]] = False
        self._left, self._rows = left[linking], Rows(right[linking], lower[linking], upper[linking])
        graph = sparse.block_array([[None, right[linking]], [right[linking].T, None]])
        count, block = connected_components(graph, directed=False) if hidden.any() else (0, [])
        self._blocks = picking(np.array(block, dtype=np.intp), count).T.tocsr()
        self._terms = sparse.vstack([-self._left, self._slope], format="csr")
        lowest = np.where(
            columns.cost > 0, columns.lower, np.where(columns.cost < 0, columns.upper, 0)
        )
        self.floors: Vector = self._blocks @ np.append(
            np.zeros(linking.sum()), columns.cost * lowest
        )

    def complete(self, point: Vector) -> tuple[Vector | None, Vector]:
        """The best plan with these kept columns, and each block's cut, as a row over `(x, 1)`.

        With no such plan, the cuts are of the blocks' least violation, which must be at most 0.
        """
        plan = np.zeros(len(self.kept) + len(self._hidden))
        plan[self.kept] = point
        if not len(self._hidden):
            return plan, np.empty((0, len(point) + 1))
        values, duals = self._solve(self._model, point)
        if values is None:
            return None, self._cuts(self._solve(self._elastic, point)[1], 0.0)
        plan[self._hidden] = values
        return plan, self._cuts(duals, self._columns.cost)

    def _solve(self, model: Model, point: Vector) -> tuple[Vector | None, Vector]:
        shift, lower = self._left @ point, self._columns.lower
        upper = np.maximum(self._upper + self._slope @ point, lower)
        model.set_bounds(np.arange(len(lower)), lower, upper)
        model.set_sides(np.arange(len(shift)), self._rows.lower - shift, self._rows.upper - shift)
        solution = model.solve(Request())
        return solution.values, np.zeros(len(shift)) if solution.duals is None else solution.duals

    def _cuts(self, duals: Vector, cost: Vector | float) -> Vector:
        side = np.where(duals > 0, self._rows.lower, self._rows.upper)
        duals = np.where(np.isfinite(side), duals, 0.0)
        reduced = cost - duals @ self._rows.matrix
        bound = np.where(reduced > 0, self._columns.lower, self._upper)
        ends = np.concatenate([side, bound])
        # An optimal dual has no term on a missing bound, but for the solver's rounding.
        constants = np.concatenate([duals, reduced]) * np.where(np.isfinite(ends), ends, 0.0)
        weighted = self._blocks.copy()
        weighted.data = np.concatenate([duals, np.minimum(reduced, 0)])[weighted.indices]
        return np.column_stack([(weighted @ self._terms).toarray(), self._blocks @ constants])

    @cached_property
    def _model(self) -> Model:
        return self._search.load(Program(self._columns, self._rows, purpose=Purpose.RECOURSE))

    @cached_property
    def _elastic(self) -> Model:
        switches = self._search.form.switches[np.empty(0, dtype=np.intp)]
        loose = Recourse(self._columns, self._rows, switches, 0.0).costless().elastic(1.0)
        return self._search.load(Program(loose.columns, loose.rows, purpose=Purpose.RECOURSE))


def hidden_columns(form: Form) -> Mask:
    """The columns to project out: none unless that at least halves the plan."""
    plan = form.plan
    hidden = ~plan.integer & np.isfinite(np.where(plan.cost >= 0, plan.lower, plan.upper))
    hidden[np.append(form.technology.indices, form.upper_slope.indices)] = False
    return hidden if 2 * hidden.sum() > len(hidden) else np.zeros_like(hidden)
