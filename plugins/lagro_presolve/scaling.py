"""Units in which the solvers' absolute tolerances mean the same for every model."""

import numpy as np
from attrs import evolve, frozen
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from lagro.arrays import Indices, Mask, Matrix, Vector
from lagro.contracts import Presolve, Trait
from lagro.formulation.algebra import diagonal, joined, scaled_rows, stacked
from lagro.formulation.conditioning import Retry
from lagro.formulation.form import Form, Units
from lagro.formulation.intervals import cancelled, entry_rows, least_terms, row_maxima, row_sums
from lagro.program import Columns, Rows
from lagro.tolerances import DUST, EVIDENT_DUST, FEASIBLE, WIDEST_ROW
from lagro_presolve.sizes import Sizes, needs, uses_up, usual_sizes

_STEERING = 1e4  # a term this many times smaller than its row's largest has no say in the units
_EVEN = 8  # coefficients no further apart than this form no long chain of conversions
_PLAIN = 1e6  # quantities no further apart than this hold no big-M and no dust
_LARGEST_USUAL = 1e5  # how large the usual quantities may get, for the sake of a small one
_SEEN = 10 * FEASIBLE  # what the last digit of a side should amount to
_DIGITS = 10  # a side with more was computed, and its last digit means nothing
_VISIBLE_COST = 2e-6  # well above the solvers' tolerance on reduced costs
_MOST_ZOOM = 256  # the most magnification to make a last digit visible, and that of a retry
# The largest cost is at most this many units of cost: usually, and in a retry.
_COST_RANGE, _WIDEST_COST_RANGE = 1e7, 1e12
_LARGEST_EXPONENT = 50


@frozen(eq=False)
class Factors:
    """Each row is multiplied by its factor, and each column and the cost measured in its unit.

    The plan's rows and columns come first. All are powers of two, so scaling rounds nothing.
    """

    rows: Vector
    columns: Vector
    cost: float


@frozen
class Scaling(Presolve):
    """Scales rows, continuous columns and costs so that the numbers that matter are near 1."""

    name = "scaling"
    traits = frozenset({Trait.INTEGER_RECOURSE, Trait.REAL_SCENARIOS, Trait.AUXILIARIES})
    order = 10
    essential = True

    def apply(self, form: Form) -> Form:
        return rescaled(form, factors(form.typical))


def factors(form: Form) -> Factors:
    """Balance the coefficients, then size the quantities, then the costs.

    A first retry magnifies the quantities, and a second keeps the user's units for the variables.
    So does any scaling that would hide a coefficient which a solver sees in those units.
    """
    size, retry = len(form.plan.cost), form.fact(Retry) or Retry(failures=0)
    columns = joined([form.plan, form.response])
    later = sparse.hstack([form.technology, form.rows.matrix], format="csr")
    rows = Rows(
        stacked([form.plan_rows.matrix, later], len(columns.cost)),
        np.concatenate([form.plan_rows.lower, form.rows.lower]),
        np.concatenate([form.plan_rows.upper, form.rows.upper]),
    )
    free = ~columns.integer & ~np.concatenate([np.zeros(size, dtype=bool), form.is_copy])
    twin = np.arange(len(free))
    twin[size:] = np.where(form.twin >= 0, form.twin + size, twin[size:])

    sizes = None if _is_plain(rows, columns, free) else usual_sizes(rows, columns, free)
    hidden = _hidden_needs(rows, columns)
    steering = _steering(rows.matrix, free, sizes, hidden)
    unit = _balanced(steering, twin) if retry.failures < 2 else np.ones(len(free))
    largest = row_maxima(steering, np.abs(steering.data) * unit[steering.indices])
    row_factor = _power_of_two(1 / np.where(largest > 0, largest, 1))

    count, part = _parts(steering, twin)
    row_part, column_part = np.split(part, [len(row_factor)])
    owner, amount = _quantities(rows, columns, free, row_factor, unit, part)
    usual = None
    if sizes is not None:
        logs = np.concatenate([sizes.rows + np.log(row_factor), sizes.columns - np.log(unit)])
        usual = np.exp(np.bincount(part, logs, count) / np.bincount(part, minlength=count))
    magnitude = _magnitudes(count, owner, amount, usual)
    np.minimum.at(magnitude, row_part, 100 * hidden * row_factor)
    magnitude = _power_of_two(magnitude / (_MOST_ZOOM if retry.failures == 1 else 1))
    if retry.failures == 2:
        magnitude[column_part[free]] = 1
    unit = np.where(free, _power_of_two(unit * magnitude[column_part]), 1.0)
    row_factor = _power_of_two(row_factor / magnitude[row_part])
    if retry.failures < 2 and _hides_entries(rows, row_factor, unit):
        return factors(form.with_fact(evolve(retry, failures=2)))
    reach = np.zeros(count)
    np.maximum.at(reach, owner, amount)
    reach = (reach / magnitude)[column_part]
    cost_unit = _cost_unit(columns.cost * unit, reach, retry) or abs(form.constant) or 1.0
    return Factors(row_factor, unit, float(_power_of_two(np.array(cost_unit))))


