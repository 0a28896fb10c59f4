"""What all file readers share: places in a file, names, numbers, and notes for the user."""

import os
import re
from collections.abc import Iterator, Sequence
from typing import Protocol

from attrs import define, field, frozen

from lagro.errors import InputError
from lagro.files import read_text
from lagro_toolkit.tables import Layout, Spreadsheet, Table

MAX_BYTES = 50_000_000
MAX_NUMBER = 1e15
NUMBER = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)

Name = int | str
"""An index of a model. A whole number stays one, which gives `open[3]` and not `open['3']`."""


class Place(Protocol):
    """A line of a file or a row of a table, to blame for what is wrong there."""

    @property
    def where(self) -> str: ...

    def error(self, cause: str) -> InputError: ...


@frozen
class Line:
    """A line of a text file."""

    path: str
    number: int

    @property
    def where(self) -> str:
        return f"line {self.number}"

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}, {self.where}: {cause}.")

    def parse(self, what: str, text: str, least: float = 0.0) -> float:
        """A number that is written with a decimal point and nothing else."""
        if not NUMBER.fullmatch(text):
            raise self.error(f"{what} is {quoted(text)}, which is not a number")
        return self.within(what, float(text), least)

    def within(self, what: str, value: float, least: float = 0, most: float = MAX_NUMBER) -> float:
        if not least <= value <= most:
            limit = f"at least {least:g}" if value < least else f"at most {most:g}"
            raise self.error(f"{what} is {value:.12g}, but must be {limit}")
        return value


@frozen
class Source:
    """The text of a file."""

    path: str
    text: str

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "Source":
        source = cls(os.fspath(path), read_text(path, MAX_BYTES))
        if not source.text.strip():
            raise source.error("the file is empty")
        return source

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}: {cause}.")

    def lines(self) -> Iterator[tuple[Line, str]]:
        """The lines that are not blank."""
        number, position = 1, 0
        for match in re.finditer(r"[^\n]+", self.text):
            number += self.text.count("\n", position, match.start())
            position = match.end()
            if not match[0].isspace():
                yield Line(self.path, number), match[0]

    def line_at(self, position: int) -> Line:
        return Line(self.path, self.text.count("\n", 0, position) + 1)


@define
class Notes:
    """What a reader tells the user: lines on what it read, and warnings."""

    read: list[str] = field(factory=list)
    warnings: list[str] = field(factory=list)

    def take(self, table: Table) -> Table:
        """Keep what a table has to say, and hand it on."""
        self.read += table.notes
        self.warnings += table.warnings
        return table

    def find(self, book: Spreadsheet, layout: Layout, beside: Sequence[Layout]) -> Table | None:
        """An optional table. A header that nearly is its own gets a warning."""
        if table := book.find(layout, beside):
            return self.take(table)
        self.warnings += book.overlooked(layout, beside)
        return None


@define
class Names:
    """The names of one kind of thing, which must differ by more than letter case."""

    kind: str
    _known: dict[str, tuple[Name, Place]] = field(factory=dict, init=False)

    def __contains__(self, text: str) -> bool:
        return key(text) in self._known

    def add(self, place: Place, text: str) -> Name:
        name = _name(text)
        if name == "":
            raise place.error(f"the {self.kind} has no name")
        if known := self._known.get(key(text)):
            raise place.error(
                f"duplicate {self.kind} name {quoted(text)}, also on {known[1].where}"
            )
        self._known[key(text)] = name, place
        return name

    def find(self, place: Place, text: str) -> Name:
        if known := self._known.get(key(text)):
            return known[0]
        raise place.error(f"unknown {self.kind} {quoted(text)}")

    def place(self, name: Name) -> Place:
        return self._known[key(name)][1]


def key(name: Name) -> str:
    """What all spellings of one name share."""
    return str(_name(str(name))).casefold()


def _name(text: str) -> Name:
    whole = re.fullmatch(r"(0|[1-9][0-9]{0,14})(?:\.0+)?", text)  # data frames save 3 as 3.0
    return int(whole[1]) if whole else " ".join(text.split())


def quoted(name: Name) -> str:
    """Text from a file, made short and harmless for a message."""
    text = str(name)
    return repr(text if len(text) <= 40 else text[:40] + "…")
