"""How any figure is made and saved. It needs matplotlib. Provisional."""

import io
import math
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lagro.files import write_bytes
from lagro.wording import number
from lagro_toolkit.fonts import add_fallbacks

BLUE, ORANGE, GREEN, GREY = "#1f5fa8", "#d9730d", "#1b7340", "#566273"

_STYLE: Any = {"text.parse_math": False, "text.usetex": False, "axes.titlepad": 16}


@contextmanager
def new_figure(width: float, height: float) -> Iterator[Figure]:
    """A figure in which a name between dollar signs stays text."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield Figure(figsize=(width, height), dpi=150, layout="constrained")


def save(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Write a figure in the format that the file's ending names."""
    write_bytes(path, image(figure, Path(path).suffix[1:].lower()))


def image(figure: Figure, form: str = "png") -> bytes:
    def draw() -> bytes:
        data = io.BytesIO()
        figure.savefig(data, format=form, metadata={"Software": None} if form == "png" else None)
        return data.getvalue()

    first = draw()  # only now do all labels exist, with the letters that they need
    return draw() if add_fallbacks(figure) else first


def finish(axes: Axes, across: str, up: str) -> None:
    """Label the axes, and add the legend."""
    axes.set(xlabel=across, ylabel=up)
    axes.yaxis.set_major_formatter(lambda value, _: number(value))
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", alpha=0.25)
    axes.legend(frameon=False)


def drawn(value: float | None) -> float:
    """NaN, which leaves a gap in a line, for what is not a finite number."""
    return value if value is not None and math.isfinite(value) else math.nan
