"""The records that a `Problem` is made of. `lagro.problem` exports them."""

from collections.abc import Iterable
from enum import IntEnum

import numpy as np
from attrs import field, frozen
from numpy.typing import ArrayLike

from lagro.arrays import Indices, Mask, Matrix, Vector, indices, mask, matrix, vector

INFINITE = 1e20
"""Numbers of this size count as infinite, as they do in solvers."""


def texts(names: Iterable[str]) -> tuple[str, ...]:
    return tuple(names)


def _bounds(values: ArrayLike) -> Vector:
    bounds = vector(values)
    return vector(np.where(abs(bounds) >= INFINITE, np.copysign(np.inf, bounds), bounds))


class Stage(IntEnum):
    """Who sets a variable, in order of time."""

    FIRST = 0
    UNCERTAIN = 1
    RECOURSE = 2


@frozen(eq=False, kw_only=True)
class Variables:
    """All variables of a problem, in any order of stages.

    Attributes:
        stage: Each variable's `Stage`.
    """

    names: tuple[str, ...] = field(converter=texts)
    stage: Indices = field(converter=indices)
    lower: Vector = field(converter=_bounds)
    upper: Vector = field(converter=_bounds)
    integer: Mask = field(converter=mask)

    def of(self, stage: Stage) -> Indices:
        """The positions of one stage's variables."""
        return np.flatnonzero(self.stage == stage)


@frozen(eq=False, kw_only=True)
class Constraints:
    """`lower ≤ matrix @ variables + products + triples ≤ upper`.

    Attributes:
        matrix: A row for each constraint, and a column for each variable of any stage.
    """

    names: tuple[str, ...] = field(converter=texts)
    matrix: Matrix = field(converter=matrix)
    lower: Vector = field(converter=_bounds)
    upper: Vector = field(converter=_bounds)


@frozen(eq=False, kw_only=True)
class Products:
    """Terms `coefficient · parameter · variable`, each added to a row or to `OBJECTIVE`.

    `parameter` is the position of an uncertain variable, `variable` that of any other.
    """

    row: Indices = field(converter=indices, default=())
    parameter: Indices = field(converter=indices, default=())
    variable: Indices = field(converter=indices, default=())
    coefficient: Vector = field(converter=vector, default=())


@frozen(eq=False, kw_only=True)
class Triples:
    """Terms `coefficient · parameter · decision · variable`, each added to a row or to `OBJECTIVE`.

    `decision` is the position of a binary first-stage variable, and `variable` that of any
    decision. So `hit · (1 − guard) · flow` is one of these and one of `Products`.
    """

    row: Indices = field(converter=indices, default=())
    parameter: Indices = field(converter=indices, default=())
    decision: Indices = field(converter=indices, default=())
    variable: Indices = field(converter=indices, default=())
    coefficient: Vector = field(converter=vector, default=())


@frozen(eq=False, kw_only=True)
class Conditions:
    """Rows that hold only while a binary uncertain variable equals `value`; one per row at most."""

    row: Indices = field(converter=indices, default=())
    parameter: Indices = field(converter=indices, default=())
    value: Indices = field(converter=indices, default=())
