"""A rostering result in words, and as a roster."""

from collections.abc import Mapping
from itertools import compress
from typing import Any

import numpy as np

from lagro.arrays import Vector
from lagro.result import Result
from lagro.wording import counted, plain
from lagro_problems import answering as say
from lagro_problems.answering import FAILED, PLAN, RESPONSE, value
from lagro_problems.rostering.tables import names


def describe(result: Result) -> list[str]:
    if not result.first_stage and not result.response:
        return []
    work, calls, hours = _roster(result)
    staffing = work.sum(axis=0)
    least, most = int(staffing.min()), int(staffing.max())
    lines = [
        f"Roster {counted(int(work.any(axis=1).sum()), 'regular')} for "
        f"{counted(int(work.sum()), 'shift')} in all, "
        f"{least if least == most else f'{least} to {most}'} at a time."
    ]
    if surges := _shifts(result, _by_shift(result, result.worst_case, "surge")):
        lines.append(f"{say.worst(result)}: demand surges in {surges}.")
    elif result.response:
        lines.append(f"{say.worst(result)}: demand does not surge.")
    if result.response:
        shortage = _by_shift(result, result.response, "shortage")
        called = (
            f"part-timers work {say.amount(hours.sum())} hours in "
            f"{counted(int(calls.sum()), 'call')}"
            if calls.any()
            else "no part-timer is called"
        )
        unmet = (
            f"{say.amount(shortage.sum())} hours of demand go unmet, in {_shifts(result, shortage)}"
            if shortage.any()
            else "all demand is met"
        )
        lines.append(f"Then {called}, and {unmet}.")
    return lines


def draw(result: Result, figure: Any) -> bool:
    from matplotlib.colors import ListedColormap
    from matplotlib.ticker import MaxNLocator

    if not result.first_stage and not result.response:
        return False
    about = result.about
    work, calls, hours = _roster(result)
    shifts = np.arange(1, len(about["demand"]) + 1)
    edges = np.arange(len(shifts) + 1) + 0.5
    roster, cover = figure.subplots(2, sharex=True, height_ratios=[3, 2])

    cells = np.vstack([work, 2 * calls])
    staff = [plain(name)[:24] for name in names(about, "regulars") + names(about, "part_timers")]
    roster.pcolormesh(
        edges,
        np.arange(len(cells) + 1) - 0.5,
        cells,
        cmap=ListedColormap(["#f1f2f4", PLAN, RESPONSE]),
        vmin=0,
        vmax=2,
        edgecolor="white",
        linewidth=1 if len(shifts) <= 100 else 0,
    )
    step = len(staff) // 20 + 1
    roster.set_yticks(range(0, len(staff), step), staff[::step], fontsize=8, parse_math=False)
    roster.invert_yaxis()
    roster.set_title(f"The roster, and cover in the {say.worst(result).lower()}")

    regular, part_time = about["shift_hours"] * work.sum(axis=0), hours.sum(axis=0)
    shortage = _by_shift(result, result.response, "shortage")
    surge = _by_shift(result, result.worst_case, "surge")
    demand = about["demand"] + surge * about["demand_deviation"]
    cover.bar(shifts, regular, color=PLAN, label="regular")
    cover.bar(shifts, part_time, bottom=regular, color=RESPONSE, label="part-time")
    cover.bar(shifts, shortage, bottom=regular + part_time, color=FAILED, label="unmet")
    cover.hlines(demand, shifts - 0.5, shifts + 0.5, color="black", label="demand")
    marks = demand[surge > 0] + 0.08 * demand.max()
    cover.plot(shifts[surge > 0], marks, "^", color="black", label="surge")
    cover.set(xlabel="shift", ylabel="hours", xlim=(edges[0], edges[-1]))
    cover.xaxis.set_major_locator(MaxNLocator(21, integer=True))
    figure.legend(loc="outside lower center", ncols=5, frameon=False, fontsize=9)
    return True


def _roster(result: Result) -> tuple[Vector, Vector, Vector]:
    """The regulars' shifts, and the part-timers' calls and hours: a row for each person."""

    def table(values: Mapping[str, float], variable: str, staff: str) -> Vector:
        rows = [_by_shift(result, values, variable, i + 1) for i in range(result.about[staff])]
        return np.array(rows).reshape(-1, len(result.about["demand"]))

    return (
        table(result.first_stage, "work", "regulars").round(),
        table(result.response, "call", "part_timers").round(),
        table(result.response, "hours", "part_timers"),
    )


def _by_shift(result: Result, values: Mapping[str, float], variable: str, *person: int) -> Vector:
    shifts = range(1, len(result.about["demand"]) + 1)
    return np.array([value(values, variable, *person, t) for t in shifts])


def _shifts(result: Result, values: Vector) -> str:
    """The shifts in which the values are not 0, in words; empty if there are none."""
    shifts = list(compress(names(result.about, "shifts"), values))
    return f"shift{'s' if len(shifts) > 1 else ''} {say.listing(shifts)}" if shifts else ""
