"""What an MPS or LP file holds."""

import math
from array import array
from pathlib import Path

import numpy as np
from scipy import sparse

from lagro.arrays import Matrix, matrix
from lagro.errors import InputError


def listed(names: list[str]) -> str:
    """The first few names, for a message."""
    more = f" and {len(names) - 3:,} more" if len(names) > 3 else ""
    return ", ".join(map(repr, names[:3])) + more


class LinearModel:
    """A MILP, which a parser fills in.

    Attributes:
        columns: The position of each variable, by name; `rows` likewise.
        floors: The lower side of each row, as `caps` is the upper.
        only_declared: The variables that first appear among the bounds or the integers.
        warnings: Where the file could be understood in another way.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.maximise = False
        self.constant = 0.0
        self.columns: dict[str, int] = {}
        self.cost: list[float] = []
        self.lower: list[float] = []
        self.upper: list[float] = []
        self.integer: list[bool] = []
        self.rows: dict[str, int] = {}
        self.floors: list[float] = []
        self.caps: list[float] = []
        self.only_declared: list[str] = []
        self.warnings: list[str] = []
        self._entry_rows, self._entry_columns, self._entries = array("i"), array("i"), array("d")

    def column(self, name: str) -> int:
        """The position of a variable. A new one is continuous, and at least 0."""
        if name not in self.columns:
            self.columns[name] = len(self.columns)
            self.cost.append(0.0)
            self.lower.append(0.0)
            self.upper.append(math.inf)
            self.integer.append(False)
        return self.columns[name]

    def add_row(self, line: int, name: str, floor: float, cap: float) -> int:
        if name in self.rows:
            raise self.error(line, f'two rows have the same name "{name}"')
        self.rows[name] = len(self.rows)
        self.floors.append(floor)
        self.caps.append(cap)
        return self.rows[name]

    def add_entry(self, row: int, column: int, value: float) -> None:
        self._entry_rows.append(row)
        self._entry_columns.append(column)
        self._entries.append(value)

    def matrix(self) -> Matrix:
        places = (self._entry_rows, self._entry_columns)
        shape = (len(self.rows), len(self.columns))
        return matrix(sparse.coo_array((self._entries, places), shape=shape))

    def mentions(self) -> dict[str, int]:
        """How many rows each variable stands in, the objective and its declarations included."""
        counts = np.bincount(self._entry_columns, minlength=len(self.columns))
        counts += np.not_equal(self.cost, 0)
        counts += (
            np.not_equal(self.lower, 0) | np.isfinite(self.upper) | np.array(self.integer, bool)
        )
        return dict(zip(self.columns, counts.tolist(), strict=True))

    def fixed(self) -> dict[str, float]:
        """The value of each variable that its bounds fix, or an equation of its own."""
        names, rows = list(self.columns), self.matrix()
        values = {n: self.lower[j] for j, n in enumerate(names) if self.lower[j] == self.upper[j]}
        for row in np.flatnonzero((np.diff(rows.indptr) == 1) & np.equal(self.floors, self.caps)):
            j, value = rows.indices[rows.indptr[row]], self.caps[row] / rows.data[rows.indptr[row]]
            if self.lower[j] <= value <= self.upper[j]:
                values[names[j]] = float(value)
        return values

    def error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.path}, line {line}: {cause}.")

    def warn(self, text: str) -> None:
        self.warnings.append(f"{self.path.name}: {text}.")

    def check_bounds(self) -> None:
        for name, lower, upper in zip(self.columns, self.lower, self.upper, strict=True):
            if lower > upper:
                hint = " Without a lower bound, a variable is at least 0." if lower == 0 else ""
                raise InputError(
                    f"{self.path}: {name!r} has the crossed bounds {lower:g} and {upper:g}.{hint}"
                )
