"""Lifted cuts, and the trees that rest on them, against the extensive form."""

import itertools
from random import Random

import numpy as np
import pytest

import lagro
from lagro._solve.setup import prepare
from lagro.testing.builder import ProblemBuilder
from lagro_masters import by_size
from lagro_masters.levels import LevelLifting
from lagro_masters.lifting import Lifting
from lagro_masters.projection import Projection
from truth.checks import GAP, assert_right
from truth.extensive import solve_extensive, worst_case

SITES = 5


def depots(seed, integer_plan=True, one_region=False, nested=False, assigned=False):
    """Some depots exist already, some come in pairs, and demand may have to be met in full."""
    random, s = Random(seed), ProblemBuilder()
    demands = [random.randint(2, 6) for _ in range(2)]
    served = [
        {s.recourse(f"unmet{j}", random.randint(15, 40)): 1} if seed % 4 else {} for j in range(2)
    ]
    sites = [s.plan(f"open{i}", random.randint(3, 14), integer=integer_plan) for i in range(SITES)]
    for i, site in enumerate(sites + random.choice([[], [None], sites[:1]])):
        flows = {s.recourse(f"flow{i}_{j}", random.randint(1, 9)): 1 for j in range(2)}
        for terms, flow in zip(served, flows, strict=True):
            terms[flow] = 1
        capacity = random.randint(4, 9)
        s.row(flows | ({site: -capacity} if site else {}), upper=0 if site else capacity)
        s.row(flows, upper=0, when=(s.parameter(f"down{i}"), 1))
    for terms, demand in zip(served, demands, strict=True):
        s.row(terms, lower=demand)
    s.row({f"down{j}": 1 for j in range(i + 1)}, upper=random.randint(1, 2))
    if one_region:
        s.row({"down0": 1, "down1": 1}, 1, 1)
    if nested:
        s.row({"down0": 1, "down1": 1}, upper=1)
    for j in range(2 * assigned):  # each customer's usual depot, which the recourse never sees
        uses = [s.plan(f"use{i}_{j}", random.randint(1, 9), integer=False) for i in range(SITES)]
        s.row(dict.fromkeys(uses, 1), 1, 1)
        for use, site in zip(uses, sites, strict=True):
            s.row({use: 1, site: -1}, upper=0)
    return s.problem()


def lifting_for(problem):
    setup = prepare(problem, lagro.Pipeline())
    return setup, Lifting.of(setup.search.formula)


@pytest.mark.sample(1)
@pytest.mark.parametrize(("seed", "nested"), [(1, False), (2, False), (5, False), (7, True)])
def test_no_cut_exceeds_the_worst_case_of_a_plan_that_keeps_its_counts(seed, nested):
    problem, random = depots(seed, nested=nested), np.random.default_rng(seed)
    setup, lifting = lifting_for(problem)
    form, pool = setup.form, setup.search.duals
    for _ in range(20):
        scenario = form.uncertainty.best(random.normal(size=form.uncertainty.size))
        setup.search.relax(random.random(SITES), scenario)
    plans = np.array(list(itertools.product([0.0, 1.0], repeat=SITES)))
    worst = np.array([worst_case(problem, setup.naming.plan(plan)) for plan in plans])
    exposed = np.array([lifting.shares(plan) for plan in plans])
    groups = np.zeros((3, form.uncertainty.size))
    groups[0, :2] = groups[1, 2:4] = groups[2, 2:5] = 1

    gain = 0
    for _ in range(60):
        most, fewest, point = random.integers(1, 3, 3), random.integers(SITES), random.random(SITES)
        cuts, _ = lifting.within(groups, most, fewest).cuts(pool.highest(point, 12)[0], point)
        values = cuts[:, -1:] + (cuts[:, :-1] + form.plan.cost) @ plans.T
        kept = (exposed @ groups.T <= most).all(axis=1) & (exposed.sum(axis=1) >= fewest)
        assert (form.units.cost * values <= worst + 1e-6)[:, kept].all()
        lifted = (cuts[:, -1] + (cuts[:, :-1] + form.plan.cost) @ point).max()
        gain = max(gain, lifted / pool.best(point)[0].at(point) - 1)
    assert gain > 0.01


