"""Samples of the uncertain variables, from dicts, a data frame, a CSV file or a workbook.

A sample is a row, and each uncertain variable has a column. A name that is left out has its nominal
value. An empty cell or a NaN is refused, since it more often stands for a lost measurement.
Provisional.
"""

import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from attrs import frozen

from lagro.arrays import Vector
from lagro.errors import InputError, unknown_name
from lagro.problem import INFINITE, Problem
from lagro.tolerances import FEASIBLE, NOISE
from lagro_toolkit.tables import Spreadsheet
from lagro_toolkit.tables.series import Series, is_label, is_weight, read_series


@frozen(eq=False)
class Samples:
    """Values of the uncertain variables, whether in the uncertainty set or not.

    Attributes:
        values: A row for each sample, and a column for each name.
        labels: What each sample is called, such as its date. By default its number, from 1.
        weights: Those of a column headed "weight" or "probability", if there is one.
        warnings: Sentences on what was read in one way, but may have been meant in another.
    """

    names: tuple[str, ...]
    values: Vector
    labels: tuple[str, ...]
    weights: Vector | None = None
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: slice) -> "Samples":
        weights = None if self.weights is None else self.weights[rows]
        return Samples(self.names, self.values[rows], self.labels[rows], weights)

    def records(self) -> list[dict[str, float]]:
        """Each sample by name."""
        return [dict(zip(self.names, row, strict=True)) for row in self.values.tolist()]


def check_reach(problem: Problem, samples: Samples) -> None:
    """Refuse a sample in which the problem is no longer the model that it was read from."""
    for name, values in zip(samples.names, samples.values.T, strict=True):
        low, high = problem.reach.get(name, (-np.inf, np.inf))
        within = np.isclose(values, values.clip(low, high), FEASIBLE, NOISE)
        for row in np.flatnonzero(~within)[:1]:
            raise InputError(
                f"The sample {samples.labels[row]} sets {name!r} to {values[row]:.12g}. The bounds "
                "behind this model's indicators, SOS constraints, curves or squares are proved "
                f"only from {low:.12g} to {high:.12g}. Leave the sample out, or widen the set."
            )


def read_samples(source: Any, nominal: Mapping[str, float], what: str = "samples") -> Samples:
    """Read samples, or raise an `InputError` that names the row and the column.

    Args:
        source: A list of dicts, a data frame with `to_dict`, a dict of columns, a file, or
            `Samples`.
        nominal: Every uncertain variable, in order, with its value where a sample leaves it out.
        what: The argument's name, for messages.
    """
    if isinstance(source, str | os.PathLike):
        source = Spreadsheet.read(source)
    if isinstance(source, Spreadsheet):
        series = read_series(source, list(nominal), what)
    elif isinstance(source, Samples):
        if source.names == tuple(nominal):
            return source
        for name in (name for name in source.names if name not in nominal):
            raise InputError(f"{what}: {unknown_name('uncertain variable', name, nominal)}")
        columns = dict(zip(source.names, source.values.T, strict=True))
        series = Series(columns, source.labels, source.weights, source.warnings)
    else:
        series = _from_records(*_records(source, what), nominal, what)
    if not series.labels:
        raise InputError(f"The list of {what} is empty.")
    values = np.empty((len(series.labels), len(nominal)))
    for position, (name, default) in enumerate(nominal.items()):
        values[:, position] = series.columns.get(name, default)
    for row, column in np.argwhere(np.isnan(values))[:1]:  # left out, and with no nominal value
        raise InputError(f"{what}[{row}] has no finite value for {list(nominal)[column]!r}.")
    if series.weights is not None and not series.weights.any():
        raise InputError(f"The weights of the {what} are all 0.")
    labels = tuple(label or str(number) for number, label in enumerate(series.labels, 1))
    return Samples(tuple(nominal), values, labels, series.weights, tuple(series.warnings))


def _records(source: Any, what: str) -> tuple[list[Any], list[str]]:
    """Each sample as a mapping, and the labels that a data frame's index gives them."""
    index: list[Any] = []
    if hasattr(source, "to_dict"):
        for name, count in Counter(map(str, getattr(source, "columns", ()))).most_common(1):
            if count > 1:
                raise InputError(f"{what}: the column {name!r} is repeated.")
        if isinstance(getattr(source, "index", None), Iterable):
            index = list(source.index)
        try:
            source = source.to_dict("records")  # by columns, pandas drops repeats of an index
        except TypeError:
            source = source.to_dict()
    if isinstance(source, Mapping) and source and all(map(_is_column, source.values())):
        source = _by_rows(source, what)
    records = list(source) if isinstance(source, Iterable) else [source]
    if isinstance(source, Mapping) or not all(hasattr(record, "items") for record in records):
        raise InputError(
            f"`{what}` must be a list of dictionaries from names to values, a data frame, or the "
            "path of a CSV file or a workbook."
        )
    named = len(index) == len(records) and index != list(range(len(index)))
    return records, list(map(_label, index)) if named else [""] * len(records)


def _is_column(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)


def _by_rows(columns: Mapping[Any, Any], what: str) -> list[dict[Any, Any]]:
    cells = {
        name: column if isinstance(column, Mapping) else dict(enumerate(column))
        for name, column in columns.items()
    }
    keys = dict.fromkeys(key for column in cells.values() for key in column)
    for name, column in cells.items():
        for key in (key for key in keys if key not in column):
            raise InputError(f"{what}: the column {name!r} is short: it has no row {key!r}.")
    return [{name: column[key] for name, column in cells.items()} for key in keys]


def _from_records(
    records: Sequence[Any], labels: list[str], nominal: Mapping[str, float], what: str
) -> Series:
    columns = {name: np.full(len(records), value, float) for name, value in nominal.items()}
    weights: dict[int, float] = {}
    for row, record in enumerate(records):
        place = f"{what}[{row}]" + (f" (row {labels[row]})" if labels[row] else "")
        for key, value in record.items():
            if (name := str(key)) in columns:
                columns[name][row] = _number(value, name, place)
            elif is_weight(name):
                weights[row] = _number(value, name, place)
                if weights[row] < 0:
                    raise InputError(f"{place} has the negative {name} {value!r}.")
            elif is_label(name):
                labels[row] = f"{labels[row]} {_label(value)}".strip()
            else:
                raise InputError(f"{place}: {unknown_name('uncertain variable', name, nominal)}")
    for row in (row for row in range(len(records)) if weights and row not in weights):
        raise InputError(f"{what}[{row}] has no weight, but other {what} have one.")
    return Series(columns, labels, np.array(list(weights.values())) if weights else None)


def _number(value: Any, name: str, place: str) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{place} sets {name!r} to {value!r}, which is not a number.") from None
    if not abs(number) < INFINITE:
        raise InputError(f"{place} has no finite value for {name!r}: it is {number:g}.")
    return number


def _label(value: Any) -> str:
    return str(value).removesuffix(" 00:00:00")