def rescaled(form: Form, by: Factors) -> Form:
    x, y = np.split(by.columns, [len(form.plan.cost)])
    first, later = np.split(by.rows, [len(form.plan_rows.lower)])
    to_x, to_y, plan_rows, units = (
        diagonal(len(x), x),
        diagonal(len(y), y),
        form.plan_rows,
        form.units,
    )
    return evolve(
        form,
        plan=_in_units(form.plan, x, by.cost),
        plan_rows=Rows(
            scaled_rows(plan_rows.matrix @ to_x, first),
            plan_rows.lower * first,
            plan_rows.upper * first,
        ),
        response=_in_units(form.response, y, by.cost),
        rows=evolve(form.rows, matrix=form.rows.matrix @ to_y),
        technology=form.technology @ to_x,
        upper_slope=scaled_rows(form.upper_slope @ to_x, 1 / y),
        constant=form.constant / by.cost,
        terms=form.terms and form.terms.scaled(1.0, 1 / by.cost, by.columns),
        units=Units(
            units.cost * by.cost,
            units.plan @ to_x,
            scaled_rows(units.lift, 1 / x),
            units.response @ to_y,
        ),
    ).scaling_rows(later)


def _in_units(columns: Columns, unit: Vector, cost_unit: float) -> Columns:
    cost = columns.cost * unit / cost_unit
    return Columns(cost, columns.lower / unit, columns.upper / unit, columns.integer)


def _power_of_two(values: Vector) -> Vector:
    nearest: Vector = 2.0 ** np.log2(values).round().clip(-_LARGEST_EXPONENT, _LARGEST_EXPONENT)
    return nearest


def _hides_entries(rows: Rows, row_factor: Vector, unit: Vector) -> bool:
    """Whether a solver would drop an entry that can ease its row. Its bounds would be false."""
    matrix, size, row = rows.matrix, np.abs(rows.matrix.data), entry_rows(rows.matrix)
    hidden = size * row_factor[row] * unit[matrix.indices] <= EVIDENT_DUST
    return bool((hidden & ~uses_up(rows) & (_PLAIN * size >= row_maxima(matrix, size)[row])).any())


def _is_plain(rows: Rows, columns: Columns, free: Mask) -> bool:
    """Whether the numbers are so close together that no fit is needed to tell which matter."""

    def within(ratio: float, *numbers: Vector) -> bool:
        size = np.abs(np.concatenate(numbers))
        size = size[np.isfinite(size) & (size > 0)]
        return not size.size or bool(size.max() <= ratio * size.min())

    entries, continuous = rows.matrix.data, free[rows.matrix.indices]
    limits = (rows.lower, rows.upper, columns.lower[free], columns.upper[free])
    return within(_EVEN, entries[continuous]) and within(_PLAIN, entries[~continuous], *limits)


def _steering(matrix: Matrix, free: Mask, sizes: Sizes | None, hidden: Vector) -> Matrix:
    """The entries that set the units: those of free columns, unless negligible in their row."""
    keep = free[matrix.indices]
    if sizes is not None:
        term, row = np.abs(matrix.data) * np.exp(sizes.columns[matrix.indices]), entry_rows(matrix)
        keep &= term * _STEERING >= np.minimum(row_maxima(matrix, term * keep), hidden)[row]
    steering = matrix.copy()
    steering.data *= keep
    steering.eliminate_zeros()
    return steering


def _balanced(matrix: Matrix, twin: Indices) -> Vector:
    """Column units that bring the entries of each row close together."""
    size, row, column = np.log(np.abs(matrix.data)), entry_rows(matrix), matrix.indices
    shift = np.zeros(matrix.shape[1])
    if np.ptp(np.append(size - row_maxima(matrix, size, -np.inf)[row], 0)) > 1e-9:
        in_row = np.maximum(np.diff(matrix.indptr), 1)
        in_column = np.maximum(np.bincount(column, minlength=len(shift)), 1)
        for _ in range(30):
            centred = size - (row_sums(matrix, size + shift[column]) / in_row)[row]
            shift = -np.bincount(column, centred, len(shift)) / in_column
            shift = (shift + shift[twin]) / 2
    return _power_of_two(np.exp(shift))


def _parts(steering: Matrix, twin: Indices) -> tuple[int, Indices]:
    """The connected parts, and that of each row and then each column. Twins share one."""
    height, count = steering.shape[0], sum(steering.shape)
    ends = (
        np.concatenate([entry_rows(steering), height + np.arange(len(twin))]),
        height + np.concatenate([steering.indices, twin]),
    )
    graph = sparse.csr_array((np.ones(len(ends[0])), ends), (count, count))
    return connected_components(graph, directed=False) if count else (0, np.zeros(0, np.intp))


