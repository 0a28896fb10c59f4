"""The check that needs no multiplier, no big-M and no indicators."""

from attrs import frozen

from lagro.arrays import Vector
from lagro.contracts import Finding, Trait
from lagro.search import Search
from lagro_oracles.provers import Prover
from lagro_toolkit.proofs.adversary import hides_little, violated
from lagro_toolkit.proofs.claim import Claim
from lagro_toolkit.proofs.response_tree import response_tree


@frozen
class Farkas(Prover):
    """Checks that every scenario has a response within the worst known cost `U`.

        max  rᵀμ − τ U   subject to   Wᵀμ ≤ τ d + ℓ(ξ),  |μ| ≤ 1,  0 ≤ τ ≤ 1

    is 0 exactly then. It runs on every backend, but its relaxation prunes little. A value that is 0
    within a tolerance can hide that tolerance times the largest dual. So unless the matrices bound
    the duals, a tree of responses confirms it.
    """

    name = "farkas"
    traits = frozenset({Trait.INTEGER_RECOURSE, Trait.AUXILIARIES})

    def find(self, search: Search, plan: Vector, threshold: float) -> Finding:
        return Claim(search, plan, threshold).settle(_check)


def _check(claim: Claim) -> str | None:
    while violated(claim, claim.level, prove=False):
        claim.check()
    if hides_little(claim.search, claim.level):
        return "the Farkas check"
    tree = response_tree(claim)
    return tree and f"the Farkas check, confirmed by {tree}"
