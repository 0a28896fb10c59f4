"""One linear model, given as arrays, in each library. None of this is lagro's code."""

import warnings
from types import SimpleNamespace

import numpy as np
import pytest


def in_pyomo(model):
    import pyomo.environ as pyo

    m, columns, rows = pyo.ConcreteModel(), range(len(model.cost)), range(len(model.side))
    m.v = pyo.Var(
        columns,
        bounds=lambda _, j: (model.lower[j], model.upper[j]),
        within=lambda _, j: pyo.Integers if model.integer[j] else pyo.Reals,
    )
    m.c = pyo.Constraint(rows, rule=lambda m, i: _row(model, i, m.v))
    sense = pyo.maximize if model.maximise else pyo.minimize
    m.cost = pyo.Objective(expr=_sum(model.cost, m.v), sense=sense)
    return _built(m, [*m.v.values()], [*m.c.values()], lambda v: v.value)


def in_gurobipy(model):
    gp = pytest.importorskip("gurobipy")
    m = gp.Model()
    v = [
        m.addVar(lower, upper, vtype="I" if integer else "C", name=f"v[{j}]")
        for j, (lower, upper, integer) in enumerate(_columns(model))
    ]
    c = [m.addConstr(_row(model, i, v), name=f"c[{i}]") for i in range(len(model.side))]
    m.setObjective(_sum(model.cost, v), gp.GRB.MAXIMIZE if model.maximise else gp.GRB.MINIMIZE)
    return _built(m, v, c, lambda v: v.Start)


def in_pulp(model):
    pulp = pytest.importorskip("pulp")
    m = pulp.LpProblem("m", pulp.LpMaximize if model.maximise else pulp.LpMinimize)
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        v = [
            pulp.LpVariable(f"v_{j}", lower, upper, "Integer" if integer else "Continuous")
            for j, (lower, upper, integer) in enumerate(_columns(model))
        ]
    c = [_row(model, i, v) for i in range(len(model.side))]
    for row in c:
        m += row
    m += _sum(model.cost, v)
    return _built(m, v, c, lambda v: v.varValue)


def in_linopy(model):
    linopy, xr = pytest.importorskip("linopy"), pytest.importorskip("xarray")
    m, at = linopy.Model(), {"j": range(len(model.cost))}
    lower, upper, whole = (xr.DataArray(a, at) for a in (model.lower, model.upper, model.integer))
    real = m.add_variables(lower, upper, name="real", mask=~whole)
    count = m.add_variables(lower, upper, name="count", mask=whole, integer=True)
    matrix = xr.DataArray(model.matrix, {"i": range(len(model.side))} | at)
    sign, side = (xr.DataArray(a, {"i": matrix.i}) for a in (model.sense, model.side))
    with warnings.catch_warnings(action="ignore"):  # of masked variables in a sum
        left = (real * matrix).sum("j") + (count * matrix).sum("j")
        rows = m.add_constraints(left, sign, side, name="c")
        cost = xr.DataArray(model.cost, at)
        objective = (real * cost).sum() + (count * cost).sum()
    m.add_objective(objective, sense="max" if model.maximise else "min")
    v = [(count if integer else real).at[j] for j, integer in enumerate(model.integer)]
    c = [rows.sel(i=i) for i in range(len(model.side))]

    def value(variable):
        name, index = m.variables.get_label_position(variable.label)
        return m.variables[name].solution.sel(index).item()

    return _built(m, v, c, value)


def in_cvxpy(model):
    cp = pytest.importorskip("cvxpy")
    count = len(model.cost)
    integer = (np.flatnonzero(model.integer),) if model.integer.any() else False
    x = cp.Variable(count, name="v", bounds=[model.lower, model.upper], integer=integer)
    c = [_compared(model.matrix[i] @ x, model, i) for i in range(len(model.side))]
    m = cp.Problem((cp.Maximize if model.maximise else cp.Minimize)(model.cost @ x), c)
    return _built(m, [x[j] for j in range(count)], c, lambda v: v.value)


LIBRARIES = [in_pyomo, in_gurobipy, in_pulp, in_linopy, in_cvxpy]


def _built(model, variables, constraints, value):
    return SimpleNamespace(model=model, v=variables, c=constraints, value=value)


def _columns(model):
    return zip(model.lower.tolist(), model.upper.tolist(), model.integer, strict=True)


def _sum(coefficients, variables):
    return sum(a * variables[j] for j, a in enumerate(coefficients.tolist()) if a)


def _row(model, i, variables):
    return _compared(_sum(model.matrix[i], variables), model, i)


def _compared(left, model, i):
    side = float(model.side[i])
    return {"<=": left <= side, ">=": left >= side, "=": left == side}[model.sense[i]]
