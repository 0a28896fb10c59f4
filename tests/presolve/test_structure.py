"""What presolve finds in the matrices, on cases that are small enough to work by hand."""

import numpy as np
import pyomo.environ as pyo
import pytest

import lagro
from lagro._solve.setup import prepare
from lagro.formulation.dual_bounds import dual_bounds

DEMAND, CAPACITY, PENALTY = [3, 5], [6, 20], 10
DISTANCE = {(0, 0): 1, (0, 1): 4, (1, 0): 2, (1, 1): 7}


def form_of(problem, **choices):
    return prepare(problem, lagro.Pipeline(**choices)).form


def depots(spelling):
    m = pyo.ConcreteModel()
    m.open, m.down = pyo.Var([0, 1], domain=pyo.Binary), pyo.Var([0, 1], domain=pyo.Binary)
    m.ship = pyo.Var(DISTANCE, domain=pyo.NonNegativeReals)
    m.short = pyo.Var([0, 1], domain=pyo.NonNegativeReals)
    m.rows = pyo.ConstraintList()
    for j in (0, 1):
        m.rows.add(m.ship[0, j] + m.ship[1, j] + m.short[j] >= DEMAND[j])
    for i in (0, 1):
        load, ships = m.ship[i, 0] + m.ship[i, 1], [m.ship[i, 0], m.ship[i, 1]]
        limit, up = load <= CAPACITY[i] * m.open[i], 1 - m.down[i]
        rows = {
            "product": [limit, m.down[i] * load == 0],
            "capacity": [load <= CAPACITY[i] * m.open[i] * up],
            "big-m": [limit, load <= 1e7 * up],
            "each": [
                load <= CAPACITY[i],
                *(ship <= 1e4 * up for ship in ships),
                *(ship <= 1e4 * m.open[i] for ship in ships),
            ],
        }
        for row in rows[spelling]:
            m.rows.add(row)
    m.rows.add(m.down[0] + m.down[1] <= 1)
    shipping = sum(cost * m.ship[key] for key, cost in DISTANCE.items())
    m.cost = pyo.Objective(expr=m.open[0] + m.open[1] + shipping + PENALTY * sum(m.short.values()))
    return lagro.from_model(m, first_stage=[m.open], uncertain=[m.down])


@pytest.mark.parametrize("spelling", ["product", "capacity", "big-m", "each"])
def test_every_spelling_of_a_switch_gives_the_same_bounds_and_multipliers(spelling):
    problem = depots(spelling)
    form = form_of(problem)
    names = problem.names(lagro.problem.Stage.RECOURSE)
    ships = [names.index(f"ship[{i},{j}]") for i, j in DISTANCE]
    unit = form.units.response.diagonal()[ships]
    assert len(form.response.cost) == 6, "no slack or copy is needed"
    assert sorted(form.switches.column) == sorted(ships)

    # More than the demand only costs, and a closed depot ships nothing.
    assert form.upper_at(np.array([1.0, 0.0]))[ships] * unit == pytest.approx([3, 5, 0, 0])

    known = dual_bounds(form)
    by_column = dict(zip(form.switches.column, known.multipliers, strict=True))
    multipliers = np.array([by_column[ship] for ship in ships]) * form.units.cost / unit
    assert known.complete
    assert multipliers == pytest.approx([PENALTY - cost for cost in DISTANCE.values()])


def test_without_presolve_switches_are_found_but_nothing_is_strengthened():
    form = form_of(depots("capacity"), presolve=False)
    assert len(form.switches) == 4
    assert form.upper_slope.nnz == 0
    assert not form.network


