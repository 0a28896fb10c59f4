"""Excel workbooks, read by openpyxl once their size is known to be safe."""

import io
import math
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from itertools import pairwise, repeat
from typing import Any

from attrs import frozen

from lagro.errors import InputError
from lagro_toolkit.tables._appearance import read_appearance
from lagro_toolkit.tables._cells import (
    MAX_BYTES,
    MAX_ROWS,
    MAX_TITLE_LINES,
    Cell,
    Formula,
    Line,
    Origin,
    cleaned,
)
from lagro_toolkit.tables._headings import Layout

MAX_PARTS = 2_000
MAX_CELLS = 2_000_000  # with the empty ones to the left of a filled cell
MAX_TAGS = 5_000_000  # a cell takes four to six
MAX_TAGS_AT_ONCE = 200_000  # openpyxl holds a whole row, or all styles, in memory
EXCEL_ROWS = 1_048_576

_NEEDED = re.compile(r"(?!.*(?:calcChain|pivotCacheRecords)).*\.(?:xml|rels)", re.I)
_RECORD_END = re.compile(rb"</(?:\w+:)?(?:(row)|si)>")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_TO_CALCULATE = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")


@frozen
class WorkbookSheet:
    """A sheet's rows that are not empty."""

    name: str
    rows: list[Line]

    def lines(self, layouts: Sequence[Layout]) -> list[Line]:
        return self.rows

    def possible_headers(self) -> Iterator[Line]:
        return iter(self.rows[:MAX_TITLE_LINES])

    def starting_at(self, header: Line) -> Iterator[Line]:
        return (line for line in self.rows if line.number >= header.number)


def read_workbook(path: str) -> list[WorkbookSheet]:
    """The visible sheets, with the values that were last saved for their formulas."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            return _sheets(path, *_unpacked(path))
    except InputError:
        raise
    except PermissionError as error:
        raise InputError(f"{path}: cannot read the file: {error.strerror}.") from None
    except Exception as error:  # openpyxl raises whatever a damaged part leads to
        cause = f"{type(error).__name__}: {str(error)[:100]!r}"
        raise InputError(
            f"{path}: not an Excel workbook, or a damaged one ({cause}). Save it as .xlsx or CSV."
        ) from None


def _unpacked(path: str) -> tuple[io.BytesIO, bool]:
    """An uncompressed copy of the parts that hold data, and whether any has a formula.

    A small file can unpack to gigabytes, so every limit is checked before any XML is parsed.
    """
    copy, tags, formulas = io.BytesIO(), 0, False
    with zipfile.ZipFile(path) as archive, zipfile.ZipFile(copy, "w") as target:
        parts = {p.filename: p for p in archive.infolist() if _NEEDED.fullmatch(p.filename)}
        if "content.xml" in parts:
            raise InputError(
                f"{path}: an OpenDocument file cannot be read. Save it as .xlsx or CSV."
            )
        _limit(path, len(parts), MAX_PARTS, "parts")
        _limit(path, sum(part.file_size for part in parts.values()), MAX_BYTES, "bytes unpacked")
        for name, part in parts.items():
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile("a compression that no spreadsheet writes")
            with archive.open(part) as stream:
                data = stream.read(part.file_size)  # no more than it declares
            xml = data.replace(b"\0", b"")  # so that UTF-16 is searched too
            tags += xml.count(b"<")
            _limit(path, tags, MAX_TAGS, "XML tags")
            _check_part(path, xml)
            formulas = formulas or bool(_FORMULA.search(xml))
            target.writestr(name, data)
    return copy, formulas


def _check_part(path: str, xml: bytes) -> None:
    if b"<!DOCTYPE" in xml:  # its entities could expand without limit
        raise InputError(f"{path}: the workbook declares XML entities, as no spreadsheet does.")
    _limit(path, sum(map(xml.count, (b"<c ", b"<c>", b"<c/"))), MAX_CELLS, "cells")
    ends, rows = [0], 0
    for record in _RECORD_END.finditer(xml):
        rows += bool(record[1])
        _limit(path, rows - 1, MAX_ROWS, "rows in a sheet")
        ends.append(record.end())
    longest = max(xml.count(b"<", start, end) for start, end in pairwise([*ends, len(xml)]))
    _limit(path, longest, MAX_TAGS_AT_ONCE, "XML tags outside rows, or in one")


def _limit(path: str, count: int, most: int, what: str) -> None:
    if count > most:
        raise InputError(f"{path}: the workbook is over the limit of {most:,} {what}.")


def _sheets(path: str, archive: io.BytesIO, has_formulas: bool) -> list[WorkbookSheet]:
    from openpyxl import load_workbook

    def load(data_only: bool) -> Any:
        return load_workbook(archive, read_only=True, data_only=data_only, keep_links=False)

    saved, written = load(data_only=True), load(data_only=False) if has_formulas else None
    parts, sheets, size = zipfile.ZipFile(archive), [], 0
    books = (parts.read(name) for name in parts.namelist() if name.endswith("workbook.xml"))
    pending = any(map(_TO_CALCULATE.search, books))
    for sheet in saved.worksheets:
        if sheet.sheet_state != "visible":
            continue
        appearance = read_appearance(parts.read(sheet._worksheet_path))
        origin, lines = Origin(path, sheet.title, appearance=appearance), list[Line]()
        sources = repeat(()) if written is None else _rows(written[sheet.title])
        for number, (cells, source) in enumerate(zip(_rows(sheet), sources, strict=False), 1):
            if not cells and number <= EXCEL_ROWS:
                continue
            size += len(cells)
            _limit(path, size, MAX_CELLS, "cells, counting empty ones between")
            _limit(path, number, EXCEL_ROWS, "rows in a sheet")
            values = list(map(_value, cells, source or repeat(None), repeat(pending)))
            if any(value != "" for value in values):
                _limit(path, number - 1, MAX_ROWS, f"rows in a sheet: row {number:,} is in use")
                gap = bool(lines) and lines[-1].number < number - 1
                lines.append(Line(origin, number, values, gap))
        spanned = sum(min(len(merged.rows), len(lines)) for merged in appearance.merged)
        _limit(path, spanned, MAX_CELLS, "merged cells")
        sheets.append(WorkbookSheet(sheet.title, lines))
    return sheets


def _rows(sheet: Any) -> Iterator[Sequence[Any]]:
    sheet.reset_dimensions()  # the declared size may be far too large, or too small
    rows: Iterator[Sequence[Any]] = sheet.iter_rows()
    return rows


def _value(cell: Any, source: Any, pending: bool) -> Cell:
    """A cell's saved value. A formula that was never calculated must not pass for empty, or for 0.

    Args:
        pending: Whether the workbook asks to be calculated when it is opened. Writers that cannot
            calculate do so, and some of them save a 0 for each formula.
    """
    value = cell.value
    unsaved = (value is None and cell.data_type != "str") or (pending and value in (0, "0"))
    if unsaved and source is not None and source.data_type == "f":
        return Formula("=" + str(getattr(source.value, "text", source.value)).lstrip("="))
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value) if math.isfinite(value) else str(value)
    return cleaned(str(value).removesuffix(" 00:00:00"))
