"""Odd models give the right answer or a message, alike in Pyomo and in gurobipy.

Each case is a function of `x` (first stage, in [0, 10]), `u` (two uncertain binaries) and
`y` (recourse, at least 0) that returns the objective and then the constraints.
"""

from contextlib import ExitStack

import pyomo.environ as pyo
import pytest

import lagro
from truth.extensive import solve_extensive


def in_pyomo(case, stack):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 10))
    model.u = pyo.Var(range(2), within=pyo.Binary)
    model.y = pyo.Var(within=pyo.NonNegativeReals)
    objective, *rows = case(model.x, model.u, model.y)
    model.cost = pyo.Objective(expr=objective)
    model.row = pyo.Constraint(range(len(rows)), rule=lambda _, k: rows[k])
    return model, model.x, model.u, model.y


def in_gurobipy(case, stack):
    gp = pytest.importorskip("gurobipy")
    model = stack.enter_context(gp.Model())
    x, u = model.addVar(ub=10, name="x"), model.addVars(2, vtype="B", name="u")
    y = model.addVar(name="y")
    objective, *rows = case(x, u, y)
    model.setObjective(objective)
    for number, row in enumerate(rows):
        model.addConstr(row, name=f"row[{number}]")
    return model, x, u, y  # not yet updated


@pytest.fixture(params=[in_pyomo, in_gurobipy])
def build(request):
    with ExitStack() as stack:
        yield lambda case: request.param(case, stack)


def answer(model, first_stage, uncertain):
    """Both readers give the same problem, so lagro need solve only one of the two."""
    problem = lagro.from_model(model, first_stage, uncertain)
    if not isinstance(model, pyo.ConcreteModel):
        return solve_extensive(problem)
    result = lagro.solve(problem, gap=1e-9)
    return result.status, result.objective


def cover(x, u, y):
    return 2 * x + 3 * y, x + y >= 1 + 2 * u[0] + 4 * u[1]


OPTIMA = {
    "budget 0": (lambda x, u, y: (*cover(x, u, y), u[0] + u[1] <= 0), 2),
    "budget 1": (lambda x, u, y: (*cover(x, u, y), u[0] + u[1] <= 1), 10),
    "budget above the count": (lambda x, u, y: (*cover(x, u, y), u[0] + u[1] <= 5), 14),
    "uncertain used nowhere": (lambda x, u, y: (2 * x + 3 * y, x + y >= 1 + u[0]), 4),
    "variable in no constraint": (lambda x, u, y: (y - x, y >= 3 * u[0]), -7),
    "first-stage objective": (lambda x, u, y: (x + 5, y <= x, y >= 3 * u[0]), 8),
    "uncertain equation": (lambda x, u, y: (y - 2 * x, x + y == 5 - 3 * u[0]), -1),
    "row without recourse": (lambda x, u, y: (x + y, x >= 4 * u[0] + u[1]), 5),
    "product without recourse": (lambda x, u, y: (x + y, (2 - u[0]) * x >= 3), 3),
    "two uncertain factors": (lambda x, u, y: (y + u[0] * u[1], y >= 4 * u[0] * (1 - u[1])), 4),
    "switch": (lambda x, u, y: (5 * x + y, x + y >= 2, u[0] * y == 0), 10),
    "no constraints": (lambda x, u, y: (u[0] - u[1] - x + y,), -9),
}


@pytest.mark.parametrize(("case", "optimum"), OPTIMA.values(), ids=OPTIMA)
def test_the_right_answer(build, case, optimum):
    model, x, u, _ = build(case)
    assert answer(model, [x], [u]) == ("optimal", pytest.approx(optimum))


@pytest.mark.parametrize(
    ("first", "uncertain", "optimum"),
    [("", "u", 14), ("xy", "u", 14), ("x", "", 2), ("xuy", "", 2), ("", "", 2)],
    ids=["no first stage", "no recourse", "no uncertainty", "only first stage", "only recourse"],
)
def test_empty_stages(build, first, uncertain, optimum):
    model, *variables = build(cover)
    named = dict(zip("xuy", variables, strict=True))
    stages = [named[k] for k in first], [named[k] for k in uncertain]
    assert answer(model, *stages) == ("optimal", pytest.approx(optimum))


REFUSED = {
    "two decisions": (lambda x, u, y: (y, x * y >= 1), r"'row\[0\]' multiplies two decisions"),
    "square": (lambda x, u, y: (y * y,), "square of 'y', so give it an upper bound"),
    "infinite cost": (lambda x, u, y: (1e100 * y,), "objective is infinite|Nan or Inf"),
    "infinite side": (lambda x, u, y: (y, x + y >= 1e100), r"'row\[0\]' is infinite"),
}


@pytest.mark.parametrize(("case", "message"), REFUSED.values(), ids=REFUSED)
def test_a_message(build, case, message):
    model, x, u, _ = build(case)
    with pytest.raises(lagro.InputError, match=message):
        lagro.from_model(model, [x], [u])


def test_wrong_lists_of_variables(build):
    (model, x, u, y), (_, stranger, _, _) = build(cover), build(cover)
    with pytest.raises(lagro.InputError, match=r"'u\[1\]' is in both"):
        lagro.from_model(model, [x, u[1]], [u])
    with pytest.raises(lagro.InputError, match="belongs to another model"):
        lagro.from_model(model, [stranger], [u])
    for wrong in ("x", 3, x + y):
        with pytest.raises(lagro.InputError, match="take the model's variables, not the"):
            lagro.from_model(model, [wrong], [u])


@pytest.mark.parametrize(
    ("scenarios", "message"),
    [
        ([{"u[0]": 1}, {"u[2]": 1}], r"scenarios\[1\]: Unknown uncertain variable 'u\[2\]'"),
        ([{"u[0]": "high"}], "'high', which is not a number"),
        ([{"u[0]": 2}], "outside its bounds"),
        ({"u[0]": 1}, "must be a list of dictionaries"),
        ([], "empty"),
    ],
)
def test_wrong_scenarios(build, scenarios, message):
    model, x, u, _ = build(cover)
    with pytest.raises(lagro.InputError, match=message):
        lagro.from_model(model, x, u, scenarios)


def test_something_that_is_no_model():
    with pytest.raises(lagro.InputError, match="Cannot read a model of type dict"):
        lagro.from_model({})
