"""What a sheet shows otherwise than it stores: merged cells, and hidden rows and columns."""

import io
from bisect import bisect_left
from collections.abc import Collection, Sequence
from xml.etree.ElementTree import iterparse

from lagro.wording import listing
from lagro_toolkit.tables._cells import Appearance, Line, Merged, quoted


def read_appearance(xml: bytes) -> Appearance:
    """From a sheet's XML, since openpyxl's fast reader leaves these out."""
    from openpyxl.utils import range_boundaries

    appearance, row = Appearance(), 0
    if not any(word in xml.replace(b"\0", b"") for word in (b"mergeCell", b"hidden")):
        return appearance
    for _, element in iterparse(io.BytesIO(xml)):
        tag, given = element.tag.rpartition("}")[2], element.attrib
        hidden = given.get("hidden") in ("1", "true")
        if tag == "row":
            row = int(given.get("r", row + 1))
            if hidden:
                appearance.hidden_rows.add(row)
        elif tag == "col" and hidden:
            appearance.hidden_columns.append(range(int(given["min"]) - 1, int(given["max"])))
        elif tag == "mergeCell":
            left, top, right, bottom = range_boundaries(given["ref"])
            rows, columns = range(top, bottom + 1), range(left - 1, right)
            appearance.merged.append(Merged(given["ref"], rows, columns))
        element.clear()
    return appearance


def as_shown(
    header: Line, lines: Sequence[Line], read: Collection[int], warnings: list[str]
) -> None:
    """Give a merged cell's value to each data row that it spans, and mention what is hidden."""
    appearance, numbers = header.origin.appearance, [line.number for line in lines]
    spread = []
    for merged in appearance.merged:
        start, stop = (bisect_left(numbers, end) for end in (merged.rows.start, merged.rows.stop))
        columns = [position for position in read if position in merged.columns]
        if not columns or start == stop or numbers[start] != merged.rows.start:
            continue
        value = lines[start][merged.columns.start]
        if value == "" or (stop - start, columns) == (1, [merged.columns.start]):
            continue
        if columns != [merged.columns.start]:
            cause = f"the merged cells {merged.name} span several columns; unmerge them"
            raise lines[start].error(cause, merged.columns.start)
        for line in lines[start:stop]:
            line.cells.extend([""] * (columns[0] + 1 - len(line.cells)))
            line.cells[columns[0]] = value
        spread.append(merged.name)
    rows = [str(number) for number in numbers if number in appearance.hidden_rows]
    unseen = [quoted(header[p]) for p in read if any(p in c for c in appearance.hidden_columns)]
    for cause, places in (
        ("each row of these merged cells was given their whole value", spread),
        ("these rows are hidden or filtered out, and were read all the same", rows),
        ("these columns are hidden, and were read all the same", unseen),
    ):
        if places:
            warnings.append(header.say(f"{cause}: {listing(places, most=6)}"))
