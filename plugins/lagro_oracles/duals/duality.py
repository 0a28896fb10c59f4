"""The classical oracle: the dual of the recourse, with its products linearised."""

from functools import partial

import numpy as np
from attrs import frozen

from lagro.contracts import Backend, Finding
from lagro.formulation.dual_bounds import dual_bounds
from lagro.formulation.form import Form
from lagro.program import Feature
from lagro_oracles.duals.dual_program import DualProgram
from lagro_oracles.duals.products import ProductOracle, moves_only_sides
from lagro_toolkit.dual_program.plan_rates import proved_multiplier
from lagro_toolkit.proofs.adversary import confirmed, find_costliest, find_violation, trusted
from lagro_toolkit.proofs.claim import Claim
from lagro_toolkit.proofs.duals import indicator_dual_block


@frozen
class Duality(ProductOracle):
    """Maximises the dual of the recourse, with big-M rows or indicators for the switches."""

    name = "duality"

    def bounded(self, form: Form) -> bool:
        return bool(np.isfinite(dual_bounds(form).multipliers).all())

    def refusal(self, form: Form, backend: Backend) -> str | None:
        if moves_only_sides(form) and self.products != "indicator":
            return None  # LPs may prove big-M values for each plan
        return super().refusal(form, backend)

    def on_polytope(self, claim: Claim) -> Finding:
        """A product of two continuous variables has no big-M form, so it is branched on."""
        return DualProgram().find(claim.search, claim.plan, claim.threshold)

    def on_binaries(self, claim: Claim) -> Finding:
        search, plan = claim.search, claim.plan
        if find_violation(search, plan, worst=self.worst):
            return Finding()
        proved = None if self.products == "indicator" else proved_multiplier(search, plan)
        if proved:
            block = partial(indicator_dual_block, big_m=np.asarray(proved.values))
            bound = find_costliest(search, plan, block, claim.threshold)
            return trusted(
                claim, bound, "the dual program, with proved big-M values", proved.values
            )
        if self.big_m is not None and self.products != "indicator":
            known = search.dual_bounds.multipliers
            block = partial(indicator_dual_block, big_m=np.where(known < np.inf, known, self.big_m))
            return Finding(bound=find_costliest(search, plan, block, claim.threshold))
        if self.products == "big-m" or Feature.INDICATORS not in search.backend.features:
            return Finding()
        bound = find_costliest(search, plan, indicator_dual_block, claim.threshold, capped=True)
        return confirmed(claim, bound, "the dual program, with indicators")
