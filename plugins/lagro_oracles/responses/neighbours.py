"""Covers a list of scenarios by bounding each one from its neighbours.

Let the flips move only sides. Suppose that some change of the response, at a cost `D_ij`, makes up
for undoing flip `i` and making flip `j`, and moves no column or row towards a bound. It can be
added to any response, so `Q(S − i + j) ≤ Q(S) + D_ij` for every `S`. Adding or dropping a flip is a
swap with "none". One solved scenario then bounds a whole neighbourhood, swap after swap.

Under a fractional budget, a scenario is some whole flips and at most one *part* of another. Only
the whole flips are listed, each with a bound on the worst part, which spreads in the same way.
"""

import math

import numpy as np
from attrs import evolve

from lagro.arrays import Indices, Mask, Vector
from lagro_oracles.responses.swaps import Subsets, SwapCosts
from lagro_toolkit.proofs.claim import Claim
from lagro_toolkit.proofs.flips import Flips
from lagro_toolkit.proofs.sides_dual import SidesDual

_MOST_SUBSETS = 2_500_000  # each takes about 100 bytes
_BATCH = 200  # scenarios to solve, at the least, before their bounds are spread
_SPREAD_BATCH = 4000  # scenarios whose neighbours are looked at together
_GAIN = 0.03  # the share of the costs' range by which a bound must fall to be spread again
_LOOSE = 0.3  # the share of a scenario's room that the bound on its worst part may waste
_SECONDS_A_SWAP = 8e-9


def neighbours(claim: Claim, limit: int) -> str | None:
    """Solve random scenarios that have no bound within the claim, and spread their costs."""
    fixed, flips = claim.fixed, claim.fixed.flips
    if len(fixed.recourse.switches) or not flips.size:
        return None
    # An upper bound that no optimal response needs would keep its column from ever rising.
    dual = SidesDual(claim.loosened)
    if not np.array_equal(dual.fixed.flips.parameter, flips.parameter):
        return None
    parts = _parts(dual)
    whole = np.setdiff1d(np.arange(flips.size), parts)
    relief = np.minimum(flips.weights[:, parts], 0).sum(axis=1)
    outer = evolve(
        flips, parameter=whole, weights=flips.weights[:, whole], room=flips.room - relief
    )
    if Subsets.count(outer.size, outer.budget) > min(limit, _MOST_SUBSETS):
        return None
    swap_costs = SwapCosts(claim, dual)
    swaps = swap_costs.among(whole)
    if swaps is None:
        return None
    part_swaps = swap_costs.among(parts, insist=True)
    assert part_swaps is not None
    listed = outer.listed(limit)
    assert listed is not None, "the members are among the subsets"
    cover = _Cover(claim, Subsets(outer.size, listed.shape[1]), swaps)
    left, solved = cover.subsets.rank(listed), 0
    while len(left := left[~cover.settled[left] & (cover.bounds[left] > claim.level)]):
        count = min(len(left), max(_BATCH, len(left) // _BATCH), 1 + solved)
        batch = np.sort(claim.search.random.choice(left, count, replace=False))
        for index in batch:
            made = cover.subsets.members[index]
            cover.bounds[index] = _worst_part(
                claim, whole[made[made < outer.size]], parts, part_swaps
            )
            cover.settled[index] = True
            claim.check()
        solved += count
        cover.spread(batch)
    return f"bounds from {solved:,} solved scenarios on their neighbours, {len(listed):,} in all"


def _parts(dual: SidesDual) -> Indices:
    """The flips that are a smaller copy of another, if no scenario makes two of them."""
    pairs = [group for group in dual.parallel() if len(group) == 2]
    parts = np.array([pair[np.argmin(dual.size[pair])] for pair in pairs], dtype=np.intp)
    return parts if len(parts) > 1 and dual.fixed.flips.exclude(parts) else parts[:0]


def _worst_part(claim: Claim, made: Indices, parts: Indices, swaps: Vector) -> float:
    """A bound on the cost of these flips with any one part, or none. Each ends within the claim."""
    flips: Flips = claim.fixed.flips
    bounds, unsolved, worst = (
        np.full(len(parts) + 1, math.inf),
        np.ones(len(parts) + 1, bool),
        -math.inf,
    )
    while unsolved.any():
        part = int(np.argmax(np.where(unsolved, bounds, -math.inf)))
        if worst > -math.inf and bounds[part] <= min(
            claim.level, worst + _LOOSE * (claim.level - worst)
        ):
            break
        flipped = np.append(made, parts[part : part + 1])
        cost = claim.search.cost(claim.plan, flips.scenario(flipped))
        if cost > claim.level and (flips.weights[:, flipped].sum(axis=1) <= flips.room).all():
            claim.solve_flips(flipped)
        if cost == -math.inf:
            return cost
        bounds, unsolved[part] = np.minimum(bounds, cost + swaps[part]), False
        worst = max(worst, min(cost, claim.level))
    return float(bounds.max())


class _Cover:
    """A bound on the cost of each subset, and which subsets have been solved."""

    def __init__(self, claim: Claim, subsets: Subsets, swaps: Vector) -> None:
        self._claim, self.subsets, self._swaps = claim, subsets, swaps
        self.bounds = np.append(np.full(len(subsets.members), math.inf), -math.inf)
        self.settled: Mask = np.zeros(len(subsets.members), dtype=np.bool_)
        self._cheapest = math.inf

    def spread(self, changed: Indices) -> None:
        """Pass bounds on to neighbours, for as long as they stay within the claim."""
        level, subsets, bounds = self._claim.level, self.subsets, self.bounds
        self._cheapest = min(self._cheapest, bounds[changed].min())
        gain = _GAIN * (level - self._cheapest) + self._claim.search.precision(level)
        smallest = self._swaps[~np.eye(len(self._swaps), dtype=np.bool_)].min()
        while len(changed := changed[bounds[changed] + smallest <= level]):
            lowered = np.zeros(len(bounds), dtype=np.bool_)
            for batch in np.split(changed, range(_SPREAD_BATCH, len(changed), _SPREAD_BATCH)):
                offers = bounds[batch, None, None] + self._swaps[subsets.members[batch]]
                source, dropped, added = np.nonzero(offers <= level)
                offer = offers[source, dropped, added]
                target = subsets.plus[subsets.minus[batch[source], dropped], added]
                better = (bounds[target] > level) | (offer < bounds[target] - gain)
                np.minimum.at(bounds, target[better], offer[better])
                lowered[target[better]] = True
                self._claim.check(_SECONDS_A_SWAP * offers.size)
            changed = np.flatnonzero(lowered)
