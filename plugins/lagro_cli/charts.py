"""The pictures of reports and sweeps, and how any figure is made and saved."""

import io
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from lagro.files import write_bytes
from lagro.result import Result, Status
from lagro.wording import number
from lagro_cli.fonts import add_fallbacks
from lagro_cli.summary import measure, problem_type
from lagro_cli.text import warn

_BLUE, _ORANGE = "#1f5fa8", "#d9730d"
_STYLE: Any = {"text.parse_math": False, "text.usetex": False, "axes.titlepad": 16}


@contextmanager
def new_figure(width: float, height: float) -> Iterator[Figure]:
    """A figure in which a name between dollar signs stays text."""
    with (
        matplotlib.rc_context(_STYLE),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield Figure(figsize=(width, height), dpi=150, layout="constrained")


def save(figure: Figure, path: str | Path) -> None:
    """Write a figure in the format that the file's ending names."""
    write_bytes(path, _image(figure, Path(path).suffix[1:].lower()))


def _image(figure: Figure, form: str = "png") -> bytes:
    def draw() -> bytes:
        image = io.BytesIO()
        figure.savefig(image, format=form, metadata={"Software": None} if form == "png" else None)
        return image.getvalue()

    first = draw()  # only now do all labels exist, with the letters that they need
    return draw() if add_fallbacks(figure) else first


def _finish(axes: Axes, across: str, up: str) -> None:
    axes.set(xlabel=across, ylabel=up)
    axes.yaxis.set_major_formatter(lambda value, _: number(value))
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", alpha=0.25)
    axes.legend(frameon=False)


def picture(result: Result) -> bytes | None:
    """The problem plugin's picture of a result, as PNG, if it has one."""
    kind = problem_type(result)
    try:
        with new_figure(9, 5.5) as figure:
            return _image(figure) if kind and kind.draw(result, figure) else None
    except Exception as error:  # the rest of the report is still worth having
        warn(f"The problem {result.about['problem']!r} could not draw the result: {error!r}")
        return None


def bounds(result: Result) -> bytes | None:
    """The objective and the bound over time, as PNG, if either was ever finite."""
    seconds = [progress.seconds for progress in result.history]
    objective = [_finite(progress.objective) for progress in result.history]
    bound = [_finite(progress.bound) for progress in result.history]
    if all(map(math.isnan, objective + bound)):
        return None
    with new_figure(9, 3.2) as figure:
        axes = figure.add_subplot()
        label = "best plan's worst known case"
        axes.step(seconds, objective, "o-", where="post", color=_ORANGE, ms=6, lw=2.5, label=label)
        axes.step(seconds, bound, "o-", where="post", color=_BLUE, ms=3, label="bound")
        axes.set_xlim(left=0)
        _finish(axes, "seconds", measure(result))
        return _image(figure)


def save_sweep(steps: Sequence[tuple[float, Result, Result | None]], path: str) -> None:
    """Draw, for each budget, the robust plan's result and the budget-0 plan's."""
    budgets, robust, nominal = zip(*steps, strict=True)
    with new_figure(7, 4.2) as figure:
        axes = figure.add_subplot()
        _curve(axes, budgets, nominal, "budget-0 plan", _ORANGE, top=1.1)
        _curve(axes, budgets, robust, "robust plan", _BLUE, top=1.05)
        whole = all(budget % 1 == 0 for budget in budgets)
        axes.xaxis.set_major_locator(MaxNLocator(integer=whole, min_n_ticks=1))
        _finish(axes, "budget", f"worst-case {measure(robust[0])}")
        save(figure, path)


def _curve(
    axes: Axes,
    budgets: Sequence[float],
    results: Sequence[Result | None],
    label: str,
    colour: str,
    top: float,
) -> None:
    """Proved costs as a line, unproved ones as rings, and infeasible budgets as crosses above."""
    known = [(budget, r) for budget, r in zip(budgets, results, strict=True) if r]
    proved = [_finite(r.objective) if r.status.proved else math.nan for _, r in known]
    axes.plot([budget for budget, _ in known], proved, "o-", color=colour, label=label)
    if unproved := [(b, _finite(r.objective)) for b, r in known if not r.status.proved]:
        points = zip(*unproved, strict=True)
        axes.plot(*points, "o", color=colour, fillstyle="none", label=f"{label}, unproved")
    if broken := [budget for budget, r in known if r.status == Status.INFEASIBLE]:
        heights, across = [top] * len(broken), axes.get_xaxis_transform()
        label = f"{label} infeasible"
        axes.plot(broken, heights, "x", color=colour, transform=across, clip_on=False, label=label)


def _finite(value: float) -> float:
    return value if math.isfinite(value) else math.nan
