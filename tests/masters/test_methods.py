"""Each master does the work that it is credited with, and agrees with the extensive form."""

from random import Random

import pytest

import lagro
from lagro._solve.setup import prepare
from lagro._solve.status import open_search
from lagro.testing.builder import ProblemBuilder
from lagro_masters import incumbents
from lagro_masters.block_copies import BlockCopies
from lagro_masters.long_rows import LongRows
from truth.checks import GAP, assert_right, near
from truth.days import days_problem
from truth.extensive import solve_extensive
from truth.sets import polytope_problem, vertices


def solved_by(master, problem, **settings):
    result = lagro.solve(problem, master=master, gap=GAP, **settings)
    assert_right(result, problem, *solve_extensive(problem))
    assert result.status == "infeasible" or result.credits["plan"] == master
    return result


@pytest.mark.sample(6)
@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize(
    ("master", "integer"), [("inexact-ccg", True), ("inexact-ccg", False), ("box-step", False)]
)
def test_masters_by_blocks(master, integer, seed):
    solved_by(master, days_problem(seed, integer), oracle=["local-search", "enumeration"])


@pytest.mark.sample(4)
@pytest.mark.parametrize("seed", range(15))
@pytest.mark.parametrize("master", ["inexact-ccg", "ccg"])
def test_masters_that_are_watched_from_the_start(master, seed, monkeypatch):
    monkeypatch.setattr(incumbents, "_EASY", 0.0)
    problem = days_problem(seed, integer_recourse=master == "ccg")
    solved_by(master, problem, options={"ccg": {"relax": True}})


@pytest.mark.sample(3)
@pytest.mark.parametrize("seed", range(15))
def test_benders_takes_any_polytope(seed):
    problem = polytope_problem(seed)
    result = lagro.solve(problem, master="benders", gap=GAP)
    assert result.objective == near(solve_extensive(problem, among=vertices(problem))[1])
    assert result.status == "infeasible" or result.credits["plan"] == "benders"


def test_paths_hold_the_master_to_scenarios_that_it_was_never_given():
    """A peak adds 1, 2 or 3 on three days, and two may happen. Each is given alone."""
    model = ProblemBuilder()
    model.plan("unused", 1)
    peaks = [model.parameter(f"peak{day}") for day in range(3)]
    for day, peak in enumerate(peaks):
        model.row({model.recourse(f"buy{day}", 1): 1, peak: -1 - day}, lower=1)
    model.row(dict.fromkeys(peaks, 1), upper=2)
    search = prepare(model.problem(), lagro.Pipeline()).search
    open_search(search)
    copies = BlockCopies(search)
    copies.add(1.0 * each for each in search.form.uncertainty.members(9) if each.sum() == 1)
    copies.update()
    copies.program.solve()
    assert search.lower * search.form.units.cost == near(3 + 2 + 3)


def lines(seed):
    """Twelve units serve a load, under dense limits of which few bind."""
    random, model = Random(seed), ProblemBuilder()
    made = [model.recourse(f"make{g}", 1 + g) for g in range(12)]
    for g, make in enumerate(made):
        model.row({make: 1, model.plan(f"on{g}", random.randint(1, 5)): -4}, upper=0)
    peaks = {model.parameter(f"peak{k}"): -2 - k for k in range(3)}
    model.row(dict.fromkeys(made, 1) | peaks, lower=6)
    for _ in range(10):
        limit = random.choice([3, 20, 20])
        model.row({make: random.uniform(-1, 1) for make in made}, -limit, limit)
    model.row(dict.fromkeys(peaks, 1), upper=2)
    return model.problem()


@pytest.mark.sample(2)
@pytest.mark.parametrize("seed", range(8))
def test_long_rows_enter_only_when_they_bind(seed, monkeypatch):
    kept, start = [], LongRows.__init__
    monkeypatch.setattr(
        LongRows, "__init__", lambda self, s: (start(self, s), kept.append(self))[0]
    )
    solved_by("inexact-ccg", lines(seed))
    assert not kept[0].needed.all()


def test_the_search_for_plans_gives_a_safe_plan_in_its_first_round():
    problem = lines(0)
    result = lagro.solve(problem, master="plan-search", max_rounds=1)
    assert result.credits["plan"] == "plan-search"
    assert (
        solve_extensive(problem)[1] - 1e-6 <= result.objective < 1.2 * solve_extensive(problem)[1]
    )


@pytest.mark.sample(2)
@pytest.mark.parametrize(
    "master", ["branch-and-cut", "branch-on-sizes", "branch-on-counts", "cutting-planes"]
)
def test_a_master_of_cuts_closes_the_gap_without_copies(master, monkeypatch):
    problem = lagro.load("facility", sites=6, customers=8, seed=2, budget=2)
    optimum = solve_extensive(problem)[1]
    monkeypatch.delattr("lagro_masters.ccg.Copies")
    result = lagro.solve(problem, master=master, gap=GAP)
    assert (result.status, result.objective) == ("optimal", near(optimum))
    assert result.credits["bound"] == master
