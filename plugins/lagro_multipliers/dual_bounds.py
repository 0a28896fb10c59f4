"""Multipliers that bounds on the duals prove."""

import numpy as np
from attrs import define, frozen

from lagro.arrays import Vector
from lagro.contracts import Multiplier, MultiplierStrategy
from lagro.search import Search


@define
class _Guess:
    value: float = 1.0


@frozen
class FromDualBounds(MultiplierStrategy):
    """Proves one multiplier for each switch, from penalty columns or a network matrix.

    For a switch that neither covers, it guesses from the duals seen so far, which proves nothing.
    """

    name = "dual-bounds"
    real_scenarios = True

    def propose(self, search: Search, plan: Vector) -> Multiplier:
        proved = search.dual_bounds.multipliers
        if np.isfinite(proved).all():
            by_repair = search.dual_bounds.complete
            return Multiplier(proved, "dual bounds" if by_repair else "the network matrix")
        guess = search.keep(self, _Guess)
        guess.value = max(guess.value, 2 * search.largest_dual)
        return Multiplier(np.where(np.isfinite(proved), proved, guess.value))

    def revise(self, search: Search, plan: Vector, failed: Multiplier) -> Multiplier:
        search.keep(self, _Guess).value *= 2
        return self.propose(search, plan)
