"""The check that needs no multiplier, no big-M and no indicators."""

import numpy as np
from attrs import frozen

from lagro.algorithms.adversary import CLAIM_TOLERANCE, certified, find_violation
from lagro.arrays import Vector
from lagro.contracts import Finding, Oracle
from lagro.search import Search


@frozen
class Farkas(Oracle):
    """Checks that every scenario has a response within the worst known cost `U`.

        max  rᵀμ − τ U   subject to   Wᵀμ ≤ τ d + ℓ(ξ),  |μ| ≤ 1,  0 ≤ τ ≤ 1

    is 0 exactly then. It runs on every backend, but its relaxation prunes little.
    """

    name = "farkas"

    def find(self, search: Search, plan: Vector, threshold: float) -> Finding:
        while (known := search.worst_known(plan)).value <= threshold and not known.infeasible:
            claim = known.value + search.precision(known.value)
            if not find_violation(search, plan, claim):
                return certified(
                    search.form, claim, "the Farkas check" if _sharp(search, claim) else None
                )
        return Finding()


def _sharp(search: Search, claim: float) -> bool:
    """The check can hide its tolerance times the largest dual. Is that known to be too much?"""
    sizes = np.abs(
        np.concatenate(
            [search.form.response.cost, search.dual_bounds.lower, search.dual_bounds.upper]
        )
    )
    largest = max(sizes[np.isfinite(sizes)].max(initial=0), search.largest_dual)
    return bool(CLAIM_TOLERANCE * largest <= 1e-4 * max(abs(claim), 1))
