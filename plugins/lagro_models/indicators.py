"""Indicator constraints: conditions if an uncertain variable controls them, else big-M rows."""

import math
from collections.abc import Iterable

import numpy as np
from attrs import field, frozen

from lagro.arrays import Vector
from lagro.errors import InputError
from lagro.formulation.ranges import implied_bounds
from lagro.problem import Problem, Stage
from lagro_models.draft import Draft, Scenarios


@frozen
class Indicator:
    """`control = value  ⇒  lower ≤ coefficients · columns ≤ upper`."""

    name: str
    control: int
    value: int = field(converter=int)
    columns: list[int]
    coefficients: list[float]
    lower: float
    upper: float


def with_indicators(
    draft: Draft, indicators: Iterable[Indicator], scenarios: Scenarios | None
) -> Problem:
    """Add the indicators to a draft, and finish it."""
    decided = []
    for indicator in indicators:
        if draft.stage[indicator.control] == Stage.UNCERTAIN:
            row = draft.add_row(indicator.name, indicator.lower, indicator.upper)
            draft.add_terms(row, indicator.columns, indicator.coefficients)
            draft.add_condition(row, indicator.control, indicator.value)
        else:
            decided.append(indicator)
    problem = draft.problem(scenarios)
    if not decided:
        return problem
    lower, upper = implied_bounds(problem, np.arange(len(problem.constraints.names)))
    for indicator in decided:
        _add_big_m(draft, indicator, lower, upper)
    return draft.problem(scenarios)


def _add_big_m(draft: Draft, indicator: Indicator, lower: Vector, upper: Vector) -> None:
    """Write each side `a·z ≤ b` as `a·z ≤ b + M·[control ≠ value]`, with `M = max a·z − b`."""
    control, columns = indicator.control, indicator.columns
    if not (draft.integer[control] and draft.lower[control] >= 0 and draft.upper[control] <= 1):
        raise InputError(f"{draft.names[control]!r} controls an indicator, so it must be binary.")
    for sign, side in ((1, indicator.upper), (-1, -indicator.lower)):
        if side == math.inf:
            continue
        coefficients = sign * np.array(indicator.coefficients)
        extreme = np.select([coefficients > 0, coefficients < 0], [upper[columns], lower[columns]])
        for term in np.flatnonzero(np.isinf(extreme))[:1]:
            bound = "an upper" if extreme[term] > 0 else "a lower"
            raise InputError(
                f"The indicator constraint {indicator.name!r} is controlled by the decision "
                f"{draft.names[control]!r}, so it needs a proved big-M. "
                f"Give {draft.names[columns[term]]!r} {bound} bound."
            )
        big_m = coefficients @ extreme - side
        if big_m > 0:
            row = draft.add_row(indicator.name, -math.inf, side + big_m * indicator.value)
            slope = big_m if indicator.value else -big_m
            draft.add_terms(row, [*columns, control], [*coefficients, slope])
