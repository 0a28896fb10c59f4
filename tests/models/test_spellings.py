"""One problem has one optimum, in whatever it is written. The kinds of uncertainty, solved."""

import numpy as np
import pyomo.environ as pyo
import pytest

import lagro


def depots(opened, down, surge, ship, buy):
    """The objective and the constraints of the `mps` example."""
    cost = 20 * opened[0] + 25 * opened[1] + 2 * ship[0] + 3 * ship[1] + (12 + 3 * surge) * buy
    rows = [ship[d] <= 12 * opened[d] * (1 - down[d]) for d in range(2)]
    return cost, [*rows, ship[0] + ship[1] + buy >= 10 + 3 * surge, down[0] + down[1] + surge <= 1]


def in_pyomo():
    m = pyo.ConcreteModel()
    m.x, m.u = pyo.Var(range(2), within=pyo.Binary), pyo.Var(range(3), within=pyo.Binary)
    m.y = pyo.Var(range(3), within=pyo.NonNegativeReals)
    cost, rows = depots(m.x, m.u, m.u[2], m.y, m.y[2])
    m.cost, m.rows = pyo.Objective(expr=cost), pyo.Constraint(range(4), rule=lambda _, k: rows[k])
    return lagro.from_model(m, [m.x], [m.u])


def in_gurobipy():
    with pytest.importorskip("gurobipy").Model() as m:
        x, u, y = m.addVars(2, vtype="B"), m.addVars(3, vtype="B"), m.addVars(3)
        cost, rows = depots(x, u, u[2], y, y[2])
        m.setObjective(cost)
        m.addConstrs(rows[k] for k in range(4))
        return lagro.from_model(m, [x], [u])


def in_matrices():
    capacities = np.hstack([-12 * np.eye(2), np.zeros((2, 3)), np.eye(2, 3)])
    return lagro.from_matrices(
        [20, 25, 0, 0, 0, 2, 3, 12],
        [
            (capacities, None, 0),
            (np.eye(8)[5:7], 0, 0),
            ([[0, 0, 0, 0, 3, -1, -1, -1], [0, 0, 1, 1, 1, 0, 0, 0]], None, [-10, 1]),
        ],
        first_stage=slice(2),
        uncertain=slice(2, 5),
        integrality=np.arange(8) < 5,
        bounds=(0, [1] * 5 + [np.inf] * 3),
        products=[(None, 4, 7, 3)],
        conditions=[(2, 2, 1), (3, 3, 1)],
    )


def in_files():
    return lagro.load("mps")


@pytest.mark.parametrize("build", [in_pyomo, in_gurobipy, in_matrices, in_files])
def test_four_spellings(build):
    result = lagro.solve(build())
    assert (result.status, result.objective) == ("optimal", pytest.approx(75))
    assert list(result.first_stage.values()) == [1, 1]
    assert sorted(result.worst_case.values()) == [0, 0, 1]
    assert list(result.response.values()) == pytest.approx([0, 10, 0])


def shortage(budget, **options):
    """Stock at most 1 for 2 each, and pay 3 for each further unit of the demand `a + 2 b`."""
    return lagro.from_matrices(
        [2, 0, 0, 3],
        [([1, -1, -2, 1], 0, None), ([1, 0, 0, 0], None, 1), ([0, 1, 1, 0], *budget)],
        names=["stock", "a", "b", "late"],
        first_stage="stock",
        uncertain=["a", "b"],
        **options,
    )


BOX = (0, [9, 1, 1, 99])


@pytest.mark.parametrize(
    ("budget", "options", "a", "b"),
    [
        ((None, 5), {"integrality": [0, 1, 1, 0], "bounds": ([0, 2, -1, 0], None)}, 2, 3),
        ((1, 1), {"integrality": [0, 1, 1, 0], "bounds": BOX}, 0, 1),
        ((None, 1), {"bounds": BOX}, 0, 1),
        ((None, 7.5), {"bounds": BOX}, 1, 1),
        ((None, 9), {"scenarios": [[4.5, 0], [0.3, 2.2], [1, 1]]}, 0.3, 2.2),
        ((None, 9), {"bounds": ([0, 2.5, 0, 0], [9, 2.5, 1, 99])}, 2.5, 1),
    ],
    ids=["integers", "category", "continuous", "loose budget", "list", "constant"],
)
def test_answers_are_in_the_users_terms(budget, options, a, b):
    result = lagro.solve(shortage(budget, **options))
    assert (result.status, result.worst_case) == ("optimal", {"a": a, "b": b})
    assert result.objective == pytest.approx(2 + 3 * (a + 2 * b - 1))


@pytest.mark.parametrize("integrality", [0, [0, 1, 1, 0]])
@pytest.mark.parametrize("bounds", [BOX, (0, 99)])
def test_an_empty_set_is_reported(integrality, bounds):
    problem = shortage((None, -1), integrality=integrality, bounds=bounds)
    result = lagro.solve(problem)
    assert result.status == "infeasible"
    assert "empty" in result.message
