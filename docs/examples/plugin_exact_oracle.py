import math

from attrs import frozen

import lagro
from lagro.contracts import Finding, Oracle
from lagro.program import Feature
from lagro_toolkit.proofs.adversary import certified, find_costliest, find_violation
from lagro_toolkit.proofs.duals import dual_block


def block(builder, recourse, scenario):
    """The dual of the recourse. A column's dual row is dropped while the column is switched off."""
    excess = builder.columns(len(recourse.switches))  # Wᵀμ ≤ d + excess, with excess ≥ 0
    is_off = recourse.switches.literals(scenario)
    builder.require_unless(is_off, excess, big_m=None)  # an indicator: on ⇒ excess ≤ 0
    return dual_block(builder, recourse, excess)


@frozen
class IndicatorDual(Oracle):
    """Maximises the dual of the recourse, with an indicator for each switch."""

    name = "indicator-dual"
    needs = frozenset({Feature.INDICATORS})

    def find(self, search, plan, threshold):
        if find_violation(search, plan):
            return Finding()  # the search has the infeasible scenario already
        bound = find_costliest(search, plan, block, threshold, capped=True)
        return certified(search.form, bound, "the dual with indicators")


if __name__ == "__main__":
    problem = lagro.load("facility", sites=5, customers=8, seed=1)
    result = lagro.solve(problem, oracle=IndicatorDual())
    print(result.status, result.certificate)  # optimal the dual with indicators
    assert math.isclose(result.objective, lagro.solve(problem).objective, rel_tol=1e-4)
