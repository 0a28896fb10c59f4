"""A program as the text of a free MPS file or an LP file."""

import gzip
import math
import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import count, groupby
from typing import NamedTuple

from attrs import frozen

from lagro.arrays import Matrix, matrix
from lagro.errors import InputError
from lagro.files import write_bytes
from lagro.program import Program
from lagro.wording import plain

_LONGEST_NAME = 200  # readers take 255 characters, and a name may gain a suffix
_LINE = 100  # characters, after which an LP file's line is broken
_OBJECTIVE = "objective"

# What an LP reader would take for a number or a keyword, and an MPS reader for a section.
_MISREAD = re.compile(
    r"""[\d.(),] | e(\d|$) | inf | nan | (min|max)(imi[sz]e|imum)?$
    | (bound|general|integer|semi)s?$
    | (free|end|gen|int|bin|binary|binaries|sos|st|st\.|s\.t\.?|subject|such|lazy|user)$
    | (name|objsense|rows|columns|rhs|ranges|marker|indicators|endata|qmatrix|quadobj)$""",
    re.IGNORECASE | re.VERBOSE,
)


@frozen
class NamedProgram:
    """A program with what only a file needs.

    Attributes:
        columns: A name for each column, or none at all.
        rows: A name for each row and then each indicator, or none at all.
        maximise: The costs are to be maximised, as they stand.
        comments: Lines for the top of the file.
    """

    program: Program
    columns: Sequence[str] = ()
    rows: Sequence[str] = ()
    maximise: bool = False
    comments: Sequence[str] = ()


def ending_of(path: str | os.PathLike[str]) -> str:
    """Either "mps" or "lp"."""
    name = os.fspath(path) if isinstance(path, str | os.PathLike) else ""
    if not (found := re.search(r"\.(mps|lp)(\.gz)?$", name, re.IGNORECASE)):
        raise InputError(f"{path}: the file's name must end in .mps or .lp, or in either and .gz.")
    return found[1].lower()


def write_program(named: NamedProgram, path: str | os.PathLike[str]) -> None:
    """Write the format that the file's ending names."""
    lines = _mps(named) if ending_of(path) == "mps" else _lp(named)
    data = "".join(f"{line}\n" for line in lines).encode("ascii", "backslashreplace")
    write_bytes(path, gzip.compress(data) if os.fspath(path).lower().endswith(".gz") else data)


class _Row(NamedTuple):
    """One side of a row. With `condition`, it applies only while that column has that value."""

    name: str
    terms: list[tuple[int, float]]
    sense: str
    side: float
    condition: tuple[int, int] | None = None


def _legal(names: Iterable[str], lp: bool, taken: Iterable[str] = ()) -> list[str]:
    """Distinct names that every reader takes, as near to the given ones as can be."""
    used, numbers, legal = set(taken), count(2), []
    for name in names:
        letters = unicodedata.normalize("NFKD", name)
        name = "".join(letter for letter in letters if not unicodedata.combining(letter))
        if lp:
            name = re.sub(r"[^\w().,@#]", "_", name.replace("[", "(").replace("]", ")"), flags=re.A)
        name = re.sub(r"""[^!-~]|^[*$]|['"]""", "_", name)[:_LONGEST_NAME]
        name = stem = f"_{name}" if not name or _MISREAD.match(name) else name
        while name in used:
            name = f"{stem}#{next(numbers)}"
        used.add(name)
        legal.append(name)
    return legal


def _terms(coefficients: Matrix) -> list[list[tuple[int, float]]]:
    rows = matrix(coefficients)
    pairs = list(zip(rows.indices.tolist(), rows.data.tolist(), strict=True))
    return [pairs[rows.indptr[row] : rows.indptr[row + 1]] for row in range(rows.shape[0])]


def _parts(named: NamedProgram, lp: bool) -> tuple[list[str], list[_Row]]:
    """The names of the columns, and the rows. A range becomes two rows, for all readers' sake."""
    program, rules = named.program, named.program.indicators
    names = iter(named.rows) if named.rows else (f"r{number}" for number in count())
    rows = []
    sides = program.rows.lower.tolist(), program.rows.upper.tolist()
    for terms, lower, upper in zip(_terms(program.rows.matrix), *sides, strict=True):
        name = next(names)
        finite = [("E", lower)] if lower == upper else [("G", lower), ("L", upper)]
        finite = [(sense, side) for sense, side in finite if math.isfinite(side)]
        suffixes = ("#lower", "#upper") if len(finite) == 2 else ("",)
        rows += [
            _Row(name + end, terms, *side) for end, side in zip(suffixes, finite, strict=False)
        ]
    if rules is not None:
        conditions = zip(rules.binary.tolist(), map(int, rules.value), strict=True)
        for terms, upper, condition in zip(
            _terms(rules.matrix), rules.upper.tolist(), conditions, strict=True
        ):
            rows.append(_Row(next(names), terms, "L", upper, condition))
    legal = _legal((row.name for row in rows), lp, [_OBJECTIVE])
    columns = named.columns or [f"z{number}" for number in range(len(program.columns.cost))]
    return _legal(columns, lp), [row._replace(name=n) for row, n in zip(rows, legal, strict=True)]


