"""Lifted cuts, and the trees that rest on them, against the extensive form."""

import functools
import itertools
from math import inf
from random import Random

import numpy as np
import pytest
from attrs import evolve

import lagro
from lagro._solve.setup import prepare
from lagro.plugins import registry
from lagro.program import Feature
from lagro.testing.builder import ProblemBuilder
from lagro_masters.lifting import Lifting
from truth.checks import GAP, assert_right
from truth.extensive import solve_extensive, worst_case

SITES = 5


def depots(seed, integer_plan=True, one_region=False):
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
    return s.problem()


@functools.cache
def answer(seed):
    return solve_extensive(depots(seed))


def lifting_for(problem, backend):
    run = prepare(problem, lagro.Pipeline(backend=backend))
    return run, Lifting.of(run.search)


@pytest.mark.parametrize("seed", [1, 2, 3, 5, 6, 7])
def test_no_cut_exceeds_the_worst_case_of_a_plan_that_is_large_enough(seed, backend):
    problem, random = depots(seed), np.random.default_rng(seed)
    run, lifting = lifting_for(problem, backend)
    uncertainty = run.form.uncertainty
    for _ in range(30):
        scenario = uncertainty.best(random.normal(size=uncertainty.size))
        run.search.relax(random.random(SITES), scenario)
    plans = np.array(list(itertools.product([0.0, 1.0], repeat=SITES)))
    worst = np.array([worst_case(problem, run.naming.plan(plan)) for plan in plans])
    sizes = np.array([lifting.shares(plan).sum() for plan in plans])

    gain = 0
    for fewest, point in itertools.product(range(SITES + 1), random.random((20, SITES))):
        cuts = evolve(lifting, fewest=fewest).best(point, 12, -inf)
        for cut in cuts:
            values = run.form.units.cost * (cut.constant + plans @ cut.slope)
            assert (values <= worst + 1e-6)[sizes >= fewest].all()
        gain = max(gain, cuts[0].at(point) / run.search.duals.best(point)[0].at(point) - 1)
    assert gain > 0.01


@pytest.mark.parametrize("spoiled", [{"integer_plan": False}, {"one_region": True}])
def test_it_needs_binary_plans_and_a_plain_budget(spoiled, backend):
    assert lifting_for(depots(1, **spoiled), backend)[1] is None


@pytest.mark.parametrize("visits", [0, 4, 12])
@pytest.mark.parametrize("seed", range(12))
def test_trees_by_size_find_the_optimum(seed, visits, backend):
    if Feature.LAZY_CUTS not in registry().create("backend", backend).features:
        pytest.skip("the backend has no lazy cuts")
    problem, options = depots(seed), {"branch-and-cut": {"visits": visits}}
    result = lagro.solve(
        problem, master="branch-and-cut", backend=backend, gap=GAP, options=options
    )
    assert_right(result, problem, *answer(seed))
