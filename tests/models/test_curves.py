"""Absolute values, piecewise-linear costs, SOS constraints and squares."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import minimize_scalar

import lagro


def solved(*arguments, **choices):
    result = lagro.solve(lagro.from_model(*arguments), **choices)
    assert result.status == "optimal"
    return result


def shops():
    """Stock covers the largest total demand, whose deviations from 10 and 20 are limited."""
    m = pyo.ConcreteModel()
    m.stock, m.demand = pyo.Var(bounds=(0, None)), pyo.Param([10, 20], initialize=0, mutable=True)
    m.cover = pyo.Constraint(expr=m.stock >= m.demand[10] + m.demand[20])
    m.cost = pyo.Objective(expr=m.stock)
    return m, [abs(m.demand[mean] - mean) / (mean / 2) for mean in (10, 20)]


def test_a_budget_of_absolute_values_on_parameters():
    m, sizes = shops()
    m.each = pyo.Constraint([0, 1], rule=lambda m, k: sizes[k] <= 1)
    m.budget = pyo.Constraint(expr=sum(sizes) <= 1.5)
    result = solved(m, m.stock, m.demand)
    assert (result.objective, [*result.worst_case]) == (42.5, ["demand[10]", "demand[20]"])
    problem, low = lagro.from_model(m, m.stock, m.demand), {"demand[10]": 8, "demand[20]": 11}
    assert lagro.evaluate(problem, {"stock": 19}, scenario=low).objective == 19


@pytest.mark.parametrize(
    "row", [lambda a, b: a + b >= 1, lambda a, b: a + b == 1, lambda a, b: abs(a - b) <= 1]
)
def test_an_absolute_value_that_is_not_convex_is_refused(row):
    m, sizes = shops()
    m.odd = pyo.Constraint(expr=row(*sizes))
    with pytest.raises(lagro.InputError, match=r"'odd' has an absolute value"):
        lagro.from_model(m, m.stock, m.demand)


def test_an_absolute_value_of_the_data_in_the_planner_s_terms():
    m, _ = shops()
    m.demand[10] = m.demand[20] = 10
    m.cover.deactivate()
    m.cost.expr = abs(m.stock - m.demand[10]) + abs(m.demand[20] - 12)
    result = solved(m, m.stock, lagro.deviate(m.demand, 0.3))
    assert (result.objective, result.first_stage["stock"]) == pytest.approx((8, 10))


@pytest.mark.parametrize("with_block", [False, True])
def test_pyomo_s_default_piecewise(with_block):
    """Up to 13 are needed, and a shortfall costs 4. From 10 on, a size costs only 1 more."""
    m = pyo.ConcreteModel()
    m.size, m.price, m.short = pyo.Var(bounds=(0, 20)), pyo.Var(), pyo.Var(bounds=(0, None))
    points = {"pw_pts": [0, 5, 10, 20], "f_rule": [0, 25, 40, 50], "pw_constr_type": "EQ"}
    m.curve = pyo.Piecewise(m.price, m.size, **points)
    m.need = pyo.Constraint(expr=m.size + m.short >= 10)
    m.cost = pyo.Objective(expr=m.price + 4 * m.short)
    first = [m.size, m.curve] if with_block else m.size
    result = solved(m, first, lagro.deviate(m.need, 0.3))
    assert (result.objective, result.first_stage["size"]) == pytest.approx((43, 13))
    problem = lagro.from_model(m, first, lagro.deviate(m.need, 0.3))
    assert lagro.evaluate(problem, result.first_stage).objective == pytest.approx(43)


@pytest.mark.sample(4)
@pytest.mark.parametrize("seed", range(100))
def test_gurobipy_s_curves_and_sets_agree_with_gurobi(seed):
    gp, rng = pytest.importorskip("gurobipy"), np.random.default_rng(seed)
    with gp.Model() as m:
        m.Params.OutputFlag, m.Params.MIPGap, m.ModelSense = 0, 0, int(rng.choice([-1, 1]))
        x = [
            m.addVar(rng.integers(-3, 1), rng.integers(2, 9), rng.integers(-2, 3)) for _ in range(6)
        ]
        for k, variable in enumerate(x[:2]):
            at, height = np.sort(rng.choice(8, 4, replace=False)) - 1, rng.integers(-5, 9, 4)
            at[2] = at[1] if rng.random() < 0.3 else at[2]
            if k:
                y = m.addVar(rng.choice([-np.inf, 0]), obj=rng.choice([-1, 1]))
                m.addGenConstrPWL(variable, y, at.tolist(), height.tolist())
            else:
                m.setPWLObj(variable, at.tolist(), height.tolist())
        m.addSOS(int(rng.integers(1, 3)), x[2:], rng.permutation(4).tolist())
        m.addConstr(gp.quicksum(x) == rng.integers(6))
        m.optimize()
        problem = lagro.from_model(m, x if seed % 2 else [])
        result = lagro.solve(problem, gap=1e-9)
        assert result.objective == pytest.approx(m.ObjVal if m.SolCount else m.ModelSense * np.inf)
        if m.SolCount and seed % 2 and len({*at}) == 4:
            again = lagro.evaluate(problem, result.first_stage)
            assert again.objective == pytest.approx(m.ObjVal)


def test_gurobipy_s_absolute_values_in_a_budget():
    gp = pytest.importorskip("gurobipy")
    with gp.Model() as m:
        stock, z, size = m.addVar(obj=1), m.addVars(2, lb=-1, ub=1, name="z"), m.addVars(2)
        m.addConstrs(size[k] == gp.abs_(z[k]) for k in z)
        m.addConstr(size.sum() <= 1.5)
        m.addConstr(stock >= 30 - 5 * z[0] + 10 * z[1])
        assert solved(m, stock, z).objective == pytest.approx(42.5)


def generators(most, unit=1.0, integer=False):
    """A contract now and two generators later cover a demand of 100 ± 20. One generator fails."""
    m = pyo.ConcreteModel()
    m.contract = pyo.Var(bounds=(0, most), within=pyo.Integers if integer else pyo.Reals)
    m.make = pyo.Var([1, 2], bounds=(0, None))
    m.limit = pyo.Constraint([1, 2], rule=lambda m, g: m.make[g] <= most)
    m.serve = pyo.Constraint(expr=m.contract + sum(m.make[:]) >= 100)
    spent = 0.3 * m.contract**2 + sum(0.1 * g * m.make[g] ** 2 + 5 * m.make[g] for g in m.make)
    m.cost = pyo.Objective(expr=unit * spent, sense=pyo.minimize if unit > 0 else pyo.maximize)
    return lagro.from_model(m, m.contract, [lagro.deviate(m.serve, 0.2), lagro.fail(m.make)])


def worst(contract):
    return 0.3 * contract**2 + 0.2 * (120 - contract) ** 2 + 5 * (120 - contract)


SQUARES = list(itertools.product([150, 1e4, 1e6, 1e8], [1, -1e-6, 1e6], [1e-2, 1e-4, 1e-7]))


@pytest.mark.sample(4)
@pytest.mark.parametrize(("most", "unit", "gap"), SQUARES)
def test_both_bounds_are_true_of_quadratic_costs(most, unit, gap):
    seen = []
    result = lagro.solve(generators(most, unit), gap=gap, observers=[seen.append], time_limit=20)
    optimum, slack = minimize_scalar(worst).fun, 1e-6 * 5000
    assert all(progress.bound / unit <= optimum + slack for progress in seen)
    assert result.bound / unit <= optimum + slack
    assert result.worst_case_bound / unit >= worst(result.first_stage["contract"]) - slack
    assert result.pipeline.gap == gap
    assert result.status == "optimal" or most > 1e4
    assert result.status != "optimal" or result.gap <= max(gap, 1e-6)


def test_the_square_of_an_integer_and_a_plan_by_hand():
    problem = generators(150, integer=True)
    assert lagro.solve(problem, gap=1e-6).first_stage == {"contract": 53}
    assert lagro.evaluate(problem, {"contract": 7}).objective == pytest.approx(worst(7), rel=1e-4)


@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize("bounds", [(-9, 4), (-7.5, -2.5), (3, 11), (0, 1)])
def test_squares_on_any_range(bounds, integer):
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], bounds=bounds, within=pyo.Integers if integer else pyo.Reals)
    m.cost = pyo.Objective(expr=(m.x[0] + 4.3) ** 2 + 2 * (m.x[1] - 6.6) ** 2)
    grid = np.linspace(-12, 12, 25 if integer else 241)
    grid = grid[(bounds[0] <= grid) & (grid <= bounds[1])]
    least = min((grid + 4.3) ** 2) + 2 * min((grid - 6.6) ** 2)
    assert solved(m, m.x[0]).objective == pytest.approx(least, rel=1e-4)


def test_a_square_that_only_a_product_bounds():
    m = pyo.ConcreteModel()
    m.on, m.make = pyo.Var(within=pyo.Binary), pyo.Var(bounds=(0, None))
    m.most = pyo.Param(initialize=10, mutable=True)
    m.limit = pyo.Constraint(expr=m.make <= m.most * m.on)
    m.cost = pyo.Objective(expr=5 * m.on + m.make**2 - 30 * m.make)
    result = solved(m, m.on, lagro.deviate(m.most, 0.2))
    assert result.objective == pytest.approx(5 + 64 - 240, rel=1e-4)


def test_a_square_that_is_not_convex_or_not_separable_is_refused():
    m = pyo.ConcreteModel()
    m.x = pyo.Var([1, 2], bounds=(0, 1))
    m.cost = pyo.Objective(expr=m.x[1] ** 2 - m.x[2] ** 2)
    with pytest.raises(lagro.InputError, match=r"not convex: it has -1 times 'x\[2\]'²"):
        lagro.from_model(m)
    m.cost.expr = (m.x[1] + m.x[2]) ** 2
    with pytest.raises(lagro.InputError, match="multiplies two decisions"):
        lagro.from_model(m)