def _bounds(named: NamedProgram) -> Iterator[tuple[float, float]]:
    columns = named.program.columns
    return zip(columns.lower.tolist(), columns.upper.tolist(), strict=True)


def _number(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(value + 0.0).removesuffix(".0")


def _mps(named: NamedProgram) -> Iterator[str]:
    (names, rows), columns = _parts(named, lp=False), named.program.columns
    yield from (f"* {plain(comment):.240}" for comment in named.comments)
    yield "NAME lagro"
    if named.maximise:
        yield from ("OBJSENSE", "    MAX")
    yield from ("ROWS", f" N  {_OBJECTIVE}", *(f" {row.sense}  {row.name}" for row in rows))
    entries = defaultdict(list)
    for row in rows:
        for column, value in row.terms:
            entries[column].append((row.name, value))
    yield "COLUMNS"
    for integer, group in groupby(range(len(names)), lambda column: bool(columns.integer[column])):
        yield from ["    MARKER  'MARKER'  'INTORG'"] * integer
        for column in group:
            cost = float(columns.cost[column])
            own = [(_OBJECTIVE, cost)] if cost or not entries[column] else []
            yield from (f"    {names[column]}  {r}  {_number(v)}" for r, v in own + entries[column])
        yield from ["    MARKER  'MARKER'  'INTEND'"] * integer
    yield "RHS"
    yield from (f"    RHS  {row.name}  {_number(row.side)}" for row in rows if row.side)
    yield "BOUNDS"
    # Readers differ on the default bounds of an integer, and of a column with a negative UP.
    for name, whole, (lower, upper) in zip(names, columns.integer, _bounds(named), strict=True):
        if whole and (lower, upper) == (0, 1):
            yield f" BV BOUNDS  {name}"
            continue
        yield (
            f" LO BOUNDS  {name}  {_number(lower)}" if lower > -math.inf else f" MI BOUNDS  {name}"
        )
        yield f" UP BOUNDS  {name}  {_number(upper)}" if upper < math.inf else f" PL BOUNDS  {name}"
    if rules := [(row.name, *row.condition) for row in rows if row.condition]:
        yield "INDICATORS"
        yield from (f" IF {name}  {names[column]}  {value}" for name, column, value in rules)
    yield "ENDATA"


def _lp(named: NamedProgram) -> Iterator[str]:
    (names, rows), columns = _parts(named, lp=True), named.program.columns

    def statement(head: str, terms: Iterable[tuple[int, float]], tail: str = "") -> Iterator[str]:
        words = [f" {'-' if v < 0 else '+'} {_number(abs(v))} {names[j]}" for j, v in terms]
        line = f" {head}"
        for word in words or [f" 0 {name}" for name in names[:1]]:
            if len(line) > _LINE:
                yield line
                line = " "
            line += word
        yield line + tail

    yield from (f"\\ {plain(comment):.240}" for comment in named.comments)
    yield "Maximize" if named.maximise else "Minimize"
    in_rows = {column for row in rows for column, _ in row.terms}
    costs = [(j, cost) for j, cost in enumerate(columns.cost.tolist()) if cost or j not in in_rows]
    yield from statement(f"{_OBJECTIVE}:", costs)
    yield "Subject To"
    for row in rows:
        rule = f" {names[row.condition[0]]} = {row.condition[1]} ->" if row.condition else ""
        sense = {"E": "=", "G": ">=", "L": "<="}[row.sense]
        yield from statement(f"{row.name}:{rule}", row.terms, f" {sense} {_number(row.side)}")
    yield "Bounds"
    for name, (lower, upper) in zip(names, _bounds(named), strict=True):
        yield f" {_number(lower)} <= {name} <= {'+inf' if upper == math.inf else _number(upper)}"
    if columns.integer.any():
        yield "Generals"
        yield from (f" {name}" for name, whole in zip(names, columns.integer, strict=True) if whole)
    yield "End"
