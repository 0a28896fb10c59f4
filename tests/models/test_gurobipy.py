import math

import numpy as np
import pytest

import lagro
from lagro._solve.reformulation import reformulated
from lagro.problem import Stage
from truth.extensive import solve_extensive

gp = pytest.importorskip("gurobipy")


@pytest.fixture
def m():
    with gp.Model() as model:
        yield model


def optimum(*arguments):
    return solve_extensive(reformulated(lagro.from_model(*arguments), False).problem)[1]


def test_matrix_variables_maximising_and_a_constant(m):
    x, u = m.addMVar((2, 1), ub=3, name="x"), m.addMVar(2, vtype="B", name="u")
    y = m.addMVar(2, name="y")
    m.addConstr(y <= x[:, 0] * (1 - u))
    m.addConstr(u.sum() <= 1)
    m.setObjective(7 + np.array([5, 5]) @ y - x.sum(), gp.GRB.MAXIMIZE)
    assert lagro.from_model(m, x[1, 0], u).names(Stage.FIRST) == ["x[1,0]"]
    assert optimum(m, x, u) == pytest.approx(7 + 15 - 6)


def test_a_range_on_uncertain_variables_is_part_of_the_set(m):
    u, y = m.addVars(3, vtype="B"), m.addVar(obj=1)
    m.addRange(u.sum(), 1, 2)
    m.addConstr(y - 5 + u.sum() == [0, 9])
    assert optimum(m, [], u) == pytest.approx(4)


def test_a_range_is_recognised_however_it_came(m, tmp_path):
    u, y = m.addVars(2, vtype="B", name="u"), m.addVar(obj=1)
    budget = m.addRange(3 * u[0] + u[1], 0, 2)
    m.addConstr(y >= 5 + 3 * u[0] + u[1])
    m.update()
    budget.ConstrName = "renamed"
    assert optimum(m, [], u) == pytest.approx(6)
    m.getVars()[-1].VarName = "s"
    assert "name it in `uncertainty_set`" in lagro.from_model(m, [], u).warnings[0]
    assert optimum(m, [], u, None, budget) == pytest.approx(6)
    (file := tmp_path / "m.mps").write_text(
        "NAME\nROWS\n N o\n L b\n G c\nCOLUMNS\n y o 1 c 1\n u b 3 c -3\n"
        "RHS\n r b 2 c 5\nRANGES\n r b 2\nBOUNDS\n BV b u\nENDATA\n"
    )
    with gp.read(str(file)) as other:
        assert optimum(other, [], other.getVarByName("u")) == pytest.approx(5)


def test_a_side_deviates_and_a_constraint_lapses_but_a_range_stays(m):
    x, y = m.addVar(obj=3), m.addVar(obj=1)
    need, spare = m.addConstr(x + y >= 10, name="c"), m.addConstr(y >= 4, name="c")
    band = m.addRange(y, 0, 20)
    problem = lagro.from_model(m, x, [lagro.deviate(need, 0.5), lagro.fail({1: [y, spare]})])
    assert lagro.solve(problem).objective == pytest.approx(45 + 4)
    with pytest.raises(lagro.InputError, match="Write it as two constraints"):
        lagro.from_model(m, x, lagro.deviate(band, 0.5))


def test_indicators_on_uncertain_variables(m):
    u, y, z = m.addVars(2, vtype="B"), m.addVar(obj=1), m.addVar(obj=10)
    m.addConstr(y + z >= 1 + u[1])
    m.addConstr((u[0] == 0) >> (y + 2 == 2))
    assert optimum(m, [], u) == pytest.approx(20)
    m.addConstr((u[1] == 1) >> (u[0] >= 1))
    assert optimum(m, [], u) == pytest.approx(10)