def _quantities(
    rows: Rows, columns: Columns, free: Mask, row_factor: Vector, unit: Vector, part: Indices
) -> tuple[Indices, Vector]:
    """Every amount that a solver must tell from 0, and its part."""
    row_part, column_part = np.split(part, [len(row_factor)])
    row, discrete = entry_rows(rows.matrix), ~free[rows.matrix.indices]
    digits = [_for_last_digit(side) for side in (rows.lower, rows.upper)]
    of_rows = [rows.lower, rows.upper, *needs(rows, columns, free), *digits]
    owner = np.concatenate([row_part[row], *[row_part] * len(of_rows), column_part, column_part])
    amount = np.abs(
        np.concatenate(
            [
                rows.matrix.data * discrete * row_factor[row],
                *(each * row_factor for each in of_rows),
                columns.lower / unit,
                columns.upper / unit,
            ]
        )
    )
    counted = np.isfinite(amount) & (amount > 0)
    return owner[counted], amount[counted]


def _for_last_digit(numbers: Vector) -> Vector:
    """The unit in which each number's last digit is seen, as in 1,000,001. 0 if it has too many."""
    size = np.where(np.isfinite(numbers) & (numbers != 0), np.abs(numbers), np.pi)[:, None]
    places = 10.0 ** (np.floor(np.log10(size)) - np.arange(_DIGITS))
    whole = np.abs(size / places - np.round(size / places)) <= 1e-15 * size / places
    units = np.maximum(places / _SEEN, size / _MOST_ZOOM)
    found: Vector = (units * whole).max(axis=1, initial=0)
    return found


def _magnitudes(count: int, owner: Indices, amount: Vector, usual: Vector | None) -> Vector:
    """For each part, the amount that becomes 1: its smallest, since the largest may be a big-M.

    Two amounts that nearly tie make their difference an amount too.
    """
    if usual is not None:
        real = amount > DUST * usual[owner]
        owner, amount = owner[real], amount[real]
    order = np.lexsort((amount, owner))
    owner, amount = owner[order], amount[order]
    step = np.diff(amount)
    tied = (np.diff(owner) == 0) & (step > 10.0**-_DIGITS * amount[1:])
    smallest = np.full(count, np.inf)
    np.minimum.at(smallest, owner, amount)
    np.minimum.at(
        smallest, owner[1:][tied], np.maximum(step / _SEEN, amount[1:] / _MOST_ZOOM)[tied]
    )
    if usual is None:
        return np.where(np.isfinite(smallest), smallest, 1.0)
    near_usual: Vector = np.clip(smallest, usual / _LARGEST_USUAL, usual)
    return near_usual


def _hidden_needs(rows: Rows, columns: Columns) -> Vector:
    """In a row such as `y ≥ 1 − M (1 − f)`, the 1 that is left when the big terms cancel."""
    matrix, size = rows.matrix, np.abs(rows.matrix.data)
    wide = row_maxima(matrix, size) * row_maxima(matrix, 1 / size) > WIDEST_ROW
    smallest = np.full(len(wide), np.inf)
    for side, box in (
        (rows.lower, (columns.lower, columns.upper)),
        (rows.upper, (columns.upper, columns.lower)),
    ):
        terms = least_terms(matrix, *box)
        big = np.isfinite(terms) & (WIDEST_ROW * np.abs(terms) >= np.abs(side)[entry_rows(matrix)])
        left = np.abs(side - row_sums(matrix, np.where(big, terms, 0)))
        hidden = wide & ~cancelled(left, np.abs(side)) & (WIDEST_ROW * left < np.abs(side))
        smallest[hidden] = np.minimum(smallest, left)[hidden]
    return smallest


def _cost_unit(cost: Vector, reach: Vector, retry: Retry) -> float:
    """A typical cost, near enough to the smallest that the solvers still see that one.

    A cost that only breaks ties has no say, or the objective would be huge. But a solver that does
    not see it may leave its column at any value within `reach`, so it is kept just visible where
    that would add up.
    """
    size, reach = np.abs(cost[cost != 0]), reach[cost != 0]
    if not size.size:
        return 0.0
    real = size[size >= size.max() / (10 * _COST_RANGE)]
    unit = min(np.exp(np.log(real).mean()), 100 * real.min())
    adding_up = (size * reach > _VISIBLE_COST * unit) | (retry.failures == 1)
    unit = min(unit, size[adding_up].min(initial=np.inf) / _VISIBLE_COST)
    if retry.objective is None:
        return float(max(unit, size.max() / _COST_RANGE))
    return float(max(min(unit, retry.objective / 100), size.max() / _WIDEST_COST_RANGE))
