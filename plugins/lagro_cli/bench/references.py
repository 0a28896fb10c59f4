"""Known optima: a CSV file of instance, budget, and either optimum or lower and upper."""

import csv
import math
from collections.abc import Iterator, Mapping
from pathlib import Path

from attrs import frozen

from lagro.errors import InputError
from lagro.files import reading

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


def read_references(path: Path) -> dict[tuple[str, float | None], Interval]:
    """The intervals by instance and budget. A row with no value is left out."""
    references: dict[tuple[str, float | None], Interval] = {}
    with reading(path, max_bytes=1 << 26) as text:
        for number, row, decimal in _rows(text.split("\n")):
            try:
                budget = _number(row["budget"], decimal) if row.get("budget") else None
                case = (row["instance"], budget)
                interval = _interval(row, decimal)
                if interval and references.setdefault(case, interval) != interval:
                    raise InputError("an earlier line has another value for this case.")
            except InputError as error:
                raise InputError(f"line {number}: {error}") from None
    return references


def _rows(lines: list[str]) -> Iterator[tuple[int, dict[str, str], str]]:
    """Each row below the header, with its line number and the file's decimal mark."""
    start, delimiter, header = _header(lines)
    for number, line in enumerate(lines[start:], start + 1):
        cells = _cells(line, delimiter)
        if any(cells[len(header) :]):
            raise InputError(f"line {number}: there are more values than the header has columns.")
        if any(cells):
            row = dict.fromkeys(header, "") | dict(zip(header, cells, strict=False))
            yield number, row, "," if delimiter == ";" else "."


def _header(lines: list[str]) -> tuple[int, str, list[str]]:
    for number, line in enumerate(lines, 1):
        for delimiter in ",;\t":
            names = [cell.lower() for cell in _cells(line, delimiter)]
            if "instance" in names and ("optimum" in names or {"lower", "upper"} <= set(names)):
                return number, delimiter, names
    raise InputError("no header names the columns instance, and optimum or lower and upper.")


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error as error:
        raise InputError(f"not a CSV file: {error}.") from None
    return [cell.strip() for cell in cells]


def _interval(row: Mapping[str, str], decimal: str) -> Interval | None:
    lower = row.get("optimum") or row.get("lower")
    upper = row.get("optimum") or row.get("upper")
    if not lower and not upper:
        return None
    if lower and lower.lower() in NO_OPTIMUM:
        return NO_OPTIMUM[lower.lower()]
    interval = Interval(
        _number(lower, decimal) if lower else -math.inf,
        _number(upper, decimal) if upper else math.inf,
    )
    if interval.lower > interval.upper:
        raise InputError(f"the lower end {lower} is above the upper end {upper}.")
    return interval


def _number(text: str, decimal: str) -> float:
    try:
        if math.isfinite(number := float(text.replace(decimal, "."))):
            return number
    except ValueError:
        pass
    raise InputError(f"{text!r} is not a plain number, such as 1234{decimal}5.")
