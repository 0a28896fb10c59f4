"""A fractional point becomes a plan, also where rows tie its integers together."""

import numpy as np
import pyomo.environ as pyo
import pytest

import lagro
from lagro._solve.setup import prepare
from lagro_masters.rounding import rounded


def search_over_three_sites(most):
    m = pyo.ConcreteModel()
    m.open, m.surge = pyo.Var(range(3), domain=pyo.Binary), pyo.Var(domain=pyo.Binary)
    m.short = pyo.Var(domain=pyo.NonNegativeReals)
    m.sites = pyo.Constraint(expr=sum(m.open.values()) <= most)
    m.demand = pyo.Constraint(expr=sum(m.open.values()) + m.short >= 2 + m.surge)
    m.cost = pyo.Objective(expr=sum(m.open.values()) + 5 * m.short)
    problem = lagro.from_model(m, first_stage=[m.open], uncertain=[m.surge])
    return prepare(problem, lagro.Pipeline()).search


@pytest.mark.parametrize(("most", "plan"), [(3, [1, 1, 1]), (2, [0, 1, 1])])
def test_the_least_fraction_gives_way_to_a_row(most, plan):
    point = np.array([0.4, 0.9, 0.7])
    assert rounded(search_over_three_sites(most), point, 0.7).tolist() == plan
