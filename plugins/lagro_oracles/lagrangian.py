"""The paper's oracle."""

import math
from functools import partial

from attrs import field, frozen

from lagro.algorithms.adversary import certified, find_costliest, find_violation
from lagro.arrays import Vector
from lagro.contracts import Finding, Oracle
from lagro.formulation.duals import penalised_block
from lagro.search import Search
from lagro_oracles.products import WORST

_REVISIONS = 40


@frozen
class Lagrangian(Oracle):
    """DualBounds the switches, so that the worst case is one small MILP (Algorithms 3 to 5).

    max  rᵀμ   subject to   Wᵀμ ≤ d + λ∘ℓ(ξ),  ξ ∈ Ξ
    """

    name = "lagrangian"

    worst: bool = field(default=False, metadata={"help": WORST})

    def find(self, search: Search, plan: Vector, threshold: float) -> Finding:
        threshold = math.inf if self.worst else threshold
        if find_violation(search, plan, worst=self.worst):
            return Finding()
        multiplier = search.multiplier(plan)
        for _ in range(_REVISIONS):
            block = partial(penalised_block, multiplier=multiplier.values)
            bound = find_costliest(search, plan, block, threshold, guess=multiplier.proof is None)
            known = search.worst_known(plan).value
            # If the Lagrangian is below a true cost, the penalty was paid rather than avoided.
            if bound >= known - 2 * search.precision(known):
                proof = (
                    multiplier.proof
                    and f"the Lagrangian, with multipliers proved by {multiplier.proof}"
                )
                return certified(search.form, max(bound, known), proof)
            multiplier = search.multiplier(plan, failed=multiplier)
        return Finding()
