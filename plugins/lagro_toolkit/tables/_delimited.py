"""CSV files, with any separator and any lines above the header."""

import csv
import io
from collections.abc import Iterator, Sequence
from itertools import islice

from attrs import frozen

from lagro_toolkit.tables._cells import MAX_ROWS, MAX_TITLE_LINES, Cell, Line, Origin, cleaned
from lagro_toolkit.tables._headings import Header, Layout

SEPARATORS = ",;\t|"
MAX_LINE = 100_000  # characters of a header; the csv module refuses a cell of 131,072
MAX_CELLS = 5_000_000


@frozen
class TextSheet:
    """A text file. Its separator is only known once a header is recognised."""

    name: str
    path: str
    text: str

    def lines(self, layouts: Sequence[Layout]) -> list[Line]:
        """The rows from the first header on. A title above it may hold a stray quote."""
        for line in self.possible_headers():
            if any(Header.match(line, layout).complete for layout in layouts):
                return list(self.starting_at(line))
        return []

    def possible_headers(self) -> Iterator[Line]:
        numbered = enumerate(io.StringIO(self.text), 1)
        for number, text in islice((p for p in numbered if p[1].strip()), MAX_TITLE_LINES):
            # A quote that is still open may be a heading with a line break in it.
            rest = self.text.split("\n", number - 1)[-1] if text.count('"') % 2 else text
            for separator in SEPARATORS:
                stream = io.StringIO(rest[:MAX_LINE])
                reader = csv.reader(stream, delimiter=separator, skipinitialspace=True)
                cells: list[Cell] = [cleaned(cell) for cell in next(reader)]
                yield Line(Origin(self.path, separator=separator), number, cells)

    def starting_at(self, header: Line) -> Iterator[Line]:
        origin, separator = header.origin, header.origin.separator or ","
        text = self.text.split("\n", header.number - 1)[-1]
        if text.count(separator) > MAX_CELLS:
            raise header.error(f"the table is over the limit of {MAX_CELLS:,} cells")
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        number, count, gap = header.number, 0, False
        try:
            for raw in reader:
                line = Line(origin, number, [cleaned(cell) for cell in raw], gap)
                number, gap = header.number + reader.line_num, not any(line.cells)
                if gap:
                    continue
                if count > MAX_ROWS:
                    raise line.error(f"the table is over the limit of {MAX_ROWS:,} rows")
                # Such a cell has swallowed the rest of the file.
                if "\n" in raw[-1] and text.endswith('"' + raw[-1].replace('"', '""')):
                    raise line.error("a quote opens in this row, and is never closed")
                count += 1
                yield line
        except csv.Error as error:
            raise Line(origin, number, []).error(f"cannot read this row: {error}") from None
