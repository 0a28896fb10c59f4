"""Continuous sets with answers that are published or found by hand, and what is refused."""

import math
import re
import runpy
from pathlib import Path

import numpy as np
import pytest

import lagro
from lagro.program import Rows
from lagro_toolkit.proofs.hull import Hull
from truth.checks import near
from truth.extensive import solve_extensive
from truth.sets import SetBuilder, polytope_problem, vertices

INF = math.inf
GALLERY = Path(__file__).parents[2] / "examples" / "gallery"


def zeng_zhao(budgets=(1.8, 1.2), named=False):
    """The example of Zeng and Zhao (2013), perhaps with the demands as uncertain variables."""
    b, three = SetBuilder(), range(3)
    freight = (22, 33, 24), (33, 23, 30), (20, 25, 27)
    for i in three:
        b.plan(f"open{i}", (400, 414, 326)[i])
        b.plan(f"size{i}", (18, 25, 20)[i], 0, INF, False)
        b.row({f"size{i}": 1, f"open{i}": -800}, upper=0)
        b.row(
            {b.recourse(f"ship{i}{j}", freight[i][j]): 1 for j in three} | {f"size{i}": -1}, upper=0
        )
    for j, base in enumerate((206, 274, 220)):
        shipped, rise = {f"ship{i}{j}": 1 for i in three}, b.uncertain(f"g{j}")
        if named:
            b.row({b.uncertain(f"need{j}", -INF, INF): 1, rise: -40}, base, base)
            b.row(shipped | {f"need{j}": -1}, lower=0)
        else:
            b.row(shipped | {rise: -40}, lower=base)
    b.row({"g0": 1, "g1": 1, "g2": 1}, upper=budgets[0])
    b.row({"g0": 1, "g1": 1}, upper=budgets[1])
    return b.problem()


@pytest.mark.parametrize("named", [False, True])
@pytest.mark.parametrize("master", ["auto", "cutting-planes"], ids=["real vectors", "fifths"])
def test_zeng_and_zhao(named, master):
    result = lagro.solve(zeng_zhao(named=named), master=master)
    assert (result.status, result.objective) == ("optimal", pytest.approx(33680, 1e-4))
    assert ("binaries" in result.choices["uncertainty"]) == (master == "cutting-planes")
    if named:
        assert result.worst_case["need2"] == near(220 + 40 * result.worst_case["g2"])


def test_a_component_for_binaries_is_refused_first_and_the_advice_works():
    problem, seen = zeng_zhao((1.83, 1.27)), []
    for choice in (
        {"oracle": "lagrangian"},
        {"master": "cutting-planes"},
        {"multiplier": "doubling"},
    ):
        with pytest.raises(lagro.IncompatibleError, match="for binary scenarios") as refusal:
            lagro.solve(problem, observers=[seen.append], **choice)
    assert not seen
    advice = dict(re.findall(r"(\w+)=([\w,-]+)", str(refusal.value).partition("works:")[2]))
    optimum = solve_extensive(problem, among=vertices(problem))[1]
    assert lagro.solve(problem, **advice).objective == pytest.approx(optimum, 1e-4)


@pytest.mark.parametrize("budgets", [(1.8, 1.2), (1.5, 1)], ids=["real", "binary"])
def test_evaluate_start_and_result_files(budgets, tmp_path):
    problem = zeng_zhao(budgets)
    lagro.solve(problem, output=tmp_path / "result.json")
    result = lagro.Result.load(tmp_path / "result.json")
    plan, count = result.first_stage, len(result.scenarios)
    assert lagro.solve(problem, start=result).choices["start"].startswith(f"{count} of {count}")
    assert lagro.evaluate(problem, plan, top=2).objective == near(result.objective)
    inside = {"g0": 0.31, "g2": 0.7}
    found = lagro.evaluate(problem, plan, result.pipeline, scenario=inside)
    assert found.objective == near(solve_extensive(problem, plan, [inside])[1])
    with pytest.raises(lagro.InputError, match=r"outside the uncertainty set: it .*row\[10\]"):
        lagro.evaluate(problem, plan, scenario={"g0": 0.7, "g1": 0.7})


def test_a_supremum_that_is_not_attained():
    """A truck is paid whole and earns by its load, so the worst load is just over a truckload."""
    b = SetBuilder()
    b.row({b.recourse("trucks", 1, integer=True): 1, b.uncertain("load", 0, 2): -1}, lower=0)
    b.cost["load"] = -1
    result = lagro.solve(b.problem())
    assert (result.status, result.objective) == ("optimal", near(1))


