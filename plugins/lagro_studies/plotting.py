"""The picture of a sweep: worst cases on the left, and ordinary days on the right."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from lagro.result import Result, Status
from lagro_toolkit.figures import BLUE, GREEN, GREY, ORANGE, drawn, finish, new_figure, save

if TYPE_CHECKING:
    from lagro_studies.steps import Sweep


def save_sweep(sweep: Sweep, path: str | os.PathLike[str]) -> None:
    steps = sorted(sweep.steps, key=lambda step: step.value or 0)
    values = [step.value or 0 for step in steps]
    measure = "value" if any(step.result.maximise for step in steps) else "cost"
    with new_figure(11, 4.2) as figure:
        left, right = figure.subplots(1, 2, sharex=True)
        _curve(left, values, [s.deterministic for s in steps], "deterministic plan", ORANGE, 1.1)
        _curve(left, values, [step.worst for step in steps], "robust plan", BLUE, 1.05)
        _curve(right, values, [step.nominal for step in steps], "robust plan, nominal", GREY, 1.1)
        if runs := [(step.value, step.simulation) for step in steps if step.simulation]:
            means = [(value, drawn(run.mean)) for value, run in runs]
            right.plot(*zip(*means, strict=True), "o-", color=BLUE, label="robust plan, mean")
            broken = [value or 0 for value, run in runs if run.broken]
            _crosses(right, broken, "some days break the plan", BLUE, 1.05)
        for step, colour in ((sweep.deterministic, ORANGE), (sweep.stochastic, GREEN)):
            if step and step.simulation and math.isfinite(mean := step.simulation.mean):
                right.axhline(mean, color=colour, ls="--", label=f"{step.name} plan, mean")
        whole = all(value % 1 == 0 for value in values)
        left.xaxis.set_major_locator(MaxNLocator(integer=whole, min_n_ticks=1, nbins=8))
        finish(left, sweep.option, f"worst-case {measure}")
        finish(right, sweep.option, f"{measure} of an ordinary day")
        save(figure, path)


def _curve(
    axes: Axes,
    values: Sequence[float],
    results: Sequence[Result | None],
    label: str,
    colour: str,
    top: float,
) -> None:
    """Proved costs as a line, unproved ones as rings, and infeasible steps as crosses above."""
    known = [(value, r) for value, r in zip(values, results, strict=True) if r]
    proved = [drawn(r.objective) if r.status.proved else math.nan for _, r in known]
    axes.plot([value for value, _ in known], proved, "o-", color=colour, label=label)
    if unproved := [(value, drawn(r.objective)) for value, r in known if not r.status.proved]:
        points = zip(*unproved, strict=True)
        axes.plot(*points, "o", color=colour, fillstyle="none", label=f"{label}, unproved")
    broken = [value for value, r in known if r.status == Status.INFEASIBLE]
    _crosses(axes, broken, f"{label} infeasible", colour, top)


def _crosses(axes: Axes, values: Sequence[float], label: str, colour: str, top: float) -> None:
    if values:
        heights, across = [top] * len(values), axes.get_xaxis_transform()
        axes.plot(values, heights, "x", color=colour, transform=across, clip_on=False, label=label)
