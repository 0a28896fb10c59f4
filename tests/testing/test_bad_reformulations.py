"""The kit and the core catch a reformulation's faults, and name it."""

import numpy as np
import pytest
from attrs import evolve

import lagro
from lagro.contracts import Reformulated, Reformulation
from lagro.problem import Constraints, Stage
from lagro.testing import ReformulationSuite
from lagro.testing.cases import CASES
from lagro.testing.traps import TRAPS
from lagro.testing.trial import installed

SUPPLY = CASES["supply"]


def step(apply, accepts=lambda problem: True):
    members = {"order": 1, "accepts": lambda _, p: accepts(p), "apply": lambda _, p, real: apply(p)}
    return type("Bad", (Reformulation,), members)()


def with_upper(problem, stage, upper):
    old = problem.variables
    bounds = np.where(old.stage == stage, np.minimum(old.upper, upper), old.upper)
    return Reformulated(problem=evolve(problem, variables=evolve(old, upper=bounds)))


def test_one_that_changes_nothing_passes(passes):
    idle = step(lambda problem: Reformulated(problem=problem))
    assert passes(ReformulationSuite, idle, "test_known_answer", SUPPLY)
    assert passes(ReformulationSuite, idle, "test_accepts_some_problem")


def test_one_that_accepts_nothing(rejects):
    picky = step(None, accepts=lambda problem: False)
    rejects(ReformulationSuite, picky, "test_accepts_some_problem", says="accepts no problem")


def test_one_that_loses_scenarios(rejects):
    calm = step(lambda problem: with_upper(problem, Stage.UNCERTAIN, 0))
    own = {"problems": [(SUPPLY.problem, SUPPLY.optimum)]}
    rejects(ReformulationSuite, calm, "test_own_problems", says="problems.0.", **own)


def test_one_that_takes_a_large_bound_for_granted(rejects, passes):
    capped = step(lambda problem: with_upper(problem, Stage.UNCERTAIN, 1e6))
    small, huge = (TRAPS[f"tiny_rate_of_a_huge_range-1e+{power}"] for power in ("04", "10"))
    assert passes(ReformulationSuite, capped, "test_known_answer", small)
    rejects(ReformulationSuite, capped, "test_known_answer", huge, says="beats 10")


def test_one_whose_way_back_is_wrong(rejects):
    lost = step(lambda problem: Reformulated(problem=problem, encode=np.zeros_like))
    rejects(ReformulationSuite, lost, "test_known_answer", SUPPLY, says="once read back")


@pytest.mark.parametrize(
    ("apply", "says"),
    [
        (lambda problem: problem, "returned Problem"),
        (lambda problem: 1 / 0, "raised ZeroDivisionError"),
        (lambda problem: Reformulated(problem=problem, decode=lambda *_: 1 / 0), "raised Zero"),
    ],
)
def test_a_failure_is_blamed_on_it(apply, says):
    with installed(step(apply)), pytest.raises(lagro.PluginError, match=f"'bad' {says}"):
        lagro.solve(SUPPLY.problem)


def test_a_row_binds_the_planner_though_a_step_moves_it_and_drops_its_decision():
    def rebuild(problem):
        rows = problem.constraints
        matrix = rows.matrix.multiply(abs(rows.matrix) > 1e-9).tocsr()[::-1]
        moved = Constraints(
            names=rows.names[::-1], matrix=matrix, lower=rows.lower[::-1], upper=rows.upper[::-1]
        )
        return Reformulated(problem=evolve(problem, constraints=moved))

    with installed(step(rebuild)):
        assert lagro.solve(TRAPS["rate_of_dust"].problem).status == "infeasible"
