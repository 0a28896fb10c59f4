"""Random sets of every kind, against their vertices, brute force, or a fine sample."""

import itertools
import math

import numpy as np
import pytest

import lagro
from lagro.problem import Stage
from truth.checks import GAP, near
from truth.extensive import solve_extensive
from truth.sets import brute_force, cost_of_plan, guarded_problem, polytope_problem, vertices


def check_against_vertices(problem, **choices):
    points = vertices(problem)
    status, optimum = solve_extensive(problem, among=points)
    result = lagro.solve(problem, gap=GAP, **choices)
    assert (result.status, result.objective) == (status, near(optimum)), result.message
    if status == "optimal":
        assert solve_extensive(problem, result.first_stage, points)[1] == near(optimum)
        assert solve_extensive(problem, result.first_stage, [result.worst_case])[1] == near(optimum)
    return result


@pytest.mark.sample(6)
@pytest.mark.parametrize("seed", range(2000))
def test_a_polytope_agrees_with_its_vertices(seed, backend):
    check_against_vertices(polytope_problem(seed), backend=backend)


def test_a_point_that_a_solver_leaves_just_outside_the_set_is_moved_in(backend):
    check_against_vertices(polytope_problem(871), backend=backend)


@pytest.mark.sample(2)
@pytest.mark.parametrize("seed", range(150))
@pytest.mark.parametrize("oracle", ["dual-program", "cell-cover"])
def test_each_exact_oracle_agrees_with_the_vertices(seed, oracle, backend):
    problem = polytope_problem(8 * (seed // 3) + [3, 4, 7][seed % 3])
    try:
        result = check_against_vertices(problem, oracle=oracle, backend=backend)
    except lagro.IncompatibleError:  # the set was one of the few that reduce to binaries
        check_against_vertices(problem, oracle="enumeration", backend=backend)
        return
    # On binaries, the dual program leaves a plan that has switches to the prover.
    if result.status == "optimal" and "as binaries" not in result.choices.get("uncertainty", ""):
        assert result.credits["proof"] == oracle


@pytest.mark.sample(2)
@pytest.mark.parametrize("seed", range(500))
def test_a_set_that_depends_on_the_plan_agrees_with_brute_force(seed, backend):
    problem = guarded_problem(seed)
    optimum, result = brute_force(problem), lagro.solve(problem, gap=GAP, backend=backend)
    assert result.objective == near(optimum)
    assert result.status == ("optimal" if math.isfinite(optimum) else "infeasible")
    if result.status == "optimal":
        plan = result.first_stage
        assert list(plan) == problem.names(Stage.FIRST)
        assert cost_of_plan(problem, plan) == near(optimum)
        again = lagro.evaluate(problem, plan, scenario=result.worst_case, backend=backend)
        assert again.objective == near(optimum)


def sample(problem, count):
    """The vertices, and random points between two or three that share their integers."""
    names, corners = problem.names(Stage.UNCERTAIN), vertices(problem)
    whole = problem.variables.integer[problem.variables.of(Stage.UNCERTAIN)]
    random, points = np.random.default_rng(0), np.array([list(c.values()) for c in corners])
    for first in itertools.islice(itertools.cycle(points), count):
        alike = points[(points[:, whole] == first[whole]).all(axis=1)]
        chosen = np.vstack([first, random.choice(alike, random.integers(1, 3))])
        point = np.where(whole, first, random.dirichlet(np.ones(len(chosen))) @ chosen)
        corners.append(dict(zip(names, point, strict=True)))
    return corners


def nudged(problem, scenarios):
    """Each scenario, moved a little towards each vertex that shares its integers."""
    names, corners = problem.names(Stage.UNCERTAIN), vertices(problem)
    whole = problem.variables.integer[problem.variables.of(Stage.UNCERTAIN)]
    for pair in itertools.product(scenarios, corners):
        start, end = (np.array([point.get(name, 0.0) for name in names]) for point in pair)
        if (start == end)[whole].all():
            yield dict(zip(names, start + 1e-4 * (end - start), strict=True))


KINDS = {
    "costs": {"costs": True, "sides": False},
    "costs, integer": {"costs": True, "sides": False, "integer": True},
    "sides, integer": {"integer": True},
    "costs and sides": {"costs": True},
    "everything": {"costs": True, "integer": True},
}


@pytest.mark.sample(2)
@pytest.mark.parametrize("seed", range(80))
@pytest.mark.parametrize("kind", KINDS)
def test_a_worst_case_inside_the_set(seed, kind, backend):
    """No sampled scenario is worse than the objective, and some scenarios reach the bound."""
    problem = polytope_problem(seed, **KINDS[kind])
    result, sign = (
        lagro.solve(problem, backend=backend),
        -1 if problem.maximise else 1,
    )
    out_of_reach = kind == "everything" and "cell-cover.vertices" in (result.message or "")
    assert result.status in ("optimal", "infeasible") or out_of_reach, result.message
    if not result.scenarios:
        assert not vertices(problem)
        return
    reached = solve_extensive(problem, among=list(result.scenarios))[1]
    if result.status == "infeasible":
        assert reached == sign * math.inf
        return
    slack = 2e-5 * max(abs(result.objective), 1)
    if sign * reached < sign * result.bound - 10 * slack:
        # A tree keeps no scenarios of its nodes, and SciPy overlooks a jump within its tolerance.
        more = [*result.scenarios, *sample(problem, 40), *nudged(problem, result.scenarios)]
        reached = solve_extensive(problem, among=more)[1]
    assert sign * reached >= sign * result.bound - 10 * slack
    for point in [] if out_of_reach else sample(problem, 12):
        cost = solve_extensive(problem, result.first_stage, [point])[1]
        assert sign * cost <= sign * result.objective + slack
