"""Bounds from LPs, and the bound that a prover gives at a time limit."""

import math

import pytest
from attrs import frozen

import lagro
from lagro.contracts import Finding, Oracle
from lagro.testing.builder import ProblemBuilder
from lagro_auto import Portfolio


def demands(count=12, budget=4):
    """Demand j is 1, or 2 after a surge, and costs j + 1 a unit. There is no penalty column."""
    s = ProblemBuilder()
    supply = [s.recourse(f"supply{j}", j + 1) for j in range(count)]
    for j in range(count):
        s.row({supply[j]: 1, s.parameter(f"surge{j}"): -1}, 1, 1)
    s.row({f"surge{j}": 1 for j in range(count)}, upper=budget)
    s.row({**{y: 1 + j / 10 for j, y in enumerate(supply)}, s.plan("open", 0): -100}, upper=0)
    return (
        s.problem(),
        {"open": 1},
        sum(range(1, count + 1)) + sum(range(count, count - budget, -1)),
    )


@frozen
class BoundAlone(Oracle):
    name = "bound-alone"

    def find(self, search, plan, threshold):
        finding = Portfolio().bound(search, plan)
        return Finding(bound=finding.bound + 1, certificate=finding.certificate)


@pytest.mark.parametrize("oracle", ["lagrangian", "duality"])
def test_bounds_from_lps_serve_as_proved_multipliers(oracle):
    problem, plan, worst = demands()
    result = lagro.evaluate(problem, plan, oracle=oracle, verify=False, backend="highs")
    assert (result.status, result.objective) == ("optimal", pytest.approx(worst))


def test_a_bound_is_finite_where_no_single_response_serves():
    problem, plan, worst = demands()
    result = lagro.evaluate(problem, plan, oracle=BoundAlone(), verify=False)
    assert worst <= result.worst_case_bound < math.inf
