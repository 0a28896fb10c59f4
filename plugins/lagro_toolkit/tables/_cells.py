"""The cells of a file before any heading is known, and the place of each for messages."""

import unicodedata

from attrs import field, frozen

from lagro.errors import InputError

MAX_BYTES = 50_000_000
MAX_ROWS = 100_000
MAX_TITLE_LINES = 100
UNCALCULATED = "a formula with no saved value; open and save the workbook first"

Cell = str | float
"""A float is a workbook's own number, which needs no reading. An empty cell is ""."""


class Formula(str):
    """The text of a formula that was never calculated, and so has no value."""


@frozen
class Merged:
    """Cells that are shown as one. Rows count from 1, and columns from 0."""

    name: str
    rows: range
    columns: range


@frozen
class Appearance:
    merged: list[Merged] = field(factory=list)
    hidden_rows: set[int] = field(factory=set)
    hidden_columns: list[range] = field(factory=list)


@frozen
class Origin:
    """A sheet of a workbook, or a text file with the separator of its cells."""

    path: str
    sheet: str | None = None
    separator: str | None = None
    appearance: Appearance = field(factory=Appearance, eq=False)


@frozen
class Line:
    """A row that is not empty, numbered as an editor shows it."""

    origin: Origin
    number: int
    cells: list[Cell]
    after_gap: bool = False

    def __getitem__(self, position: int) -> Cell:
        return self.cells[position] if position < len(self.cells) else ""

    @property
    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if cell != ""]

    def where(self, position: int | None = None) -> str:
        """`line 3` in a text file; `row 3` or `cell D3` in a workbook."""
        if self.origin.sheet is None:
            return f"line {self.number}"
        if position is None:
            return f"row {self.number}"
        from openpyxl.utils import get_column_letter

        return f"cell {get_column_letter(position + 1)}{self.number}"

    def say(self, text: str, position: int | None = None) -> str:
        """A sentence about this row or one of its cells, after its file and place."""
        sheet = "" if self.origin.sheet is None else f"sheet {quoted(self.origin.sheet)}, "
        stop = "" if text.endswith("?") else "."
        return f"{self.origin.path}, {sheet}{self.where(position)}: {text}{stop}"

    def error(self, cause: str, position: int | None = None) -> InputError:
        return InputError(self.say(cause, position))


def cleaned(text: str) -> str:
    """Text without what cannot be seen: outer spaces, and the two ways to store an accent."""
    return unicodedata.normalize("NFC", text.strip().strip("\u200b\ufeff").strip())


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def quoted(cell: Cell) -> str:
    """A cell, made short and harmless for a message."""
    text = text_of(cell)
    return repr(text if len(text) <= 40 else text[:40] + "…")
