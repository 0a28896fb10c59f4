"""Known optima: a table of instance, budget, and either optimum or lower and upper."""

import math
from pathlib import Path

from attrs import frozen

from lagro_cli.text import warn
from lagro_toolkit.tables import Column, Layout, Row, Spreadsheet

RELATIVE_TOLERANCE = 1e-6


@frozen
class Interval:
    """Where an optimum lies."""

    lower: float
    upper: float

    def meets(self, other: "Interval", tolerance: float) -> bool:
        """Whether one optimum can lie in both."""
        lower, upper = max(self.lower, other.lower), min(self.upper, other.upper)
        return lower <= upper or math.isclose(
            lower, upper, rel_tol=RELATIVE_TOLERANCE, abs_tol=tolerance
        )


# These two stand for the statuses themselves, whether the problem minimises or maximises.
NO_OPTIMUM = {
    "infeasible": Interval(math.inf, math.inf),
    "unbounded": Interval(-math.inf, -math.inf),
}


_VALUES = ("optimum", "lower", "upper")
_LAYOUT = Layout(
    "references",
    [Column("instance", kind="text"), *(Column(n, required=False) for n in ("budget", *_VALUES))],
)


def read_references(path: Path) -> dict[tuple[str, float | None], Interval]:
    """The intervals by instance and budget. A row with no value is left out."""
    table = Spreadsheet.read(path).table(_LAYOUT)
    if "optimum" not in table.headings and not {"lower", "upper"} <= table.headings.keys():
        raise table.error("the header needs the column 'optimum', or 'lower' and 'upper'")
    references: dict[tuple[str, float | None], Interval] = {}
    for row in table.rows:
        case = row.text("instance"), row.number("budget") if row.has("budget") else None
        interval = _interval(row)
        if interval and references.setdefault(case, interval) != interval:
            raise row.error("an earlier line has another value for this case")
    for warning in table.warnings:
        warn(f"Warning: {warning}")
    return references


def _interval(row: Row) -> Interval | None:
    if not any(map(row.has, _VALUES)):
        return None
    low, high = ("optimum", "optimum") if row.has("optimum") else ("lower", "upper")
    if (status := row.text(low).lower()) in NO_OPTIMUM:
        return NO_OPTIMUM[status]
    lower = row.number(low, -math.inf, math.inf) if row.has(low) else -math.inf
    upper = row.number(high, -math.inf, math.inf) if row.has(high) else math.inf
    if lower > upper:
        raise row.error(f"the lower end {lower:.12g} is above the upper end {upper:.12g}")
    return Interval(lower, upper)