@pytest.mark.parametrize("value", [0, 1])
@pytest.mark.parametrize(("sense", "side"), [("<", 2), (">", 4), ("=", 3), ("<", 50)])
@pytest.mark.parametrize("cost", [-1, 1])
def test_indicators_on_decisions_agree_with_gurobi(m, value, sense, side, cost):
    x, y, z = m.addVar(vtype="B", obj=1.5 - 3 * value), m.addVar(obj=cost), m.addVar(ub=6)
    m.addConstr(y <= z)  # the only upper bound of y
    m.addGenConstrIndicator(x, value, y, sense, side)
    m.Params.OutputFlag = 0
    m.optimize()
    assert optimum(m, x) == pytest.approx(m.ObjVal)
    assert m.SolCount > 0


def test_an_indicator_without_a_proved_big_m_is_refused(m):
    x, y = m.addVar(vtype="B", name="x"), m.addVar(name="y")
    m.addConstr((x == 0) >> (y <= 0), name="closed")
    with pytest.raises(lagro.InputError, match=r"'closed'.*Give 'y' an upper bound"):
        lagro.from_model(m, x)


def test_a_fixed_factor_is_a_constant(m):
    rate, y, u = m.addVar(lb=2, ub=2), m.addVar(obj=1), m.addVar(vtype="B")
    m.addConstr(rate * y >= 6 * u)
    assert optimum(m, [], u) == pytest.approx(3)
    rate.LB = rate.UB = 0
    assert optimum(m, [], u) == math.inf


def test_shared_and_empty_names_survive_the_round_trip(m):
    x, y = m.addVar(ub=1, obj=1, name="v"), m.addVar(obj=2, name="v")
    u = m.addVar(vtype="B", name="")
    m.addConstr(x + y >= 4 * u)
    result = lagro.solve(lagro.from_model(m, x, u))
    assert result.first_stage == {"v#0": pytest.approx(1)}
    lagro.load_solution(m, result)
    assert [x.Start, y.Start, u.Start] == pytest.approx([1, 3, 1])
    assert (x.LB, y.UB, m.NumVars, m.NumConstrs) == (0, math.inf, 3, 1)


UNSUPPORTED = {
    "SOS": (lambda m, x, y: m.addSOS(1, [x, y]), "SOS constraint .*Give 'x' an upper bound"),
    "max": (lambda m, x, y: m.addGenConstrMax(x, [y], name="top"), "constraint 'top'"),
    "three factors": (lambda m, x, y: m.addConstr(x == x * y * y, name="cube"), "cube"),
    "sine": (lambda m, x, y: m.addConstr(x == gp.nlfunc.sin(y), name="wave"), "nonlinear .*'wave'"),
    "piecewise": (lambda m, x, y: m.setPWLObj(y, [0, 1, 2], [0, 3, 4]), "Give 'y' an upper bound"),
    "semi": (lambda m, x, y: m.addVar(1, 2, vtype="S", name="s"), "semi-continuous 's'"),
    "objectives": (lambda m, x, y: [m.setObjectiveN(x, k) for k in (0, 1)], "several objectives"),
    "scenarios": (lambda m, x, y: m.setAttr("NumScenarios", 2), "NumScenarios"),
    "control": (lambda m, x, y: m.addGenConstrIndicator(x, 1, y <= 1), "'x' controls"),
    "removed": (lambda m, x, y: m.remove(x), "was removed"),
}


@pytest.mark.parametrize(("add", "message"), UNSUPPORTED.values(), ids=UNSUPPORTED)
def test_what_cannot_be_read_is_named(m, add, message):
    x, y = m.addVar(name="x"), m.addVar(name="y")
    add(m, x, y)
    with pytest.raises(lagro.InputError, match=message):
        lagro.from_model(m, x)


@pytest.mark.skipif(not hasattr(gp.Model, "setNLObj"), reason="needs gurobipy 14")
def test_a_nonlinear_objective_is_refused(m):
    m.setNLObj(gp.nlfunc.exp(m.addVar()))
    with pytest.raises(lagro.InputError, match="nonlinear objective"):
        lagro.from_model(m)
