"""A table with a row for each sample, and a column for each of any names."""

import difflib
import re
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
from attrs import evolve, frozen

from lagro.arrays import Vector
from lagro.errors import unknown_name
from lagro_toolkit.tables._appearance import as_shown
from lagro_toolkit.tables._cells import Cell, Line, cleaned, quoted, text_of
from lagro_toolkit.tables._headings import Column, Header, Layout
from lagro_toolkit.tables._numbers import Numbers, is_empty, is_number, plain_columns
from lagro_toolkit.tables._screening import check_alignment, data_rows
from lagro_toolkit.tables._spreadsheet import Spreadsheet
from lagro_toolkit.tables._table import MAX_NUMBER, Row

_LABEL = re.compile(
    r"(?:day|date|time|datetime|timestamp|snapshot|hour|week|month|year|period|sample|scenario"
    r"|case|name|label|index|id|no|nr|#)(?:[ _]?(?:id|no|name|number))?\.?|unnamed: 0",
    re.I,
)
_WEIGHT = re.compile(r"weights?|probability|prob", re.I)
_DECORATION = re.compile(r"^# |^'(?=[-+=@])| +\([^()%\d]*\)$")  # NumPy's, ours, and a unit
_TRUTH = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
_UNIT = re.compile(r"|-|[(\[].*[)\]]|units?|[kmg]wh?|t|kg|h|[€$£]|eur|usd", re.I)


@frozen(eq=False)
class Series:
    """The columns that were given, by name. A label may be empty."""

    columns: Mapping[str, Vector]
    labels: Sequence[str]
    weights: Vector | None = None
    warnings: Sequence[str] = ()


def is_label(heading: str) -> bool:
    """Whether a column so headed names the samples."""
    return bool(_LABEL.fullmatch(heading))


def is_weight(heading: str) -> bool:
    return bool(_WEIGHT.fullmatch(heading))


def read_series(book: Spreadsheet, names: Sequence[str], what: str) -> Series:
    """Read the columns of these names. Any other column must hold labels, weights or words."""
    count = Counter(map(_loosely, names))
    spellings = {_loosely(name): name for name in names if count[_loosely(name)] == 1}
    spellings |= {cleaned(name): name for name in names}

    def name_of(cell: Cell) -> str | None:
        text = text_of(cell)
        bare = _DECORATION.sub("", text)
        return spellings.get(text) or spellings.get(_loosely(text)) or spellings.get(_loosely(bare))

    header, *lines = book.lines(what, lambda line: len({*map(name_of, _rejoined(line))} - {None}))
    header, warnings = evolve(header, cells=_rejoined(header)), list(book.warnings)
    positions: dict[str, int] = {}
    for position, cell in enumerate(header.cells):
        if (name := name_of(cell)) and positions.setdefault(name, position) != position:
            raise header.error(f"two columns give {name!r}", position)
    others = [p for p in range(len(header.cells)) if name_of(header[p]) is None]
    weighing = [p for p in others if is_weight(text_of(header[p]))][:1]
    lines = _data(header, lines, [*positions.values()], warnings)
    labelling = _labels(header, lines, [p for p in others if p not in weighing], names, warnings)
    if not positions:
        example = ", ".join(map(repr, names[:2]))
        raise header.error(f"no column is headed by an uncertain variable, such as {example}")

    numeric = {p: Column(f"value of {name!r}") for name, p in positions.items()}
    numeric |= dict.fromkeys(weighing, Column("weight"))
    as_shown(header, lines, [*numeric], warnings)
    check_alignment(header, lines, numeric, [*numeric, *labelling])
    labels = [" ".join(text_of(line[p]) for p in labelling).strip() for line in lines]
    if not weighing and (plain := plain_columns(lines, [*numeric], MAX_NUMBER)) is not None:
        return Series(dict(zip(positions, plain, strict=True)), labels, None, warnings)
    numbers = Numbers.of(lines, numeric, warnings)
    columns = {column.name: (position, column) for position, column in numeric.items()}
    rows = [Row(line, columns, numbers) for line in lines]

    def read(position: int, least: float = -MAX_NUMBER) -> Vector:
        return np.array([row.number(numeric[position].name, least) for row in rows])

    return Series(
        {name: read(position) for name, position in positions.items()},
        labels,
        read(weighing[0], least=0) if weighing else None,
        warnings,
    )


def _loosely(name: str) -> str:
    return re.sub(r"""[\s'"]""", "", cleaned(name)).casefold()


def _rejoined(line: Line) -> list[Cell]:
    """The cells, with a name such as `flow[a,b]` whole although no quotes were put around it."""
    if line.origin.separator != ",":
        return line.cells
    cells: list[str] = []
    for cell in map(text_of, line.cells):
        if cells and cells[-1].count("[") > cells[-1].count("]"):
            cells[-1] += f",{cell}"
        else:
            cells.append(cell)
    return list(cells)


def _data(header: Line, lines: list[Line], read: list[int], warnings: list[str]) -> list[Line]:
    """The rows that are samples, with true and false as numbers."""
    for line in lines:
        for position in read:
            if isinstance(cell := line[position], str) and cell.casefold() in _TRUTH:
                line.cells[position] = _TRUTH[cell.casefold()]
    said = len(warnings)
    kept, left_out = data_rows(Header(header, Layout("", []), {}), lines, [], warnings)
    for line in left_out:
        cells = [text_of(line[position]) for position in read]
        if any(map(is_number, cells)) and len(warnings) == said:
            warnings.append(line.say(f"the row of {quoted(line.filled[0])} is left out"))
    if left_out and left_out[0] is lines[0] and not text_of(lines[0].filled[0]).startswith("#"):
        units = all(_UNIT.fullmatch(text_of(lines[0][position])) for position in read)
        if not units and lines[0].filled != header.filled:  # a first sample with no number
            kept.insert(0, lines[0])
    return kept


def _labels(
    header: Line, lines: list[Line], others: list[int], names: Sequence[str], warnings: list[str]
) -> list[int]:
    """Those of the other columns that name the samples. One that may hold data is refused."""
    labelling = []
    for position in others:
        heading = text_of(header[position])
        cells = [line[position] for line in lines if not is_empty(line[position])]
        if is_label(heading) or (position == 0 and not heading):
            labelling.append(position)
        elif not heading:
            if any(map(is_number, cells)):
                raise header.error(f"column {position + 1} holds numbers, but has no heading")
        elif any(map(is_number, cells)) or difflib.get_close_matches(heading, names, cutoff=0.8):
            cause = str(unknown_name("uncertain variable", heading, names)).removesuffix(".")
            raise header.error(f"column {position + 1}: {cause}", position)
        elif position == 0:
            labelling.append(position)
        elif cells:
            warnings.append(header.say(f"the column {quoted(heading)} is not used", position))
    return labelling
