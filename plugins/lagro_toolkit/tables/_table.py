"""A table whose header has been found, and its rows."""

import re
from collections.abc import Mapping, Sequence

from attrs import frozen

from lagro.errors import InputError
from lagro_toolkit.tables._appearance import as_shown
from lagro_toolkit.tables._cells import UNCALCULATED, Formula, Line, quoted, text_of
from lagro_toolkit.tables._headings import Column, Header
from lagro_toolkit.tables._numbers import Numbers, is_empty, whole_number
from lagro_toolkit.tables._screening import check_alignment, data_rows

MAX_NUMBER = 1e15  # whole numbers are exact up to here, and solvers take 1e20 for infinity
MAX_LISTED = 6

_YES, _NO = {"yes", "y", "true", "x", "✓", "open"}, {"no", "n", "false", "closed"}


@frozen
class Row:
    """A row of a table. A column that the table lacks reads as empty."""

    _line: Line
    _columns: Mapping[str, tuple[int, Column]]
    _numbers: Numbers

    @property
    def where(self) -> str:
        """`line 3` or `row 3`."""
        return self._line.where()

    def error(self, cause: str, column: str | None = None) -> InputError:
        """An error that names the file and this row, or its cell in a column."""
        position = self._columns[column][0] if column and column in self._columns else None
        return self._line.error(cause, position)

    def has(self, column: str) -> bool:
        """Whether the cell is filled. Among numbers, `-` and `n/a` count as empty."""
        if column not in self._columns:
            return False
        position, wanted = self._columns[column]
        cell = self._line[position]
        return cell != "" if wanted.kind == "text" else not is_empty(cell)

    def text(self, column: str) -> str:
        """The cell's text, without the `'` that keeps a spreadsheet from seeing a formula in it."""
        cell = self._line[self._columns[column][0]] if column in self._columns else ""
        if isinstance(cell, Formula):
            raise self.error(f"the {column} is {quoted(cell)}, {UNCALCULATED}", column)
        return re.sub(r"^'(?=[-+=@])", "", text_of(cell))

    def whole(self, column: str) -> int | None:
        """The whole number that the cell spells in any way, such as `1e+00`. Provisional."""
        return whole_number(self.text(column))

    def number(self, column: str, least: float = -MAX_NUMBER, most: float = MAX_NUMBER) -> float:
        """The cell's number, which must be there and within the range."""
        if not self.has(column):
            raise self.error(f"the {column} is missing", column)
        value = self._numbers.read(self._line, *self._columns[column])
        if not least <= value <= most:
            limit = f"at least {least:g}" if value < least else f"at most {most:g}"
            raise self.error(f"the {column} is {value:.12g}, but must be {limit}", column)
        return value

    def flag(self, column: str) -> bool:
        """A cell that holds 1 or 0, yes or no, true or false, or a tick or nothing."""
        text = self.text(column).casefold()
        if text in _YES or self.whole(column) == 1:
            return True
        if text in _NO or is_empty(text) or self.whole(column) == 0:
            return False
        raise self.error(f"{column} is {quoted(text)}, but must be 1 or 0, or yes or no", column)


@frozen
class Table:
    """The data rows below a header.

    Attributes:
        headings: For each column that was found, its heading in the file.
        notes: Lines that say which column served for what, and what was left out.
        warnings: Sentences on what was read in one way, but may have been meant in another.
    """

    _header: Line
    rows: Sequence[Row]
    headings: Mapping[str, str]
    notes: Sequence[str]
    warnings: Sequence[str]

    def error(self, cause: str) -> InputError:
        """An error that names the file and the header's row."""
        return self._header.error(cause)


def build_table(header: Header, lines: Sequence[Line], warnings: list[str]) -> Table:
    """The table of a header and the rows below it. It takes over the warnings so far."""
    positions = header.positions(warnings)
    columns = {c.name: (positions[c.name], c) for c in header.layout.columns if c.name in positions}
    numeric = {position: column for position, column in columns.values() if column.kind != "text"}
    labels = set(positions.values()) - numeric.keys()

    lines, left_out = data_rows(header, lines, labels, warnings)
    as_shown(header.line, lines, sorted(set(positions.values())), warnings)
    check_alignment(header.line, lines, numeric, positions.values())
    numbers = Numbers.of(lines, numeric, warnings)
    headings = {name: text_of(header.line[position]) for name, position in positions.items()}
    return Table(
        header.line,
        [Row(line, columns, numbers) for line in lines],
        headings,
        _notes(header, positions, left_out),
        warnings,
    )


def _notes(header: Header, positions: Mapping[str, int], left_out: Sequence[Line]) -> list[str]:
    line, sheet = header.line, header.line.origin.sheet
    used = [
        name if line[position] == name else f"{name} from {quoted(line[position])}"
        for name, position in positions.items()
    ]
    unused = [
        quoted(c) for p, c in enumerate(line.cells) if c != "" and p not in positions.values()
    ]
    place = "" if sheet is None else f" in sheet {quoted(sheet)}"
    notes = [f"Columns of the {header.layout.name}{place}: {', '.join(used)}."]
    if unused:
        notes[0] += f" Not used: {_some(unused)}."
    if left_out:
        rows = [f"{each.where()} ({quoted(each.filled[0])})" for each in left_out]
        notes.append(f"Left out, as not data: {_some(rows)}.")
    return notes


def _some(items: Sequence[str]) -> str:
    more = f" and {len(items) - MAX_LISTED:,} more" if len(items) > MAX_LISTED else ""
    return ", ".join(items[:MAX_LISTED]) + more
