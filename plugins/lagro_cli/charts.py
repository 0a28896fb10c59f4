"""The pictures of a report, as PNG."""

import math

import numpy as np

from lagro.result import Result
from lagro.wording import number
from lagro_cli.summary import measure, problem_type
from lagro_cli.text import warn
from lagro_studies.simulation import Simulation
from lagro_toolkit.figures import BLUE, GREEN, ORANGE, drawn, finish, image, new_figure


def picture(result: Result) -> bytes | None:
    """The problem plugin's picture of a result, if it has one."""
    kind = problem_type(result)
    try:
        with new_figure(9, 5.5) as figure:
            return image(figure) if kind and kind.draw(result, figure) else None
    except Exception as error:  # the rest of the report is still worth having
        warn(f"The problem {result.about['problem']!r} could not draw the result: {error!r}")
        return None


def bounds(result: Result) -> bytes | None:
    """The objective and the bound over time, if either was ever finite."""
    seconds = [progress.seconds for progress in result.history]
    objective = [drawn(progress.objective) for progress in result.history]
    bound = [drawn(progress.bound) for progress in result.history]
    if all(map(math.isnan, objective + bound)):
        return None
    with new_figure(9, 3.2) as figure:
        axes = figure.add_subplot()
        label = "best plan's worst known case"
        axes.step(seconds, objective, "o-", where="post", color=ORANGE, ms=6, lw=2.5, label=label)
        axes.step(seconds, bound, "o-", where="post", color=BLUE, ms=3, label="bound")
        axes.set_xlim(left=0)
        finish(axes, "seconds", measure(result))
        return image(figure)


def histogram(result: Result, simulation: Simulation, worst: float | None) -> bytes | None:
    """The costs of the days that are served, beside their mean and the worst case in the set."""
    costs = [cost for cost in simulation.costs if math.isfinite(cost)]
    if not costs:
        return None
    with new_figure(9, 3.2) as figure:
        axes = figure.add_subplot()
        span = min(costs), max(costs) + 1e-6 * max(abs(max(costs)), 1)  # the days may all be alike
        axes.hist(costs, int(np.clip(len(costs) // 4, 5, 40)), range=span, color=BLUE, rwidth=0.9)
        axes.plot(costs, [0] * len(costs), "|", color=BLUE, ms=8, clip_on=False)  # rare days show
        axes.axvline(drawn(simulation.mean_served), color=GREEN, label="mean")
        if not math.isnan(drawn(worst)):
            axes.axvline(drawn(worst), color=ORANGE, ls="--", label="worst case in the set")
        axes.xaxis.set_major_formatter(lambda value, _: number(value))
        axes.locator_params(axis="x", nbins=6)
        finish(axes, measure(result), "days")
        return image(figure)
