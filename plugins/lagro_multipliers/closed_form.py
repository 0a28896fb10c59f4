"""The paper's multiplier `u − ℓ`: a bound on the worst cost, less a bound on the best."""

import math

import numpy as np
from attrs import frozen
from scipy import sparse

from lagro.arrays import Vector
from lagro.contracts import Multiplier, MultiplierStrategy, Trait
from lagro.formulation.intervals import least, most
from lagro.formulation.recourse import Recourse
from lagro.search import Search
from lagro_toolkit.proofs.claim import Claim
from lagro_toolkit.proofs.static_response import static_cost


@frozen
class ClosedForm(MultiplierStrategy):
    """Takes `λ = u − ℓ` by the three cases of the paper's Theorem 5 (Algorithm 3).

    The theorem behind it is false in general, so the multiplier counts as proved only if it is at
    least one that dual bounds prove. Where no case applies, it doubles from 1.
    """

    name = "closed-form"
    traits = frozenset({Trait.INTEGER_RECOURSE, Trait.AUXILIARIES})

    def propose(self, search: Search, plan: Vector) -> Multiplier:
        recourse = Recourse.at(search.form, plan)
        columns = recourse.columns
        box = (sparse.csr_array(columns.cost[None]), columns.lower, columns.upper)
        lowest, highest = least(*box)[0], most(*box)[0]
        if math.isinf(highest):
            highest = _monotone_cost(search, plan) - recourse.constant
        if math.isinf(highest):
            highest = static_cost(Claim(search, plan)) - recourse.constant
        value = float(highest - lowest)
        if not 0 <= value < math.inf:
            return Multiplier(1.0)
        proved = (value >= search.dual_bounds.multipliers).all()
        return Multiplier(value, "u − ℓ, which exceeds a proved multiplier" if proved else None)


def _monotone_cost(search: Search, plan: Vector) -> float:
    """Case 2: if no parameter ever helps, nothing is worse than all of them at 1."""
    form = search.form
    entries, cost, switches = form.inequalities.matrix.T.tocsr(), form.response.cost, form.switches
    copies = form.copies.column
    # A column that is off at 0 must be a copy, or the dearer and less useful of two twins.
    gained = switches.column[(switches.value == 0) & ~form.is_copy[switches.column]]
    twin = form.twin[gained]
    harmful = (
        (twin >= 0).all()
        and (entries[copies].data <= 0).all()
        and (cost[copies] >= 0).all()
        and ((entries[gained] - entries[twin]).data <= 0).all()
        and (cost[gained] >= cost[twin]).all()
    )
    return search.cost(plan, np.ones(form.uncertainty.size)) if harmful else math.inf
