"""What is particular to linopy, PuLP and CVXPY. Each library's own solver is the truth."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import lagro

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


def optimum(*arguments, **more):
    result = lagro.solve(lagro.from_model(*arguments, **more), gap=1e-7)
    assert result.status == "optimal"
    return pytest.approx(result.objective, rel=1e-5, abs=1e-5)


@pytest.fixture
def cp():
    return pytest.importorskip("cvxpy")


WEIGHTS = np.array([[1.0, -2, 3], [4, 0.5, -1]])
EXPRESSIONS = {
    "order of entries": lambda cp, x: cp.sum(cp.multiply(WEIGHTS, x)) + x.T[2, 0],
    "products": lambda cp, x: np.array([1, -1]) @ x @ WEIGHTS[0] / 2,
    "running sums": lambda cp, x: WEIGHTS[0] @ cp.cumsum(x, axis=1)[0] - cp.cumsum(x[:, 1])[1],
    "broadcasts": lambda cp, x: cp.sum(cp.multiply(WEIGHTS, x[0] + WEIGHTS)),
    "absolute values": lambda cp, x: cp.sum(cp.multiply(WEIGHTS**2, cp.abs(x - WEIGHTS))),
    "norms": lambda cp, x: cp.norm1(x[0] - 1) + 3 * cp.norm_inf(x[1] - WEIGHTS[1]),
    "maxima": lambda cp, x: cp.sum(cp.pos(WEIGHTS - x)) + cp.max(x, axis=0) @ [1, 2, 3],
    "minima": lambda cp, x: cp.sum(cp.neg(x - WEIGHTS)) - 2 * cp.min(x),
    "squares": lambda cp, x: cp.sum_squares(x - WEIGHTS) + 2 * cp.square(x[0, 0]),
    "a diagonal form": lambda cp, x: cp.quad_form(x[0], np.diag([1, 2, 3])) - cp.sum(x[1]),
}


@pytest.mark.sample(5)
@pytest.mark.parametrize("expression", EXPRESSIONS.values(), ids=EXPRESSIONS)
def test_cvxpy_s_expressions(cp, expression):
    x, total = cp.Variable((2, 3), name="x"), cp.Parameter(value=2)
    rows = [x >= -3, x <= WEIGHTS + 1, cp.sum(x) == total, cp.abs(x[0] - x[1]) <= [3, 4, 5]]
    model = cp.Problem(cp.Minimize(expression(cp, x)), rows)
    result = lagro.solve(lagro.from_model(model, x[0]), gap=1e-6)
    lagro.load_solution(model, result)
    assert max(np.max(row.violation()) for row in rows) < 1e-6
    assert model.objective.value == pytest.approx(result.objective, rel=1e-5)
    assert model.solve() == pytest.approx(result.objective, rel=1e-4)


def test_cvxpy_s_parameters_and_hand_written_sets(cp):
    demand = cp.Parameter(2, value=[10, 20], name="demand")
    price = cp.Parameter(2, value=[3, 3], name="price")
    stock, rush = cp.Variable(nonneg=True, bounds=[0, 25]), cp.Variable(2, nonneg=True)
    cover = stock + cp.sum(rush) >= cp.sum(demand)
    model = cp.Problem(cp.Minimize(stock + price @ rush), [cover])
    assert optimum(model, stock, lagro.deviate(demand, 0.5, 1)) == 25 + 3 * 15
    assert optimum(model, stock, lagro.deviate(demand[0], 0.5)) == 25 + 3 * 10
    assert optimum(model, stock, lagro.deviate(price, up=1, budget=1)) == 25 + 4.5 * 5
    assert optimum(model, stock, lagro.deviate(cover, up=4, absolute=True)) == 25 + 3 * 9
    assert optimum(model, stock, demand, [{"demand[1]": 22}]) == 25 + 3 * 7
    limited = cp.Problem(model.objective, [cover, cp.norm1(demand - [10, 20]) <= 3])
    assert optimum(limited, stock, demand) == 25 + 3 * 8
    down = cp.Variable(2, boolean=True)
    rows = [cover, cp.multiply(down, rush) == 0, cp.sum(down) <= 1]
    assert optimum(cp.Problem(cp.Minimize(stock + [2, 4] @ rush), rows), stock, down) == 45
    assert demand.value.tolist() == [10, 20]


def test_a_row_of_zeros_does_not_limit_a_cvxpy_parameter(cp):
    x, side = cp.Variable(nonneg=True), cp.Parameter(2, value=[1, -1])
    model = cp.Problem(cp.Minimize(x), [np.array([1, 0]) * x >= side])
    assert lagro.solve(lagro.from_model(model, x, lagro.deviate(side, 2))).status == "infeasible"


def test_the_square_of_a_maximum_that_may_be_negative_is_refused(cp):
    x = cp.Variable(2, bounds=[-3, -1])
    with pytest.raises(lagro.InputError, match="objective has an absolute value or a maximum"):
        lagro.from_model(cp.Problem(cp.Minimize(cp.square(cp.max(x))), [cp.max(x) <= 5]))


REFUSED = {
    "a cone": (lambda cp, x: cp.SOC(x[0], x), "SOC constraint 'constraint 0'"),
    "a norm": (lambda cp, x: cp.norm(x, 2) <= 1, "'constraint 0' is nonlinear"),
    "a square": (lambda cp, x: cp.sum_squares(x) <= 1, "multiplies two decisions"),
    "not convex": (lambda cp, x: cp.abs(x) >= 1, "not convex"),
    "no value": (lambda cp, x: x <= cp.Parameter(name="p"), "'p' has no value"),
    "symmetric": (lambda cp, x: cp.Variable((2, 2), "s", symmetric=True) >= 0, "'s' is declared"),
    "complex": (lambda cp, x: cp.real(1j * x) == 0, "complex"),
}


@pytest.mark.parametrize(("row", "message"), REFUSED.values(), ids=REFUSED)
def test_what_cvxpy_can_say_and_lagro_cannot_read(cp, row, message):
    x = cp.Variable(2)
    with pytest.raises(lagro.InputError, match=message):
        lagro.from_model(cp.Problem(cp.Minimize(x[0]), [row(cp, x)]), x)


def test_pulp_s_names_unused_variables_and_sets():
    pulp = pytest.importorskip("pulp")
    model, x = pulp.LpProblem("m", pulp.LpMaximize), pulp.LpVariable.dicts("x", range(4), 0, 5)
    on = pulp.LpVariable("on", cat="Binary")
    model += 2 * x[0] + x[1] + 3 * x[2] - on + 7
    model += x[0] + x[1] + x[2] <= 8 * on, "room"
    assert optimum(model, [on, x[3]], lagro.deviate("room", 1, absolute=True)) == 19 + 6
    model.sos2["s"] = {x[0]: 1, x[2]: 3, x[1]: 2}
    assert optimum(model, on) == 18 + 6
    with pytest.raises(lagro.InputError, match="'on' belongs to another model"):
        lagro.from_model(model, pulp.LpVariable("on"))


@pytest.mark.slow
def test_linopy_s_masks_squares_and_refusals():
    linopy, xr = pytest.importorskip("linopy"), pytest.importorskip("xarray")
    model = linopy.Model()
    need = xr.DataArray([[1.0, 2, 3], [4, 5, 6]], {"bus": ["a", "b"], "hour": [0, 1, 2]})
    x = model.add_variables(0, 9, need.coords, name="x")
    model.add_constraints(x >= need.T, name="need", mask=need != 6)
    model.add_objective((x * x).sum() + 2 * x.sum())
    statement = lagro.deviate(model.constraints["need"].sel(bus="b"), up=0.5, budget=1)
    result = lagro.solve(lagro.from_model(model, x.sel(bus="a"), statement), gap=1e-6)
    assert result.objective == pytest.approx(30 + 7.5**2 + 2 * 17.5, rel=1e-5)
    assert result.worst_case == {"need[b,0]": 4, "need[b,1]": 7.5}
    lagro.load_solution(model, result)
    assert x.solution.values == pytest.approx(np.array([[1, 2, 3], [4, 7.5, 0]]), abs=1e-6)
    with pytest.raises(lagro.InputError, match="belongs to another model"):
        lagro.from_model(model, linopy.Model().add_variables(name="x"))
    model.add_variables(1, 2, name="s", semi_continuous=True)
    with pytest.raises(lagro.InputError, match="semi-continuous 's'"):
        lagro.from_model(model)


@pytest.mark.slow
def test_the_pypsa_network_with_no_budget_costs_what_pypsa_finds():
    pytest.importorskip("pypsa")
    script = runpy.run_path(str(Path(__file__).parents[2] / "docs/examples/network_pypsa.py"))
    ours, theirs = script["network"](24), script["network"](24)
    result = lagro.solve(script["robust"](ours, failures=0, lulls=0))
    theirs.optimize(include_objective_constant=False, log_to_console=False)
    assert (result.objective, result.warnings) == (pytest.approx(theirs.objective), ())
    lagro.load_solution(ours.model, result)
    ours.optimize.assign_solution()
    assert [*ours.generators.p_nom_opt] == pytest.approx([*theirs.generators.p_nom_opt], abs=0.1)
