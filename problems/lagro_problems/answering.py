"""What all answers share: values by index, wording, and the colours of pictures."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from lagro.result import Result
from lagro.wording import plain
from lagro_problems.reading import Name

PLAN, RESPONSE, FAILED, IDLE = "#1f6fb2", "#e69f00", "#c8322d", "#b4b9bf"
MAX_LISTED = 8
MAX_LABELS = 60
TINY = 1e-6  # the solvers' feasibility tolerance, below which a value is round-off

Tables = dict[str, list[dict[str, Any]]]


def entry(variable: str, *index: Name) -> str:
    """Pyomo's name for one entry of an indexed variable."""
    from pyomo.core.base.component_namer import index_repr

    return variable + str(index_repr(index if len(index) > 1 else index[0]))


def value(values: Mapping[str, float], variable: str, *index: Name) -> float:
    """One entry of an indexed variable. Round-off counts as 0."""
    found = values.get(entry(variable, *index), 0.0)
    return found if abs(found) > TINY else 0.0


def amount(number: float) -> str:
    """A number to about four digits, and never with an exponent if it is large."""
    return f"{number:,.0f}" if abs(number) >= 1000 else f"{number:.4g}"


def total(numbers: Iterable[float]) -> str:
    """A sum, with enough digits to compare it with a spreadsheet's."""
    return f"{math.fsum(numbers):,.10g}"


def listing(items: Iterable[Name]) -> str:
    """`a, b and c`, cut short where it is long."""
    words = [plain(item) for item in items]
    if len(words) > MAX_LISTED + 1:
        words[MAX_LISTED:] = [f"{len(words) - MAX_LISTED:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def worst(result: Result) -> str:
    """What to call the result's scenario."""
    if result.about.get("evaluated") == "scenario":
        return "Scenario"
    return "Worst case" if result.objective_proved else "Worst case found"


def label(axes: Any, name: Name, position: Iterable[float], **style: Any) -> None:
    """Write a name above a point, as text whatever it holds."""
    text = plain(name)
    axes.annotate(
        text if len(text) <= 24 else text[:23] + "…",
        tuple(position),
        xytext=(0, 9),
        textcoords="offset points",
        ha="center",
        fontsize=8,
        parse_math=False,
        usetex=False,
        zorder=9,
        bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.7, "pad": 0.5},
        **style,
    )


def segments(axes: Any, pairs: list[Any], widths: Any, legend: str, **style: Any) -> None:
    """Draw straight lines between pairs of points, with one entry in the legend."""
    from matplotlib.collections import LineCollection

    if pairs:
        axes.add_collection(LineCollection(pairs, linewidths=widths, zorder=1, **style))
        axes.plot([], [], label=legend, **style)


def points(axes: Any, positions: list[Any], sizes: Any, legend: str, **style: Any) -> None:
    """Draw markers, with one entry in the legend."""
    if positions:
        axes.scatter(*zip(*positions, strict=True), s=sizes, zorder=3, **style)
        axes.scatter([], [], s=45, label=legend, **style)


def finish(figure: Any, axes: Any, title: str) -> None:
    """Give a picture of places its title, margins and legend."""
    axes.set_title(title)
    axes.margins(0.08)
    axes.set_axis_off()
    figure.legend(loc="outside lower center", ncols=7, frameon=False, fontsize=8)
