"""Whatever a transformation does to the form, the user's own problem has the last word."""

import math

import numpy as np
import pytest
from attrs import evolve, frozen

import lagro
from lagro.contracts import Presolve
from lagro.formulation.conditioning import Retry
from lagro.plugins import registry
from lagro.program import Rows
from lagro.testing.builder import ProblemBuilder
from truth.checks import near


def depots():
    """Two of three depots (10 each) are needed, to ship 5 at 1 each when one is down: 25."""
    s = ProblemBuilder()
    for d in range(3):
        ship, down = s.recourse(f"ship{d}", 1), s.parameter(f"down{d}")
        s.row({ship: 1, s.plan(f"open{d}", 10): -8}, upper=0)
        s.row({f"{down}*{ship}": 1}, 0, 0)
    s.row({f"down{d}": 1 for d in range(3)}, upper=1)
    s.row({f"ship{d}": 1 for d in range(3)}, lower=5)
    s.row({"open0": 1}, lower=1)
    problem = s.problem()
    names = [*problem.constraints.names[:-3], "budget", "demand", "depot 0 stays"]
    return evolve(problem, constraints=evolve(problem.constraints, names=names))


def lowers_the_demand(form):
    return evolve(form, rows=evolve(form.rows, lower=form.rows.lower * 0.999))


def raises_the_demand(form):
    return evolve(form, rows=evolve(form.rows, lower=form.rows.lower * 10))


def frees_the_plan(form):
    rows, cost = form.plan_rows, form.plan.cost * [2, 1, 1]
    free = Rows(rows.matrix, rows.lower - np.inf, rows.upper)
    return evolve(form, plan_rows=free, plan=evolve(form.plan, cost=cost))


def widens_the_set(form):
    rows = form.uncertainty.rows
    return evolve(
        form, uncertainty=evolve(form.uncertainty, rows=evolve(rows, upper=2 * rows.upper))
    )


def halves_the_costs(form):
    return evolve(form, response=evolve(form.response, cost=form.response.cost / 2))


@pytest.fixture
def damage(monkeypatch):
    """Registers a presolve step that damages the form, always or in the first attempt alone."""
    monkeypatch.setattr(registry(), "entries", list(registry().entries))

    def register(change, always=True):
        @frozen
        class Damage(Presolve):
            order = 11

            def apply(self, form):
                return change(form) if always or not form.fact(Retry) else form

        lagro.register(Damage)

    return register


DAMAGES = [
    (lowers_the_demand, "a response misses the constraint 'demand' by 0.005"),
    (raises_the_demand, "a plan survives the scenarios that were found to break it"),
    (frees_the_plan, "the plan misses the constraint 'depot 0 stays' by 1"),
    (widens_the_set, "a scenario misses the constraint 'budget' by 1"),
    (halves_the_costs, "the response costs 25, not 22.5"),
]


@pytest.mark.parametrize(("change", "message"), DAMAGES)
def test_a_wrong_form_ends_unverified_and_names_the_place(damage, change, message):
    damage(change)
    result = lagro.solve(depots())
    assert result.status == "unverified"
    assert message in result.message
    assert not result.objective_proved
    assert result.worst_case_bound == math.inf


@pytest.mark.parametrize("change", [lowers_the_demand, raises_the_demand, widens_the_set])
def test_a_second_attempt_mends_it(damage, change):
    damage(change, always=False)
    result = lagro.solve(depots())
    assert (result.status, result.objective) == ("optimal", near(25))
    assert "In the model's own units" in result.choices["attempt 1"]


def test_an_evaluation_is_checked_too(damage):
    damage(lowers_the_demand)
    result = lagro.evaluate(depots(), {"open0": 1, "open1": 1, "open2": 0})
    assert result.status == "unverified"
    assert "'demand'" in result.message


def test_the_costs_add_up():
    result = lagro.solve(evolve(depots(), constant=7))
    assert result.costs == pytest.approx({"plan": 20, "response": 12, "penalties": 0})
