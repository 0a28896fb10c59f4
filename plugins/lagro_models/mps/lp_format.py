"""The LP format, as CPLEX defines it and Gurobi, HiGHS, SCIP, GLPK, Pyomo and PuLP write it."""

import math
import re
from pathlib import Path

from lagro.errors import InputError
from lagro_models.mps.linear_model import LinearModel, listed
from lagro_models.mps.lp_tokens import Token, doubtful_comments, tokens, written_by_gurobi

_SPELLINGS = {
    "minimise": "min, minimize, minimise, minimum",
    "maximise": "max, maximize, maximise, maximum",
    "rows": "subject to, such that, st, st., s.t., s.t",
    "bounds": "bounds, bound",
    "binary": "binary, binaries, bin",
    "general": "general, generals, gen, integer, integers",
    "semi-continuous": "semi, semis, semi-continuous",
    "unsupported": "sos, lazy constraints, user cuts, general constraints, pwlobj, pwl, scenario",
    "end": "end",
}
_SECTIONS = {word: name for name, words in _SPELLINGS.items() for word in words.split(", ")}
_INFINITY = ("inf", "infinity")
_REVERSED = {"<": ">", ">": "<", "=": "="}

Terms = list[tuple[int, float]]


def read_lp(path: Path, lines: list[str]) -> LinearModel:
    model = _Parser(path, lines).parse()
    joined = [name for name in model.columns if re.match(r"[^\[]*[-+*^<>=]", name)]
    if joined and written_by_gurobi(lines):
        model.warn(f"as in Gurobi, which wrote it, each of these is one name: {listed(joined)}")
    for line in doubtful_comments(lines)[:1]:
        model.warn(f"all that follows the first backslash on line {line} is read as a comment")
    return model


