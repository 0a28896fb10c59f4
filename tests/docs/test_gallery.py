"""Each model of the gallery, at its smallest size, agrees with the extensive form."""

import runpy
from pathlib import Path

import pytest
from attrs import evolve

import lagro
from lagro.problem import Problem, Stage
from truth.extensive import solve_extensive

GALLERY = Path(__file__).parents[2] / "examples" / "gallery"
READ_DATA = {"capital_budgeting", "knapsack"}
GENERATED = sorted({path.stem for path in GALLERY.glob("*.py")} - READ_DATA)


def at_whole_scenarios(problem: Problem) -> Problem:
    """Continuous sets here have whole vertices, and their worst case is at a vertex."""
    variables = problem.variables
    integer = variables.integer | (variables.stage == Stage.UNCERTAIN)
    return evolve(problem, variables=evolve(variables, integer=integer))


@pytest.mark.parametrize("name", GENERATED)
def test_tiny_size(name):
    module = runpy.run_path(str(GALLERY / f"{name}.py"))
    model, stages = module["build"](module["TINY"], seed=0)
    problem = lagro.from_model(model, **stages)
    result = lagro.solve(problem)
    status, optimum = solve_extensive(at_whole_scenarios(problem))
    assert result.status == status == "optimal"
    assert result.objective == pytest.approx(optimum, rel=1e-4)
