"""Benders decomposition."""

import numpy as np
from attrs import frozen

from lagro.contracts import Master, Trait
from lagro.formulation.cuts import Cut
from lagro.search import Search
from lagro_masters.separation import Separator
from lagro_masters.stalling import Stalling
from lagro_toolkit.master import MasterProblem, cut_of

_CUTS = 20  # in a round
_PATIENCE = 20  # rounds in which a root's bound must rise by the least violation


@frozen
class Benders(Master):
    """Adds a feasibility or optimality cut for each scenario found (Algorithms 1 and 6)."""

    name = "benders"
    traits = frozenset({Trait.REAL_SCENARIOS, Trait.AUXILIARIES})

    def solve(self, search: Search) -> None:
        search.keep(self, lambda: CuttingPlanes(search)).run()


@frozen
class PooledBenders(Master):
    """Benders decomposition that asks the oracles only about plans which no known dual cuts off."""

    name = "cutting-planes"
    traits = frozenset({Trait.AUXILIARIES})

    def solve(self, search: Search) -> None:
        search.keep(self, lambda: CuttingPlanes(search, Separator(search, _CUTS))).run()


class CuttingPlanes:
    """The loop. With a `separator`, the oracles see only plans that the pools cannot cut off."""

    def __init__(self, search: Search, separator: Separator | None = None) -> None:
        self._search, self._separator = search, separator
        self._master, self._stalling = MasterProblem(search), Stalling(search)
        self._added: set[tuple[int, float, bool]] = set()

    def run(self) -> None:
        """Go on until the gap is closed."""
        while not self._search.closed:
            self._round()

    def _round(self) -> None:
        search, master = self._search, self._master
        values = master.solve()
        plan = None if values is None else search.admitted(values)
        if plan is not None and self._separator:
            floor = master.value + search.tolerance(master.value) / 2
            if self._learn(self._separator.pooled_cuts(plan, floor)):
                search.suggest(plan)
                return
        outcomes = [] if plan is None else search.worst_case(plan, search.threshold, quick=True)
        cuts = [cut for outcome in outcomes if (cut := cut_of(search, outcome))]
        self._stalling.check(plan, outcomes, self._learn(cuts))

    def _learn(self, cuts: list[Cut]) -> bool:
        """Add the cuts that are new, and say whether there were any."""
        keyed = {(hash(cut.slope.tobytes()), cut.constant, cut.feasibility): cut for cut in cuts}
        new = [cut for key, cut in keyed.items() if key not in self._added]
        self._added.update(keyed)
        self._master.add_cuts(new)
        return bool(new)


def root_cuts(search: Search, separator: Separator, violation: float) -> list[Cut]:
    """Solve the plans' relaxation by cutting planes, and return the cuts near its optimum.

    A cut counts if it is violated by about the share `violation` of the objective.
    """
    master, columns = MasterProblem(search, integer=False), search.form.plan
    cuts: list[Cut] = []
    values: list[float] = []
    floor = master.bound
    while not search.closed and (point := master.solve()) is not None:
        point, value = np.clip(point, columns.lower, columns.upper), master.value
        step = max(violation * abs(value), search.tolerance(value))
        values.append(value)
        # While the bound rests on its floor, the cuts' progress does not show.
        patience = _PATIENCE * (1 if value > floor + step else 5)
        slow = len(values) > patience and value - values[-patience] <= step
        new = [] if slow else separator.steadied_cuts(point, value + step / 2)
        if not new:
            return [
                c
                for c in cuts
                if c.at(point) >= (-violation if c.feasibility else value - 10 * step)
            ]
        master.add_cuts(new)
        cuts += new
    return []
