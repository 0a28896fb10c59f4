"""What a plan cost on each of some days."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from attrs import frozen

from lagro.arrays import Mask, Matrix, Vector
from lagro.errors import InputError
from lagro.tolerances import ROUNDING
from lagro.wording import counted, differences, number
from lagro_toolkit.samples import Samples

_LEVELS = {"median": 0.5, "5% quantile": 0.05, "95% quantile": 0.95, "99% quantile": 0.99}


@frozen(kw_only=True, eq=False, repr=False)
class Simulation:
    """A plan on each of some days, in the user's names, sense and units.

    Attributes:
        costs: The whole cost on each day, the plan's own included. It is infinitely bad on a day
            that breaks the plan, and NaN on one that a time limit left unsolved.
        samples: The days, with their `labels`, and the `weights` that means and quantiles use.
        nominal: The nominal scenario, by its values that are not 0.
    """

    costs: tuple[float, ...]
    samples: Samples
    nominal: Mapping[str, float]
    maximise: bool
    warnings: tuple[str, ...]
    seconds: float
    _response_names: Sequence[str]
    _response_rows: Matrix

    @property
    def complete(self) -> bool:
        """Whether every day was solved."""
        return not any(map(math.isnan, self.costs))

    @property
    def broken(self) -> list[int]:
        """The positions of the days on which the plan has no feasible response."""
        return [day for day, cost in enumerate(self.costs) if cost == self._bad]

    @property
    def mean(self) -> float:
        """The mean cost, which is infinitely bad if any day breaks the plan."""
        costs, weights = self._among(~np.isnan(self.costs))
        return self._bad if self._bad in costs else _mean(costs, weights)

    @property
    def mean_served(self) -> float:
        """The mean cost over the days that do not break the plan."""
        return _mean(*self._among(~np.isnan(self.costs) & np.not_equal(self.costs, self._bad)))

    @property
    def worst(self) -> float:
        """The cost of the worst day."""
        return self.quantile(0 if self.maximise else 1)

    def quantile(self, level: float) -> float:
        """The least cost that this share of the days does not exceed."""
        if not 0 <= level <= 1:
            raise InputError(f"A quantile's level must be from 0 to 1, not {level!r}.")
        costs, weights = self._among(~np.isnan(self.costs))
        if not costs.size:
            return math.nan
        order = np.argsort(costs)
        shares = np.cumsum(weights[order])
        place = np.searchsorted(shares, level * shares[-1] * (1 - ROUNDING * (level < 1)))
        return float(costs[order[place]])

    def response(self, day: int) -> dict[str, float]:
        """The best recourse on the day at this position. It is empty if the day has none."""
        if not math.isfinite(self.costs[day]):
            return {}
        values = self._response_rows[[day]].toarray()[0]
        return dict(zip(self._response_names, values.tolist(), strict=True))

    def what_happens(self, day: int, most: int = 20) -> str:
        """The day at this position in words, by how it differs from the nominal one."""
        values = dict(zip(self.samples.names, self.samples.values[day].tolist(), strict=True))
        return differences(values, self.nominal, most)

    def summary(self) -> dict[str, float]:
        """The counts of days, the means, and the usual quantiles."""
        return {
            "days": len(self.costs),
            "days that break the plan": len(self.broken),
            "mean": self.mean,
            "mean of the days served": self.mean_served,
            **{name: self.quantile(level) for name, level in _LEVELS.items()},
            "worst": self.worst,
        }

    def days(self) -> list[dict[str, Any]]:
        """A row for each day: its label, its cost, whether it is served, and what happens."""
        return [
            {
                "day": label,
                "cost": cost,
                "feasible": None if math.isnan(cost) else cost != self._bad,
                "what happens": self.what_happens(day),
            }
            for day, (label, cost) in enumerate(zip(self.samples.labels, self.costs, strict=True))
        ]

    def tables(self) -> dict[str, list[dict[str, Any]]]:
        """The "days", the "summary" and the "responses" that are not 0, as lists of rows."""
        entries, labels = self._response_rows.tocoo(), self.samples.labels
        return {
            "days": self.days(),
            "summary": [{"item": item, "value": value} for item, value in self.summary().items()],
            "responses": [
                {"day": labels[day], "variable": self._response_names[column], "value": value}
                for day, column, value in zip(
                    entries.row.tolist(), entries.col.tolist(), entries.data.tolist(), strict=True
                )
            ],
        }

    def __repr__(self) -> str:
        warned = f", warnings={self.warnings!r}" if self.warnings else ""
        return (
            f"Simulation({counted(len(self.costs), 'day')}, {len(self.broken):,} broken, "
            f"mean={number(self.mean)}, worst={number(self.worst)}{warned})"
        )

    @property
    def _bad(self) -> float:
        return -math.inf if self.maximise else math.inf

    def _among(self, days: Mask) -> tuple[Vector, Vector]:
        """The costs and weights of those of these days that have any weight."""
        weights = np.ones(len(days)) if self.samples.weights is None else self.samples.weights
        return np.array(self.costs)[days & (weights > 0)], weights[days & (weights > 0)]


def _mean(costs: Vector, weights: Vector) -> float:
    return float(np.average(costs, weights=weights)) if costs.size else math.nan
