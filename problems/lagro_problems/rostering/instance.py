"""The data of a rostering problem, and a generator of it."""

import random

from attrs import frozen

from lagro_problems.reading import Name

MAX_ASSIGNMENTS = 1_000_000
MAX_SCALE = 50


@frozen(kw_only=True)
class Instance:
    """The fields are the keys of a JSON file. A table has a row a person and a column a shift.

    Attributes:
        names: Those of the "regulars", "part_timers" and "shifts", if the file gives any.
    """

    shift_hours: float
    regular_cost: list[list[float]]
    regular_min_shifts: list[float]
    regular_max_shifts: list[float]
    part_time_fixed_cost: list[list[float]]
    part_time_hourly_cost: list[list[float]]
    part_time_min_shifts: list[float]
    part_time_max_shifts: list[float]
    shortage_cost: list[float]
    demand: list[float]
    demand_deviation: list[float]
    names: dict[str, list[Name]] | None = None


def too_large(staff: int, shifts: int) -> str | None:
    """Why an instance of this size is refused, or None."""
    if max(staff, 1) * shifts <= MAX_ASSIGNMENTS:
        return None
    return f"{staff:,} staff and {shifts:,} shifts are over the limit of {MAX_ASSIGNMENTS:,} pairs"


def generate(seed: int = 0, scale: int = 1) -> Instance:
    """Uniform whole numbers, from the ranges of the experiments in Subramanyam (2022)."""
    regulars, part_timers, shifts = 12 * scale, 3 * scale, 21 * scale
    randint = random.Random(seed).randint

    def draw(count: int, least: int, most: int, factor: int = 1) -> list[float]:
        return [factor * randint(least, most) for _ in range(count)]

    demand = draw(shifts, 30, 80, scale)
    return Instance(
        shift_hours=8,
        regular_cost=[draw(shifts, 5, 15) for _ in range(regulars)],
        regular_min_shifts=draw(regulars, 4, 8, scale),
        regular_max_shifts=draw(regulars, 8, 14, scale),
        part_time_fixed_cost=[draw(shifts, 20, 30) for _ in range(part_timers)],
        part_time_hourly_cost=[draw(shifts, 4, 8) for _ in range(part_timers)],
        part_time_min_shifts=draw(part_timers, 2, 4, scale),
        part_time_max_shifts=draw(part_timers, 4, 6, scale),
        shortage_cost=draw(shifts, 40, 50),
        demand=demand,
        demand_deviation=[hours / 20 for hours in demand],
    )
