"""A file or folder of tables, and the search for a table's header in it."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from attrs import frozen

from lagro.errors import InputError
from lagro.files import read_text
from lagro_toolkit.tables._cells import MAX_BYTES, MAX_TITLE_LINES, Line, quoted
from lagro_toolkit.tables._delimited import TextSheet
from lagro_toolkit.tables._headings import Header, Layout
from lagro_toolkit.tables._numbers import is_number
from lagro_toolkit.tables._table import Table, build_table
from lagro_toolkit.tables._workbook import WorkbookSheet, read_workbook

MAX_FILES = 100

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

Sheet = TextSheet | WorkbookSheet


@frozen
class Block:
    """A header and the rows up to the next one."""

    sheet: Sheet
    header: Header
    lines: list[Line]


@frozen
class Spreadsheet:
    """A CSV file, an Excel workbook, or a folder whose CSV files serve as sheets.

    Attributes:
        warnings: Sentences about the file as a whole, such as that its encoding was guessed.
            Each table repeats them.
    """

    path: str
    _sheets: Sequence[Sheet]
    warnings: Sequence[str] = ()

    @classmethod
    def read(
        cls, path: str | os.PathLike[str], *, encoding: str | None = None, sheet: str | None = None
    ) -> "Spreadsheet":
        """Open a file by its content, not its extension. `sheet` leaves out all other sheets."""
        path, warnings = os.fspath(path), list[str]()
        sheets: Sequence[Sheet]
        if _is_workbook(path):
            sheets = read_workbook(path)
        else:
            files = _csv_files(path) if os.path.isdir(path) else [path]
            texts = [read_text(f, MAX_BYTES, encoding=encoding, warnings=warnings) for f in files]
            if not any(map(str.strip, texts)):
                raise InputError(f"{path}: the file is empty.")
            sheets = [TextSheet(Path(f).stem, f, t) for f, t in zip(files, texts, strict=True)]
        if sheet is not None:
            names = ", ".join(quoted(each.name) for each in sheets)
            if not (sheets := [each for each in sheets if _same(each.name, sheet)]):
                raise InputError(f"{path}: there is no sheet {sheet!r}, only {names}.")
        return cls(path, sheets, warnings)

    @classmethod
    def from_text(cls, path: str, text: str) -> "Spreadsheet":
        """CSV text that is already in memory. `path` is for messages."""
        return cls(path, [TextSheet(Path(path).stem, path, text)])

    @property
    def text(self) -> str | None:
        """The text of a lone text file, for a reader that knows other formats too."""
        texts = (s.text for s in self._sheets if isinstance(s, TextSheet) and s.path == self.path)
        return next(texts, None)

    def find(self, layout: Layout, beside: Sequence[Layout] = ()) -> Table | None:
        """The table with this layout, or None if no header has its required columns.

        `beside` lists the file's other layouts. Their tables may stand above or below this one.
        """
        layouts = [layout, *(other for other in beside if other != layout)]
        blocks = [block for sheet in self._sheets for block in _blocks(sheet, layouts)]
        found = [block for block in blocks if block.header.layout == layout]
        if not found:
            return None
        block, *others = [b for b in found if _same(b.sheet.name, layout.name)] or found
        for other in others[:1]:
            raise _second_table(other.header.line, layout.name, block.sheet, block.header.line)
        return build_table(block.header, block.lines, [*self.warnings, *_if_cut_short(block)])

    def table(self, layout: Layout, beside: Sequence[Layout] = ()) -> Table:
        """As `find`, but a missing table is an error that names a missing column."""
        if table := self.find(layout, beside):
            return table
        if nearest := self._nearest(layout, beside):
            header, _ = nearest
            raise header.line.error(header.lacks(header.missing[0]))
        wanted = [c.name for c in layout.columns if c.required and not c.instead_of]
        place = self.path if self.text is None else f"{self.path}, line 1"
        raise InputError(
            f"{place}: found no header that names the columns of the {layout.name} "
            f"({', '.join(wanted)})."
        )

    def lines(self, name: str, score: Callable[[Line], int]) -> list[Line]:
        """A header and the rows below it, for a reader that matches its own headings. Provisional.

        `score` counts the headings that a row has. Of several such sheets, `name` is read.
        """
        best = [(s, max(s.possible_headers(), key=score, default=None)) for s in self._sheets]
        tables = [(sheet, header) for sheet, header in best if header]
        if not tables:
            raise InputError(f"{self.path}: the file is empty.")
        found = [table for table in tables if score(table[1])] or tables[:1]
        (sheet, header), *others = [table for table in found if _same(table[0].name, name)] or found
        for _, other in others[:1]:
            raise _second_table(other, name, sheet, header)
        return list(sheet.starting_at(header))

    def _nearest(self, layout: Layout, beside: Sequence[Layout]) -> tuple[Header, bool] | None:
        """The header that comes closest to a layout, and whether no other layout explains it."""
        wanted = sum(column.required and not column.instead_of for column in layout.columns)
        ranked = []
        for sheet in self._sheets:
            for line in sheet.possible_headers():
                header = Header.match(line, layout)
                if header.missing and header.count >= min(2, wanted - 1):
                    stray = _header(line, beside) is None
                    ranked.append(((_same(sheet.name, layout.name), stray, header.count), header))
        if not ranked:
            return None
        (_, stray, _), header = max(ranked, key=lambda pair: pair[0])
        return header, stray

    def overlooked(self, layout: Layout, beside: Sequence[Layout]) -> list[str]:
        """A warning if an optional table was not found for want of a column. Provisional."""
        match self._nearest(layout, beside):
            case (header, True) if len(header.missing) == 1 < header.count:
                cause = f"{header.lacks(header.missing[0])}, so it is not read as the {layout.name}"
                return [header.line.say(cause)]
        return []


def _second_table(header: Line, name: str, sheet: Sheet, first: Line) -> InputError:
    return header.error(
        f"a second table of {name}, after that in {quoted(sheet.name)}, {first.where()}; "
        f"keep one, or name its sheet {name!r}"
    )


def _blocks(sheet: Sheet, layouts: Sequence[Layout]) -> Iterator[Block]:
    block = None
    for index, line in enumerate(sheet.lines(layouts)):
        if block is None and index >= MAX_TITLE_LINES:
            return
        # Inside a table, only a row of words can start another.
        if block is None or (len(layouts) > 1 and not any(map(is_number, line.cells))):
            header = _header(line, layouts)
            if header and not (block and line.filled == block.header.line.filled):
                if block:
                    yield block
                block = Block(sheet, header, [])
                continue
        if block:
            block.lines.append(line)
    if block:
        yield block


def _header(line: Line, layouts: Sequence[Layout]) -> Header | None:
    """The row as the header of the layout that explains most of it, with the fewest columns."""
    headers = [header for each in layouts if (header := Header.match(line, each)).complete]
    return max(
        headers, key=lambda h: (h.count, -len(h.layout.columns), h.layout.name), default=None
    )


def _if_cut_short(block: Block) -> list[str]:
    """A warning if a text file stops in the middle of a row."""
    sheet, last = block.sheet, block.lines[-1] if block.lines else block.header.line
    if not isinstance(sheet, TextSheet) or last.number <= sheet.text.count("\n"):
        return []
    if len(last.cells) >= len(block.header.line.filled) or len(last.filled) == 1:
        return []
    return [last.say("the last row is short and has no line end, so the file may be cut short")]


def _is_workbook(path: str) -> bool:
    if not os.path.isfile(path):
        return False  # reading it as text says why; and a pipe can be read only once
    try:
        with open(path, "rb") as file:
            start = file.read(4)
    except OSError:  # as when Excel has locked it
        return False
    if start == _OLD_EXCEL:
        raise InputError(
            f"{path}: an .xls workbook, or one with a password, cannot be read. "
            "Save it as .xlsx without a password, or as CSV."
        )
    if start == _ZIP and os.path.getsize(path) > MAX_BYTES:
        raise InputError(f"{path}: the file is over the limit of {MAX_BYTES:,} bytes.")
    return start == _ZIP


def _csv_files(folder: str) -> list[str]:
    files = [file for file in sorted(Path(folder).glob("[!.]*.[cCtT][sS][vV]")) if file.is_file()]
    if not files:
        raise InputError(f"{folder}: the folder holds no CSV file.")
    if len(files) > MAX_FILES or sum(file.stat().st_size for file in files) > MAX_BYTES:
        limit = f"{MAX_FILES} CSV files or {MAX_BYTES:,} bytes"
        raise InputError(f"{folder}: the folder is over the limit of {limit}.")
    return list(map(str, files))


def _same(first: str, second: str) -> bool:
    return re.sub(r"[\s_]", "", first).casefold() == re.sub(r"[\s_]", "", second).casefold()
