"""Bounds on the duals that hold for one plan, and the multipliers that follow from them."""

import numpy as np
from attrs import frozen

from lagro.arrays import Vector
from lagro.formulation.form import Form
from lagro.search import Multiplier, Search
from lagro_toolkit.dual_program.ladder import Ladder
from lagro_toolkit.dual_program.moving_recourse import MovingRecourse
from lagro_toolkit.proofs.claim import Claim


@frozen(eq=False)
class PlanRates:
    """How steeply a plan's cost can change, in the scenarios that are worse than the known one.

    Attributes:
        slopes: A row with the least slope of the cost in each parameter, and one with the greatest.
        amounts: See `FixedPlan`.
        survives: Whether the bounds also show that every scenario is feasible.
        proof: What proves them.
    """

    slopes: Vector
    amounts: Vector
    survives: bool
    proof: str

    def multipliers(self, form: Form) -> Vector | None:
        """A multiplier for each switch, if no parameter moves two separate products.

        Acting as if a parameter were 0 saves at most its greatest slope, and as if it were 1 at
        most minus its least. A penalty of that much for the whole move is enough.
        """
        switches, amount = form.switches, self.amounts[form.switches.column]
        products = np.bincount(switches.parameter, amount > 0) / 2  # each has two switches
        settled = form.uncertainty.lower == form.uncertainty.upper  # so no rate is bounded
        if (products > 1).any() or settled[switches.parameter].any():
            return None
        saving = (2 * switches.value - 1) * self.slopes[switches.value, switches.parameter]
        needed = np.where(amount > 0, np.maximum(saving, 0) / np.where(amount > 0, amount, 1), 0.0)
        return needed if np.isfinite(needed).all() else None


def proved_multiplier(search: Search, plan: Vector) -> Multiplier | None:
    """The multiplier that penalty columns, a network matrix or the plan's rates prove, if any."""
    bounds = search.dual_bounds
    if bounds.complete:
        return Multiplier(bounds.multipliers, "dual bounds")
    if np.isfinite(bounds.multipliers).all():
        return Multiplier(bounds.multipliers, "the network matrix")
    claim = Claim(search, plan)
    rates = None if claim.known.infeasible else plan_rates(claim)
    if rates is None or (values := rates.multipliers(search.form)) is None:
        return None
    return Multiplier(values, rates.proof)


def plan_rates(claim: Claim) -> PlanRates | None:
    """The rates of a plan whose scenario moves only sides, kept until its known cost changes."""
    search, key = claim.search, (claim.plan.tobytes(), claim.known.value)
    if search.form.integer_recourse or search.form.badly_scaled:
        return None
    latest: dict[tuple[bytes, float], PlanRates | None] = search.keep(plan_rates, dict)
    if key not in latest:
        rates = _rates(claim)
        latest.clear()
        latest[key] = rates
    return latest[key]


def _rates(claim: Claim) -> PlanRates | None:
    if len(claim.loosened.recourse.switches) or not (moving := MovingRecourse.of(claim)):
        return None
    ladder, proof = Ladder(claim, moving), "monotone duals"
    if not ladder.bound_by_monotonicity():
        ladder.bound_by_lps(thorough=True)
        if not ladder.survives:
            return None
        proof = "bounds from LPs"
    slopes = np.tile(moving.slope, (2, 1))
    slopes[:, ladder.bilinear.parameter] += np.sort(ladder.bilinear.weight * ladder.rates, axis=0)
    return PlanRates(slopes, claim.loosened.amounts, ladder.survives, proof)
