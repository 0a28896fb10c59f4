"""Better incumbents from the plans next to the best one."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from lagro.arrays import Vector
from lagro.program import Columns
from lagro.search import Search

_NEIGHBOURS = 500
_RECENT = 3
_PATIENCE = 8  # plans that are shown to the oracles in a pass


def polish(search: Search, passes: int) -> None:
    """Try the best plan's most promising neighbours. Each pass makes one move, if any gains."""
    tried: set[bytes] = set()
    for _ in range(passes):
        if (best := search.best_plan) is None or search.closed:
            return
        moves = islice(_neighbours(search.form.plan, best), _NEIGHBOURS)
        near = [plan for plan in moves if search.admitted(plan) is not None]
        ratings = np.array([rating(search, plan) for plan in near])
        misses, before = 0, search.upper
        for index in ratings.argsort(kind="stable"):
            plan = near[index]
            if ratings[index] >= search.cutoff or misses == _PATIENCE or search.upper < before:
                break
            # The pool has grown since the rating, so look again.
            if plan.tobytes() not in tried and rating(search, plan) < search.cutoff:
                tried.add(plan.tobytes())
                search.worst_case(plan, search.cutoff, quick=True)
                misses += 1
        if search.upper >= before:
            return


def rating(search: Search, plan: Vector) -> float:
    """A bound on a plan's worst case, from the pool of duals or else from the latest scenarios."""
    search.clock.check()
    if search.form.real_scenarios:
        return max(search.relax(plan, scenario).value for scenario in search.scenarios[-_RECENT:])
    return max((cut.at(plan) for cut in search.duals.best(plan, above=np.inf)), default=np.inf)


def _neighbours(columns: Columns, plan: Vector) -> Iterator[Vector]:
    """One integer up, one down, or both."""
    ups = np.flatnonzero(columns.integer & (plan < columns.upper)).tolist()
    downs = np.flatnonzero(columns.integer & (plan > columns.lower)).tolist()
    singles: list[tuple[list[int], list[int]]] = [([up], []) for up in ups] + [
        ([], [down]) for down in downs
    ]
    swaps = (([up], [down]) for up in ups for down in downs if up != down)
    for moves in (singles, swaps):
        for rising, falling in moves:
            neighbour = plan.copy()
            neighbour[rising] += 1
            neighbour[falling] -= 1
            yield neighbour
