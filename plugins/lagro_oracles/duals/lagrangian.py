"""The paper's oracle."""

import math
from functools import partial

from attrs import field, frozen

from lagro.arrays import Vector
from lagro.contracts import Finding, Oracle, Trait
from lagro.program import Purpose
from lagro.search import Multiplier, Search
from lagro_oracles.duals.products import WORST, moves_only_sides
from lagro_toolkit.proofs.adversary import costliest, trusted, violated
from lagro_toolkit.proofs.claim import Claim
from lagro_toolkit.proofs.duals import penalised_block

_REVISIONS = 40


@frozen
class Lagrangian(Oracle):
    """Penalises the switches, so that the worst case is one small MILP (Algorithms 3 to 5).

    max  rᵀμ   subject to   Wᵀμ ≤ d + λ∘ℓ(ξ),  ξ ∈ Ξ
    """

    name = "lagrangian"
    traits = frozenset({Trait.INTEGER_RECOURSE, Trait.AUXILIARIES})

    worst: bool = field(default=False, metadata={"help": WORST})

    def find(self, search: Search, plan: Vector, threshold: float) -> Finding:
        claim = Claim(search, plan, math.inf if self.worst else threshold)
        if claim.known.infeasible:
            return Finding()
        return lagrangian(claim, search.multiplier(plan), self.worst)


def lagrangian(
    claim: Claim, multiplier: Multiplier, worst: bool = False, prove: bool = True
) -> Finding:
    """Look for an infeasible scenario, and then for the costliest. A guess is revised as needed."""
    search = claim.search
    # A solver's cuts close the relaxation where the scenario moves sides, but not with switches.
    purpose = Purpose.PROOF if moves_only_sides(search.form) else Purpose.ORACLE
    for revision in range(_REVISIONS):
        proved = prove and multiplier.proof is not None and claim.trusts(multiplier.values)
        if (proved or not revision) and violated(claim, math.inf, worst, proved):
            break
        proof = f"the Lagrangian, with multipliers proved by {multiplier.proof}" if proved else None
        bound = costliest(
            claim,
            partial(penalised_block, multiplier=multiplier.values),
            guess=multiplier.proof is None,
            certificate=proof,
            purpose=purpose,
        )
        known = claim.known.value
        # If the Lagrangian is below a true cost, the penalty was paid rather than avoided.
        if bound >= known - 2 * search.precision(known):
            return trusted(claim, max(bound, known), proof if bound < math.inf else None)
        multiplier = search.multiplier(claim.plan, failed=multiplier)
    return Finding()
