"""The columns that a reader wants, and which headings stand for them."""

import re
import unicodedata
from collections.abc import Sequence
from enum import IntEnum
from functools import lru_cache
from typing import Literal

from attrs import frozen

from lagro_toolkit.spelling import nearly_equal
from lagro_toolkit.tables._cells import Line, quoted

MAX_HEADING = 100  # characters; a longer cell is a sentence

# Words that say when, or in what unit, and leave the quantity what it is.
_QUALIFIER = re.compile(
    r"\d+|fy|annual|yearly|monthly|weekly|daily|per|a|in|of|the|year|yr|month|week|day|total"
    r"|forecast|expected|estimated|planned|projected|units|tonnes|tons|t|kg|pallets|mw|mwh"
    r"|[gm]bps|hours|hrs|h|eur|euros?|usd|dollars|gbp|chf|deg|degrees|decimal|dd|wgs"
)
_SCALED = re.compile(
    r"thousand|million|billion|\b0{3}s?\b|\b1,?000s?\b|\b[kKmM] ?[€$£]|[€$£] ?[kKmM]\b"
)


@frozen
class Column:
    """A column that a reader wants.

    A heading matches whatever its case, its punctuation, a unit in brackets, and words such as
    "annual" or a year. Other words make it another column: `Demand growth` is not the demand.

    Attributes:
        also: Other headings for it, separated by commas. Where a table has several for one text
            column, the earliest serves.
        kind: A latitude or longitude is a number that may also be written `40.42° N`.
        required: Whether a table must have the column. Its cells may still be empty.
        instead_of: A column for which this one stands in. It is read only if that one is absent.
    """

    name: str
    also: str = ""
    kind: Literal["number", "text", "latitude", "longitude"] = "number"
    required: bool = True
    instead_of: str | None = None


@frozen
class Layout:
    """A kind of table. If several sheets have its columns, the one called `name` is read.

    Attributes:
        known: Names that make their row data, even if it looks like a total or a comment.
    """

    name: str
    columns: Sequence[Column]
    known: frozenset[str] = frozenset()


class Fit(IntEnum):
    """How well a heading fits a column, the best first."""

    NAMED = 0  # the column's name, or its abbreviation
    CLEAR = 1  # another of its headings, or one with a qualifier
    LOOSE = 2  # one of them misspelt or among other words, which is never read


@frozen(order=True)
class Candidate:
    """A heading that may stand for a column. `spelling` counts through the column's headings."""

    fit: Fit
    spelling: int
    position: int


@frozen
class Header:
    """A row, taken as the header of a layout. Each column's candidates come best first."""

    line: Line
    layout: Layout
    candidates: dict[str, list[Candidate]]

    @classmethod
    def match(cls, line: Line, layout: Layout) -> "Header":
        candidates: dict[str, list[Candidate]] = {column.name: [] for column in layout.columns}
        for position, cell in enumerate(line.cells):
            if isinstance(cell, str) and 0 < len(cell) <= MAX_HEADING:
                fits = {c.name: fit for c in layout.columns if (fit := _fit(cell, c))}
                for name, fit in fits.items():
                    if fit == min(fits.values()) or min(fits.values())[0] == Fit.LOOSE:
                        candidates[name].append(Candidate(*fit, position))
        return cls(line, layout, {name: sorted(found) for name, found in candidates.items()})

    def has(self, name: str) -> bool:
        return any(candidate.fit != Fit.LOOSE for candidate in self.candidates[name])

    @property
    def count(self) -> int:
        """How many of the layout's columns the row names."""
        return sum(map(self.has, self.candidates))

    @property
    def missing(self) -> list[str]:
        """The required columns that the row does not name, and that have no stand-in."""
        columns = self.layout.columns
        covered = {column.instead_of for column in columns if self.has(column.name)}
        wanted = [column.name for column in columns if column.required and not column.instead_of]
        return [name for name in wanted if not self.has(name) and name not in covered]

    @property
    def complete(self) -> bool:
        return not self.missing and self.count >= min(2, len(self.candidates))

    def lacks(self, name: str) -> str:
        """The cause of an error, for a column that is missing."""
        near = [quoted(self.line[candidate.position]) for candidate in self.candidates[name]]
        hint = f"; if {' or '.join(near[:3])} holds it, head that column {name!r}" if near else ""
        return f"the header has no column {name!r}{hint}"

    def positions(self, warnings: list[str]) -> dict[str, int]:
        """The position of each column that is read. Doubts that a reader can live with are
        added to `warnings`, and the others are raised."""
        positions = {}
        for column in self.layout.columns:
            if column.instead_of and self.has(column.instead_of):
                continue
            if self.has(column.name):
                self._check_stand_in(column)
                positions[column.name] = self._choose(column, warnings)
            elif self.candidates[column.name] and column.kind != "text":
                warnings.append(self.line.say(self.lacks(column.name)))
        return positions

    def _check_stand_in(self, column: Column) -> None:
        if column.instead_of and (near := self.candidates[column.instead_of]):
            heading = quoted(self.line[near[0].position])
            raise self.line.error(
                f"either {heading} or the {column.name} may give the {column.instead_of}; head "
                f"{heading} {column.instead_of!r} to use it, or remove it to use the {column.name}"
            )

    def _choose(self, column: Column, warnings: list[str]) -> int:
        best, *others = (each for each in self.candidates[column.name] if each.fit != Fit.LOOSE)
        heading, text = self.line[best.position], column.kind == "text"
        for other in others[:1]:
            both = f"{quoted(heading)} and {quoted(self.line[other.position])}"
            if other.fit == best.fit and (other.spelling == best.spelling or not text):
                raise self.line.error(
                    f"two columns give the {column.name}: {both}; "
                    f"head only the one to use {column.name!r}"
                )
            if not text:
                cause = f"{both} may each give the {column.name}, and the first was read"
                warnings.append(self.line.say(cause))
        if not text and _SCALED.search(str(heading)):
            cause = f"the numbers under {quoted(heading)} were read as they stand, not multiplied"
            warnings.append(self.line.say(cause))
        return best.position


@lru_cache(maxsize=4096)
def _fit(heading: str, column: Column) -> tuple[Fit, int] | None:
    """How well a heading fits a column, and by which of its spellings."""
    words, fits = _words(heading), []
    for index, spelling in enumerate(
        filter(None, map(_words, [column.name, *column.also.split(",")]))
    ):
        letters = "".join(spelling)
        core = [word for word in words if word in spelling or not _QUALIFIER.fullmatch(word)]
        if "".join(words) == letters:
            named = "".join(_words(column.name)).startswith(letters)
            fits.append((Fit.NAMED if named else Fit.CLEAR, index))
        elif "".join(core) == letters:
            fits.append((Fit.CLEAR, index))
        elif set(spelling) <= set(words) or _is_slip(" ".join(core), " ".join(spelling)):
            fits.append((Fit.LOOSE, index))
    return min(fits, default=None)


def _is_slip(heading: str, spelling: str) -> bool:
    """Short headings that differ by a letter, such as `cost` and `post`, are other words."""
    return (
        len(spelling) > 4
        and abs(len(heading) - len(spelling)) < 2
        and nearly_equal(heading, spelling)
    )


@lru_cache(maxsize=4096)
def _words(heading: str) -> tuple[str, ...]:
    """The words of a heading, in lower case, without accents or a unit in brackets."""
    text = re.sub(r"[(\[][^()\[\]%]*[)\]]", " ", heading)  # a percentage is another quantity
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)
    text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", text))
    return tuple(re.findall(r"[^\W\d_]+|\d+|%", text.casefold()))
