"""With `recheck=True`, a built-in prover repeats the proof, whoever certified it."""

import pytest

import lagro
from lagro.contracts import Finding, Oracle
from lagro.testing.larger_cases import LARGER_CASES
from truth.checks import GAP, near

CASE = LARGER_CASES["five_failures"]


class Shallow(Oracle):
    """Certifies the worst of the scenarios with at most two failures."""

    def find(self, search, plan, threshold):
        members = search.form.uncertainty.members(1000)
        tried = members[members.sum(axis=1) <= 2].astype(float)
        worst = max(tried, key=lambda scenario: search.cost(plan, scenario))
        return Finding([worst], search.cost(plan, worst), "it tried two failures")


def test_without_it_a_false_certificate_is_believed():
    result = lagro.solve(CASE.problem, oracle=Shallow(), master="ccg")
    assert (result.status, result.objective) == ("optimal", near(3 + 4 + 5 + 6))


@pytest.mark.parametrize("roles", [["oracle"], ["oracle", "prover"]], ids=" and ".join)
def test_a_false_certificate_is_caught_and_named(roles):
    with pytest.raises(lagro.PluginError, match="'shallow' claimed that no scenario") as caught:
        lagro.solve(CASE.problem, master="ccg", recheck=True, **dict.fromkeys(roles, Shallow()))
    result = caught.value.result
    assert (result.status, result.certificate) == ("unverified", None)
    assert result.bound <= CASE.optimum <= result.worst_case_bound


def test_the_evaluation_of_a_plan_is_rechecked_too():
    with pytest.raises(lagro.PluginError, match="'shallow'"):
        lagro.evaluate(CASE.problem, {"reserve": 0}, oracle=Shallow(), recheck=True)


def test_a_true_certificate_is_confirmed():
    once = lagro.solve(CASE.problem, oracle="lagrangian", gap=GAP)
    twice = lagro.solve(CASE.problem, oracle="lagrangian", gap=GAP, recheck=True)
    assert (twice.status, twice.objective) == ("optimal", near(CASE.optimum))
    assert twice.certificate.startswith(f"{once.certificate}, and again ")
    assert twice.pipeline.recheck
