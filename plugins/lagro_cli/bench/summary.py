"""The CSV of all runs, and the tables that sum them up."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from statistics import fmean, geometric_mean

import attrs

from lagro.result import Status
from lagro.wording import plain
from lagro_cli.bench.checks import Row
from lagro_cli.bench.journal import Measurement, Round
from lagro_cli.bench.references import NO_OPTIMUM, Interval
from lagro_cli.text import csv_text

SHIFT_SECONDS = 1.0

LEGEND = (
    f"Mean s is the geometric mean shifted by {SHIFT_SECONDS:g} s, in which an unsolved run counts "
    "as its time limit. A run with no finite gap counts as 100 %. Rounds is the mean of all runs."
)

_NESTED = ("trace", "plan", "components", "credits", "code")
_COLUMNS = [name for name in attrs.fields_dict(Measurement) if name not in _NESTED]
_PROVED = [status for status in Status if status.proved]
_HEADER = [
    "runs",
    "solved",
    "proved",
    "gap %",
    "rounds",
    "total s",
    "mean s",
    "oracle ms/call",
    "peak MB",
]


def as_csv(rows: Sequence[Row]) -> str:
    lines: list[list[object]] = [[*_COLUMNS, "reference", "check", "disagrees_with"]]
    for row in rows:
        fit = {True: "agrees", False: "differs", None: None}[row.agrees]
        reference = _shown(row.case.reference)
        values = [getattr(row.record, column) for column in _COLUMNS]
        lines.append([*values, reference, fit, "; ".join(row.disagrees_with)])
    return csv_text(lines, line_end="\n")


def traces_as_csv(rows: Sequence[Row]) -> str:
    return _long_csv(rows, attrs.fields_dict(Round), lambda run: map(attrs.astuple, run.trace))


def times_as_csv(rows: Sequence[Row]) -> str:
    def times(run: Measurement) -> Iterable[Iterable[object]]:
        return ((name, own.calls, own.seconds) for name, own in run.components.items())

    return _long_csv(rows, ["component", "calls", "seconds"], times)


def _long_csv(
    rows: Sequence[Row],
    header: Iterable[str],
    parts: Callable[[Measurement], Iterable[Iterable[object]]],
) -> str:
    """Several lines for each run."""
    runs = [row.record for row in rows]
    lines = [[run.instance, run.budget, run.pipeline, *part] for run in runs for part in parts(run)]
    return csv_text([["instance", "budget", "pipeline", *header], *lines], line_end="\n")


def _shown(reference: Interval | None) -> str | float | None:
    for status, interval in NO_OPTIMUM.items():
        if reference == interval:
            return status
    if reference and reference.lower != reference.upper:
        return f"[{reference.lower}, {reference.upper}]"
    return reference.lower if reference else None


def as_text(rows: Sequence[Row]) -> str:
    """The table by pipeline and the findings, for a terminal."""
    return "\n".join([*_table(rows, ["pipeline"], plain), "", *map(plain, findings(rows))])


def as_markdown(rows: Sequence[Row]) -> str:
    """The tables by pipeline and by budget, and the findings."""
    blocks = [
        _table(rows, ["pipeline"], _escaped),
        _table(
            sorted(rows, key=lambda row: row.case.budget or 0), ["budget", "pipeline"], _escaped
        ),
        [LEGEND],
        [f"- {_escaped(finding)}" for finding in findings(rows)],
    ]
    return "\n\n".join("\n".join(block) for block in blocks) + "\n"


def _escaped(text: object) -> str:
    inert = plain(text).replace("&", "&amp;").replace("<", "&lt;")
    return re.sub(r"[\\`*|\[\]]|\b_", r"\\\g<0>", inert)


def grid(rows: Sequence[Row], by: list[str]) -> list[list[str]]:
    """A header, and the statistics of each group of runs that agree in these columns."""
    groups = defaultdict(list)
    for row in rows:
        values = [getattr(row.record, column) for column in by]
        groups[tuple("" if value is None else str(value) for value in values)].append(row.record)
    return [[*by, *_HEADER], *([*group, *_statistics(own)] for group, own in groups.items())]


def _table(rows: Sequence[Row], by: list[str], show: Callable[[object], str]) -> list[str]:
    header, *body = ([*map(show, cells)] for cells in grid(rows, by))
    widths = [max(map(len, column)) for column in zip(header, *body, strict=True)]
    rule = ["-" * width if n < len(by) else ":".rjust(width, "-") for n, width in enumerate(widths)]

    def line(cells: list[str]) -> str:
        padded = (
            text.ljust(widths[n]) if n < len(by) else text.rjust(widths[n])
            for n, text in enumerate(cells)
        )
        return f"| {' | '.join(padded)} |"

    return [line(cells) for cells in (header, rule, *body)]


def _statistics(records: Sequence[Measurement]) -> list[str]:
    calls = sum(record.oracle_calls or 0 for record in records)
    oracle_seconds = sum(record.oracle_seconds or 0 for record in records)
    peak = max(record.peak_megabytes or 0 for record in records)
    rounds = [record.iterations for record in records if record.iterations is not None]
    shifted = [_charged_seconds(record) + SHIFT_SECONDS for record in records]
    return [
        str(len(records)),
        str(sum(record.solved for record in records)),
        str(sum(record.status in _PROVED for record in records)),
        f"{100 * fmean(map(_charged_gap, records)):.2f}",
        f"{fmean(rounds):.1f}" if rounds else "",
        f"{sum(record.seconds or 0 for record in records):.1f}",
        f"{geometric_mean(shifted) - SHIFT_SECONDS:.2f}",
        f"{1000 * oracle_seconds / calls:.1f}" if calls else "",
        f"{peak:.0f}" if peak else "",
    ]


def _charged_seconds(record: Measurement) -> float:
    return record.seconds or 0 if record.solved else record.time_limit


def _charged_gap(record: Measurement) -> float:
    if record.solved:
        return 0
    return 1 if record.gap is None else min(record.gap, 1)


def findings(rows: Sequence[Row]) -> list[str]:
    """What the checks found, and then each run that needs a look."""
    checked = [row.agrees for row in rows if row.agrees is not None]
    found = [
        f"{sum(checked)} of the {len(checked)} runs with a reference value agree with it."
        if checked
        else "No run was checked against a reference value."
    ]
    for row in rows:
        record = row.record
        run = f"{record.pipeline} on {row.case}"
        answer = f"{record.status}, objective {record.objective}, bound {record.bound}"
        if row.agrees is False:
            found.append(f"DIFFERS: {run} ({answer}) from {_shown(row.case.reference)}.")
        if row.disagrees_with:
            found.append(f"DISAGREES: {run} ({answer}) with {', '.join(row.disagrees_with)}.")
        if record.failed:
            found.append(f"{record.status.upper()}: {run}. {record.message}")
    if any(row.record.failed for row in rows):
        found.append("To repeat the runs that failed, add --retry.")
    return found
