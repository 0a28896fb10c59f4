"""Each model of the gallery, at its smallest size, agrees with the extensive form."""

import itertools
import runpy
from pathlib import Path

import numpy as np
import pytest
from attrs import evolve
from scipy.optimize import milp

import lagro
from lagro.problem import Problem, Stage
from truth.extensive import solve_extensive

GALLERY = Path(__file__).parents[2] / "examples" / "gallery"
READ_DATA = {"capital_budgeting", "knapsack"}
GENERATED = sorted({path.stem for path in GALLERY.glob("*.py")} - READ_DATA - {"appointments"})


def at_whole_scenarios(problem: Problem) -> Problem:
    """Continuous sets here have whole vertices, and their worst case is at a vertex."""
    variables = problem.variables
    integer = variables.integer | (variables.stage == Stage.UNCERTAIN)
    return evolve(problem, variables=evolve(variables, integer=integer))


@pytest.mark.sample(4)
@pytest.mark.parametrize("name", GENERATED)
def test_tiny_size(name):
    module = runpy.run_path(str(GALLERY / f"{name}.py"))
    model, stages = module["build"](module["TINY"], seed=0)
    problem = lagro.from_model(model, **stages)
    assert problem.warnings == ()
    result = lagro.solve(problem)
    status, optimum = solve_extensive(at_whole_scenarios(problem))
    assert result.status == status == "optimal"
    # The worst prices need not be a vertex. On this model that takes 0.02 % off the profit.
    below = 3e-4 if name == "virtual_plant" else 1e-4
    assert -below <= (result.objective - optimum) / abs(optimum) <= 1e-4


@pytest.mark.slow
def test_tiny_appointments():
    """At a vertex each time is at one of its ends, but for one that may fill up the total."""
    module = runpy.run_path(str(GALLERY / "appointments.py"))
    m, stages = module["build"](module["TINY"], seed=0)
    result = lagro.solve(lagro.from_model(m, **stages))
    patients, total, vertices = list(m.away), m.total.ub, set()
    longest = np.array([m.takes[p].ub for p in patients])
    for p in patients:
        m.away[p].value = m.takes[p].value = 0
    shortest = np.array([-m.shortest[p].slack() for p in patients])
    for away in [None, *patients]:
        ends = np.array([shortest, longest]) * [p != away for p in patients]
        for corner, p in itertools.product(itertools.product(*ends.T), patients):
            filled = np.clip(total - sum(corner) + corner[p], *ends[:, p])
            for takes in (corner, (*corner[:p], filled, *corner[p + 1 :])):
                vertices |= {takes} if sum(takes) <= total else set()
    for rows in (m.absences, m.shortest, m.longest, m.total):
        rows.deactivate()
    listed = [{f"takes[{p}]": takes[p] for p in patients} for takes in sorted(vertices)]
    status, optimum = solve_extensive(lagro.from_model(m, [m.slot], [m.takes], scenarios=listed))
    assert result.status == status == "optimal"
    assert result.objective == pytest.approx(optimum, rel=1e-4)


def best_by_listing(problem: Problem) -> float:
    """`max_x min_ξ max_y`, where the decisions are binary and `ξ` moves only the profit."""
    variables, rows, products = problem.variables, problem.constraints, problem.products
    first, uncertain, recourse = (variables.of(stage) for stage in Stage)
    matrix = rows.matrix.toarray()
    of_set = matrix[:, uncertain].any(axis=1)
    quadratic = np.zeros((len(problem.cost),) * 2)
    np.add.at(quadratic, (products.parameter, products.variable), products.coefficient)
    quadratic += quadratic.T
    best = -np.inf
    for plan in itertools.product((0, 1), repeat=len(first)):
        points = np.zeros((2 ** len(recourse), len(problem.cost)))
        points[:, first] = plan
        points[:, recourse] = list(itertools.product((0, 1), repeat=len(recourse)))
        activity = points @ matrix.T
        points = points[(of_set | (rows.lower <= activity) & (activity <= rows.upper)).all(axis=1)]
        if len(points):  # minimise η over (ξ, η), where η is at least each response's profit
            slopes = (points @ quadratic + problem.cost)[:, uncertain]
            above = np.c_[-slopes, np.ones(len(points))], points @ problem.cost, np.inf
            within = np.c_[matrix[:, uncertain], np.zeros(len(matrix))][of_set]
            inside = within, rows.lower[of_set], rows.upper[of_set]
            box = np.r_[variables.lower[uncertain], -1e9], np.r_[variables.upper[uncertain], 1e9]
            eta = np.eye(len(uncertain) + 1)[-1]
            best = max(best, milp(eta, constraints=[above, inside], bounds=box).fun)
    return best + problem.constant


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("knapsack", "3 14 1.5\n60 30 4 5 70\n50 40 2 6 55\n40 10 3 4 60\n"),
        (
            "capital_budgeting",
            "3 10 4 4 0.2 0.3 0.8 5 2\n3 6 0.9 -0.4\n4 7 -0.8 0.5\n2 5 0.3 0.7\n",
        ),
    ],
    ids=["knapsack", "capital_budgeting"],
)
def test_tiny_file(name, text, tmp_path):
    (tmp_path / "instance").write_text(text)
    model, stages = runpy.run_path(str(GALLERY / f"{name}.py"))["build"](tmp_path / "instance")
    problem = lagro.from_model(model, **stages)
    result = lagro.solve(problem)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(best_by_listing(problem), rel=1e-4)
