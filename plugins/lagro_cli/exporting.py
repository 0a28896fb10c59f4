"""`lagro export`: a result's tables as a workbook, or as CSV files."""

import io
import math
import numbers
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from attrs import evolve
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from lagro.errors import InputError
from lagro.files import write_bytes, write_text
from lagro.result import Result
from lagro.wording import listing, nonzero, plain
from lagro_cli import summary
from lagro_cli.job import as_typed, check_output
from lagro_cli.text import csv_text, is_like_formula, warn

# Excel's limits.
_MAX_ROWS = 1_048_576
_MAX_SHEET_NAME = 31

_LARGE = 50_000  # rows; with many more, the workbook would be too large to read the plan back from
_WIDEST_COLUMN = 60
_OTHER_FORMATS = (".xls", ".xlsm", ".xlsb", ".ods", ".json", ".html", ".pdf", ".txt", ".tsv")

Grid = list[list[Any]]
"""The headings, and then the rows."""


def export(path: str, output: str | None) -> None:
    result = Result.load(path)
    if not summary.has_plan(result):
        raise InputError(f"{path}: this result ({result.status}) holds no plan.")
    if len(result.response) > _LARGE:
        result = evolve(result, response=nonzero(result.response))
        warn("The response is large, so its variables that are 0 are left out.")
    tables = {**result.tables(), "summary": _summary(result)}
    output = str(Path(path).with_suffix(".xlsx")) if output is None else output
    files = check_tables(output, list(tables), [path])
    for file in (Path(output), *files):
        _protect_source(file, result)
    print(write_tables(output, tables))


def check_tables(output: str, names: list[str], inputs: Sequence[str | None]) -> list[Path]:
    """The files that these tables would go to. A .csv file takes the first alone."""
    ending = _ending(output)
    if ending in _OTHER_FORMATS:
        raise InputError(
            f"{output}: name an .xlsx file, a folder, or a .csv file for the {names[0]}."
        )
    alone = ending in (".xlsx", ".csv")
    files = [Path(output)] if alone else [Path(output, f"{_title(name)}.csv") for name in names]
    for file in files if alone or os.path.isdir(output) else ():
        check_output(str(file), inputs)
    return files


def write_tables(output: str, tables: Mapping[str, list[dict[str, Any]]]) -> str:
    """Write a workbook, a CSV file or a folder of them, and say so."""
    grids = {_title(name): _grid(rows) for name, rows in tables.items()}
    if _ending(output) == ".xlsx":
        write_bytes(output, _workbook(grids))
    elif _ending(output) == ".csv":
        grids = dict([*grids.items()][:1])
        _write_csv(Path(output), *grids.values())
    else:
        _write_folder(Path(output), grids)
    return plain(f"Wrote {output}: {listing(list(grids), most=20)}.")


def _ending(output: str) -> str:
    return "" if os.path.isdir(output) else Path(output).suffix.lower()


def _title(name: str) -> str:
    return re.sub(r"\W", "_", name)


def _summary(result: Result) -> list[dict[str, Any]]:
    """What the tables are the answer to, and how far it is proved."""
    options = result.about.get("options")
    options = options if isinstance(options, Mapping) else {}
    pairs = [
        ("status", summary.heading(result)),
        ("answer", summary.headline(result)),
        *((key, result.about.get(key)) for key in ("problem", "source")),
        *((name, as_typed(value)) for name, value in options.items()),
        *((key, getattr(result, key)) for key in ("objective", "worst_case_bound", "bound", "gap")),
        *((f"{summary.measure(result)} of {part}", cost) for part, cost in result.costs.items()),
        ("proved by", result.certificate),
        *(("warning", warning) for warning in result.warnings),
    ]
    return [{"item": item, "value": value} for item, value in pairs if value is not None]


def _grid(rows: list[dict[str, Any]]) -> Grid:
    headings = list(dict.fromkeys(heading for row in rows for heading in row))
    return [headings, *([row.get(heading) for heading in headings] for row in rows)]


def _protect_source(target: Path, result: Result) -> None:
    """A result knows only the name of the file that it came from, so that name is off limits."""
    if target.name == result.about.get("source") and target.exists():
        raise InputError(
            f"{target}: the problem was read from a file of this name. Give another with --output."
        )


def _write_folder(folder: Path, grids: Mapping[str, Grid]) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot make the folder: {error.strerror}.") from None
    for name, grid in grids.items():
        _write_csv(folder / f"{name}.csv", grid)


def _write_csv(path: Path, grid: Grid) -> None:
    text = csv_text(grid)
    write_text(path, text if text.isascii() else f"\ufeff{text}")  # or Excel garbles the accents


def _workbook(grids: Mapping[str, Grid]) -> bytes:
    for name, grid in grids.items():
        if len(grid) > _MAX_ROWS:
            raise InputError(f"The {name} has more rows than a sheet holds. Export to a folder.")
    book = Workbook(write_only=True)
    for name, (headings, *rows) in grids.items():
        sheet = book.create_sheet(name[:_MAX_SHEET_NAME])
        sheet.freeze_panes = "A2"
        for position, column in enumerate(zip(headings, *rows, strict=True), 1):
            width = min(max(len(str(value)) for value in column) + 2, _WIDEST_COLUMN)
            sheet.column_dimensions[get_column_letter(position)].width = width
        top = [_cell(sheet, str(heading)) for heading in headings]
        for cell in top:
            cell.font = Font(bold=True)
        sheet.append(top)
        for row in rows:
            sheet.append([_cell(sheet, value) for value in row])
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def _cell(sheet: Any, value: Any) -> Any:
    """A number as it is, and anything else as text, even if it begins with `=`."""
    if value is None or isinstance(value, numbers.Real):
        return value if value is not None and math.isfinite(value) else None
    cell = WriteOnlyCell(sheet, text := plain(value))
    cell.data_type = "s"
    if is_like_formula(text):
        cell.quotePrefix = True  # so that it is still text after the cell is edited
    return cell
