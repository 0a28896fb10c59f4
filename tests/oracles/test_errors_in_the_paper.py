"""Where the paper's algorithms go wrong, lagro is right or says that it has no proof."""

import math

import pytest

import lagro
from lagro.contracts import Multiplier, MultiplierStrategy
from lagro.testing.builder import ProblemBuilder
from lagro.testing.cases import CASES
from truth.checks import near


@pytest.fixture(params=[True, False], ids=["presolve", "plain"])
def paper(request, backend):
    """The paper's algorithm. Its only prover is the one that large sets get."""
    choices = {"oracle": "lagrangian", "multiplier": "doubling", "prover": "farkas"}
    return lagro.Pipeline(master="ccg", backend=backend, presolve=request.param, **choices)


def decoy():
    """The case of that name, with a second parameter in the row so that it is not a switch."""
    s = ProblemBuilder()
    a, b, c = map(s.parameter, "abc")
    s.row({s.recourse("y", 1): 1, a: -50, c: -50}, lower=-99)
    s.row({s.recourse("w", 1): 1, b: -0.5}, lower=0)
    s.row({a: 1, b: 1}, upper=1)
    return s.problem()


@pytest.mark.parametrize("name", ["late_rise", "late_fall"])
@pytest.mark.parametrize("verify", [True, False])
def test_the_span_of_costs_is_not_a_proved_multiplier(name, verify, paper):
    result = lagro.solve(CASES[name].problem, paper, multiplier="closed-form", verify=verify)
    if verify or result.status != "unverified":
        assert (result.status, result.objective) == ("optimal", near(CASES[name].optimum))


@pytest.mark.parametrize("problem", [CASES["decoy"].problem, decoy()], ids=["switch", "copies"])
def test_doubling_that_stops_too_early_is_caught(problem, paper):
    result = lagro.solve(problem, paper)
    assert (result.status, result.objective) == ("optimal", near(1))


def test_doubling_does_stop_too_early_without_the_proof(paper):
    result = lagro.solve(decoy(), paper, presolve=False, verify=False)
    assert (result.status, result.objective) == ("unverified", near(0.5))
    assert (result.objective_proved, result.certificate) == (False, None)


def test_a_slack_cannot_cancel_a_violation(paper):
    result = lagro.solve(CASES["cancelling_slack"].problem, paper, verify=False)
    assert (result.status, result.objective) == ("infeasible", math.inf)


def test_the_dual_row_of_a_parameter_has_the_right_sense(paper):
    result = lagro.solve(CASES["rise_and_relief"].problem, paper, verify=False)
    assert (result.objective, result.worst_case) == (near(5), {"a": 1, "b": 0})


class Huge(MultiplierStrategy):
    def propose(self, search, plan):
        return Multiplier(1e3)


@pytest.mark.parametrize(
    "guess",
    [
        {"multiplier": "doubling"},
        {"multiplier": Huge()},
        {"oracle": "local-search"},
        {"oracle": "duality", "options": {"duality": {"products": "big-m", "big_m": 1e3}}},
        {"oracle": "kkt", "options": {"kkt": {"products": "big-m", "big_m": 1e3}}},
    ],
)
def test_a_right_answer_that_rests_on_a_guess_is_unverified(guess, paper):
    result = lagro.solve(CASES["response_that_breaks"].problem, paper, verify=False, **guess)
    assert (result.status, result.objective) == ("unverified", near(1))
    assert "verification is off" in result.message


def test_a_proved_multiplier_needs_no_verification(paper):
    result = lagro.solve(CASES["supply"].problem, paper, multiplier="dual-bounds", verify=False)
    assert (result.status, result.objective) == ("optimal", near(11))
    assert "dual bounds" in result.certificate
