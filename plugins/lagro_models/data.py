"""Replaces numbers of a model by uncertain variables: sides, bounds, costs and coefficients."""

import math
from collections import Counter, defaultdict

import numpy as np

from lagro.errors import InputError
from lagro.problem import INFINITE, OBJECTIVE, Stage
from lagro_models.parts import ProblemParts
from lagro_models.reading import Selection

KINDS = ("cost", "lower", "upper")

Found = dict[tuple[int, int], list[int]]
"""Columns of data, by the number of their group and that of their group of rows."""


def data_of(
    parts: ProblemParts, groups: list[Selection], of: str | None, rows: list[Selection] | None
) -> Found:
    """The columns of the numbers that are pointed at, which are then free to move."""
    for names, chosen in (
        (parts.names, [j for group in groups for j in group.columns + group.parameters]),
        (parts.row_names, [row for group in groups + (rows or []) for row in group.rows]),
    ):
        for position, count in Counter(chosen).most_common(1):
            if count > 1:
                raise InputError(f"{names[position]!r} is in several groups of one deviation.")
    for j in (j for group in groups for j in group.columns):
        if parts.stage[j] == Stage.UNCERTAIN or (of is None and rows is None):
            raise InputError(
                f"{parts.names[j]!r} is a variable. Of a decision, `deviate` moves the cost or a "
                "bound, with `of`, or the coefficients in `rows`."
            )
    if rows is not None or of == "cost":
        return _coefficients(parts, groups, rows)
    sides = _Sides(parts) if any(group.rows for group in groups) else None
    return {
        (k, 0): [_parameter(parts, j, of) for j in group.parameters]
        + [sides.datum(row, of) for row in group.rows if sides and sides.is_meant(row, of)]
        + [_bound(parts, j, 1 if of == "upper" else -1) for j in group.columns]
        for k, group in enumerate(groups)
    }


def _datum(parts: ProblemParts, name: str, value: float) -> int:
    if name in parts.deviating:
        raise _twice(name)
    parts.deviating.add(name)
    name = parts.unused(name)
    parts.nominal[name] = float(value) + 0.0
    return parts.add_variable(name, Stage.UNCERTAIN, -math.inf, math.inf, False)


def refuse_curved(parts: ProblemParts, data: set[int]) -> None:
    """The worst value of a coefficient of a continuous response need not be at either end."""
    for row, datum, j, _ in parts.products:
        moves = datum in data and parts.lower[datum] < parts.upper[datum] and row != OBJECTIVE
        if moves and parts.stage[j] == Stage.RECOURSE and not parts.integer[j]:
            raise InputError(
                f"{parts.place(row)} multiplies the continuous recourse variable "
                f"{parts.names[j]!r} by {parts.names[datum]!r}. That can deviate only in full or "
                "not at all: say `whole=True`."
            )


def _twice(name: str) -> InputError:
    return InputError(f"{name!r} is uncertain twice. Name it in one `deviate`, and nowhere else.")


def _parameter(parts: ProblemParts, column: int, of: str | None) -> int:
    name = parts.names[column]
    if of is not None:
        raise InputError(f"{name!r} is a parameter, which has no {of!r}.")
    if name in parts.nominal:
        raise _twice(name)
    if not math.isfinite(parts.lower[column]):
        raise InputError(f"The parameter {name!r} has no finite value to deviate from.")
    parts.nominal[name] = parts.lower[column]
    parts.lower[column], parts.upper[column] = -math.inf, math.inf
    return column


def _bound(parts: ProblemParts, column: int, sign: int) -> int:
    """The bound becomes a row. `sign` is 1 for the upper one, and -1 for the lower."""
    word, bounds = ("upper", parts.upper) if sign > 0 else ("lower", parts.lower)
    name = f"{word} bound of {parts.names[column]}"
    if any(side == sign for side, _ in parts.bound_rows[column]):
        raise _twice(name)
    if not abs(bounds[column]) < INFINITE:
        raise InputError(f"{parts.names[column]!r} has no {word} bound that could deviate.")
    datum = _datum(parts, name, bounds[column])
    bounds[column] = sign * math.inf
    row = parts.require(name, -math.inf, {(column,): sign, (datum,): -sign}, 0)
    parts.bound_rows[column].append((sign, row))
    return datum


