"""Scenarios as lists of flips, and solving those that no quicker argument covers."""

import numpy as np
from numpy.typing import NDArray

from lagro_toolkit.proofs.claim import Claim

Listed = NDArray[np.int16]
"""A row for each scenario: its flips in rising order, padded with the number of flips."""

_BATCH = 50  # scenarios between pauses
_SHARED_BATCH = 1000  # for each thread: enough to pay for starting its solver


def enumeration(claim: Claim, limit: int) -> str | None:
    """Solve every scenario, leaving out the parameters that are idle for this plan."""
    listed = claim.fixed.flips.listed(limit)
    if listed is None:
        return None
    solve_each(claim, listed)
    return f"enumeration of the {len(listed):,} scenarios that differ for this plan"


def solve_each(claim: Claim, listed: Listed) -> None:
    """Solve the continuous recourse of each scenario, so that the claim holds for all of them."""
    search, flips = claim.search, claim.fixed.flips
    step = _BATCH if search.threads == 1 else _SHARED_BATCH * search.threads
    for start in range(0, len(listed), step):
        batch = listed[start : start + step]
        made = np.zeros((len(batch), flips.size + 1), dtype=np.bool_)
        np.put_along_axis(made, batch.astype(np.intp), True, axis=1)
        scenarios = np.tile(flips.calm == 1, (len(batch), 1))
        scenarios[:, flips.parameter] ^= made[:, :-1]
        costs = np.fromiter(search.costs(claim.plan, scenarios, claim.known.value), np.float64)
        for index in np.argsort(-costs, kind="stable"):
            if costs[index] <= claim.level:
                break
            claim.solve_flips(np.flatnonzero(made[index, :-1]))
        claim.check()
