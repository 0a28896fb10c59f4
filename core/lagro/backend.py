"""What a solver backend must do."""

from abc import ABC, abstractmethod

from lagro.arrays import Indices, Vector
from lagro.clock import Clock
from lagro.component import Component
from lagro.program import Columns, Feature, Program, Purpose, Request, Rows, Solution


class Model(ABC):
    """A program that lives in a solver, and is solved again warm after each change.

    Attributes:
        solver_name: The solver of the last solve, if the backend chooses among several.
    """

    solver_name: str | None = None

    @abstractmethod
    def add_columns(self, columns: Columns) -> None:
        """Append columns that are in no row yet."""

    @abstractmethod
    def add_rows(self, rows: Rows) -> None:
        """Append rows over all columns so far."""

    @abstractmethod
    def set_bounds(self, columns: Indices, lower: Vector, upper: Vector) -> None:
        """Change the bounds of these columns, given in rising order."""

    @abstractmethod
    def set_sides(self, rows: Indices, lower: Vector, upper: Vector) -> None:
        """Change the sides of these rows, given in rising order."""

    @abstractmethod
    def set_costs(self, columns: Indices, cost: Vector) -> None:
        """Change the costs of these columns, given in rising order."""

    @abstractmethod
    def solve(self, request: Request) -> Solution:
        """Solve, or stop within a second of the clock expiring. Raise `SolverError` on failure."""


class Backend(Component, ABC):
    """Connects a solver."""

    role = "backend"

    @property
    def features(self) -> frozenset[Feature]:
        """What it offers beyond LPs and MILPs."""
        return frozenset()

    @property
    def concurrent(self) -> bool:
        """Whether several threads can each solve a model of their own, at the same time."""
        return False

    @property
    def purposes(self) -> frozenset[Purpose]:
        """The purposes that it knows. Without `PROOF`, such a program reaches it as `ORACLE`."""
        return frozenset(Purpose) - {Purpose.PROOF}

    def warnings(self) -> list[str]:
        """Sentences about the solver that every result should carry. Provisional."""
        return []

    @abstractmethod
    def load(self, program: Program, clock: Clock, threads: int) -> Model:
        """Give a program to the solver, which must print nothing."""

    def release(self, clock: Clock) -> None:
        """Give back what a solve held, such as a licence, now that it has ended.

        The models that were loaded with this clock are not used again.
        """
