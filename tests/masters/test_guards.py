"""Failures that the plan can disarm."""

import itertools
from random import Random

import numpy as np
import pytest

import lagro
from lagro._solve.setup import prepare
from lagro.testing.builder import ProblemBuilder
from lagro_masters.swaps import Swaps
from truth.checks import GAP, assert_right
from truth.extensive import solve_extensive

ARCS = [(0, 1), (0, 2), (1, 2), (1, 3), (2, 3)]


def fortification(seed):
    """A shortest path from 0 to 3. An arc that is hit and not guarded is slow."""
    random, s = Random(seed), ProblemBuilder()
    balance = [{} for _ in range(4)]
    guards = [s.plan(f"guard{a}", random.randint(0, 2)) for a in range(len(ARCS))]
    hits = [s.parameter(f"hit{a}") for a in range(len(ARCS))]
    for a, (tail, head) in enumerate(ARCS):
        length = random.randint(1, 9)
        fast, slow = (
            s.recourse(f"fast{a}", length),
            s.recourse(f"slow{a}", length + random.randint(5, 20)),
        )
        s.row({fast: 1, hits[a]: 1, f"{hits[a]}*{guards[a]}": -1}, upper=1)
        balance[tail] |= {fast: 1, slow: 1}
        balance[head] |= {fast: -1, slow: -1}
    for terms, supply in zip(balance, (1, 0, 0, -1), strict=True):
        s.row(terms, supply, supply)
    s.row(dict.fromkeys(guards, 1), upper=1 + seed % 2)
    s.row(dict.fromkeys(hits, 1), upper=2)
    return s.problem()


def test_a_guarded_failure_has_no_weight_in_any_cut():
    search = prepare(fortification(0), lagro.Pipeline()).search
    assert search.formula.guarded
    scenarios = search.form.uncertainty.members(100).astype(float)
    plans = np.eye(len(ARCS))
    duals = np.array(
        [search.relax(*pair).cut_coefficients for pair in itertools.product(plans, scenarios)]
    )
    for arc, plan in enumerate(plans):
        base, weights = search.formula.linear(duals, plan)
        assert weights[:, arc] == pytest.approx(0)
        costs = [search.relax(plan, scenario).value for scenario in scenarios]
        assert (base[:, None] + weights @ scenarios.T).max(axis=0) == pytest.approx(costs)


@pytest.mark.parametrize("seed", range(3))
def test_swaps_find_the_worst_scenario_of_a_small_graph(seed):
    search, plan = prepare(fortification(seed), lagro.Pipeline()).search, np.zeros(len(ARCS))
    scenarios = search.form.uncertainty.members(100).astype(float)
    worst = max(search.relax(plan, scenario).value for scenario in scenarios)
    assert Swaps(search).climb(plan, scenarios[0], np.inf).value == pytest.approx(worst)


@pytest.mark.sample(2)
@pytest.mark.parametrize("seed", range(100))
def test_covering_cuts_keep_the_optimum(seed):
    problem = fortification(seed)
    result = lagro.solve(problem, master="adaptive", gap=GAP)
    assert_right(result, problem, *solve_extensive(problem))
