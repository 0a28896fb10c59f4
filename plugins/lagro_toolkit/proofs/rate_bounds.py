"""Bounds on the rates `p = Hᵀμ` of one plan, proved by LP.

Take the dual with the McCormick rows that are proved so far, and ask that its value be at least the
known cost. Every scenario that is as bad stays in this relaxation with its optimal duals, and an
infeasible one stays with a whole ray of them. So the largest `p_j` at `z_j = 1`, and the least at
`z_j = 0`, are bounds for those scenarios. They make the relaxation tighter for the next round.
Along a ray the value grows without end, so a bounded value proves feasibility too.
"""

import math
from collections.abc import Iterator
from itertools import takewhile

import numpy as np

from lagro.formulation.algebra import Affine, Builder
from lagro.program import Purpose
from lagro.tolerances import DUAL_BOUND_MARGIN
from lagro_toolkit.proofs.claim import Claim
from lagro_toolkit.proofs.proved_lp import ProvedLp
from lagro_toolkit.proofs.sides_dual import RateBounds, SidesDual

_MOST_PRODUCTS = 60_000  # variables that local products may add
_BELOW = 10  # precisions below the known cost, so that the known scenario is safely inside
_CAP = 1e4
"""Solvers are slow to confirm that an LP is unbounded, so each is capped at this many times a large
value. By convexity a cap that is not reached changes nothing, and reaching it proves no bound."""


def depths(dual: SidesDual) -> Iterator[int]:
    """The depths of local products that are small enough to try, from none at all."""
    yield 0
    yield from takewhile(lambda depth: dual.neighbourhoods(depth)[1].nnz <= _MOST_PRODUCTS, (1, 2))


def bounds_by_lp(claim: Claim, dual: SidesDual) -> RateBounds | None:
    """Bounds with which the relaxation's value is bounded, or None. Some may still be missing.

    Rounds go on while they find new bounds, and until the known cost has cut into one of them.
    Local products join the relaxation only if its value stays unbounded without them.
    """
    bounds = RateBounds.unknown(dual.fixed.flips.size)
    for depth in depths(dual):
        while True:
            relaxation = Relaxation(claim, dual, bounds, depth)
            bounded = relaxation.highest_cost() < math.inf
            claim.check()
            if depth and not bounded:
                break
            before, bounds = bounds.missing, relaxation.tightened()
            if bounded and bounds.missing in (0, before):
                return bounds if claim.trusts(relaxation.largest_dual) else None
            if bounds.missing == before:
                break
    return None


class Relaxation:
    """The LP relaxation of the adversary's program, for the flips and duals of one plan.

    Attributes:
        largest_dual: The largest dual at any of the vertices that gave a bound.
    """

    def __init__(self, claim: Claim, dual: SidesDual, bounds: RateBounds, depth: int) -> None:
        self._claim, self._dual, self._bounds, builder = claim, dual, bounds, Builder()
        flips = builder.columns(dual.fixed.flips.size, 0, 1)
        builder.require(dual.fixed.flips.weights @ flips, upper=dual.fixed.flips.room)
        terms = dual.block(builder, flips, bounds, depth)
        self._constant, self._rates = float(terms.value.constant[0]), terms.rates.matrix.indices
        self._scale = math.sqrt(np.abs(terms.value.matrix.data).max(initial=1.0))
        self._value = Affine(terms.value.matrix / self._scale, np.zeros(1))
        builder.require(self._value)
        program = builder.program(self._value, Purpose.RECOURSE)
        self._gains, self._last_row = program.columns.cost, len(program.rows.lower) - 1
        self._lp = ProvedLp(claim.search, program)
        self.largest_dual = 0.0

    def highest_cost(self, empty: float = math.inf) -> float:
        """A bound on the cost of the scenarios that are left, or `empty` if the set has none."""
        cap = _CAP * (abs(self._claim.known.value) + abs(self._constant) + 1) / self._scale
        self._lp.set_sides(self._last_row, -math.inf, cap)
        if (highest := self._lp.highest(self._gains)) is None:
            return empty
        if highest > cap / 2:
            return math.inf
        return self._constant + self._scale * highest

    def tightened(self) -> RateBounds:
        """One round."""
        low, high = self._bounds.low.copy(), self._bounds.high.copy()
        for flip in range(len(low)):
            # A flip that has only one value left needs some bound, but gains nothing from a better.
            if high[flip] == np.inf or (high[flip] > -np.inf and low[flip] < np.inf):
                high[flip] = min(high[flip], self._extreme(flip, 1))
            if low[flip] == -np.inf or (high[flip] > -np.inf and low[flip] < np.inf):
                low[flip] = max(low[flip], -self._extreme(flip, 0))
            self._lp.set_bounds(flip, float(low[flip] == np.inf), float(high[flip] > -np.inf))
            self._claim.check()
        return RateBounds(low, high, self._bounds.box)

    def _extreme(self, flip: int, value: int) -> float:
        """A bound on `p` at `z = 1`, or on `−p` at `z = 0`. Minus infinity rules the value out."""
        lp, rate, sign = self._lp, self._rates[flip], 2 * value - 1
        known = self._claim.known.value
        cutoff = known - _BELOW * self._claim.search.precision(known)
        lp.set_bounds(flip, value, value)
        lp.set_sides(self._last_row, (cutoff - self._constant) / self._scale, math.inf)
        cap = _CAP * np.abs(self._dual.cost).max(initial=1.0)
        lp.set_bounds(rate, *sorted((sign * cap, -sign * math.inf)))
        gains = np.zeros(len(self._gains))
        gains[rate] = sign
        bound = lp.highest(gains)
        lp.set_bounds(rate, -math.inf, math.inf)
        if bound is None:  # "infeasible" comes with no duals to check, so ask in another way
            return -math.inf if self.highest_cost(-math.inf) < cutoff else math.inf
        if bound > cap / 2:
            return math.inf
        self.largest_dual = max(self.largest_dual, lp.largest)
        return bound + DUAL_BOUND_MARGIN * (1 + abs(bound))
