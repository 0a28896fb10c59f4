"""Which rows below a header are data, and whether their cells are in the right columns."""

import re
from collections.abc import Collection, Sequence
from itertools import pairwise

from lagro_toolkit.tables._cells import Line, quoted, text_of
from lagro_toolkit.tables._headings import Header
from lagro_toolkit.tables._numbers import is_empty, is_number

_COMMENT = re.compile(r"#(?!\d|N/A|[A-Z/0]+[!?])")  # neither `#12` nor an error such as `#REF!`
_REMARK = re.compile(r"\W*(?:sources?|notes?|data|updated|exported|generated)\b[\w ]*:|```", re.I)
_SENTENCE = re.compile(r"[*†©(]|.*:|(?:\S+\s+){3}")
_TOTAL = re.compile(r"(?:grand |sub-? ?)?(?:totals?|sum)\W*", re.I)
_UNIT_LABEL = re.compile(r"|-|units?|[(\[].*[)\]]", re.I)
_FREE_TEXT = re.compile(r"note|comment|remark|descr", re.I)
_THOUSANDS, _UNITS = re.compile(r"\D{0,4}[1-9]\d{0,2}"), re.compile(r"\d{3}(?:\.\d+)?\D{0,4}")


def data_rows(
    header: Header, lines: Sequence[Line], labels: Collection[int], warnings: list[str]
) -> tuple[list[Line], list[Line]]:
    """The rows that are data, and those left out: units, totals, comments and footnotes.

    `labels` holds the positions of the text columns that are read.
    """
    known = [any(text_of(line[p]) in header.layout.known for p in labels) for line in lines]
    end = len(lines)
    while (
        end and not known[end - 1] and _is_footnote(lines[end - 1], lines[max(end - 10, 0) : end])
    ):
        end -= 1
    kept, left_out = [], []
    for index, line in enumerate(lines[:end]):
        first = text_of(line.filled[0])
        comment = _COMMENT.match(first)
        total = any(_TOTAL.fullmatch(text_of(line[position])) for position in {0, *labels})
        heading = line.filled == header.line.filled or (index == 0 and _is_units(line, labels))
        if known[index] or not (comment or total or heading):
            kept.append(line)
            continue
        left_out.append(line)
        if comment and any(map(is_number, line.filled)):
            warnings.append(line.say(f"{quoted(first)} starts with '#', so its row is left out"))
        elif total and index < end - 1:
            warnings.append(line.say("the row looks like a total, and is left out"))
    for line in lines[end:]:
        if sum(map(is_number, line.filled)) > 1:
            warnings.append(line.say("the row looks like a footnote, and is left out"))
    return kept, [*left_out, *lines[end:]]


def _is_footnote(line: Line, above: Sequence[Line]) -> bool:
    """Whether a last row is a remark. A lone name right below the data is a row with gaps."""
    first = text_of(line.filled[0])
    if _REMARK.match(first):  # with numbers beside it, `Data centre: Leeds` is a name
        return sum(map(is_number, line.filled)) < 2 or first.endswith(":")
    if len(line.filled) == 1 and _SENTENCE.match(first):
        return True
    for each in reversed(above):  # a block of lone words, set off by an empty row
        if len(each.filled) > 1 or is_number(each.filled[0]):
            return False
        if each.after_gap:
            return True
    return False


def _is_units(line: Line, labels: Collection[int]) -> bool:
    unnamed = all(_UNIT_LABEL.fullmatch(text_of(line[position])) for position in labels)
    return unnamed and not any(re.match(r"\W*\d", text_of(cell)) for cell in line.filled)


def check_alignment(
    header: Line, lines: Sequence[Line], numeric: Collection[int], read: Collection[int]
) -> None:
    """Refuse a row of a text file in which an unquoted separator has pushed cells to the right."""
    separator = header.origin.separator
    if separator is None or not lines:
        return
    width = max(position for position, cell in enumerate(header.cells) if cell) + 1
    usual = max(len(header.cells), min(len(line.cells) for line in lines))
    wordy = [p for p in range(width) if p not in read and _holds_words(header, lines, p)]
    for line in lines:
        if any(line.cells[width:]):
            raise line.error(
                f"the row has more cells than the header's {width}; "
                f"put quotes around a cell that holds {separator!r}"
            )
        if separator != ",":
            continue
        for position, (left, right) in enumerate(pairwise(map(text_of, line.cells))):
            if position in numeric and _THOUSANDS.fullmatch(left) and _UNITS.fullmatch(right):
                # `9,500` may well be two cells, so something else must be out of place too.
                leading_zero = right.startswith("0") and position + 1 in numeric
                spilled = any(p > position and is_number(line[p]) for p in wordy)
                if leading_zero or spilled or len(line.cells) > usual:
                    raise line.error(
                        f"in the row of {quoted(line.filled[0])}, {quoted(f'{left},{right}')} "
                        "looks like one number that its comma splits in two; remove the comma, or "
                        "put quotes around the number"
                    )


def _holds_words(header: Line, lines: Sequence[Line], position: int) -> bool:
    """Whether this column holds words, so that a number in it would be out of place."""
    cells = [line[position] for line in lines if not is_empty(line[position])]
    numbers = sum(map(is_number, cells))
    alone = numbers == 1 and len(lines) > 1
    return bool(_FREE_TEXT.search(text_of(header[position]))) or alone or 2 * numbers < len(cells)
