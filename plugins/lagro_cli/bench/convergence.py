"""For each case, every pipeline's bound and best known cost, by round and by time."""

import hashlib
import math
import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from lagro.errors import InputError
from lagro.files import write_text
from lagro.wording import number, plain
from lagro_cli.bench.checks import Row
from lagro_cli.bench.journal import Measurement
from lagro_cli.bench.profile import FORMATS, label, save_for_print
from lagro_toolkit.figures import new_figure

_LINES: dict[str, Literal["-", "--"]] = {"bound": "-", "objective": "--"}


def draw_convergence(rows: Sequence[Row], folder: Path) -> None:
    """A plot takes about a second, so one that already shows these very runs is left as it is."""
    pipelines = list(dict.fromkeys(row.record.pipeline for row in rows))
    by_case = defaultdict(list)
    for row in rows:
        if row.record.trace:
            by_case[str(row.case)].append(row.record)
    for case, records in by_case.items():
        stem = _file_name(case)
        paths, stamp = [folder / f"{stem}.{form}" for form in FORMATS], folder / f".{stem}.drawn"
        shown = _digest(repr((case, pipelines, records)))
        try:
            folder.mkdir(exist_ok=True)
            drawn = all(map(Path.exists, [stamp, *paths])) and stamp.read_bytes() == shown.encode()
        except OSError as error:
            raise InputError(f"{folder}: cannot write plots there: {error.strerror}.") from None
        if not drawn:
            _draw(case, records, pipelines, folder / stem)
            write_text(stamp, shown)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:8]


def _file_name(case: str) -> str:
    """Two cases never share one, whatever their names hold."""
    usual = case.replace(" at budget ", "-budget-")
    safe = re.sub(r"[^\w.-]|^\.", "_", usual, flags=re.ASCII)[:100]
    return safe if safe == usual and "-budget-" not in case else f"{safe}-{_digest(case)}"


def _draw(case: str, records: Sequence[Measurement], pipelines: list[str], stem: Path) -> None:
    with new_figure(9, 3.8) as figure:
        by_round, by_time = figure.subplots(1, 2, sharey=True)
        key = {}
        for record in records:
            colour = f"C{pipelines.index(record.pipeline)}"
            key[record.pipeline] = Line2D([], [], color=colour)
            _curves(by_round, record, "round", colour)
            _curves(by_time, record, "seconds", colour)
        by_round.set(xlabel="round", ylabel="objective", **_window(records))
        by_round.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        by_round.yaxis.set_major_formatter(lambda value, _: number(value))
        by_time.set(xlabel="seconds", xscale="log")
        by_time.xaxis.set_major_formatter("{x:g}")
        narrow = by_time.get_xlim()[1] < 10 * by_time.get_xlim()[0]
        by_time.xaxis.set_minor_formatter("{x:g}" if narrow else "")
        styles = [Line2D([], [], color="grey", linestyle=style) for style in _LINES.values()]
        labels = [*map(label, key), " bound", " best known cost"]
        figure.legend([*key.values(), *styles], labels, loc="outside right center", frameon=False)
        figure.suptitle(f"{plain(case):.80}")
        save_for_print(figure, stem)


def _curves(axes: Axes, record: Measurement, across: str, colour: str) -> None:
    steps = [getattr(row, across) for row in record.trace]
    for column, style in _LINES.items():
        values = [math.nan if (v := getattr(row, column)) is None else v for row in record.trace]
        axes.step(steps, values, f"o{style}", where="post", color=colour, markevery=[-1], ms=4)
    axes.grid(visible=True, alpha=0.3)


def _window(records: Sequence[Measurement]) -> dict[str, tuple[float, float]]:
    """Limits that cut off a first plan's cost of many times the optimum, but no last value."""
    every = [
        v for r in records for row in r.trace for v in (row.bound, row.objective) if v is not None
    ]
    last = [v for r in records for v in (r.trace[-1].bound, r.trace[-1].objective) if v is not None]
    reach = max(map(abs, last), default=0)
    if not reach:
        return {}
    low, high = max(min(every), min(last) - reach), min(max(every), max(last) + reach)
    margin = 0.05 * (high - low or reach)
    return {"ylim": (low - margin, high + margin)}
