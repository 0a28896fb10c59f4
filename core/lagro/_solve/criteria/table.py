"""Every point that a solve under a criterion has met, and what one plan costs in each."""

import math

import numpy as np

from lagro._solve.live_search import LiveSearch
from lagro.arrays import Indices, Vector
from lagro.contracts import Reformulated
from lagro.errors import InputError
from lagro.formulation.recourse import joint_program
from lagro.formulation.variations import alike
from lagro.program import Ending, Request
from lagro.tolerances import RECOURSE_GAP


class Table:
    """Numbers the points, which are in the user's variables, and has the form's scenario of each.

    Attributes:
        points: A row for each.
        scenarios: The same as the form has them.
        inside: Which are known to be members of `Ξ`.
        place: Where each stands in `search.scenarios`, or −1.
    """

    def __init__(self, search: LiveSearch, rewritten: Reformulated, size: int) -> None:
        self._search, self._encode = search, rewritten.encode
        self.points, self.scenarios = (
            np.empty((0, size)),
            np.empty((0, search.form.uncertainty.size)),
        )
        self.inside, self.place = np.empty(0, np.bool_), np.empty(0, np.intp)
        self._numbers: dict[bytes, int] = {}
        self._least: dict[int, float] = {}

    def add(self, points: Vector, inside: bool = False) -> Indices:
        """The number of each point."""
        points, known = points + 0.0, len(self.points)
        numbers = np.array(
            [self._numbers.setdefault(point.tobytes(), len(self._numbers)) for point in points],
            dtype=np.intp,
        )
        distinct, first = np.unique(numbers, return_index=True)
        if len(new := points[first[distinct >= known]]):
            self.points = np.vstack([self.points, new])
            self.scenarios = np.vstack([self.scenarios, self._encoded(new)])
            self.inside = np.r_[self.inside, np.zeros(len(new), np.bool_)]
            self.place = np.r_[self.place, np.full(len(new), -1)]
        self.inside[numbers] |= inside
        return numbers

    def _encoded(self, points: Vector) -> Vector:
        if points.shape[1] == self.scenarios.shape[1]:
            return points
        scenarios = [self._encode(point) for point in points]  # with the products of two of them
        if any(scenario is None for scenario in scenarios):
            raise InputError(
                "Under a criterion, a product of two uncertain variables needs a set of binaries "
                "or a list of scenarios."
            )
        return np.array(scenarios, dtype=np.float64)

    def remember(self, numbers: Indices) -> Indices:
        """Show these to the masters, and return their places in `search.scenarios`."""
        shown = self._search.scenarios
        for number in np.unique(numbers[self.place[numbers] < 0]):
            self.place[number] = len(shown)
            shown.append(self.scenarios[number].copy())
        return self.place[numbers]

    def least(self, numbers: Indices) -> Vector:
        """The cost of the best plan for each of these points alone."""
        for number in numbers.tolist():
            if number not in self._least:
                program = joint_program(self._search.form, [self.scenarios[number]])
                found = self._search.load(program).solve(Request(absolute_gap=RECOURSE_GAP))
                if found.ending == Ending.UNBOUNDED:
                    raise InputError(
                        "There is no regret to measure: with hindsight of one scenario, the "
                        "objective improves without end."
                    )
                # If no plan survives the point, any number will do.
                self._least[number] = found.value if found.value < math.inf else 0.0
        return np.array([self._least[number] for number in numbers.tolist()])


class Costs:
    """The true costs of one plan. Points that differ only in what it does not use share a solve."""

    def __init__(self, search: LiveSearch, table: Table, plan: Vector) -> None:
        self._search, self._table, self.plan = search, table, plan
        self._solved: dict[bytes, float] = {}

    def __call__(self, numbers: Indices) -> Vector:
        """The cost in each of these points. Raises `Broken` at the first that has no response."""
        scenarios, group = alike(self._search.form, self.plan, self._table.scenarios[numbers])
        costs = np.empty(len(scenarios))
        for row, scenario in enumerate(scenarios):
            if (key := scenario.tobytes()) not in self._solved:
                self._solved[key] = self._search.cost(self.plan, scenario)
            costs[row] = self._solved[key]
            if costs[row] == math.inf:
                raise Broken(int(numbers[np.argmax(group == row)]))
        return costs[group]


class Broken(Exception):
    """The plan has no response at this point of the table. If `capped`, it has no cheap one."""

    def __init__(self, number: int, capped: bool = False) -> None:
        self.number, self.capped = number, capped
