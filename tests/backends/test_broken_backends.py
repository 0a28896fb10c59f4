"""The conformance kit rejects a broken backend, and says what is wrong."""

import math

import pytest
from attrs import evolve

from lagro.backend import Backend
from lagro.program import Ending, Feature, Purpose, Reply, Solution
from lagro.testing.backend import BackendSuite
from lagro_backends import Highs, Scip


def suite(solver=Highs, *, ask=None, answer=None, program=None, declared=(), **methods):
    """The kit on a backend whose requests, solutions, programs or methods are tampered with."""

    class Broken(Backend):
        features = solver().features | frozenset(declared)

        def load(self, given, clock, threads):
            model = solver().load(program(given) if program else given, clock, threads)
            solve = model.solve

            def tampered(request):
                solution = solve(ask(request) if ask else request)
                return answer(solution) if answer else solution

            vars(model).update(methods, solve=tampered)
            return model

    return type("Suite", (BackendSuite,), {"plugin": Broken()})()


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda s: evolve(s, duals=-s.duals), "duals have the wrong sign"),
        (lambda s: evolve(s, duals=0 * s.duals), "do not prove the value"),
        (lambda s: evolve(s, duals=None), "has no duals"),
        (lambda s: evolve(s, values=s.values[1:]), "one value for each column"),
        (lambda s: evolve(s, value=s.value + 1), "the values cost"),
        (lambda s: Solution(Ending.INFEASIBLE), "ended as 'infeasible'"),
    ],
)
def test_wrong_lp_answers(answer, message):
    with pytest.raises(AssertionError, match=message):
        suite(answer=answer).test_lp_values_and_duals(Purpose.GENERAL)


def test_a_bound_that_is_too_high():
    def first_solution(request):
        return evolve(request, target=0.0)

    broken = suite(Scip, ask=first_solution, answer=lambda s: evolve(s, bound=s.value))
    with pytest.raises(AssertionError, match=r"bound .* is too high"):
        broken.test_gap_and_target()


def test_an_ignored_cutoff():
    with pytest.raises(AssertionError, match="should end as 'infeasible'"):
        suite(ask=lambda request: evolve(request, cutoff=math.inf)).test_cutoff(Purpose.ORACLE)


def test_an_ignored_change():
    with pytest.raises(AssertionError, match="break a row"):
        suite(set_sides=lambda *_: None).test_an_lp_follows_changes()


@pytest.mark.parametrize("ignored", [False, True])
def test_a_feature_that_is_lacking(ignored):
    quietly = {
        "ask": lambda request: evolve(request, separator=None),
        "program": lambda program: evolve(program, indicators=None),
    }
    broken = suite(declared=Feature, **(quietly if ignored else {}))
    with pytest.raises(AssertionError, match="declares the feature 'indicators', but lacks it"):
        broken.test_indicators()
    with pytest.raises(AssertionError, match="declares the feature 'lazy cuts', but lacks it"):
        broken.test_lazy_cuts(1)


def test_a_swallowed_exception():
    def swallowing(request):
        def separate(visit):
            try:
                return request.separator(visit)
            except ZeroDivisionError:
                return Reply()

        return evolve(request, separator=separate)

    broken = suite(Scip, ask=swallowing)
    with pytest.raises(AssertionError, match="did not reach the caller"):
        broken.test_an_error_in_a_separator_reaches_the_caller(ZeroDivisionError)


def test_an_unavailable_backend():
    broken = suite()
    broken.plugin.unavailable = lambda: "no licence"
    with pytest.raises(AssertionError, match="unavailable: no licence"):
        broken.test_no_columns()
