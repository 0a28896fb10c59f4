"""Two proofs that the vertices of a polytope take only a few values."""

import numpy as np
from attrs import evolve, frozen
from scipy import sparse

from lagro.arrays import Indices, Mask, Matrix, Vector
from lagro.formulation.algebra import diagonal, scaled_rows
from lagro.formulation.intervals import row_maxima, row_sums, without_dust
from lagro.program import Rows
from lagro_toolkit.ranges import NEAR_WHOLE, snapped
from lagro_uncertainty.unimodular import proved_unimodular

_MOST_EQUATIONS = 100  # in a group, as each takes a pass over its rows


@frozen(eq=False)
class Group:
    """Continuous variables `u` in `[0, span]`, with `rows.matrix @ u + integers @ n` within sides.

    Attributes:
        members: Their positions among the uncertain variables.
        places: The positions of the rows in the problem.
    """

    members: Indices
    span: Vector
    places: Indices
    rows: Rows
    integers: Matrix


@frozen(eq=False)
class FractionalBudget:
    """`least ≤ Σ u ≤ most + fraction` on `u` in [0, 1], and `inner` whole budgets within it.

    Attributes:
        sign: −1 for a variable that counts down from its upper bound.
        spent: Whether the sum equals `most + fraction`.
    """

    group: Group
    sign: Vector
    least: float
    most: float
    fraction: float
    spent: bool
    inner: Rows


def grid_step(group: Group, most_steps: int) -> Vector | None:
    """For each variable, a step of which its value at every vertex is a multiple, if one is found.

    A totally unimodular matrix with integer sides and bounds has integer vertices.
    """
    step = _unimodular_step(group, most_steps)
    if step is None and (sparser := _less_equations(group)):
        return _unimodular_step(sparser, most_steps)
    return step


def _less_equations(group: Group) -> Group | None:
    """The same polytope, with each equation taken off the rows that this makes shorter.

    So `up = down` turns `up + down ≤ 6` into `2 down ≤ 6`.
    """
    rows, width = group.rows, len(group.span)
    equations = np.flatnonzero(rows.lower == rows.upper)
    if not 0 < len(equations) <= _MOST_EQUATIONS:
        return None
    matrix = sparse.hstack([rows.matrix, group.integers], format="csr")
    lower, upper = rows.lower, rows.upper
    for row in equations:
        equation = matrix[[row]]
        pivot = equation.indices.min()
        times = matrix[:, [pivot]].toarray().ravel() / equation[0, pivot]
        less = without_dust(matrix - sparse.csr_array(times[:, None]) @ equation, abs(matrix))
        left = np.diff(less[:, :width].indptr)
        times *= (left > 0) & (left < np.diff(matrix[:, :width].indptr))
        matrix = scaled_rows(matrix, times == 0) + scaled_rows(less, times != 0)
        lower, upper = lower - times * lower[row], upper - times * lower[row]
    return evolve(group, rows=Rows(matrix[:, :width], lower, upper), integers=matrix[:, width:])


def _unimodular_step(group: Group, most_steps: int) -> Vector | None:
    for unit in (group.span, np.full(len(group.span), group.span.max(initial=0))):
        if (scaled := _signs(group, unit)) is None:
            continue
        rows, factor = scaled
        numbers = [rows.lower, rows.upper, group.span / unit]
        sides = np.concatenate([*numbers, scaled_rows(group.integers, factor).data])
        for steps in range(1, most_steps + 1):
            if _whole(sides * steps).all():
                return unit / steps if proved_unimodular(rows.matrix) else None
    return None


def fractional_budget(group: Group) -> FractionalBudget | None:
    """The group as one fractional budget over whole ones that are nested or disjoint, if it is.

    Such a set is a polymatroid, whose vertices are found by filling one variable after another.
    So a vertex has zeros, ones, and at most one entry of the budget's fraction.
    """
    if group.integers.nnz or (scaled := _signs(group, group.span)) is None:
        return None
    rows = scaled[0]
    fractional = np.flatnonzero(~_whole(rows.lower) | ~_whole(rows.upper))
    if len(fractional) != 1 or rows.matrix[fractional].nnz < len(group.span):
        return None
    outer = fractional[0]
    sign = rows.matrix[[outer]].toarray()[0]
    if _whole(rows.upper)[outer] or (not _whole(rows.lower)[outer] and sign.sum() < 0):
        sign = -sign
    # Count from the upper bound where the sign is negative, and make each row open with +1.
    shift, matrix = rows.matrix @ (sign < 0), rows.matrix @ diagonal(len(sign), sign)
    turn = matrix.data[matrix.indptr[:-1]]
    matrix = scaled_rows(matrix, turn)
    lower, upper = np.sort(snapped(turn * (np.stack([rows.lower, rows.upper]) - shift)), axis=0)
    inner = np.arange(len(turn)) != outer
    spent = bool(upper[outer] - lower[outer] <= NEAR_WHOLE)
    shared, sizes = (matrix @ matrix.T).tocoo(), np.diff(matrix.indptr)
    nested = np.all(shared.data == np.minimum(sizes[shared.row], sizes[shared.col]))
    if not nested or (matrix.data < 0).any() or np.isfinite(lower[inner]).any():
        return None
    if not (spent or _whole(lower)[outer]) or upper[outer] < 0:
        return None
    most, fraction = divmod(upper[outer], 1)
    within = Rows(matrix[inner], lower[inner], upper[inner])
    least = most if spent else lower[outer]
    return FractionalBudget(group, sign, least, most, fraction, spent, within)


def _signs(group: Group, unit: Vector) -> tuple[Rows, Vector] | None:
    """The rows in `u / unit`, if a factor for each makes all its entries ±1; and those factors."""
    matrix = sparse.csr_array(group.rows.matrix @ diagonal(len(unit), unit))
    factor = 1 / row_maxima(matrix, abs(matrix.data))
    matrix = scaled_rows(matrix, factor)
    if row_sums(matrix, abs(matrix.data) < 1 - NEAR_WHOLE).any():
        return None
    return Rows(matrix.sign(), group.rows.lower * factor, group.rows.upper * factor), factor


def _whole(values: Vector) -> Mask:
    return np.asarray(snapped(values) == np.round(values))
