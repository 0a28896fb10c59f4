"""The classical oracle: the optimality conditions of the recourse, with a binary for each pair."""

import math
from functools import partial

import numpy as np
from attrs import frozen

from lagro.contracts import Finding
from lagro.formulation.bounds import ceilings
from lagro.formulation.conditioning import widely_spread
from lagro.formulation.dual_bounds import DualBounds, dual_bounds
from lagro.formulation.form import Form
from lagro.program import Feature
from lagro.tolerances import WIDEST_ROW
from lagro_oracles.duals.dual_program import dual_program
from lagro_oracles.duals.kkt_conditions import Limits, elastic_kkt_block, kkt_block
from lagro_oracles.duals.polytope_conditions import costliest_point
from lagro_oracles.duals.products import ProductOracle
from lagro_toolkit.dual_program.moving_recourse import MovingRecourse
from lagro_toolkit.proofs.adversary import confirmed, find_costliest, find_violation, trusted
from lagro_toolkit.proofs.claim import Claim


@frozen
class Kkt(ProductOracle):
    """Maximises the cost of a response that satisfies the KKT conditions.

    With integer recourse, a block must be feasible in every scenario. Unless penalty columns
    prove that, the rows get slacks at a guessed penalty, and the final plan is verified afterwards.
    """

    name = "kkt"

    def bounded(self, form: Form) -> bool:
        known, response = dual_bounds(form), form.response
        top = np.minimum(form.upper_range[1], ceilings(form))
        primal = np.stack([response.lower, top])[:, ~response.integer]
        continuous = np.diff(form.rows.matrix[:, ~response.integer & ~form.is_copy].indptr) > 0
        dual = np.stack([known.lower, known.upper])[:, continuous]
        bounds = (primal, dual, known.multipliers)
        return not _needs_slacks(form, known) and all(np.isfinite(each).all() for each in bounds)

    def on_polytope(self, claim: Claim) -> Finding:
        """The dual program finds the infeasible scenarios, and takes over where prices move."""
        moving = MovingRecourse.of(claim)
        if moving is None or moving.prices.nnz:
            return claim.settle(dual_program)
        indicators = Feature.INDICATORS in claim.search.backend.features
        indicators &= self.products == "indicator" or (self.products == "auto" and not self.big_m)
        costliest_point(claim, moving, indicators, self.big_m)
        return (
            claim.finding()
            if claim.refuted
            else confirmed(claim, claim.level, "the KKT conditions", dual_program)
        )

    def on_binaries(self, claim: Claim) -> Finding:
        search, plan, threshold = claim.search, claim.plan, claim.threshold
        if find_violation(search, plan, worst=self.worst):
            return Finding()
        form = search.form
        indicators, bounded = search.keep(
            self, lambda: (self.uses_indicators(form), self.bounded(form))
        )
        top = np.minimum(form.upper_at(plan), ceilings(form))
        limits = Limits(search.dual_bounds, top, None if indicators else self.big_m or math.inf)
        if _needs_slacks(form, search.dual_bounds):
            penalty = self.big_m or 10 * max(float(np.abs(form.response.cost).max()), 1.0)
            block = partial(elastic_kkt_block, limits=limits, penalty=penalty)
            return Finding(bound=find_costliest(search, plan, block, threshold, capped=indicators))
        block = partial(kkt_block, limits=limits)
        bound = find_costliest(search, plan, block, threshold, capped=indicators)
        if widely_spread(form.response.cost) or not (indicators or bounded):
            return Finding(bound=bound)
        if indicators:
            return confirmed(claim, bound, "the KKT conditions, with indicators")
        if claim.farthest > WIDEST_ROW:  # with such a big-M on a slack, solvers lose scenarios
            return Finding(bound=bound)
        proof = "the KKT conditions, with proved big-M values"
        return trusted(Claim(search, plan), bound, proof, search.dual_bounds.multipliers)


def _needs_slacks(form: Form, known: DualBounds) -> bool:
    return form.integer_recourse and not known.complete
