"""Column-and-constraint generation that writes only what it needs, and ends its masters early."""

import numpy as np
from attrs import frozen

from lagro.arrays import Vector
from lagro.contracts import Master, Trait
from lagro.search import Search
from lagro_masters.block_copies import BlockCopies, Root
from lagro_masters.incumbents import Incumbents
from lagro_masters.stalling import Stalling

_RECENT = 3  # scenarios


@frozen
class InexactCcg(Master):
    """Adds copies block by block, examines each incumbent, and stops a master that is refuted."""

    name = "inexact-ccg"
    traits = frozenset({Trait.REAL_SCENARIOS, Trait.AUXILIARIES})

    def solve(self, search: Search) -> None:
        copies, stalling = search.keep(self, lambda: (BlockCopies(search), Stalling(search)))
        if not copies.scenarios:
            copies.add(_first_scenarios(search))
        while not search.closed:
            _round(search, copies, stalling)


def _first_scenarios(search: Search) -> list[Vector]:
    if search.form.real_scenarios or not search.form.plan.integer.any():
        return search.scenarios[-_RECENT:]
    (root := Root.of(search)).solve()
    return root.scenarios


def _round(search: Search, copies: BlockCopies, stalling: Stalling) -> None:
    """Solve the master until it ends or is refuted, and add what its plan fails in."""
    copies.update()
    incumbents, long_rows = Incumbents(search, copies.program), copies.long_rows
    values = incumbents.solve()
    plan = None if values is None else search.admitted(values)
    outcomes = [] if plan is None else incumbents.refuting(plan, copies.program.value)
    # One more copy makes a hard MILP much harder, unless most of its blocks are there already.
    sparing = incumbents.hard and len(copies.blocks) == 1 and search.form.plan.integer.any()
    copies.add(outcome.scenario for outcome in outcomes[: 1 if sparing else None])
    if plan is not None and outcomes:
        long_rows.learn_at(
            plan, [outcomes[0].scenario, *list(copies.scenarios.values())[-_RECENT:]]
        )
        if not copies.behind:
            long_rows.need(np.ones_like(long_rows.needed))
    if outcomes or not copies.program.paused:
        stalling.check(plan, outcomes, copies.behind)
