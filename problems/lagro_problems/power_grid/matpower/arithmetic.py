"""The arithmetic that case files use to convert units, by MATLAB's rules.

Every value is a matrix. Whatever is not listed here is refused, so no file is ever run.
"""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from attrs import define, field

from lagro.arrays import Indices, Vector
from lagro_problems.reading import quoted

MAX_ENTRIES = 30_000_000  # in all values that a file's code computes

_FUNCTIONS: dict[str, Callable[[Vector], Vector]] = {
    **{name: getattr(np, name) for name in ("abs", "sqrt", "exp", "log", "sin", "cos", "tan")},
    **{"asin": np.arcsin, "acos": np.arccos, "atan": np.arctan},
}
_CONSTANTS = {"pi": np.pi, "inf": np.inf}
_OPERATIONS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
_TOKEN = re.compile(
    r"(\s*)((?:[0-9]+(?:\.(?![*/^])[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
    r"|[A-Za-z]\w*(?:\.[A-Za-z]\w*)*|\.[*/^]|\S)"
)


class Unsupported(Exception):
    """Code that is not plain arithmetic. The message says what in it is not."""


class Token(NamedTuple):
    space: str  # before it, which between brackets may separate two entries
    text: str


@define
class Workspace:
    """The variables, among them the case's own under names such as "mpc.bus"."""

    variables: dict[str, Vector] = field(factory=dict)
    _entries: int = 0

    def evaluate(self, text: str) -> Vector:
        parser = _Parser(self, text)
        with np.errstate(all="ignore"):  # 1/0 is Inf, and a NaN is refused where it is used
            value = parser.range()
        parser.expect("")
        return value

    def assign(self, target: str, value: Vector) -> None:
        """Give a value to `name` or to `name(rows, columns)`."""
        parser = _Parser(self, target)
        name = variable_name(parser.take())
        if not parser.accept("("):
            parser.expect("")
            self.variables[name] = value
            return
        changed = self.get(name).copy()
        part = np.ix_(*parser.subscripts(changed))
        parser.expect("")
        if value.shape not in ((1, 1), changed[part].shape):
            raise Unsupported("the two sides differ in size")
        self.spend(changed.size)
        changed[part] = value
        self.variables[name] = changed

    def get(self, name: str) -> Vector:
        if name in self.variables:
            return self.variables[name]
        if name.lower() in _CONSTANTS:
            return np.array([[_CONSTANTS[name.lower()]]])
        raise Unsupported(f"{quoted(name)} is not a number, a variable or a function that is known")

    def spend(self, entries: float) -> None:
        """Count a value before it is made."""
        if not self._entries + entries <= MAX_ENTRIES:
            raise Unsupported(f"it is over the limit of {MAX_ENTRIES:,} computed numbers")
        self._entries += int(entries)


def variable_name(text: str) -> str:
    """The case's own fields may be in any letter case. `pf` and `PF` are two variables."""
    return text.lower() if text.lower().partition(".")[0] == "mpc" else text


