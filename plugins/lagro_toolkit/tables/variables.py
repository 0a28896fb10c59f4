"""Any model's values as a table, by variable and index: `flow[a,2]` is flow, a and 2."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import zip_longest
from typing import Any

from lagro.errors import unknown_name
from lagro.wording import plain
from lagro_toolkit.tables._cells import cleaned
from lagro_toolkit.tables._headings import Column, Layout
from lagro_toolkit.tables._spreadsheet import Spreadsheet
from lagro_toolkit.tables._table import MAX_NUMBER

# An index is in quotes if it holds a comma or a bracket, or is text that looks like a number.
_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_INDEX = rf"(?>(?:{_QUOTED})(?=[,\]])|[^,\[\]]+)"
_INDEXED = re.compile(rf"(.+?)\[({_INDEX}(?:,{_INDEX})*\])")
_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,14}")  # a spreadsheet keeps 15 digits

_Cells = tuple[str | int, ...]


def value_rows(values: Mapping[str, float]) -> list[dict[str, Any]]:
    """A row for each name, with the columns variable, index (then index_2, …) and value."""
    cells = _cells(values)
    headings = _headings(cells)
    return [
        dict(zip_longest(headings, cells[name]))
        | {"value": int(value) if value % 1 == 0 and abs(value) < MAX_NUMBER else value}
        for name, value in values.items()
    ]


def read_values(book: Spreadsheet, names: Sequence[str]) -> tuple[dict[str, float], list[str]]:
    """The value of each of these names in a plan with the columns of `value_rows`, and warnings.

    The rows may be in any order, and a name may also stand whole in the first column.
    """
    cells = _cells(names)
    headings = _headings(cells)
    by_key = {_key(each): name for name, each in cells.items()}
    by_name = {_as_written(name): name for name in names}
    columns = [
        Column("variable", "name", kind="text"),
        *(Column(heading, kind="text", required=False) for heading in headings[1:]),
        Column("value"),
    ]
    known = frozenset(_as_written(each[0]) for each in cells.values())
    table = book.table(Layout("plan", columns, known=known))
    values: dict[str, float] = {}
    places: dict[str, str] = {}
    for row in table.rows:
        variable, *indices = (row.text(heading) for heading in headings)
        indices = [index for index in indices if index]
        written = f"{variable}[{','.join(indices)}]" if indices else variable
        name = by_key.get(_key([variable, *indices])) or by_name.get(written)
        if name is None:
            cause = str(unknown_name("first-stage variable", written, names))
            raise row.error(cause.removesuffix("."))
        if name in values:
            raise row.error(f"{name!r} is repeated: {places[name]} has it too")
        values[name], places[name] = row.number("value"), row.where
    for name in names:
        if name not in values:
            raise table.error(f"the plan has no row for {name!r}")
    return values, list(table.warnings)


def _headings(cells: Mapping[str, _Cells]) -> list[str]:
    width = max(map(len, cells.values()), default=0)
    return ["variable", "index", *(f"index_{number}" for number in range(2, width))]


def _cells(names: Iterable[str]) -> dict[str, _Cells]:
    """Each name's variable and indices. Names that a spreadsheet could confuse are left whole."""
    cells = {name: _split(name) for name in names}
    keys = {name: _key(each) for name, each in cells.items()}
    count = Counter(keys.values())
    return {name: each if count[keys[name]] == 1 else (name,) for name, each in cells.items()}


def _split(name: str) -> _Cells:
    if not (match := _INDEXED.fullmatch(name)):
        return (name,)
    indices = [_unquoted(text) for text in re.findall(_INDEX, match[2])]
    return (match[1], *indices) if all(map(_as_written, indices)) else (name,)


def _unquoted(index: str) -> str | int:
    if re.fullmatch(_QUOTED, index):
        return re.sub(r"""\\(['"\\])""", r"\1", index[1:-1])
    return int(index) if _WHOLE.fullmatch(index) else index


def _as_written(cell: str | int) -> str:
    return cleaned(plain(cell))


def _key(cells: Sequence[str | int]) -> tuple[str, ...]:
    """What is left of a name once a spreadsheet has made 007 into 7, and True into TRUE."""
    return (_as_written(cells[0]), *(_as_saved(_as_written(index)) for index in cells[1:]))


def _as_saved(text: str) -> str:
    with suppress(ValueError):
        return f"{float(text):.15g}"
    return text.upper() if text.upper() in ("TRUE", "FALSE") else text
