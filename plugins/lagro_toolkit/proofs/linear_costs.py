"""Responses whose cost is linear in the scenario, and a quick search against all of them."""

import numpy as np

from lagro.arrays import Vector
from lagro.formulation.scenarios import ScenarioSet
from lagro.search import Search
from lagro.tolerances import TIGHT_TOLERANCE

_STARTS = 30


def linear_cost(search: Search, plan: Vector, response: Vector) -> tuple[float, Vector] | None:
    """The remainder's cost as `base + slope @ ξ`, if it splits into parts of one parameter each."""
    form, size = search.form, search.form.uncertainty.size
    if form.owner is None:
        return None
    low, high = (search.complete(plan, np.full(size, value), response) for value in (0.0, 1.0))
    if low.response is None or high.response is None:
        return None
    change = form.response.cost * (high.response - low.response)
    return low.value, np.bincount(form.owner + 1, change, size + 1)[1:].astype(np.float64)


class LinearCosts:
    """The functions `base + slope @ ξ`, each with the scenario that it answers."""

    def __init__(self, uncertainty: ScenarioSet, random: np.random.Generator) -> None:
        self._uncertainty, self._random = uncertainty, random
        self._base = np.empty(0)
        # A last parameter that changes nothing lets one move add, drop or swap.
        self._slopes = np.empty((uncertainty.size + 1, 0))
        self._scenarios: list[Vector] = []

    def add(self, base: float, slope: Vector, scenario: Vector) -> None:
        self._base = np.append(self._base, base)
        self._slopes = np.column_stack([self._slopes, np.append(slope, 0.0)])
        self._scenarios.append(scenario)

    def escape(self, above: float) -> Vector | None:
        """A scenario in which every line is above a value, if swaps find one."""
        count = len(self._scenarios)
        starts = [count - 1, *self._random.permutation(count - 1)[: _STARTS - 1]]
        for start in starts:
            scenario, value = self._climb(self._scenarios[start])
            if value > above:
                return scenario
        return None

    def _climb(self, start: Vector) -> tuple[Vector, float]:
        idle, slopes = len(start), self._slopes
        scenario, values = start, self._base + start @ slopes[:-1]
        forced = True  # the start is a peak of the older lines, so leave it even downhill
        while True:
            ones, zeros = (np.append(np.flatnonzero(scenario == bit), idle) for bit in (1, 0))
            after = ((values - slopes[ones])[:, None] + slopes[zeros]).min(axis=2)
            full = scenario.sum() >= self._uncertainty.budget
            after[-1, 0 if full else -1 :] = -np.inf  # the last row adds without dropping
            drop, take = np.unravel_index(after.argmax(), after.shape)
            moved = np.append(scenario, 0.0)
            moved[ones[drop]], moved[zeros[take]] = 0, 1
            gains = after[drop, take] > (-np.inf if forced else values.min() + TIGHT_TOLERANCE)
            if not gains or moved[:-1] not in self._uncertainty:
                return scenario, float(values.min())
            scenario, values = moved[:-1], values - slopes[ones[drop]] + slopes[zeros[take]]
            forced = False