class _Parser:
    """Descends the grammar, and sees one token ahead of the current one."""

    def __init__(self, path: Path, lines: list[str]) -> None:
        self._model, self._tokens = LinearModel(path), tokens(lines)
        self._now, self._next = next(self._tokens), next(self._tokens)
        self._margin = self._now.indent or 0
        self._bounds: tuple[dict[int, float], dict[int, float]] = {}, {}
        self._binaries: dict[str, int] = {}

    def parse(self) -> LinearModel:
        if self._now.kind == "nothing":
            raise InputError(f"{self._model.path}: the file is empty.")
        if self._section() not in ("minimise", "maximise"):
            raise self._expected("Minimize or Maximize")
        self._model.maximise = self._open() == "maximise"
        self._objective()
        statements = {
            "rows": self._constraint,
            "bounds": self._bound,
            "binary": self._binary,
            "general": self._general,
        }
        while self._section() != "end":
            heading, section = self._now, self._open()
            while not self._at_heading(listing=section in ("binary", "general")):
                if section == "semi-continuous":
                    name = self._now.text
                    raise self._error(f"the semi-continuous variable {name!r} is not supported")
                if section not in statements:
                    cause = f"{heading.text!r} opens a section that is not supported here"
                    raise self._model.error(heading.line, cause)
                statements[section]()
        if self._next.kind != "nothing":
            self._after_end()
        self._finish_columns()
        return self._model

    def _after_end(self) -> None:
        """Words may follow the model, but no rows or sections, which would be lost."""
        line = self._next.line
        while self._next.kind != "nothing":
            self._take()
            if self._now.kind == "sense" or (self._now.indent is not None and self._section()):
                raise self._error("there is more text after End, and it looks like a model's")
        self._model.warn(f"the text after End is left out, from line {line} on")

    # Sections

    def _section(self) -> str | None:
        """The section whose keyword the current token spells, alone or with the next."""
        return _SECTIONS.get(self._pair(), _SECTIONS.get(self._now.text.lower()))

    def _pair(self) -> str:
        same_line = self._next.indent is None
        return f"{self._now.text} {self._next.text}".lower() if same_line else ""

    def _at_heading(self, listing: bool = False) -> bool:
        """Whether a section opens here. A variable or a row may have the name of a keyword."""
        now, following = self._now, self._next
        if now.kind == "nothing":
            raise self._expected("")
        if now.indent is None or self._section() is None:
            return False
        if now.text in self._model.columns and listing and following.kind != "nothing":
            if now.indent > self._margin:
                return False
            raise self._error(f"{now.text!r} is both a keyword and a variable. Rename the variable")
        if following.indent is not None or self._pair() in _SECTIONS:
            return True
        if (now.text + following.text).lower() == "semi-":
            return True
        return following.kind == "name" and following.text.lower() != "free"

    def _open(self) -> str:
        section, two_words = self._section(), self._pair() in _SECTIONS
        if section is None:
            raise self._expected("+, - or a section such as Subject To")
        self._take()
        if two_words:
            self._take()
        elif section == "semi-continuous" and self._pair() == "- continuous":
            self._take()
            self._take()
        if self._now.kind == "colon":
            self._take()
        return section

    # Statements

    def _objective(self) -> None:
        if self._pair() == "multi -" or self._now.text.lower() == "multi-objectives":
            raise self._error("several objectives are not supported")
        self._label()
        if self._at_heading():
            return
        terms, self._model.constant = self._sum("objective")
        for column, coefficient in terms:
            self._model.cost[column] += coefficient

    def _constraint(self) -> None:
        model, first = self._model, self._now
        name = self._label()
        if name is None and first.indent is None and model.rows:
            raise self._expected("a new line, since the right side of a row is one number")
        terms, constant = self._sum("row", may_be_empty=True)
        sense, sides = self._sense(), [-math.inf, math.inf]
        if not terms and self._opens_range():
            _limit(sides, _REVERSED[sense], constant)
            terms, constant = self._sum("row")
            if sense == "=" or self._sense() != sense:
                raise self._error("a range needs <= twice, or >= twice")
        if constant:
            raise model.error(first.line, "a constant must stand on the right side of its row")
        _limit(sides, sense, self._number())
        if self._now.kind == "arrow":
            raise self._error("an indicator constraint is not supported")
        row = model.add_row(first.line, name or f"row {len(model.rows) + 1}", *sides)
        for column, coefficient in terms:
            model.add_entry(row, column, coefficient)

    def _opens_range(self) -> bool:
        """Whether terms follow `number sense`, and not just the side of an empty row."""
        if self._now.kind == "sign" and self._next.kind == "number":
            sign, number = self._take(), self._now  # joined, to see what comes after them
            self._now = number._replace(text=sign.text + number.text)
        is_name = [t.kind == "name" and not _is_infinity(t) for t in (self._now, self._next)]
        return is_name[0] or (is_name[1] and self._next.indent is None)

    def _bound(self) -> None:
        sides: list[float] = [math.nan, math.nan]
        if self._now.kind != "name" or _is_infinity(self._now):
            value = self._number()
            _limit(sides, _REVERSED[self._sense()], value)
        name = self._now.text
        column = self._declared()
        if self._now.text.lower() == "free" and self._now.indent is None:
            self._take()
            sides = [-math.inf, math.inf]
        elif self._now.kind == "sense" or all(map(math.isnan, sides)):
            _limit(sides, self._sense(), self._number())
        for value, bounds in zip(sides, self._bounds, strict=True):
            if not math.isnan(value):
                if math.isfinite(earlier := bounds.get(column, value)) and earlier != value:
                    self._model.warn(f"the bound {value:g} of {name!r} replaces {earlier:g}")
                bounds[column] = value

    def _general(self) -> None:
        self._model.integer[self._declared()] = True

    def _binary(self) -> None:
        name = self._now.text
        self._general()
        self._binaries[name] = self._model.columns[name]

    # Their parts

    def _label(self) -> str | None:
        if self._next.kind != "colon" or self._next.indent is not None:
            return None
        name = self._take().text
        self._take()
        return name

    def _sum(self, place: str, may_be_empty: bool = False) -> tuple[Terms, float]:
        """The terms and the constant of `± number name ± …`."""
        terms: Terms = []
        constant, more = 0.0, not (may_be_empty and self._now.kind == "sense")
        while more:
            factor = self._signs()
            if self._now.kind == "other" and self._now.text.startswith("["):
                raise self._error(f"a quadratic {place} is not supported")
            if self._now.kind == "number" or _is_infinity(self._now):
                factor *= float(self._take().text)
                has_variable = self._now.kind == "name" and not self._at_heading()
            else:
                has_variable = True
            if has_variable:
                terms.append((self._variable(), factor))
            else:
                constant += factor
            more = self._now.kind == "sign"
        return terms, constant

    def _signs(self) -> float:
        factor = 1.0
        while self._now.kind == "sign":
            factor = -factor if self._take().text == "-" else factor
        return factor

    def _number(self) -> float:
        factor = self._signs()
        if self._now.kind != "number" and not _is_infinity(self._now):
            raise self._expected("a number, such as 2.5")
        return factor * float(self._take().text)

    def _variable(self) -> int:
        if self._now.kind != "name" or self._now.text.lower() in (*_INFINITY, "nan"):
            raise self._expected("a variable, or a number such as 2.5")
        return self._model.column(self._take().text)

    def _declared(self) -> int:
        if self._now.text not in self._model.columns:
            self._model.only_declared.append(self._now.text)
        return self._variable()

    def _sense(self) -> str:
        if self._now.kind != "sense":
            raise self._expected("+, -, <=, >= or =")
        return self._take().text.replace("=", "") or "="

    def _take(self) -> Token:
        taken, self._now, self._next = self._now, self._next, next(self._tokens)
        return taken

    def _finish_columns(self) -> None:
        model, (lower, upper) = self._model, self._bounds
        for bounds, given in ((model.lower, lower), (model.upper, upper)):
            for column, value in given.items():
                bounds[column] = value
        binaries = self._binaries.items()
        if wide := [name for name, j in binaries if lower.get(j, 0) < 0 or upper.get(j, 1) > 1]:
            model.warn(f"a binary variable is 0 or 1, though its bounds are wider: {listed(wide)}")
        for _, j in binaries:
            model.lower[j], model.upper[j] = max(model.lower[j], 0.0), min(model.upper[j], 1.0)
        model.check_bounds()

    def _expected(self, what: str) -> InputError:
        if self._now.kind == "nothing":
            return InputError(f"{self._error('no End')} Is the file truncated?")
        return self._error(f"expected {what}, but found {self._now.text[:80]!r}")

    def _error(self, cause: str) -> InputError:
        return self._model.error(self._now.line, cause)


def _limit(sides: list[float], sense: str, value: float) -> None:
    """Set the lower side, the upper side or both, for `… sense value`."""
    if sense != "<":
        sides[0] = value
    if sense != ">":
        sides[1] = value


def _is_infinity(token: Token) -> bool:
    return token.text.lower() in _INFINITY
