"""Every proof against enumeration in SciPy, with no heuristic to find the worst scenario for it."""

import math
from functools import partial

import pytest
from attrs import field, frozen

import lagro
from lagro.contracts import Multiplier, Oracle
from lagro_oracles.duals.dual_program import dual_program
from lagro_oracles.duals.lagrangian import lagrangian
from lagro_oracles.responses.neighbours import neighbours
from lagro_oracles.responses.repair import repair
from lagro_toolkit.dual_program.plan_rates import plan_rates
from lagro_toolkit.proofs.claim import Claim
from lagro_toolkit.proofs.response_tree import response_tree
from lagro_toolkit.proofs.static_response import static_cost
from truth.checks import near
from truth.extensive import worst_case
from truth.fixed_plans import fixed_plan


def by_fitted_multipliers(claim):
    rates = plan_rates(claim)
    if rates and (values := rates.multipliers(claim.search.form)) is not None:
        return lagrangian(claim, Multiplier(values, rates.proof)).certificate
    return None


def by_one_response(claim):
    claim.offer(static_cost(claim), "one response")


ANY_RECOURSE = [by_fitted_multipliers, dual_program, by_one_response]
CONTINUOUS = [partial(neighbours, limit=1000), partial(repair, limit=1000, worth=2)]
KINDS = ["tree", "neighbours", "repaired", "dual program", "monotone", "from LPs", "one response"]


@frozen
class EachProof(Oracle):
    """Runs each proof from the same first scenario, and notes the bounds that they certify."""

    name = "each-proof"
    bounds: list = field(factory=list, eq=False)

    def find(self, search, plan, threshold):
        first, continuous = search.worst_known(plan), not search.form.integer_recourse
        for proof in [*ANY_RECOURSE, *CONTINUOUS * continuous, response_tree]:
            claim = Claim(search, plan)
            claim.known = first
            finding = claim.settle(proof)
            if finding.certificate:
                self.bounds.append((finding.bound * search.form.units.cost, finding.certificate))
        return finding


def check(seed: int) -> list[str]:
    """The certificates that the proofs gave. Each is held against the true worst case."""
    problem, plan = fixed_plan(seed)
    truth, oracle = worst_case(problem, plan), EachProof()
    result = lagro.evaluate(problem, plan, oracle=oracle, verify=False, gap=1e-6, threads=1)
    assert result.status == ("optimal" if truth < math.inf else "infeasible"), seed
    assert result.objective == near(truth), seed
    for bound, certificate in oracle.bounds:
        loose = "relaxation" in certificate or "one response" in certificate
        assert bound == near(truth) or (loose and bound > truth), (seed, certificate)
    return [certificate for _, certificate in oracle.bounds]


@pytest.mark.parametrize(
    "seeds", [range(12), pytest.param(range(12, 2012), marks=pytest.mark.slow)], ids=["few", "many"]
)
def test_proofs_agree_with_enumeration(seeds):
    certificates = " ".join(certificate for seed in seeds for certificate in check(seed))
    assert [kind for kind in KINDS if kind not in certificates] == [], "these never applied"


@pytest.mark.parametrize("seed", [457, 896], ids=["no iteration", "cycling"])
def test_an_lp_on_which_highs_never_ends_is_solved_in_another_way(seed):
    assert check(seed)


def test_a_tree_that_highs_leaves_unfinished_proves_nothing():
    """The dual program has a ray of no cost, on which HiGHS drops the leaf of the worst case."""
    assert any("the dual program" in certificate for certificate in check(1251))


def test_the_portfolio_outlasts_a_program_that_defeats_the_solver(backend):
    problem, plan = fixed_plan(1251)
    result = lagro.evaluate(problem, plan, oracle="portfolio", gap=1e-6, backend=backend)
    assert (result.status, result.objective) == ("optimal", near(worst_case(problem, plan)))
