"""Examines the incumbents of a master's MILP as they appear, and stops one that is refuted."""

import numpy as np
from attrs import define

from lagro.arrays import Vector
from lagro.program import Standing
from lagro.search import Outcome, Search
from lagro_toolkit.master import MasterProblem

_EASY = 0.1  # seconds of work: a MILP that ends sooner is left alone
_RIPE = 0.25  # of the outer gap: a MILP whose own gap is less has little more to show
_STUCK = 0.5  # the least seconds of work to wait for a better incumbent


@define(eq=False)
class _Incumbent:
    """A plan, its value in the master, when it came, and the outcomes above that value."""

    plan: Vector
    value: float
    found: float
    outcomes: list[Outcome] | None = None


class Incumbents:
    """Serves one solve of a master problem."""

    def __init__(self, search: Search, program: MasterProblem) -> None:
        self._search, self._program = search, program
        self._last: _Incumbent | None = None
        self._began, self._examining = search.work, 0.0

    @property
    def hard(self) -> bool:
        """Whether the solve was long enough to be watched."""
        return self._solving > _EASY

    def solve(self) -> Vector | None:
        """As `MasterProblem.solve`, but it may end with a plan that is not the best."""
        values = self._program.solve(watcher=self._watch)
        stopped = self._program.paused and not self._search.closed
        return self._last.plan if stopped and self._last else values

    def refuting(self, plan: Vector, value: float) -> list[Outcome]:
        """The outcomes that show the master's value of a plan to be too low, the worst first."""
        search, began = self._search, self._search.work
        last = self._last if self._last and np.array_equal(plan, self._last.plan) else None
        if last and last.outcomes:
            return last.outcomes
        level = min(value + search.precision(value), max(value, search.threshold))
        # The oracles go on until they know whether this is the best plan so far.
        found = search.worst_case(plan, max(level, search.cutoff), quick=True)
        outcomes = [each for each in found or [search.worst_known(plan)] if each.value > level]
        for outcome in outcomes:
            search.remember(outcome.scenario)
        if last:
            last.outcomes = outcomes
        self._examining += search.work - began
        return outcomes

    @property
    def _solving(self) -> float:
        return self._search.work - self._began - self._examining

    def _watch(self, standing: Standing) -> bool:
        """Examine the latest incumbent, in at most half of the work. Say whether to stop."""
        search = self._search
        if standing.values is not None:
            plan = search.admitted(self._program.plan.at(standing.values))
            self._last = None if plan is None else _Incumbent(plan, standing.value, self._solving)
        if (last := self._last) is None:
            return False
        if last.outcomes is None and self._solving >= max(self._examining, _EASY):
            self.refuting(last.plan, last.value)
        if not last.outcomes:
            return False
        bound = max(standing.bound, search.lower)
        own_gap, error = last.value - bound, last.outcomes[0].value - last.value
        refuted = last.value < search.cutoff and error > max(own_gap / 2, search.tolerance(bound))
        stuck = self._solving - last.found > max(last.found, _STUCK)
        return refuted and (own_gap <= _RIPE * (search.upper - bound) or stuck)
