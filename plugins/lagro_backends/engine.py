"""An engine is a solver's own model, with only what is particular to that solver.

`LiveModel` does the rest. So an engine never sees a program without columns or with crossed
bounds, and may return a solution above the cutoff.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from attrs import field, frozen

from lagro.arrays import Matrix
from lagro.backend import Model
from lagro.clock import Clock
from lagro.program import Ending, Feature, Indicators, Purpose

UNFINISHED = (Ending.STOPPED, Ending.PAUSED)
"""The endings that need come with neither a solution nor a proof that there is none."""


@frozen
class Setup:
    """What is fixed for the life of an engine.

    Attributes:
        needs: The features that the program and the request use.
        linear: It is an LP, solved without a separator.
        careful: It repeats a solve, so it goes without presolve and takes another random seed.
        seed: The request's seed.
        parameters: The user's own for this solver. A careful solve goes without them.
    """

    purpose: Purpose
    clock: Clock
    threads: int
    needs: frozenset[Feature]
    linear: bool
    careful: bool = False
    seed: int = 0
    parameters: Mapping[str, Any] = field(factory=dict)

    @property
    def solver_seed(self) -> int:
        """The seed, in a range that every solver takes."""
        return (self.seed + self.careful) % 2**30

    def tolerance(self, tight: bool) -> float:
        """How far a row, a bound or an integer may be off."""
        return 1e-9 if tight else 1e-8 if self.linear else 1e-7


class Engine(Model):
    """Starts empty, and is filled through the methods of `Model`."""

    def add_indicators(self, indicators: Indicators) -> None:
        raise NotImplementedError


class Doubt(Exception):
    """A solver failed, or gave an answer that needs confirming. `LiveModel` then tries again."""


class NoMinimum(Doubt):
    """The program is infeasible or unbounded, and the solver has not shown which."""


def entries(matrix: Matrix) -> Iterator[list[tuple[int, float]]]:
    """The (column, coefficient) pairs of each row."""
    pairs = list(zip(matrix.indices.tolist(), matrix.data.tolist(), strict=True))
    starts = matrix.indptr.tolist()
    return (pairs[starts[row] : starts[row + 1]] for row in range(len(starts) - 1))
