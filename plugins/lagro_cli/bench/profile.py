"""The performance profile of Dolan and Moré."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import cycle
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from lagro.wording import plain
from lagro_cli.bench.checks import Row
from lagro_toolkit.figures import new_figure, save

FORMATS = ("png", "pdf")

_RESOLUTION_SECONDS = 1e-3


def label(pipeline: str) -> str:
    """A legend would hide a name that begins with _."""
    return f" {plain(pipeline):.40}"


def save_for_print(figure: Figure, stem: Path) -> None:
    with matplotlib.rc_context({"pdf.fonttype": 42}):  # many journals refuse the default, Type 3
        for form in FORMATS:
            save(figure, f"{stem}.{form}")


def time_ratios(rows: Sequence[Row]) -> dict[str, list[float]]:
    """For each pipeline, its time over the best time on each case that it solved, rising."""
    seconds: dict[str, dict[str, float]] = defaultdict(dict)
    for row in rows:
        if row.record.solved and row.agrees is not False:
            time = max(row.record.seconds or 0, _RESOLUTION_SECONDS)
            seconds[str(row.case)][row.record.pipeline] = time
    return {
        name: sorted(
            times[name] / min(times.values()) for times in seconds.values() if name in times
        )
        for name in dict.fromkeys(row.record.pipeline for row in rows)
    }


def draw_profile(rows: Sequence[Row], path: Path) -> None:
    """Plot the share of the cases that each pipeline solved within a factor of the best time."""
    ratios = time_ratios(rows)
    cases = len({str(row.case) for row in rows})
    widest = 2 * max((ratio for own in ratios.values() for ratio in own), default=1)
    with new_figure(7, 4) as figure:
        axes = figure.subplots()
        curves = []
        for own, style in zip(ratios.values(), cycle(("-", "--", "-.", ":"))):
            shares = [100 * count / cases for count in range(len(own) + 1)]
            curves += axes.step([1, *own, widest], [*shares, shares[-1]], style, where="post")
        axes.set_xscale("log", base=2)
        axes.xaxis.set_major_formatter("{x:g}")
        axes.set(xlim=(0.95, widest), xlabel="time, as a multiple of the fastest")
        axes.set(ylim=(-2, 102), ylabel=f"% of the {cases} cases solved")
        axes.grid(alpha=0.3)
        figure.legend(curves, list(map(label, ratios)), loc="outside right upper")
        save_for_print(figure, path.with_suffix(""))
