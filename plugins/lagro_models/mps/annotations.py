"""The two files that make a model robust: its stages, and its uncertain terms."""

import math
from collections import Counter
from collections.abc import Container, Iterator, Sequence
from itertools import combinations, pairwise
from pathlib import Path

from attrs import frozen

from lagro.errors import InputError, unknown_name
from lagro.problem import OBJECTIVE

_FIELDS = {
    "@RHS": ("row", "parameter", "coefficient"),
    "@OBJ": ("variable", "parameter", "coefficient"),
    "@MAT": ("row", "variable", "parameter", "coefficient"),
}
_MOST_WORDS = 16  # of a line whose names hold spaces; such a name has 8 characters
_IGNORED = ("@NAME", "@MPS", "@LP")
_STAGE_SECTIONS = (
    "@NUMVARS",
    "@NUMCONSTRS",
    "@VARSBEGIN",
    "@VARSEND",
    "@CONSTRSBEGIN",
    "@CONSTRSEND",
    *_IGNORED,
)


class Names:
    """Finds a name's position: as it is written, or in another case if that is unambiguous."""

    def __init__(self, kind: str, names: Sequence[str]) -> None:
        self._kind = kind
        self._exact = {name: position for position, name in enumerate(names)}
        self.spaced = {name.casefold() for name in names if " " in name}
        counts = Counter(name.casefold() for name in names)
        self._folded = {n.casefold(): j for j, n in enumerate(names) if counts[n.casefold()] == 1}

    def find(self, place: str, name: str) -> int:
        position = self._exact.get(name, self._folded.get(name.casefold()))
        if position is None:
            raise InputError(f"{place}: {unknown_name(self._kind, name, self._exact)}")
        return position


@frozen
class Term:
    """`coefficient · parameter · variable` in a row, or with no variable in its right side."""

    row: int
    variable: int | None
    parameter: int
    coefficient: float


@frozen
class _Line:
    place: str
    words: list[str]

    def fields(self, *names: str, spaced: Container[str] = ()) -> dict[str, str]:
        """The words by field. Several are one field if they spell a name in `spaced`."""
        readings = [self.words] if len(self.words) == len(names) else []
        if spaced and len(names) < len(self.words) <= _MOST_WORDS:
            for cuts in combinations(range(1, len(self.words)), len(names) - 1):
                groups = [" ".join(self.words[a:b]) for a, b in pairwise((0, *cuts, None))]
                if all(" " not in group or group.casefold() in spaced for group in groups):
                    readings.append(groups)
        if len(readings) != 1:
            found = " ".join(self.words)[:80]
            raise InputError(f"{self.place}: expected {', '.join(names)}, but found {found!r}.")
        return dict(zip(names, readings[0], strict=True))

    def number(self, text: str) -> float:
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not math.isfinite(value) or "_" in text:
            raise InputError(f"{self.place}: {text!r} is not a finite number, such as 2.5.")
        return value


def read_recourse(path: Path, lines: list[str], variables: Names, rows: Names) -> set[int]:
    """The recourse variables. The rows are only checked: their variables decide their stage."""
    sections = _sections(path, lines, _STAGE_SECTIONS)
    recourse = set()
    for line in _block(path, sections, "VARS"):
        name, cost = line.fields("variable", "0", spaced=variables.spaced).values()
        if line.number(cost) != 0:
            raise InputError(
                f"{line.place}: {name!r} has {cost} in place of 0. "
                "That describes a bilevel problem, which is not supported."
            )
        if (column := variables.find(line.place, name)) in recourse:
            raise InputError(f"{line.place}: the variable {name!r} is listed twice.")
        recourse.add(column)
    for line in _block(path, sections, "CONSTRS"):
        rows.find(line.place, line.fields("row", spaced=rows.spaced)["row"])
    return recourse


def read_terms(
    path: Path, lines: list[str], variables: Names, rows: Names, parameters: Names
) -> Iterator[Term]:
    sections = _sections(path, lines, tuple(_FIELDS))
    missing = [header for header in _FIELDS if header not in sections]
    if not sections or (missing and lines[-1]):
        place = f"{path}, line {len(lines)}"
        raise InputError(f"{place}: the file stops short, with no {missing[0]}. Is it truncated?")
    spaced = variables.spaced | rows.spaced | parameters.spaced
    for header, section in sections.items():
        for line in section:
            fields, place = line.fields(*_FIELDS[header], spaced=spaced), line.place
            yield Term(
                rows.find(place, fields["row"]) if "row" in fields else OBJECTIVE,
                variables.find(place, fields["variable"]) if "variable" in fields else None,
                parameters.find(place, fields["parameter"]),
                line.number(fields["coefficient"]),
            )


def _sections(path: Path, lines: list[str], headers: Sequence[str]) -> dict[str, list[_Line]]:
    sections: dict[str, list[_Line]] = {}
    current = None
    for number, text in enumerate(lines, start=1):
        line = _Line(f"{path}, line {number}", text.split())
        if text.lstrip().startswith("@"):
            current = line.words.pop(0).upper()
            if current not in headers:
                raise InputError(f"{line.place}: {unknown_name('section', current, headers)}")
            sections.setdefault(current, [])
        if line.words and (current is None or current.endswith("END")):
            raise InputError(f"{line.place}: expected a section, such as {headers[0]}.")
        if line.words and current:
            sections[current].append(line)
    return sections


def _block(path: Path, sections: dict[str, list[_Line]], kind: str) -> list[_Line]:
    """The lines between two markers, checked against their stated number."""
    for header in (f"@NUM{kind}", f"@{kind}BEGIN", f"@{kind}END"):
        if header not in sections:
            raise InputError(f"{path}: there is no {header}. Is the file truncated?")
    lines, counts = sections[f"@{kind}BEGIN"], sections[f"@NUM{kind}"]
    if len(counts) != 1:
        raise InputError(f"{path}: @NUM{kind} must be followed by one line, with a count.")
    count = counts[0].fields("a count")["a count"]
    if counts[0].number(count) != len(lines):
        place = counts[0].place
        raise InputError(f"{place}: @NUM{kind} is {count}, but {len(lines)} are listed.")
    return lines