class _Sides:
    """The side of a row is its constant, once all variables are on the other side."""

    def __init__(self, parts: ProblemParts) -> None:
        self._parts, self._table = parts, parts.table()
        self._tangled = {row for row, _ in parts.factors()}
        self._empty = ~np.any([parts.rows_with(stage) for stage in Stage], axis=0)
        self._ranges = abs(self._table[:, parts.slacks]).sum(axis=1) > 0

    def is_meant(self, row: int, of: str | None) -> bool:
        """Whether the row is not just the other side of a range."""
        side = self._parts.floors[row] if of == "lower" else self._parts.caps[row]
        return of is None or row not in self._parts.twins or abs(side) < INFINITE

    def datum(self, row: int, of: str | None) -> int:
        parts, name = self._parts, self._parts.row_names[row]
        floor, cap = parts.floors[row], parts.caps[row]
        present = {"lower": floor > -INFINITE, "upper": cap < INFINITE}
        words = [word for word in present if present[word] and (of in (None, word) or floor == cap)]
        if self._ranges[row] and floor == cap:
            raise InputError(f"The range {name!r} cannot deviate. Write it as two constraints.")
        if not words:
            raise InputError(f"The constraint {name!r} has no {of or 'finite'} side to deviate.")
        if len(words) == 2 and floor != cap:
            raise InputError(f'The constraint {name!r} has two sides. Say of="lower" or "upper".')
        if all(present.values()) and floor != cap:
            if row in self._tangled:
                raise InputError(f"The range {name!r} cannot deviate. Write it as two constraints.")
            other = (-math.inf, cap) if of == "lower" else (floor, math.inf)
            twin, terms = parts.add_row(name, *other, row in parts.in_set), self._table[[row]]
            parts.add_terms(twin, terms.indices.tolist(), terms.data.tolist())
            parts.twins |= {row: twin, twin: row}
        if row in parts.twins:
            name = f"{words[0]} side of {name}"
        datum = _datum(parts, name, floor if "lower" in words else cap)
        parts.floors[row] = 0 if "lower" in words else -math.inf
        parts.caps[row] = 0 if "upper" in words else math.inf
        parts.add_terms(row, [datum], [-1])
        if self._empty[row]:
            parts.keep_out_of_set(row)
        return datum


def _coefficients(
    parts: ProblemParts, groups: list[Selection], rows: list[Selection] | None
) -> Found:
    """The costs, or the sizes of the coefficients in `rows`: their signs depend on the spelling."""
    if any(group.columns or group.parameters for group in rows or ()):
        raise InputError("`rows` takes the model's constraints.")
    if any(group.rows or group.parameters for group in groups):
        raise InputError('With `rows`, or of="cost", `deviate` takes the model\'s variables.')
    table, found, places = parts.table().tocsc(), defaultdict(list), []
    wanted = {row: k for k, group in enumerate(rows or ()) for row in group.rows}
    wanted = {OBJECTIVE: 0} if rows is None else wanted
    tangled = {j for row, j in parts.factors() if row in wanted} | parts.folded
    for number, j in ((k, j) for k, group in enumerate(groups) for j in group.columns):
        name, span = parts.names[j], slice(table.indptr[j], table.indptr[j + 1])
        if j in tangled:
            raise InputError(
                f"A coefficient of {name!r} is no plain number, so it cannot deviate: it is "
                "uncertain already, or stands in a product."
            )
        terms = dict(zip(table.indices[span].tolist(), table.data[span].tolist(), strict=True))
        terms[OBJECTIVE] = terms.pop(parts.height, 0.0)
        for row in (row for row in terms if row in wanted):
            sign = 1 if row == OBJECTIVE else math.copysign(1, terms[row])
            label = f"cost of {name}" if row == OBJECTIVE else f"{name} in {parts.row_names[row]}"
            datum = _datum(parts, label, sign * terms[row])
            parts.add_product(row, (datum, j), sign)
            found[number, wanted[row]].append(datum)
            places.append((row, j))
    parts.remove_terms(*np.array(places, np.intp).reshape(-1, 2).T)
    return found
