"""The MPS format, free or fixed. Solvers' own readers skip or guess what they do not follow."""

import math
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from lagro.errors import InputError
from lagro_models.mps.linear_model import LinearModel, listed
from lagro_models.mps.mps_words import NUMBER, could_be_data, fixed_words, is_marker

# The sections whose heading may have more words on its line.
_TITLED = {"NAME", "OBJSENSE", "OBJNAME", "QCMATRIX", "QSECTION", "CSECTION", "REFROW"}
_PULP_SENSE = re.compile(r"\*\s*SENSE\s*:\s*(MAX|MIN)", re.I)
_SIDES = {"N": (-math.inf, math.inf), "L": (-math.inf, 0.0), "G": (0.0, math.inf), "E": (0.0, 0.0)}

_GIVEN = math.nan
# What each type of bound makes of the lower and the upper bound. None leaves it as it is.
_BOUNDS: dict[str, tuple[float | None, float | None]] = {
    "LO": (_GIVEN, None),
    "LI": (_GIVEN, None),
    "UP": (None, _GIVEN),
    "UI": (None, _GIVEN),
    "FX": (_GIVEN, _GIVEN),
    "FR": (-math.inf, math.inf),
    "MI": (-math.inf, None),
    "PL": (None, math.inf),
    "BV": (0.0, 1.0),
}


def read_mps(path: Path, lines: list[str]) -> LinearModel:
    """Read the free format, or else the fixed one. Of two errors, the later one is raised."""
    failures = []
    for split in (str.split, fixed_words):
        parser = _Parser(path)
        try:
            return parser.parse(lines, split)
        except InputError as error:
            failures.append((parser.line, error))
    raise max(failures, key=lambda failure: failure[0])[1]