class _Parser:
    """Evaluates as it reads, with a method for each level of precedence, the loosest first."""

    def __init__(self, workspace: Workspace, text: str) -> None:
        self._workspace = workspace
        self._tokens = [*map(Token._make, _TOKEN.findall(text.rstrip())), Token("", "")][::-1]
        self._in_brackets = False
        self._end: int | None = None  # what `end` means in a subscript

    def take(self) -> str:
        return self._tokens.pop().text if len(self._tokens) > 1 else ""

    def accept(self, *texts: str) -> str:
        return self.take() if self._tokens[-1].text in texts else ""

    def expect(self, text: str) -> None:
        if (found := self.take()) != text:
            raise Unsupported(f"{quoted(found)} is unexpected" if found else "it ends too soon")

    def range(self) -> Vector:
        parts = [self._sum()]
        while len(parts) < 3 and self.accept(":"):
            parts.append(self._sum())
        if len(parts) == 1:
            return parts[0]
        if any(part.size != 1 or part.item() % 1 for part in parts):
            raise Unsupported("a range needs whole numbers")
        start, stop = parts[0].item(), parts[-1].item()
        step = parts[1].item() if len(parts) == 3 else 1
        count = max((stop - start) // step + 1, 0) if step else 0
        self._workspace.spend(count)
        values: Vector = start + step * np.arange(count)[None]
        return values

    def _sum(self) -> Vector:
        value = self._product()
        while not self._starts_entry() and (sign := self.accept("+", "-")):
            value = self._apply(sign, value, self._product())
        return value

    def _starts_entry(self) -> bool:
        """`[1 -2]` has two entries, and `[1 - 2]` and `[1-2]` have one."""
        *_, after, sign = [Token("", ""), *self._tokens[-2:]]
        return self._in_brackets and bool(sign.space) and not after.space

    def _product(self) -> Vector:
        value = self._signed(self._power)
        while sign := self.accept("*", "/", ".*", "./"):
            value = self._apply(sign, value, self._signed(self._power))
        return value

    def _signed(self, operand: Callable[[], Vector]) -> Vector:
        if sign := self.accept("+", "-"):
            return self._apply(sign, np.zeros((1, 1)), self._signed(operand))
        return operand()

    def _power(self) -> Vector:
        value = self._atom()
        while sign := self.accept("^", ".^"):
            value = self._apply(sign, value, self._signed(self._atom))
        return value

    def _atom(self) -> Vector:
        token = self.take()
        if token == "(":
            return self._parenthesised()
        if token == "[":
            return self._matrix()
        if re.match(r"\.?[0-9]", token):
            return np.array([[float(token)]])
        if token == "end" and self._end is not None:
            return np.array([[float(self._end)]])
        if not token[:1].isalpha():
            raise Unsupported(f"{quoted(token)} is unexpected" if token else "it ends too soon")
        name = variable_name(token)
        called = not (self._in_brackets and self._tokens[-1].space) and self.accept("(")
        if called and name in _FUNCTIONS and name not in self._workspace.variables:
            argument = self._parenthesised()
            self._workspace.spend(argument.size)
            return _FUNCTIONS[name](argument)
        value = self._workspace.get(name)
        return value[np.ix_(*self.subscripts(value))] if called else value

    def _parenthesised(self) -> Vector:
        outside, self._in_brackets = self._in_brackets, False
        value = self.range()
        self.expect(")")
        self._in_brackets = outside
        return value

    def _matrix(self) -> Vector:
        outside, self._in_brackets = self._in_brackets, True
        rows: list[list[Vector]] = [[]]
        while not self.accept("]"):
            if self.accept(";"):
                rows.append([])
            elif not self.accept(","):
                rows[-1].append(self.range())
                self._workspace.spend(rows[-1][-1].size)
                if not (self._tokens[-1].space or self._tokens[-1].text in ",;]"):
                    self.expect(",")
        self._in_brackets = outside
        blocks: Any = [filled for row in rows if (filled := [each for each in row if each.size])]
        try:
            return np.block(blocks) if blocks else np.zeros((0, 0))
        except ValueError:
            raise Unsupported("the parts between [ and ] differ in size") from None

    def subscripts(self, matrix: Vector) -> list[Indices]:
        """`rows, columns)`, as positions from 0."""
        outside, positions = (self._in_brackets, self._end), []
        for size, closing in zip(matrix.shape, ",)", strict=True):
            self._in_brackets, self._end = False, size
            numbers = np.arange(1.0, size + 1) if self.accept(":") else self.range().ravel("F")
            self.expect(closing)
            if not np.isin(numbers, np.arange(1, size + 1)).all():
                raise Unsupported(f"a subscript is not a whole number from 1 to {size:,}")
            positions.append(numbers.astype(np.intp) - 1)
        self._in_brackets, self._end = outside
        self._workspace.spend(len(positions[0]) * len(positions[1]) + sum(matrix.shape))
        return positions

    def _apply(self, sign: str, left: Vector, right: Vector) -> Vector:
        """Work entry by entry. `*`, `/` and `^` do so in MATLAB only with a scalar."""
        scalar = left.size == 1, right.size == 1
        entrywise = {"*": any(scalar), "/": scalar[1], "^": all(scalar)}.get(sign, True)
        if not entrywise or not (any(scalar) or left.shape == right.shape):
            raise Unsupported(f"{quoted(sign)} does not work entry by entry on these sizes")
        self._workspace.spend(max(left.size, right.size))
        value: Vector = _OPERATIONS[sign[-1]](left, right)
        return value
