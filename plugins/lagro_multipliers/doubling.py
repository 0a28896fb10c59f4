"""Guess a multiplier, and double it whenever a scenario shows that it is too small."""

import math

import numpy as np
from attrs import define, field, frozen, validators

from lagro.arrays import Vector
from lagro.contracts import Finding, Multiplier, MultiplierStrategy, Trait
from lagro.program import Feature
from lagro.search import Search
from lagro_toolkit.proofs.adversary import confirmed, find_costliest, find_violation
from lagro_toolkit.proofs.claim import Claim
from lagro_toolkit.proofs.duals import indicator_dual_block


@define
class _Latest:
    value: float


@frozen
class Doubling(MultiplierStrategy):
    """Doubles one multiplier for all switches (the paper's Algorithms 4 and 5). Proves nothing."""

    name = "doubling"
    traits = frozenset({Trait.INTEGER_RECOURSE, Trait.AUXILIARIES})

    first: float = field(
        default=1.0,
        validator=[validators.gt(0), validators.lt(math.inf)],
        metadata={"help": "The first guess, in scaled units."},
    )

    def propose(self, search: Search, plan: Vector) -> Multiplier:
        return Multiplier(self._latest(search).value)

    def revise(self, search: Search, plan: Vector, failed: Multiplier) -> Multiplier:
        self._latest(search).value *= 2
        return self.propose(search, plan)

    def _latest(self, search: Search) -> _Latest:
        return search.keep(self, lambda: _Latest(self.first))


@frozen
class Bilinear(Doubling):
    """Doubles, and checks the final plan with the multiplier as a variable.

    If the check finds a worse scenario, the search goes on from the multiplier that it needed.
    """

    name = "bilinear"
    traits = frozenset({Trait.INTEGER_RECOURSE, Trait.AUXILIARIES})
    needs = frozenset({Feature.INDICATORS})

    def verify(self, search: Search, plan: Vector, threshold: float) -> Finding:
        if find_violation(search, plan):
            return Finding()
        before = search.worst_known(plan).value
        bound = find_costliest(search, plan, indicator_dual_block, threshold, capped=True)
        worst, latest = search.worst_known(plan), self._latest(search)
        if worst.value > before and worst.response is not None:
            latest.value = max(latest.value, _needed(search, plan, worst.scenario, worst.response))
        return confirmed(Claim(search, plan, threshold), bound, "the bilinear check")


def _needed(search: Search, plan: Vector, scenario: Vector, response: Vector) -> float:
    """`max (W_sᵀμ − d_s)` over the active switches, at the duals of a scenario."""
    form, duals = search.form, search.complete(plan, scenario, response).duals
    if duals is None:
        return 0.0
    active = form.switches[form.switches.active(scenario)]
    excess = (form.rows.matrix.T @ duals - form.response.cost)[active.column]
    return float(np.max(active.sign * excess, initial=0.0))
