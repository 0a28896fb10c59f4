"""A program as it stands after every change, and what an engine has yet to hear of it."""

import numpy as np
from scipy import sparse

from lagro.arrays import Indices, Mask, Matrix, Vector, matrix
from lagro.program import Columns, Program, Purpose, Rows
from lagro_backends.engine import Engine

_ROUNDING = 1e-9  # limits that cross by less are taken as equal


class Intervals:
    """Lower and upper limits, of columns or of rows."""

    def __init__(self) -> None:
        self.lower, self.upper = np.empty(0), np.empty(0)
        self._sent_lower, self._sent_upper = np.empty(0), np.empty(0)
        self._touched = False

    def append(self, lower: Vector, upper: Vector) -> None:
        self.lower, self.upper = np.append(self.lower, lower), np.append(self.upper, upper)
        self._touched = True

    def set(self, positions: Indices, lower: Vector, upper: Vector) -> None:
        self.lower[positions], self.upper[positions] = lower, upper
        self._touched = True

    def crossed(self) -> bool:
        """Whether some interval is empty by more than a rounding error."""
        if not self._touched or not len(self.lower):
            return False
        if self.lower.max() == np.inf or self.upper.min() == -np.inf:
            return True
        return bool((self.lower - self.upper).max() > _ROUNDING)

    def send(self, known: int) -> tuple[Indices, Vector, Vector]:
        """Which of the first `known` intervals changed since the last call, and all intervals."""
        lower, upper = self._sent_lower, self._sent_upper
        if not self._touched:
            return np.empty(0, np.intp), lower, upper
        self._sent_lower, self._sent_upper = self.lower.copy(), np.maximum(self.lower, self.upper)
        self._touched = False
        changed = lower[:known] != self._sent_lower[:known]
        changed |= upper[:known] != self._sent_upper[:known]
        return changed.nonzero()[0], self._sent_lower, self._sent_upper


class PendingChanges:
    """Holds a program, and passes on to an engine only the changes that last until a solve."""

    def __init__(self, program: Program) -> None:
        self.cost = np.empty(0)
        self.integer: Mask = np.empty(0, np.bool_)
        self.has_integers = False
        self.bounds, self.sides = Intervals(), Intervals()
        indicators = program.indicators
        self.indicators = indicators if indicators and len(indicators.binary) else None
        self._blocks: list[Matrix] = []
        self.forget_engine()
        self.add_columns(program.columns)
        self.add_rows(program.rows)

    def add_columns(self, columns: Columns) -> None:
        self.cost = np.append(self.cost, columns.cost)
        self.integer = np.append(self.integer, np.asarray(columns.integer, np.bool_))
        self.has_integers = bool(self.integer.any())
        self.bounds.append(columns.lower, columns.upper)
        self._round_bounds()

    def add_rows(self, rows: Rows) -> None:
        if len(rows.lower):
            self._blocks.append(matrix(rows.matrix))
            self.sides.append(rows.lower, rows.upper)

    def set_bounds(self, columns: Indices, lower: Vector, upper: Vector) -> None:
        self.bounds.set(columns, lower, upper)
        self._round_bounds()

    def _round_bounds(self) -> None:
        """Solvers differ on an integer column with fractional bounds."""
        if self.has_integers:
            lower, upper = self.bounds.lower, self.bounds.upper
            np.ceil(lower - _ROUNDING, out=lower, where=self.integer)
            np.floor(upper + _ROUNDING, out=upper, where=self.integer)

    def matrix(self) -> Matrix:
        """The coefficients of all rows."""
        width = len(self.cost)
        return _stack(self._blocks, width) if self._blocks else matrix((0, width))

    def program(self, purpose: Purpose) -> Program:
        columns = Columns(self.cost, self.bounds.lower, self.bounds.upper, self.integer)
        rows = Rows(self.matrix(), self.sides.lower, self.sides.upper)
        return Program(columns, rows, self.indicators, purpose)

    def forget_engine(self) -> None:
        """Make the next `update` send the whole program."""
        self._sent_cost = np.empty(0)
        self._sent_rows = self._sent_blocks = 0

    def update(self, engine: Engine) -> None:
        """Tell the engine what changed since the last call."""
        known, width = len(self._sent_cost), len(self.cost)
        changed, lower, upper = self.bounds.send(known)
        if len(changed):
            engine.set_bounds(changed, lower[changed], upper[changed])
        changed = (self._sent_cost != self.cost[:known]).nonzero()[0]
        if len(changed):
            engine.set_costs(changed, self.cost[changed])
        if known < width:
            new = slice(known, None)
            engine.add_columns(Columns(self.cost[new], lower[new], upper[new], self.integer[new]))
        self._sent_cost = self.cost.copy()

        changed, lower, upper = self.sides.send(self._sent_rows)
        if len(changed):
            engine.set_sides(changed, lower[changed], upper[changed])
        if blocks := self._blocks[self._sent_blocks :]:
            new = slice(self._sent_rows, None)
            engine.add_rows(Rows(_stack(blocks, width), lower[new], upper[new]))
        self._sent_rows, self._sent_blocks = len(lower), len(self._blocks)

        if self.indicators and not known:
            engine.add_indicators(self.indicators)


def _stack(blocks: list[Matrix], width: int) -> Matrix:
    for block in blocks:
        if block.shape[1] < width:
            block.resize((block.shape[0], width))
    return blocks[0] if len(blocks) == 1 else matrix(sparse.vstack(blocks, format="csr"))
