"""Multipliers that bounds on the duals prove."""

import numpy as np
from attrs import define, frozen

from lagro.arrays import Vector
from lagro.contracts import Multiplier, MultiplierStrategy, Trait
from lagro.search import Search
from lagro_toolkit.dual_program.plan_rates import proved_multiplier


@define
class _Guess:
    value: float = 1.0


@frozen
class FromDualBounds(MultiplierStrategy):
    """Proves one multiplier for each switch, from penalty columns, a network matrix, or LPs.

    For a switch that none of them covers, it guesses from the duals seen so far.
    """

    name = "dual-bounds"
    traits = frozenset({Trait.INTEGER_RECOURSE, Trait.REAL_SCENARIOS, Trait.AUXILIARIES})

    def propose(self, search: Search, plan: Vector) -> Multiplier:
        if multiplier := proved_multiplier(search, plan):
            return multiplier
        proved, guess = search.dual_bounds.multipliers, search.keep(self, _Guess)
        guess.value = max(guess.value, 2 * search.largest_dual)
        return Multiplier(np.where(np.isfinite(proved), proved, guess.value))

    def revise(self, search: Search, plan: Vector, failed: Multiplier) -> Multiplier:
        search.keep(self, _Guess).value *= 2
        return self.propose(search, plan)