class _Parser:
    """Has a method for a line of each section."""

    def __init__(self, path: Path) -> None:
        self._model = LinearModel(path)
        self.line, self._section = 0, ""
        self._sense: str | None = None
        self._commented_sense: str | None = None
        self._objective: str | None = None
        self._kinds: dict[str, str] = {}  # of all rows, the objective included
        self._name = ""  # of the column whose entries are being read
        self._its_rows: set[str] = set()
        self._integers = False
        self._values: dict[str, dict[str, float]] = {"RHS": {}, "RANGES": {}}
        self._bounds: tuple[dict[int, float], dict[int, float]] = {}, {}
        self._vectors: dict[str, dict[str, None]] = {"RHS": {}, "RANGES": {}, "BOUNDS": {}}
        self._readers: dict[str, Callable[[list[str]], None]] = {
            "NAME": self._stray,
            "OBJSENSE": self._objective_sense,
            "OBJNAME": self._objective_name,
            "ROWS": self._row,
            "COLUMNS": self._entries,
            "RHS": self._row_values,
            "RANGES": self._row_values,
            "BOUNDS": self._bound,
            "ENDATA": self._stray,
        }

    def parse(self, lines: list[str], split: Callable[[str], list[str]]) -> LinearModel:
        indented, skipped = True, []
        for number, line in enumerate(lines, start=1):
            if not (words := split(line)):
                continue
            if words[0][0] == "*":
                if not self._kinds and (sense := _PULP_SENSE.match(line.lstrip())):
                    self._commented_sense = sense[1].upper()
                if not could_be_data(self._section, words, self._kinds):
                    continue
                if line[0] == "*":  # a comment to every solver, unless the indents were lost
                    skipped.append(number)
                    continue
            if self._section == "ENDATA":
                self._model.warn(f"the text after ENDATA is left out, from line {number} on")
                break
            self.line = number
            if self._is_heading(line, words):
                self._open(words)
            else:
                indented &= line[0].isspace() or self._section != "ROWS"
                self._readers.get(self._section, self._stray)(words)
        if skipped and not indented:
            cause = "this may be a comment or data. Indent it if it is data, or else delete it"
            raise self._model.error(skipped[0], cause)
        if not self.line:
            raise InputError(f"{self._model.path}: the file is empty.")
        if self._section != "ENDATA":
            raise InputError(f"{self._error('no ENDATA')} Is the file truncated?")
        self._finish_objective()
        self._finish_rows()
        self._finish_columns()
        return self._model

    def _is_heading(self, line: str, words: list[str]) -> bool:
        """A column may have the name of a section, and data need not be indented."""
        keyword = words[0].upper()
        if len(words) == 1:
            return self._section not in ("OBJSENSE", "OBJNAME") or keyword in self._readers
        if keyword not in _TITLED:
            return False
        return not self._kinds or not (line[0].isspace() or NUMBER.fullmatch(words[-1]))

    def _open(self, words: list[str]) -> None:
        self._section = words[0].upper()
        if self._section not in self._readers:
            raise self._error(f"{words[0]!r} is not a supported section")
        if self._section in ("OBJSENSE", "OBJNAME") and words[1:]:
            self._readers[self._section](words[1:])

    def _stray(self, words: list[str]) -> None:
        raise self._error("expected a section of an MPS file, such as ROWS")

    def _objective_sense(self, words: list[str]) -> None:
        word = " ".join(words).upper()
        if not re.fullmatch(r"(MIN|MAX)(IMI[SZ]E)?", word):
            raise self._error(f"the objective's sense must be MIN or MAX, not {word!r}")
        if self._sense not in (None, word[:3]):
            raise self._error("the objective's sense is given as both MIN and MAX")
        self._sense = word[:3]

    def _objective_name(self, words: list[str]) -> None:
        if self._kinds or len(words) > 1:
            raise self._error("OBJNAME must give one name, and come before ROWS")
        self._objective = words[0]

    def _row(self, words: list[str]) -> None:
        kind, name = self._fields(words, 2)
        if (kind := kind.upper()) not in _SIDES:
            raise self._error(f"the type of a row must be N, L, G or E, not {words[0]!r}")
        if name in self._kinds:
            raise self._error(f'two rows have the same name "{name}"')
        self._kinds[name] = kind
        if kind == "N" and self._objective in (None, name):
            self._objective = name
        else:
            self._model.add_row(self.line, name, *_SIDES[kind])

    def _entries(self, words: list[str]) -> None:
        model, words = self._model, self._fields(words, 3, 5)
        if words[1] not in self._kinds and is_marker(words[1]):
            if (marker := words[2].strip("'\"").upper()) not in ("INTORG", "INTEND"):
                raise self._error(f"the marker {marker} is not supported")
            self._integers, self._name = marker == "INTORG", ""
            return
        if words[0] != self._name:
            if words[0] in model.columns:
                raise self._error(f"the entries of {words[0]!r} must stand together")
            self._name, self._its_rows = words[0], set()
        column = model.column(self._name)
        model.integer[column] = self._integers
        for row, value in self._pairs(words[1:]):
            if row in self._its_rows:
                raise self._error(f"{self._name!r} has a duplicate entry in the row {row!r}")
            if math.isinf(value):
                raise self._error(f"{self._name!r} has an infinite entry in the row {row!r}")
            self._its_rows.add(row)
            if row in model.rows:
                model.add_entry(model.rows[row], column, value)
            else:
                model.cost[column] = value

    def _row_values(self, words: list[str]) -> None:
        values, words = self._values[self._section], self._fields(words, 2, 3, 4, 5)
        if len(words) % 2:
            self._vectors[self._section][words.pop(0)] = None
        for row, value in self._pairs(words):
            if values.setdefault(row, value) != value:
                raise self._error(f"the row {row!r} has two values in {self._section}")
            if self._section == "RANGES" and self._kinds[row] == "N":
                raise self._error(f"the row {row!r} is of type N, so it cannot have a range")

    def _bound(self, words: list[str]) -> None:
        kind, *rest = self._fields(words, 2, 3, 4)
        kind, columns = kind.upper(), self._model.columns
        sides = _BOUNDS.get(kind, (_GIVEN, None))
        valued = _GIVEN in sides
        named = len(rest) == 2 and (rest[1] in columns or not NUMBER.fullmatch(rest[1]))
        if len(rest) == 3 or (named and not valued):
            self._vectors["BOUNDS"][rest.pop(0)] = None
        if kind in ("SC", "SI"):
            name = next((word for word in rest if word in columns), rest[0])
            raise self._error(f"the semi-continuous variable {name!r} is not supported")
        if kind not in _BOUNDS:
            raise self._error(f"{words[0]!r} is not a type of bound")
        if valued and (len(rest) == 1 or (rest[0] not in columns and rest[1] in columns)):
            raise self._error("this bound has no value")
        if rest[0] not in columns:
            if rest[0] in self._vectors["BOUNDS"]:
                raise self._error("this bound is on no variable")
            self._model.only_declared.append(rest[0])
        column, given = self._model.column(rest[0]), self._number(rest[1]) if rest[1:] else 0.0
        self._model.integer[column] |= kind in ("LI", "UI", "BV")
        for side, bounds, word in zip(sides, self._bounds, ("lower", "upper"), strict=True):
            value = given if side is _GIVEN else side
            if value is not None and bounds.setdefault(column, value) != value:
                raise self._error(f"{rest[0]!r} has two different {word} bounds")

    def _fields(self, words: list[str], *counts: int) -> list[str]:
        """The words of a line, up to a comment that opens with a dollar sign."""
        new_column = self._section == "BOUNDS" and words[1:] and words[1] not in self._model.columns
        for place in range(3 if new_column else 2, len(words)):
            word = words[place]
            if word[0] == "$" and word not in self._kinds and word not in self._model.columns:
                words = words[:place]
                break
        if len(words) not in counts:
            raise self._error(
                f"a line of {self._section} cannot have {len(words)} fields. "
                "A value may be missing, or a name with a space may stand outside the fixed columns"
            )
        return words

    def _pairs(self, words: list[str]) -> Iterator[tuple[str, float]]:
        for row, text in zip(words[::2], words[1::2], strict=True):
            if row not in self._kinds:
                raise self._error(f"the row {row!r} is not in ROWS")
            yield row, self._number(text)

    def _number(self, text: str) -> float:
        if not NUMBER.fullmatch(text):
            raise self._error(f"{text!r} is not a number, such as 2.5")
        return float(text.lower().replace("d", "e"))  # Fortran writes 1D3

    def _finish_objective(self) -> None:
        model = self._model
        if self._objective is not None and self._kinds.get(self._objective) != "N":
            raise InputError(f"{model.path}: OBJNAME names {self._objective!r}, which is no N row.")
        model.maximise = (self._sense or self._commented_sense) == "MAX"
        model.constant = 0.0 - self._values["RHS"].get(self._objective or "", 0.0)
        if self._sense is None and model.maximise:
            model.warn("it is maximised, as its comment *SENSE:Maximize says. Most solvers do not")
        elif self._sense and self._commented_sense not in (None, self._sense):
            model.warn(f"OBJSENSE {self._sense} is followed, and not the comment *SENSE")

    def _finish_rows(self) -> None:
        model, sides, ranges = self._model, self._values["RHS"], self._values["RANGES"]
        for name, row in model.rows.items():
            kind, side, width = self._kinds[name], sides.get(name, 0.0), ranges.get(name)
            if kind in "GE":
                model.floors[row] = side
            if kind in "LE":
                model.caps[row] = side
            if width is not None and (kind == "L" or (kind == "E" and width < 0)):
                model.floors[row] = side - abs(width)
            elif width is not None:
                model.caps[row] = side + abs(width)
        if free := [name for name in model.rows if self._kinds[name] == "N"]:
            model.warn(f"the objective is {self._objective!r}, so {listed(free)} has no effect")
        for section, vectors in self._vectors.items():
            if len(vectors) > 1:
                model.warn(f"{section} has the vectors {listed(list(vectors))}, and all are used")

    def _finish_columns(self) -> None:
        model, (lower, upper), assumed = self._model, self._bounds, []
        for name, column in model.columns.items():
            model.lower[column] = lower.get(column, 0.0)
            model.upper[column] = upper.get(column, math.inf)
            if model.integer[column] and column not in lower and column not in upper:
                model.upper[column] = 1.0
                assumed.append(name)
        if assumed:
            model.warn(f"an integer variable with no bounds is read as binary: {listed(assumed)}")
        names = [*model.columns, *self._vectors["RHS"], *self._vectors["RANGES"]]
        if starred := [name for name in names if re.fullmatch(r"\*(.*[^*])?", name)]:
            model.warn(f"an indented star opens a name, and not a comment: {listed(starred)}")
        model.check_bounds()

    def _error(self, cause: str) -> InputError:
        return self._model.error(self.line, cause)