def triangle(factors):
    """One unit from node 0 to node 2, directly at 5 or by way of node 1 at 1 + 2."""
    m = pyo.ConcreteModel()
    m.flow, m.down = pyo.Var(range(3), domain=pyo.NonNegativeReals), pyo.Var(domain=pyo.Binary)
    balances = [m.flow[0] + m.flow[2] - 1, m.flow[1] - m.flow[0], 1 - m.flow[1] - m.flow[2]]
    m.balance = pyo.Constraint(range(3), rule=lambda m, i: factors[i] * balances[i] == 0)
    m.cut = pyo.Constraint(expr=m.down * m.flow[0] == 0)
    m.cost = pyo.Objective(expr=m.flow[0] + 2 * m.flow[1] + 5 * m.flow[2])
    return lagro.from_model(m, uncertain=[m.down])


@pytest.mark.parametrize("factors", [(1, 1, 1), (1, -1, 1), (1e4, -3, 0.5)])
def test_a_network_is_found_however_its_rows_are_scaled(factors):
    form = form_of(triangle(factors))
    known = dual_bounds(form)
    assert form.network
    assert not known.complete
    unit = form.units.response.diagonal()[0]
    assert known.multipliers * form.units.cost / unit == pytest.approx([5 + 2 - 1])


def test_a_path_takes_one_of_the_arcs_between_two_nodes():
    """The triangle with arcs both ways. Its longest path still costs 5 + 2, and not 5 + 5."""
    cost = {(0, 1): 1, (1, 0): 1, (1, 2): 2, (2, 1): 2, (0, 2): 5, (2, 0): 4}
    m = pyo.ConcreteModel()
    m.flow, m.down = pyo.Var(cost, domain=pyo.NonNegativeReals), pyo.Var(domain=pyo.Binary)
    sent = [sum(m.flow[i, j] - m.flow[j, i] for j in range(3) if j != i) for i in range(3)]
    m.balance = pyo.Constraint(range(3), rule=lambda m, i: sent[i] == 1 - i)
    m.cut = pyo.Constraint(expr=m.down * m.flow[0, 1] == 0)
    m.cost = pyo.Objective(expr=sum(cost[arc] * m.flow[arc] for arc in cost))
    form = form_of(lagro.from_model(m, uncertain=[m.down]))
    unit = form.units.response.diagonal()[0]
    assert dual_bounds(form).multipliers * form.units.cost / unit == pytest.approx([5 + 2 - 1])


def shift():
    """Cover 10 or 13 hours with whole shifts of 8, one call of up to 8 hours, or shortage."""
    m = pyo.ConcreteModel()
    m.work, m.surge = pyo.Var(range(2), domain=pyo.Binary), pyo.Var(domain=pyo.Binary)
    m.call = pyo.Var(domain=pyo.Binary)
    m.hours, m.short = pyo.Var(domain=pyo.NonNegativeReals), pyo.Var(domain=pyo.NonNegativeReals)
    m.limit = pyo.Constraint(expr=m.hours <= 8 * m.call)
    staff = m.work[0] + m.work[1]
    m.cover = pyo.Constraint(expr=8 * staff + m.hours + m.short >= 10 + 3 * m.surge)
    m.cost = pyo.Objective(expr=30 * staff + 16 * m.call + m.hours + 40 * m.short)
    return lagro.from_model(m, first_stage=[m.work], uncertain=[m.surge])


def test_a_total_of_the_plan_becomes_a_tender():
    form = form_of(shift())
    assert list(form.tenders) == [2]
    assert list(form.technology.indices) == [2]
    assert list(form.units.lift @ np.ones(2)) == [1, 1, 2]
    assert form.owner is not None


@pytest.mark.parametrize(("surge", "hours"), [(0, 2), (1, 5)])
def test_rounding_cuts_close_the_gap_of_one_shift(surge, hours):
    def relaxed(presolve):
        run = prepare(shift(), lagro.Pipeline(presolve=presolve))
        plan = run.form.units.lift @ np.array([1.0, 0.0])
        return run.search.relax(plan, np.array([float(surge)])).value * run.form.units.cost

    assert relaxed(presolve=False) == pytest.approx(30 + 16 * hours / 8 + hours)
    assert relaxed(presolve=True) == pytest.approx(30 + 16 + hours)
