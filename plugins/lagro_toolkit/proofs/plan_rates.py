"""Bounds on the duals that hold for one plan, and the multipliers that follow from them."""

import numpy as np
from attrs import frozen

from lagro.arrays import Vector
from lagro.formulation.form import Form
from lagro.search import Multiplier, Search
from lagro_toolkit.proofs.claim import Claim
from lagro_toolkit.proofs.fixed_plan import FixedPlan
from lagro_toolkit.proofs.monotone import is_transportation, monotone_bounds
from lagro_toolkit.proofs.rate_bounds import bounds_by_lp
from lagro_toolkit.proofs.sides_dual import RateBounds, SidesDual


@frozen(eq=False)
class PlanRates:
    """A plan's dual, bounds on its rates, and what proves them."""

    dual: SidesDual
    bounds: RateBounds
    proof: str

    @property
    def survives(self) -> bool:
        """Whether the bounds also show that every scenario is feasible."""
        return self.bounds.box is None

    def multipliers(self, form: Form) -> Vector | None:
        """A multiplier for each of the form's switches, if no flip moves two separate products.

        Undoing a flip that is made saves at most `high`, and making one that is not at most `−low`.
        A penalty of that much for the whole move is enough.
        """
        fixed, switches = self.dual.fixed, form.switches
        amount, live = fixed.amounts[switches.column], fixed.flips.parameter
        products = np.bincount(switches.parameter, amount > 0) / 2  # each has two switches
        settled = form.uncertainty.lower == form.uncertainty.upper  # so no rate is bounded
        if (products > 1).any() or settled[switches.parameter].any():
            return None
        size = np.maximum(self.dual.size, np.finfo(np.float64).tiny)
        savings = np.zeros((2, form.uncertainty.size))
        savings[:, live] = (
            size * self.bounds.high + fixed.slope,
            -size * self.bounds.low - fixed.slope,
        )
        saving = np.where(switches.active(fixed.flips.calm), *savings[::-1, switches.parameter])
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
    """The rates of a plan with continuous recourse, kept until its worst known cost changes."""
    search, key = claim.search, (claim.plan.tobytes(), claim.known.value)
    if search.form.integer_recourse:
        return None
    latest: dict[tuple[bytes, float], PlanRates | None] = search.keep(plan_rates, dict)
    if key not in latest:
        rates = rates_of(claim, claim.loosened)
        latest.clear()
        latest[key] = rates
    return latest[key]


def rates_of(claim: Claim, fixed: FixedPlan) -> PlanRates | None:
    """The rates of a recourse whose integers are fixed. None unless the flips move only sides."""
    form = claim.search.form
    if len(fixed.recourse.switches) or form.badly_scaled:
        return None
    dual = SidesDual(fixed)
    monotone = form.network and is_transportation(dual)
    if monotone and (bounds := (monotone_bounds(claim, dual))):
        return PlanRates(dual, bounds, "monotone duals")
    bounds = bounds_by_lp(claim, dual)
    return PlanRates(dual, bounds, "bounds from LPs") if bounds else None
