"""Column-and-constraint generation that writes only what it needs, and ends its masters early."""

import numpy as np
from attrs import define, frozen

from lagro.arrays import Vector
from lagro.contracts import Master, Trait
from lagro.program import Standing
from lagro.search import Outcome, Search
from lagro_masters.block_copies import BlockCopies, Root
from lagro_masters.stalling import Stalling

_EASY = 0.1  # seconds of work: a master that ends sooner is left alone
_RIPE = 0.25  # of the outer gap: a master whose own gap is less has little more to show
_STUCK = 0.5  # the least seconds of work to wait for a better incumbent
_RECENT = 3  # scenarios that are taken over from other methods


@frozen
class InexactCcg(Master):
    """Adds copies block by block, examines each incumbent, and stops a master that is refuted."""

    name = "inexact-ccg"
    traits = frozenset({Trait.REAL_SCENARIOS, Trait.AUXILIARIES})

    def solve(self, search: Search) -> None:
        rounds = search.keep(self, lambda: _Rounds(search))
        if not rounds.copies.scenarios:
            rounds.copies.add(_first_scenarios(search))
        while not search.closed:
            rounds.step()


def _first_scenarios(search: Search) -> list[Vector]:
    if search.form.real_scenarios or not search.form.plan.integer.any():
        return search.scenarios[-_RECENT:]
    (root := Root.of(search)).solve()
    return root.scenarios


@define(eq=False)
class _Incumbent:
    """A plan of the master, its value there, when it came, and the outcomes above that value."""

    plan: Vector
    value: float
    found: float
    outcomes: list[Outcome] | None = None


class _Rounds:
    """Each solves the master until it ends or is refuted, and adds what its last plan fails in."""

    def __init__(self, search: Search) -> None:
        self._search, self._stalling = search, Stalling(search)
        self.copies = BlockCopies(search)
        self._last: _Incumbent | None = None
        self._began = self._examining = 0.0

    def step(self) -> None:
        search, copies = self._search, self.copies
        copies.update()
        self._last, self._began, self._examining = None, search.work, 0.0
        values = copies.program.solve(watcher=self._watch)
        plan = None if values is None else search.admitted(values)
        if plan is None and copies.program.paused and self._last:
            plan = self._last.plan
        outcomes = [] if plan is None else self._refuting(plan, copies.program.value)
        # One more copy makes a MILP much harder, unless most of its blocks are there already.
        single = (
            search.form.plan.integer.any() and len(copies.blocks) == 1 and self._solving > _EASY
        )
        copies.add(outcome.scenario for outcome in outcomes[: 1 if single else None])
        if outcomes and not copies.behind:
            copies.long_rows.need(np.ones_like(copies.long_rows.needed))
        if outcomes or not copies.program.paused:
            self._stalling.check(plan, outcomes, copies.behind)

    @property
    def _solving(self) -> float:
        return self._search.work - self._began - self._examining

    def _watch(self, standing: Standing) -> bool:
        """Examine the latest incumbent, in at most half of the work. Say whether to stop."""
        search = self._search
        if standing.values is not None:
            plan = search.admitted(self.copies.program.plan.at(standing.values))
            self._last = None if plan is None else _Incumbent(plan, standing.value, self._solving)
        if (last := self._last) is None:
            return False
        if last.outcomes is None and self._solving >= max(self._examining, _EASY):
            self._refuting(last.plan, last.value)
        if not last.outcomes:
            return False
        bound = max(standing.bound, search.lower)
        own_gap, error = last.value - bound, last.outcomes[0].value - last.value
        refuted = last.value < search.cutoff and error > max(own_gap / 2, search.tolerance(bound))
        stuck = self._solving - last.found > max(last.found, _STUCK)
        return refuted and (own_gap <= _RIPE * (search.upper - bound) or stuck)

    def _refuting(self, plan: Vector, value: float) -> list[Outcome]:
        """The outcomes that show the master to be wrong about a plan, the worst first."""
        search, last, began = self._search, self._last, self._search.work
        if last and last.outcomes and np.array_equal(plan, last.plan):
            return last.outcomes
        level = min(value + search.precision(value), max(value, search.threshold))
        # The oracles go on until they know whether this is the best plan so far.
        outcomes = search.worst_case(plan, max(level, search.cutoff), quick=True)
        outcomes = outcomes or [search.worst_known(plan)]
        outcomes = [outcome for outcome in outcomes if outcome.value > level]
        for outcome in outcomes:
            search.remember(outcome.scenario)
            self.copies.long_rows.learn(outcome)
        if not self.copies.long_rows.needed.all():
            for scenario in list(self.copies.scenarios.values())[-_RECENT:]:
                self.copies.long_rows.learn(search.relax(plan, scenario))
        if last and np.array_equal(plan, last.plan):
            last.outcomes = outcomes
        self._examining += search.work - began
        return outcomes