def test_a_price_that_falls_as_demand_rises():
    """The cost (3 − u)(1 + u) is greatest at u = 1."""
    b = SetBuilder()
    b.row({b.recourse("y", 3): 1, b.uncertain("u", 0, 2.5): -1}, lower=1)
    b.cost["u*y"] = -1
    result = lagro.solve(b.problem())
    assert (result.status, result.objective) == ("optimal", near(4))
    assert result.worst_case["u"] == pytest.approx(1, abs=1e-2)


@pytest.mark.parametrize(
    ("most", "status", "value"), [(1, "optimal", 2), (-0.5, "unbounded", -INF)]
)
def test_a_cost_that_is_negative_in_some_scenarios(most, status, value):
    b = SetBuilder()
    b.row({b.recourse("y", 0): 1}, lower=2)
    b.cost[f"{b.uncertain('u', -1, most)}*y"] = 1
    result = lagro.solve(b.problem())
    assert (result.status, result.objective) == (status, near(value))


def test_an_empty_polytope():
    b = SetBuilder()
    b.row({b.recourse("y", 1): 1, b.uncertain("u"): -1, b.uncertain("v"): -1}, lower=0)
    b.row({"u": 1, "v": -1.3}, lower=0.01)
    b.row({"u": 1, "v": -1.3}, upper=0)
    assert "Ξ is empty" in lagro.solve(b.problem()).message


@pytest.mark.slow
def test_a_cell_with_too_many_vertices_is_searched_by_a_program():
    problem = polytope_problem(11, integer=True)
    plain = lagro.solve(problem)
    searched = lagro.evaluate(problem, plain.first_stage, options={"cell-cover": {"vertices": 1}})
    assert (searched.status, searched.objective) == ("optimal", near(plain.objective))


@pytest.mark.sample(4)
@pytest.mark.parametrize("seed", range(40))
def test_the_hull_has_the_vertices_of_a_degenerate_polytope(seed):
    random = np.random.default_rng(seed)
    matrix, upper = random.integers(-1, 3, (3, 4)), random.integers(1, 4, 3) / (1 + seed % 2)
    lower = np.array([upper[0] if seed % 3 == 0 else -INF, -INF, 0])
    rows = matrix, lower, upper
    problem = lagro.from_matrices(np.ones(4), rows, uncertain=range(4), bounds=(0, 1))
    found = Hull.of(Rows(problem.constraints.matrix, lower, upper), 100).vertices
    truth = [tuple(np.round(list(corner.values()), 8)) for corner in vertices(problem)]
    assert sorted(map(tuple, found.round(8))) == sorted(truth)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"constraints": ([0, 0, 0], None, 1), "products": [(0, "a", "a", 1), (0, "b", "b", 1)]},
            "'row 0' multiplies .* ellipsoid .* change the set",
        ),
        ({"bounds": (0, [1, INF, 1])}, "unbounded: nothing gives 'b' a finite upper"),
        (
            {"bounds": (None, None), "constraints": ([1, -1, 0], -1, 1)},
            "unbounded.*changes the set",
        ),
        (
            {"constraints": ([0, 0, 1], 1, None), "products": [(0, "a", "y", 1)]},
            "'row 0' multiplies .* 'a' by 'y', a recourse variable.*changes the set",
        ),
        (
            {"products": [(None, "a", "b", 1)]},
            "objective multiplies .* continuous and uncertain too",
        ),
        ({"constraints": ([0, 0, 1], 0, 0), "conditions": [(0, "a", 1)]}, "'a' controls an indic"),
    ],
)
def test_what_stays_out_is_refused_by_name(options, message):
    options = {"bounds": (0, 1), "names": list("aby"), "uncertain": list("ab"), **options}
    with pytest.raises(lagro.InputError, match=message):
        lagro.from_matrices(np.ones(3), **options)


@pytest.mark.parametrize(
    ("model", "pattern", "optimum"),
    [("capital_budgeting", "RC_N10_*no1", 16.0987), ("knapsack", "RKP_UN_n20_*", 6833.24)],
)
@pytest.mark.slow
def test_a_published_instance_with_uncertain_costs(model, pattern, optimum, data):
    build = runpy.run_path(str(GALLERY / f"{model}.py"))["build"]
    model, stages = build(next((data / "polyhedral").glob(pattern)))
    result = lagro.solve(lagro.from_model(model, **stages), master="branch-and-price")
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, 1e-4))
    assert result.credits["bound"] == "branch-and-price"
