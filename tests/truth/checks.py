"""Holds a result against the extensive form."""

import functools

import pytest

from lagro import Problem, Result
from truth.extensive import cost_in, scenarios, solve_extensive, worst_case
from truth.random_problems import random_problem

GAP = 1e-6
"""The gap to ask for where a result is checked."""

ROUNDS = {"options": {"extensive": {"limit": 1}}}
"""Settings under which `auto` picks a master that learns its scenarios from the oracles."""


def near(value: float):
    return pytest.approx(value, rel=2e-5, abs=2e-5)


@functools.cache
def known(seed: int, integer_recourse: bool = False) -> tuple[Problem, str, float]:
    """A random problem, its status and its optimum."""
    problem = random_problem(seed, integer_recourse)
    return problem, *solve_extensive(problem)


def assert_right(result: Result, problem: Problem, status: str, optimum: float) -> None:
    """The status and both bounds are right, and so is the evidence that comes with them."""
    assert result.status == status, result.message
    assert result.objective == near(optimum)
    assert result.certificate
    if status == "optimal":
        assert result.bound == near(optimum)
        assert worst_case(problem, result.first_stage) == near(optimum)
        assert result.worst_case in scenarios(problem)
        assert cost_in(problem, result.first_stage, result.worst_case) == near(optimum)
    if result.conflict:
        assert solve_extensive(problem, among=result.conflict)[0] == "infeasible"
