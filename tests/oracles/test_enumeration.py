"""Enumeration on several threads."""

import threading

import pytest

import lagro
from lagro._solve.recourse_solver import RecourseSolver
from lagro.testing.builder import ProblemBuilder

SOURCES = 14


def sources(budget, needed):
    """Source i gives one unit for i + 1. The worst case takes away the cheapest ones."""
    s = ProblemBuilder()
    flows = [s.recourse(f"flow{i}", i + 1, 0, 1) for i in range(SOURCES)]
    for i, flow in enumerate(flows):
        s.row({flow: 1}, upper=0, when=(s.parameter(f"down{i}"), 1))
    s.row(dict.fromkeys(flows, 1), lower=needed)
    s.row({f"down{i}": 1 for i in range(SOURCES)}, upper=budget)
    return s.problem()


def solve(problem, **choices):
    return lagro.solve(problem, oracle="enumeration", backend="highs", threads=2, **choices)


@pytest.fixture
def solved(monkeypatch):
    """The scenarios that are solved off the main thread."""
    seen, original = set(), RecourseSolver.solve

    def watched(self, plan, scenario, *arguments, **options):
        if threading.current_thread() is not threading.main_thread():
            seen.add(tuple(scenario))
        return original(self, plan, scenario, *arguments, **options)

    monkeypatch.setattr(RecourseSolver, "solve", watched)
    return seen


def test_threads_try_every_scenario(solved):
    result = solve(sources(budget=3, needed=2))
    assert (result.status, result.objective) == ("optimal", pytest.approx(4 + 5))
    assert [name for name, down in result.worst_case.items() if down] == ["down0", "down1", "down2"]
    assert len(solved) == 1 + 14 + 91 + 364


def test_threads_find_an_infeasible_scenario(solved):
    assert solve(sources(budget=3, needed=12)).status == "infeasible"
    assert solved


def test_a_clock_that_expires_in_a_thread_proves_nothing(monkeypatch):
    original = RecourseSolver.solve

    def interrupted(self, *arguments, **options):
        if threading.current_thread() is not threading.main_thread():
            self._dispatcher.clock.interrupted = True
        return original(self, *arguments, **options)

    monkeypatch.setattr(RecourseSolver, "solve", interrupted)
    result = solve(sources(budget=3, needed=2), verify=False)  # or the prover would step in
    assert (result.status, result.objective_proved) == ("interrupted", False)
