"""Reading a plan back from the table that was exported for it, perhaps after editing."""

import itertools
from collections.abc import Callable, Mapping, Sequence

from lagro.errors import InputError
from lagro_problems.reading import Name, key, quoted
from lagro_toolkit.tables import Column, Layout, Row, Spreadsheet

_BY_VARIABLE = Layout("plan", [Column("variable", kind="text"), Column("value", kind="text")])


def plan_rows(
    spreadsheet: Spreadsheet, columns: Sequence[Column], names: Mapping[str, Sequence[Name]]
) -> dict[tuple[Name, ...], Row] | None:
    """The plan's row for each index, or None if the plan is given by variable and value instead.

    `names` holds, for each column of the index, the names that the problem has.
    """
    try:
        known = frozenset(str(name) for each in names.values() for name in each)
        table = spreadsheet.table(Layout("plan", columns, known))
    except InputError:
        if spreadsheet.find(_BY_VARIABLE):
            return None
        raise
    finders = [_finder(column, known) for column, known in names.items()]

    def described(index: tuple[Name, ...]) -> str:
        return " and ".join(f"{c} {quoted(name)}" for c, name in zip(names, index, strict=True))

    rows: dict[tuple[Name, ...], Row] = {}
    for row in table.rows:
        index = tuple(find(row) for find in finders)
        if index in rows:
            raise row.error(f"a second row for {described(index)}, after {rows[index].where}")
        rows[index] = row
    for index in itertools.product(*names.values()):
        if index not in rows:
            raise table.error(f"the plan has no row for {described(index)}")
    return rows


def _finder(column: str, names: Sequence[Name]) -> Callable[[Row], Name]:
    """Finds the name in a row's cell. A spreadsheet may have saved `007` as `7` or `7e+00`."""
    known = {key(name).lstrip("0"): name for name in names} | {key(name): name for name in names}

    def find(row: Row) -> Name:
        if not row.has(column):
            raise row.error(f"the {column} is missing", column)
        name = known.get(key(row.text(column)))
        if name is None and (number := row.whole(column)) is not None:
            name = known.get(str(number))
        if name is None:
            raise row.error(f"the problem has no {column} {quoted(row.text(column))}", column)
        return name

    return find
