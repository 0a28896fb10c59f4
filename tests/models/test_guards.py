"""Sets that depend on the plan, and terms with three factors, in each reader.

Two roads of lengths 1 and 10 join two towns. One may be guarded, and a cut adds 100 to another.
The best plan guards the short road, and travels 1.
"""

import pyomo.environ as pyo
import pytest

import lagro

LENGTHS = (1, 10)


def roads(guard, cut, use, disarmed):
    """The objective, and the rows but for those that tie a cut to its guard."""
    harm = [cut[r] * (1 - guard[r]) if disarmed else cut[r] for r in range(2)]
    cost = sum(LENGTHS[r] * use[r] + 100 * harm[r] * use[r] for r in range(2))
    return cost, [guard[0] + guard[1] <= 1, cut[0] + cut[1] <= 1, use[0] + use[1] == 1]


def in_pyomo(disarmed=False):
    m = pyo.ConcreteModel()
    m.guard, m.cut = pyo.Var([0, 1], within=pyo.Binary), pyo.Var([0, 1], within=pyo.Binary)
    m.use = pyo.Var([0, 1], bounds=(0, 1))
    cost, rows = roads(m.guard, m.cut, m.use, disarmed)
    m.cost, m.rows = pyo.Objective(expr=cost), pyo.Constraint(range(3), rule=lambda _, k: rows[k])
    return m


@pytest.fixture
def gurobi():
    with pytest.importorskip("gurobipy").Model() as m:
        guard, cut = m.addMVar(2, vtype="B", name="guard"), m.addMVar(2, vtype="B", name="cut")
        use = m.addVars(2, ub=1, name="use")
        cost, rows = roads(guard.tolist(), cut.tolist(), use, disarmed=False)
        m.setObjective(cost)
        m.addConstrs(rows[k] for k in range(3))
        yield m, guard, cut, use


def check(problem):
    result = lagro.solve(problem)
    assert (result.status, result.objective) == ("optimal", pytest.approx(1))
    assert list(result.first_stage.values())[:2] == [1, 0]


def test_pyomo_constraints_in_each_spelling():
    m = in_pyomo()
    m.safety = pyo.Block()
    m.safety.rows = pyo.Constraint([0, 1], rule=lambda _, r: m.cut[r] <= 1 - m.guard[r])
    for named in (m.safety, m.safety.rows, [m.safety.rows[0], {"b": m.safety.rows[1]}]):
        problem = lagro.from_model(m, m.guard, m.cut, uncertainty_set=named)
        assert problem.uncertainty_set.tolist() == [3, 4]
    check(problem)
    m.guard[0].fix(1)
    check(lagro.from_model(m, m.guard, m.cut, uncertainty_set=m.safety))
    for wrong, message in ((m.cut, "takes the model's constraints"), (in_pyomo().rows, "another")):
        with pytest.raises(lagro.InputError, match=message):
            lagro.from_model(m, m.guard, m.cut, uncertainty_set=wrong)


SAFE = {
    "matrix": lambda m, guard, cut: m.addConstr(cut <= 1 - guard),
    "product": lambda m, guard, cut: m.addConstr(cut * guard == 0),
    "indicator": lambda m, guard, cut: m.addConstrs(
        (guard[r].item() == 1) >> (cut[r].item() <= 0) for r in range(2)
    ),
}


@pytest.mark.parametrize("add", SAFE.values(), ids=SAFE)
def test_gurobipy_constraints_in_each_spelling(gurobi, add):
    m, guard, cut, _ = gurobi
    check(lagro.from_model(m, guard, cut, uncertainty_set=add(m, guard, cut)))


def test_what_is_no_constraint_of_a_gurobipy_model(gurobi):
    m, guard, cut, _ = gurobi
    m.remove(removed := m.addConstr(cut.sum() <= 2))
    for wrong, message in ((cut, "takes the model's constraints"), (removed, "was removed")):
        with pytest.raises(lagro.InputError, match=message):
            lagro.from_model(m, guard, cut, uncertainty_set=wrong)


def test_decisions_in_a_set_file(tmp_path):
    files = {
        "model.lp": "min\n u + 10 v\nst\n g + h <= 1\n trip: u + v = 1\nbin\n g h\nend\n",
        "stages": "@NUMVARS\n2\n@NUMCONSTRS\n0\n@VARSBEGIN\nu 0\nv 0\n@VARSEND\n"
        "@CONSTRSBEGIN\n@CONSTRSEND\n",
        "parameters": "@OBJ\nu a 100\nv b 100\n",
        "uncertainty.lp": "min\nst\n a + b <= 1\n a + g <= 1\n b + h <= 1\nbin\n a b\nend\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    model, stages, parameters, region = (tmp_path / name for name in files)
    check(lagro.load("mps", model, stages=stages, parameters=parameters, uncertainty=region))


def test_three_factors_in_pyomo():
    m = in_pyomo(disarmed=True)
    check(lagro.from_model(m, m.guard, m.cut))
    m.extra = pyo.Constraint(expr=(m.cut[0] * m.guard[1]) ** 2 * (2 - m.use[1]) / 4 >= -1)
    problem = lagro.from_model(m, m.guard, m.cut)
    assert problem.triples.coefficient.tolist() == [-100, -100, -0.25]
    assert problem.products.coefficient.tolist() == [100, 100, 0.5]
    m.worse = pyo.Constraint(expr=m.cut[0] * m.cut[1] * m.use[0] <= 1)
    with pytest.raises(lagro.InputError, match=r"'worse' multiplies .*'cut\[1\]' and 'use\[0\]'"):
        lagro.from_model(m, m.guard, m.cut)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_three_factors_in_gurobipy(gurobi):
    m, guard, cut, use = gurobi
    cost = roads(guard.tolist(), cut.tolist(), use, disarmed=True)[0]
    m.setObjective(total := m.addVar())
    row = m.addGenConstrNL(total, cost)
    check(lagro.from_model(m, guard, cut))
    if hasattr(m, "setNLObj"):
        m.remove(row)
        m.setObjective(cost + 7)
        problem = lagro.from_model(m, guard, cut)
        assert (problem.constant, problem.triples.coefficient.tolist()) == (7, [-100, -100])


def test_a_curved_set_is_refused_by_name(gurobi):
    model, _, _, use = gurobi
    model.addGenConstrNorm(model.addVar(ub=1), list(use.values()), 2)
    with pytest.raises(lagro.InputError, match="ellipsoid"):
        lagro.from_model(model, (), use)
    for curve in (lambda square: square, pyo.sqrt):
        m = pyo.ConcreteModel()
        m.u, m.y = pyo.Var([0, 1], bounds=(-1, 1)), pyo.Var()
        m.ball = pyo.Constraint(expr=curve(m.u[0] ** 2 + m.u[1] ** 2) <= 1)
        m.cover, m.cost = pyo.Constraint(expr=m.y >= m.u[0] + m.u[1]), pyo.Objective(expr=m.y)
        with pytest.raises(lagro.InputError, match=r"'ball'.*ellipsoid"):
            lagro.from_model(m, (), m.u)
