"""Indexed variables laid out for a page: one index as bars, and more as a grid."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from attrs import frozen

from lagro.wording import nonzero
from lagro_toolkit.tables.variables import value_rows

MOST_BARS = 24  # more values of one index are drawn as a grid of one row
MOST_ROWS, MOST_COLUMNS, MOST_DRAWINGS = 40, 200, 12

_Entries = dict[tuple[str, ...], str]


@frozen
class Cell:
    """A value, with its size as a share of the largest. `other` is that of another plan."""

    label: str
    value: float
    share: float
    other: float | None


@frozen
class Drawing:
    """One variable. Bars have one cell in each row, and no columns.

    Attributes:
        flags: Whether every value is 0 or 1.
        left_out: How many rows are not drawn, for being 0 or too many.
    """

    name: str
    columns: list[str]
    rows: dict[str, list[Cell | None]]
    largest: float
    flags: bool
    left_out: int


def drawings(values: Mapping[str, float], other: Mapping[str, float]) -> list[Drawing]:
    """Those of the variables that are not all 0, here or in `other`, and fit a page."""
    groups: dict[tuple[str, int], _Entries] = defaultdict(dict)
    for name, row in zip(values, value_rows(values), strict=True):
        index = tuple(str(v) for k, v in row.items() if k.startswith("index") and v is not None)
        groups[row["variable"] if index else "", len(index)][index or (name,)] = name
    used, also = nonzero(values), nonzero(other)
    found = [
        _drawing(variable, entries, used, also if other else None)
        for (variable, _), entries in groups.items()
        if any(name in used or name in also for name in entries.values())
    ]
    return [drawing for drawing in found if len(drawing.columns) <= MOST_COLUMNS][:MOST_DRAWINGS]


def _drawing(
    variable: str, entries: _Entries, used: Mapping[str, float], also: Mapping[str, float] | None
) -> Drawing:
    sizes = [abs(each.get(name, 0)) for name in entries.values() for each in (used, also or {})]
    largest = max(sizes)
    places = _places(entries)
    columns = list(dict.fromkeys(column for _, column in places.values()))
    table: dict[str, dict[str, Cell]] = defaultdict(dict)
    for index, name in entries.items():
        (row, column), value = places[index], used.get(name, 0.0)
        other = None if also is None else also.get(name, 0.0)
        table[row][column] = Cell(name, value, abs(value) / largest, other)
    busy = [row for row, cells in table.items() if any(c.value or c.other for c in cells.values())]
    shown = (list(table) if len(table) <= MOST_BARS else busy)[:MOST_ROWS]
    return Drawing(
        variable,
        [column for column in columns if column],
        {row: [table[row].get(column) for column in columns] for row in shown},
        largest,
        flags={round(size, 6) for size in sizes} <= {0, 1},
        left_out=len(table) - len(shown),
    )


def _places(entries: _Entries) -> dict[tuple[str, ...], tuple[str, str]]:
    """Each index's row and column. Columns are the axis that looks like time, or the longest."""
    axes: list[Any] = [list(dict.fromkeys(axis)) for axis in zip(*entries, strict=True)]
    counting = [all(label[:1].isdigit() for label in axis) for axis in axes]
    if len(axes) == 1 and not (counting[0] and len(entries) >= MOST_BARS):
        return {index: (index[0], "") for index in entries}
    across = max(range(len(axes)), key=lambda k: (counting[k], len(axes[k]), k))
    return {i: (", ".join(i[:across] + i[across + 1 :]), i[across]) for i in entries}
