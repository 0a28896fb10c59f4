"""The classical oracle: the dual of the recourse, with its products linearised."""

import math
from functools import partial

import numpy as np
from attrs import frozen

from lagro.algorithms.adversary import certified, find_costliest, find_violation
from lagro.arrays import Vector
from lagro.contracts import Finding
from lagro.formulation.dual_bounds import dual_bounds
from lagro.formulation.duals import indicator_dual_block
from lagro.formulation.form import Form
from lagro.search import Search
from lagro_oracles.products import ProductOracle


@frozen
class Duality(ProductOracle):
    """Maximises the dual of the recourse, with big-M rows or indicators for the switches."""

    name = "duality"

    def bounded(self, form: Form) -> bool:
        return bool(np.isfinite(dual_bounds(form).multipliers).all())

    def find(self, search: Search, plan: Vector, threshold: float) -> Finding:
        threshold = math.inf if self.worst else threshold
        if search.worst_known(plan).value > threshold or find_violation(
            search, plan, worst=self.worst
        ):
            return Finding()
        if search.keep(self, lambda: self.uses_indicators(search.form)):
            bound = find_costliest(search, plan, indicator_dual_block, threshold, capped=True)
            return certified(search.form, bound, "the dual program, with indicators")
        proved = np.isfinite(search.dual_bounds.multipliers)
        big_m = np.where(proved, search.dual_bounds.multipliers, self.big_m or 0.0)
        bound = find_costliest(search, plan, partial(indicator_dual_block, big_m=big_m), threshold)
        proof = "the dual program, with proved big-M values" if proved.all() else None
        return certified(search.form, bound, proof)
