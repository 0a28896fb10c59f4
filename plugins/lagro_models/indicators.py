"""Indicator constraints that a decision controls, as rows with a proved big-M."""

import math

import numpy as np
from attrs import field, frozen

from lagro.arrays import Vector
from lagro.errors import InputError
from lagro_models.parts import ProblemParts


@frozen
class Indicator:
    """`control = value  ⇒  lower ≤ coefficients · columns ≤ upper`.

    With `in_set`, it binds the adversary.
    """

    name: str
    control: int
    value: int = field(converter=int)
    columns: list[int]
    coefficients: list[float]
    lower: float
    upper: float
    in_set: bool


def add_big_m(parts: ProblemParts, indicator: Indicator, lower: Vector, upper: Vector) -> None:
    """Write each side `a·z ≤ b` as `a·z ≤ b + M·[control ≠ value]`, with `M = max a·z − b`."""
    control, columns = indicator.control, indicator.columns
    if not (parts.integer[control] and parts.lower[control] >= 0 and parts.upper[control] <= 1):
        raise InputError(f"{parts.names[control]!r} controls an indicator, so it must be binary.")
    for sign, side in ((1, indicator.upper), (-1, -indicator.lower)):
        if side == math.inf:
            continue
        coefficients = sign * np.array(indicator.coefficients)
        extreme = np.select([coefficients > 0, coefficients < 0], [upper[columns], lower[columns]])
        for term in np.flatnonzero(np.isinf(extreme))[:1]:
            bound = "an upper" if extreme[term] > 0 else "a lower"
            raise InputError(
                f"The indicator constraint {indicator.name!r} is controlled by the decision "
                f"{parts.names[control]!r}, so it needs a proved big-M. "
                f"Give {parts.names[columns[term]]!r} {bound} bound."
            )
        big_m = coefficients @ extreme - side
        if big_m > 0:
            cap = side + big_m * indicator.value
            row = parts.add_row(indicator.name, -math.inf, cap, indicator.in_set)
            slope = big_m if indicator.value else -big_m
            parts.add_terms(row, [*columns, control], [*coefficients, slope])