@pytest.mark.sample(1)
@pytest.mark.parametrize("seed", [1, 2, 5])
def test_no_cut_by_level_exceeds_the_worst_case_of_a_plan_that_is_large_enough(seed):
    problem, random = depots(seed), np.random.default_rng(seed)
    setup, lifting = lifting_for(problem)
    form, pool = setup.form, setup.search.duals
    for _ in range(20):
        scenario = form.uncertainty.best(random.normal(size=form.uncertainty.size))
        setup.search.relax(random.random(SITES), scenario)
    plans = np.array(list(itertools.product([0.0, 1.0], repeat=SITES)))
    worst = np.array([worst_case(problem, setup.naming.plan(plan)) for plan in plans])
    sizes = np.array([lifting.shares(plan).sum() for plan in plans])
    gain = 0
    for _ in range(60):
        fewest, point = random.integers(SITES + 1), random.random(SITES)
        cuts = LevelLifting(pool, lifting.exposure, fewest).best(point, 4, -np.inf)
        values = np.array([[cut.at(plan) for plan in plans] for cut in cuts])
        assert (form.units.cost * values <= worst + 1e-6)[:, sizes >= fewest].all()
        gain = max(gain, cuts[0].at(point) / pool.best(point)[0].at(point) - 1)
    assert gain > 0.01


@pytest.mark.sample(4)
@pytest.mark.parametrize("seed", [seed for seed in range(80) if seed % 4])
def test_the_trees_by_size_find_the_optimum(seed, monkeypatch):
    monkeypatch.setattr(by_size, "_VISITS", 2 + seed % 20)  # or the first tree does it all
    problem = depots(seed)
    result = lagro.solve(problem, master="adaptive", gap=GAP)
    assert_right(result, problem, *solve_extensive(problem))


@pytest.mark.sample(3)
@pytest.mark.parametrize("seed", range(60))
def test_the_tree_on_counts_takes_several_families_beside_a_continuous_stock(seed):
    random, s = Random(seed), ProblemBuilder()
    made = s.recourse("made", 0)
    s.row({made: 1, s.recourse("lost", 60): 1}, lower=10)
    s.row({made: 1, s.plan("plant", 20): -12}, upper=0)
    for part in range(2):
        bill = {made: -1, s.plan(f"stock{part}", random.randint(3, 9), 0, 20, integer=False): 1}
        for name in (f"{part}_{i}" for i in range(3)):
            bought, used = s.recourse(f"buy{name}", 1), s.plan(f"use{name}", random.randint(2, 9))
            s.row({bought: 1, used: -random.randint(4, 9)}, upper=0)
            s.row({bought: 1}, upper=0, when=(s.parameter(f"down{name}"), 1))
            bill[bought] = 1
        s.row(bill, lower=0)
    s.row({f"down{part}_{i}": 1 for part in range(2) for i in range(3)}, upper=1 + seed % 2)
    result = lagro.solve(s.problem(), master="branch-on-counts", gap=GAP)
    assert_right(result, s.problem(), *solve_extensive(s.problem()))


@pytest.mark.parametrize("spoiled", [{"integer_plan": False}, {"one_region": True}])
def test_it_needs_binary_plans_and_nested_budgets(spoiled):
    problem = depots(1, **spoiled)
    assert lifting_for(problem)[1] is None
    with pytest.raises(lagro.IncompatibleError, match="nested budgets"):
        lagro.solve(problem, master="branch-on-counts")


@pytest.mark.sample(4)
@pytest.mark.parametrize("seed", range(150))
def test_the_tree_on_counts_finds_the_optimum(seed):
    problem = depots(seed, nested=seed % 3 == 0, assigned=seed % 2 == 1)
    result = lagro.solve(problem, master="branch-on-counts", gap=GAP)
    assert_right(result, problem, *solve_extensive(problem))


def test_columns_that_the_recourse_never_sees_are_projected_out():
    setup = prepare(depots(1, assigned=True), lagro.Pipeline())
    projection, cost = Projection(setup.search), setup.form.plan.cost
    assert projection.kept.tolist() == list(range(SITES))
    points = np.array(list(itertools.product([0.0, 1.0], repeat=SITES)))
    completed = [projection.complete(point) for point in points]
    assert [plan is None for plan, _ in completed] == [not point.any() for point in points]

    ends = np.column_stack([points, np.ones(len(points))])
    least = np.array([cost[SITES:] @ plan[SITES:] for plan, _ in completed[1:]])
    for index, (_, cuts) in enumerate(completed[1:]):
        assert len(cuts) == 2, "a block for each customer"
        bounds = ends[1:] @ cuts.sum(axis=0)
        assert (bounds <= least + 1e-9).all()
        assert bounds[index] == pytest.approx(least[index])
    violations = ends @ completed[0][1].T
    assert violations[0].max() > 0.1
    assert violations[1:].max() <= 1e-9
