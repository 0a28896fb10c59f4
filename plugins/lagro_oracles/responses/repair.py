"""Covers a long list of scenarios by repairing a few central responses.

Take a response that is far inside its bounds and the claimed cost. For a few more flips, `Moves`
finds the nearest point that meets the equations, for many scenarios at once. One that is still
within its bounds is a response, and proves its scenario. The flip that is most frequent among the
other scenarios gets a centre of its own, and LPs do what is left.
"""

import numpy as np

from lagro.arrays import Indices, Vector
from lagro.formulation.misses import is_harmless
from lagro_oracles.responses.centre import RESIDUAL, Equations, centre
from lagro_oracles.responses.listing import Listed, solve_each
from lagro_oracles.responses.moves import Moves
from lagro_toolkit.proofs.claim import Claim

_WORTH_A_CENTRE = 40  # scenarios: a centre takes about as long as this many warm LPs
_WORTH_GOING_ON = 0.2  # the share of a sample that the first centre must cover
_LARGEST_SYSTEM = 24  # unknowns for one scenario
_MOST_ENTRIES = 100_000_000  # of a square matrix on all columns, of which a quarter is built
_SAMPLE = 500  # scenarios
_SECONDS_A_CENTRE_ROW = 1e-4


def repair(claim: Claim, limit: int, worth: int = _WORTH_A_CENTRE) -> str | None:
    """Cover every scenario by a repair or an LP. Fewer than `worth` get no centre of their own.

    It gives up where a repair is not much cheaper than an LP, or the first centre covers little.
    A repair's terms are never computed, so its misses are held to an amount that must be harmless.
    """
    if not is_harmless(claim.search.form, RESIDUAL):
        return None
    flips, equations = claim.fixed.flips, Equations(claim.fixed)
    small = equations.own.shape[1] * flips.budget <= _LARGEST_SYSTEM
    if not small or len(equations.lower) ** 2 > _MOST_ENTRIES:
        return None
    listed = flips.listed(limit)
    if listed is None or len(listed) < worth:
        return None
    none = np.empty(0, dtype=np.intp)
    if (first := centre(equations, none, claim.level, None)) is None:
        return None
    repairs, sample = Moves(equations, first, listed), listed[:: len(listed) // _SAMPLE + 1]
    if repairs.covered(claim, sample).mean() < _WORTH_GOING_ON:
        return None
    left = listed[~repairs.covered(claim, listed)]
    rest = _recentred(claim, equations, none, left, first.values, worth)
    for scenarios in rest:
        solve_each(claim, scenarios)
    solved = sum(map(len, rest))
    return f"repaired responses to {len(listed) - solved:,} scenarios, and LPs for {solved:,}"


def _recentred(
    claim: Claim, equations: Equations, made: Indices, more: Listed, start: Vector, worth: int
) -> list[Listed]:
    """Of the scenarios `made + more`, those that centres with further flips leave uncovered."""
    size, rest = claim.fixed.flips.size, []
    counts = np.bincount(more.ravel(), minlength=size + 1)[:size]
    while more.shape[1] > 1 and counts[flip := counts.argmax()] >= worth:
        has = (more == flip).any(axis=1)
        within, more = more[has], more[~has]
        counts -= np.bincount(within.ravel(), minlength=size + 1)[:size]
        flipped: Indices = np.array([*made, flip])
        others = within[within != flip].reshape(len(within), -1)
        if point := centre(equations, flipped, claim.level, start):
            repairs = Moves(equations, point, others)
            others = others[~repairs.covered(claim, others)]
        else:
            claim.solve_flips(flipped)  # it may cost more than is claimed
        claim.check(_SECONDS_A_CENTRE_ROW * len(equations.side))
        near = point.values if point else start
        rest += _recentred(claim, equations, flipped, others, near, worth)
    return [*rest, np.hstack([np.tile(made.astype(np.int16), (len(more), 1)), more])]
