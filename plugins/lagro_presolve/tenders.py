"""Integer totals through which the recourse sees the plan."""

import numpy as np
from attrs import evolve, frozen
from scipy import sparse

from lagro.contracts import Presolve, Trait
from lagro.formulation.algebra import diagonal, joined, new_columns, scaled_rows, stacked, widened
from lagro.formulation.form import Form
from lagro.formulation.intervals import entry_rows, least, most, row_maxima, row_sums
from lagro.program import Rows


@frozen
class Tenders(Presolve):
    """Gives each distinct integer-valued row of `T x` a variable, for solvers to branch on."""

    name = "tenders"
    traits = frozenset({Trait.INTEGER_RECOURSE, Trait.AUXILIARIES})
    order = 60

    def apply(self, form: Form) -> Form:
        plan, technology = form.plan, form.technology.sorted_indices()
        counts, size = np.diff(technology.indptr), len(plan.cost)
        if not form.integer_recourse or not technology.nnz:
            return form
        leading = technology.data[np.minimum(technology.indptr[:-1], technology.nnz - 1)]
        step = np.sign(leading) / row_maxima(technology, 1 / np.abs(technology.data), 1e-300)
        multiples = technology.data / step[entry_rows(technology)]
        whole = plan.integer[technology.indices] & (np.abs(multiples - np.round(multiples)) < 1e-11)
        found = np.flatnonzero(
            (counts > 1) & (row_sums(technology, whole & (abs(multiples) < 1e4)) == counts)
        )
        if not found.size:
            return form

        technology.data, original = np.round(multiples), technology.copy()
        numbers: dict[bytes, int] = {}
        tender = np.empty(len(found), dtype=np.intp)
        for position, row in enumerate(found):
            span = slice(*technology.indptr[row : row + 2])
            key = technology.indices[span].tobytes() + technology.data[span].tobytes()
            tender[position] = numbers.setdefault(key, len(numbers))
        totals = technology[found[np.unique(tender, return_index=True)[1]]]
        count, box = len(numbers), (totals, plan.lower, plan.upper)
        width = size + count

        untouched = scaled_rows(original, ~np.isin(np.arange(len(counts)), found))
        through = sparse.csr_array((step[found], (found, size + tender)), (len(counts), width))
        definitions = sparse.hstack([totals, diagonal(count, -1.0)], format="csr")
        rows, units = form.plan_rows, form.units
        return evolve(
            form,
            plan=joined([plan, new_columns(count, least(*box), most(*box), integer=True)]),
            plan_rows=Rows(
                stacked([rows.matrix, definitions], width),
                np.append(rows.lower, np.zeros(count)),
                np.append(rows.upper, np.zeros(count)),
            ),
            technology=stacked([widened(untouched, width) + through], width),
            upper_slope=widened(form.upper_slope, width),
            units=evolve(
                units,
                plan=widened(units.plan, width),
                lift=sparse.vstack([units.lift, totals @ units.lift], format="csr"),
            ),
            tenders=np.arange(size, width),
        )
