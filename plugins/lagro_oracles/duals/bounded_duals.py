"""The dual program with bounds that are proved for the plan at hand.

It applies where the plan leaves the scenario nothing to move but the sides of rows, and needs no
penalty columns. With integer recourse, each integer part of a response gets bounds of its own: a
scenario that is worse than the known one is worse for each of them. Where the integers are modes
that no optimal response needs, one block of the LP relaxation serves for all.
"""

import math
from functools import partial

from lagro.formulation.algebra import Affine, Builder
from lagro.formulation.recourse import Recourse
from lagro.program import Purpose
from lagro_oracles.duals.modes import modes_are_needless
from lagro_toolkit.proofs.adversary import costliest, violated
from lagro_toolkit.proofs.claim import Claim
from lagro_toolkit.proofs.fixed_plan import FixedPlan
from lagro_toolkit.proofs.plan_rates import PlanRates, plan_rates, rates_of
from lagro_toolkit.proofs.rate_bounds import Relaxation, depths
from lagro_toolkit.proofs.sides_dual import RateBounds, SidesDual

_CERTIFICATE = "the dual program, with bounds on the duals that are proved for this plan"
_WORTHWHILE = 0.5  # the share of the relaxation's gap that deeper products must close


def bounded_duals(claim: Claim) -> str | None:
    """Solve the adversary's program on blocks from `SidesDual`."""
    relaxed = claim.search.form.integer_recourse and modes_are_needless(claim)
    block = partial(_block, claim, relaxed)
    # A box on a network's duals leaves a small program, on which cheap nodes beat cuts.
    purpose = Purpose.ORACLE if claim.search.form.network else Purpose.PROOF
    bound = costliest(claim, block, certificate=_CERTIFICATE, purpose=purpose)
    return _CERTIFICATE if bound <= claim.level and claim.trusts(0.0) else None


def _block(
    claim: Claim, relaxed: bool, builder: Builder, recourse: Recourse, scenario: Affine
) -> Affine | None:
    form = claim.search.form
    if form.integer_recourse:
        fixed = claim.fixed if relaxed else FixedPlan.of(form, claim.plan, recourse)
    else:
        fixed = claim.loosened
    if len(fixed.recourse.switches) or not claim.trusts(0.0):
        return None
    # Local products need no bounds, and are often enough by themselves.
    dual = SidesDual(fixed)
    if not form.network and 1 in depths(dual):
        _relaxed_cost(claim, dual, RateBounds.unknown(fixed.flips.size), 1)
        claim.check()
    rates = rates_of(claim, fixed) if form.integer_recourse else plan_rates(claim)
    if rates is None or (not rates.survives and (violated(claim))):
        return None
    depth = _depth(claim, rates)
    return dual.block(builder, fixed.flips.expression(scenario), rates.bounds, depth).value


def _depth(claim: Claim, rates: PlanRates) -> int:
    """The depth of local products that pays, judged by the LP relaxation."""
    best, least_gap = 0, math.inf
    for depth in depths(rates.dual) if rates.bounds.box is None else [0]:
        gap = _relaxed_cost(claim, rates.dual, rates.bounds, depth) - claim.level
        if gap < _WORTHWHILE * least_gap:
            best, least_gap = depth, gap
        claim.check()
    return best


def _relaxed_cost(claim: Claim, dual: SidesDual, bounds: RateBounds, depth: int) -> float:
    cost = Relaxation(claim, dual, bounds, depth).highest_cost()
    claim.offer(cost, "the LP relaxation of the dual program")
    return cost
