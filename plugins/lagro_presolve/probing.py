"""Tightens short recourse rows by what each binary of the plan implies.

Set a binary `z` to 1, and propagate bounds through the short rows of both stages. If that leaves
a row `a·v ≤ b` with a slack of `s`, then `a·v + s z ≤ b` holds for every plan and scenario. The
integer plans keep their responses, and the fractional ones lose some. On ramping limits, this
finds the tight rows of the unit commitment literature.
"""

from collections import defaultdict

import numpy as np
from attrs import evolve, frozen
from scipy import sparse

from lagro.arrays import Indices, Mask, Matrix, Vector
from lagro.contracts import Presolve, Trait
from lagro.formulation.algebra import joined, picking, stacked
from lagro.formulation.form import Form
from lagro.formulation.intervals import (
    cancelled,
    entry_rows,
    least_of_others,
    moderate,
    most,
    row_maxima,
    row_sums,
    without_dust,
)
from lagro.tolerances import INTEGRAL

_SHORT = 10  # entries in a row
_DEPTH, _ROUNDS = 3, 8  # how far from its binary a probe looks, in rows, and how often
_MOST_ENTRIES = 600_000  # in all probes together, which keeps the step under a second
_WORTHWHILE = 1e-3  # the least slack, as a share of the row's largest coefficient
_WIDEST = 1e3  # the most slack on that scale, and the widest ratio within a row that is used


@frozen
class Probing(Presolve):
    """Adds a binary of the plan to each short row that has slack while the binary is 1."""

    name = "probing"
    traits = frozenset({Trait.INTEGER_RECOURSE, Trait.AUXILIARIES})
    order = 35

    def apply(self, form: Form) -> Form:
        plan, sides, size = form.plan, form.inequalities, len(form.plan.cost)
        binaries = np.flatnonzero(plan.integer & (plan.lower == 0) & (plan.upper == 1))
        matrix, limit = _all_rows(form)
        short = _is_short(matrix)
        targets = np.zeros(len(limit), dtype=np.bool_)
        targets[: len(sides.row)] = np.bincount(sides.row)[sides.row] == 1
        targets &= short & (row_sums(matrix, np.isin(matrix.indices, binaries)) > 0)
        if form.integer_recourse or not targets.any():
            return form
        columns = joined([plan, evolve(form.response, upper=form.upper_range[1])])
        lower, upper = moderate(columns.lower, columns.upper)
        targets &= most(matrix, lower, upper) > limit

        probe, row = _neighbourhoods(matrix, short, binaries)
        local, owner, column = _side_by_side(matrix[row], probe)
        lower = np.where(column == binaries[owner], 1.0, lower[column])
        lower, upper = _propagated(local, limit[row], lower, upper[column], columns.integer[column])
        possible = np.bincount(owner, lower > upper + INTEGRAL, len(binaries)) == 0
        scale = row_maxima(local, np.abs(local.data))
        slack = limit[row] - most(local, lower, upper)
        settled = row_sums(local, ((lower == upper) & (column < size))[local.indices]) > 0
        found = targets[row] & possible[probe] & settled & (slack > _WORTHWHILE * scale)
        found &= slack < _WIDEST * scale

        # One binary after another, since a row's new terms use up some of the next one's slack.
        off = set(zip(owner[upper == 0].tolist(), column[upper == 0].tolist(), strict=True))
        gains: dict[int, dict[int, float]] = defaultdict(dict)
        for at in np.flatnonzero(found).tolist():
            terms = gains[row[at]]
            left = slack[at] - sum(s for z, s in terms.items() if (probe[at], z) not in off)
            if left > _WORTHWHILE * scale[at]:
                terms[binaries[probe[at]]] = left
        if not gains:
            return form
        side, binary, gain = zip(
            *((i, z, s) for i in gains for z, s in gains[i].items()), strict=True
        )
        entries = -sides.sign[list(side)] * gain, (sides.row[list(side)], binary)
        total = form.technology + sparse.csr_array(entries, form.technology.shape)
        return evolve(form, technology=without_dust(total, 10 * abs(form.technology)))


def _all_rows(form: Form) -> tuple[Matrix, Vector]:
    """The inequalities of the recourse and then of `X`, as `matrix @ (x, y) ≤ limit`."""
    sides, rows = form.inequalities, form.plan_rows
    recourse = sparse.hstack([sides.technology, sides.matrix], format="csr")
    matrix = stacked([-recourse, rows.matrix, -rows.matrix], recourse.shape[1])
    limit = np.concatenate([-sides.side, rows.upper, -rows.lower])
    return matrix[np.isfinite(limit)], limit[np.isfinite(limit)]


def _is_short(matrix: Matrix) -> Mask:
    """The rows with few entries, and with none so small that dividing by it magnifies rounding."""
    sizes = np.abs(matrix.data)
    spread = row_maxima(matrix, sizes) * row_maxima(matrix, 1 / sizes)
    short: Mask = (np.diff(matrix.indptr) <= _SHORT) & (spread <= _WIDEST**2)
    return short


def _neighbourhoods(matrix: Matrix, short: Mask, binaries: Indices) -> tuple[Indices, Indices]:
    """Pairs of a probe and a short row that is near its binary."""
    pattern = (matrix != 0).multiply(short[:, None]).tocsr().astype(np.float64)
    pattern.eliminate_zeros()
    entries = pattern.T @ pattern.sum(axis=1)  # in the rows of each column
    columns, rows = (
        picking(binaries, matrix.shape[1]),
        sparse.csr_array((len(binaries), len(short))),
    )
    for _ in range(_DEPTH):
        if ((columns != 0) @ entries).sum() > _SHORT * _MOST_ENTRIES:
            break
        wider = columns @ pattern.T
        if np.diff(matrix.indptr)[wider.indices].sum() > _MOST_ENTRIES:
            break
        rows, columns = wider, wider @ pattern
    return entry_rows(rows), rows.indices


def _side_by_side(rows: Matrix, probe: Indices) -> tuple[Matrix, Indices, Indices]:
    """Give each probe columns of its own. Also returns each new column's probe and original."""
    width = rows.shape[1]
    keys, places = np.unique(probe[entry_rows(rows)] * width + rows.indices, return_inverse=True)
    owner, column = np.divmod(keys, width)
    return (
        sparse.csr_array((rows.data, places, rows.indptr), (len(probe), len(keys))),
        owner,
        column,
    )


def _propagated(
    matrix: Matrix, limit: Vector, lower: Vector, upper: Vector, integer: Mask
) -> tuple[Vector, Vector]:
    rising, limits = matrix.data > 0, limit[entry_rows(matrix)]
    for _ in range(_ROUNDS):
        room = limits - least_of_others(matrix, lower, upper)
        # A chain of rows would multiply rounding dust up into a real bound.
        implied = np.where(cancelled(room, np.abs(limits)), 0, room) / matrix.data
        low, high = moderate(implied, implied)
        np.minimum.at(upper, matrix.indices[rising], high[rising])
        np.maximum.at(lower, matrix.indices[~rising], low[~rising])
        lower[integer] = np.ceil(lower[integer] - INTEGRAL)
        upper[integer] = np.floor(upper[integer] + INTEGRAL)
    return lower, upper
