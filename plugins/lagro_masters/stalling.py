"""Notices a master that goes round in circles."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from lagro.arrays import Vector
from lagro.search import Outcome, Search

_RETURNS = 5  # of one plan at one cost, each time with scenarios that the master did not have


class Stalling:
    """A round must cut off its plan. If the plan comes back and costs the same, the round failed.

    New scenarios excuse that only for a while: among ties, the oracles can find them for ever.
    """

    def __init__(self, search: Search) -> None:
        self._search = search
        self._returns: Counter[tuple[int, float]] = Counter()

    def check(self, plan: Vector | None, outcomes: Sequence[Outcome], learned: bool) -> None:
        """Report a stall unless the gap is closed, or the round `learned` something of use."""
        search = self._search
        if search.closed:
            return
        if plan is None:
            search.stall("the master problem gave no plan that keeps the first-stage rows")
        elif not learned or not outcomes:
            search.stall("the master already has all that the oracles found")
        else:
            key = hash(plan.tobytes()), float(np.float32(outcomes[0].value))
            self._returns[key] += 1
            if self._returns[key] % _RETURNS == 0:
                search.stall("the master's plan keeps coming back")
