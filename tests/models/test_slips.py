"""A slip gets a warning, or an explanation if it leaves no plan. A sound model gets neither."""

import pyomo.environ as pyo
import pytest

import lagro

ROOM = {"north": 70, "centre": 120, "coast": 50}


@pytest.fixture
def m():
    m, depots = pyo.ConcreteModel(), list(ROOM)
    m.open, m.down = pyo.Var(depots, within=pyo.Binary), pyo.Var(depots, within=pyo.Binary)
    m.ship, m.short = pyo.Var(depots, bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.need = pyo.Param(initialize=100, mutable=True)
    m.serve = pyo.Constraint(expr=sum(m.ship[:]) + m.short >= m.need)
    m.limit = pyo.Constraint(depots, rule=lambda m, d: m.ship[d] <= ROOM[d] * m.open[d])
    m.least = pyo.Constraint(depots, rule=lambda m, d: m.ship[d] >= 5 * m.open[d])
    m.cost = pyo.Objective(expr=400 * sum(m.open[:]) + sum(m.ship[:]) + 40 * m.short)
    return m


def warnings(m, *uncertain):
    return " ".join(lagro.from_model(m, m.open, uncertain).warnings)


def by_hand(m, outage=lambda m, d: m.down[d] * m.ship[d] == 0, budget=1):
    m.budget = pyo.Constraint(expr=sum(m.down[:]) <= budget)
    m.outage = pyo.Constraint(list(ROOM), rule=outage)
    return m.down


OUTAGES = {
    "a product": lambda m, d: m.down[d] * m.ship[d] == 0,
    "a big-M": lambda m, d: m.ship[d] <= 999 * (1 - m.down[d]),
    "a capacity": lambda m, d: m.ship[d] <= ROOM[d] * m.open[d] * (1 - m.down[d]),
    "nearly all": lambda m, d: m.ship[d] <= ROOM[d] * (1 - 0.99 * m.down[d]),
}


@pytest.mark.parametrize("outage", OUTAGES.values(), ids=OUTAGES)
def test_a_minimum_that_a_failure_makes_impossible(m, outage):
    assert "'least[north]'. That forces 'open[north]' to 0" in warnings(m, by_hand(m, outage))
    for d in ROOM:
        m.least[d].set_value(m.ship[d] >= 5 * m.open[d] * (1 - m.down[d]))
    assert not warnings(m, m.down)


def test_a_minimum_that_lapses_or_cannot_be_hit_is_sound(m):
    assert "'least[north]'" in warnings(m, lagro.fail(m.ship))
    assert not warnings(m, lagro.fail({d: [m.ship[d], m.least[d]] for d in ROOM}))
    assert not warnings(m, lagro.fail(m.ship, at_most=0))
    assert not warnings(m, lagro.fail(m.open))


def test_a_parameter_that_affects_nothing(m):
    m.least.deactivate()
    m.unused = pyo.Param(initialize=3, mutable=True)
    assert "'unused' affects nothing" in warnings(m, lagro.deviate([m.unused, m.need], 0.1, 1))
    assert "a share of 0 is 0" in warnings(m, lagro.deviate(m.limit, 0.1))
    by_hand(m)
    m.outage["coast"].deactivate()
    assert "'down[coast]' affects nothing" in warnings(m, m.down)
    m.limit["coast"].set_value(m.ship["coast"] <= 50 * m.open["coast"] - 0 * m.down["coast"])
    assert not warnings(m, m.down)
    m.limit["coast"].deactivate()
    m.chain = pyo.Constraint(expr=m.down["north"] <= m.down["coast"])
    assert not warnings(m, m.down)


def test_a_budget_that_does_not_bind(m):
    m.least.deactivate()
    assert "budget 4 of 'failed' does not bind" in warnings(m, lagro.fail(m.ship, 4))
    assert not warnings(m, lagro.fail(m.ship, 3))
    m.k = pyo.Var(initialize=1)
    assert "'budget' holds the decision 'k'" in warnings(m, by_hand(m, budget=m.k))
    m.k.fix()
    assert "'budget' holds a fixed decision" in warnings(m, m.down)


def message(m, *uncertain):
    result = lagro.solve(lagro.from_model(m, m.open, uncertain))
    assert result.status == "infeasible"
    return result.message


def test_an_infeasible_result_names_the_scenario_and_the_constraints(m):
    m.least.deactivate()
    m.short.setub(0)
    m.need.set_value(125)
    said = message(m, lagro.fail(m.ship))
    assert "The scenario is (failed[ship,centre])" in said
    assert said.endswith(": 'serve', 'limit[north]', 'limit[coast]', 'failure of ship[centre]'.")
    said = message(m, lagro.deviate(m.need, 1))
    assert "need = 250" in said
    m.need.set_value(241)
    said = message(m, lagro.fail(m.ship))
    assert "even if nothing fails" in said
    assert said.endswith(": 'serve', 'limit[north]', 'limit[centre]', 'limit[coast]'.")


def test_constraints_of_the_plan_or_of_the_set_that_conflict(m):
    m.odd = pyo.Constraint(expr=2 * sum(m.open[:]) == 3)
    m.fine = pyo.Constraint(expr=m.open["north"] <= m.open["coast"])
    assert message(m).endswith(": 'odd'.")
    m.odd.deactivate()
    m.many = pyo.Constraint(expr=sum(m.down[:]) >= 2)
    assert message(m, by_hand(m)).endswith(": 'many', 'budget'.")


def test_a_plan_that_breaks_is_explained(m):
    problem = lagro.from_model(m, m.open, lagro.fail(m.ship["coast"]))
    result = lagro.evaluate(problem, {f"open[{d}]": 1 for d in ROOM})
    assert result.message.endswith(": 'least[coast]', 'failure of ship[coast]'.")
