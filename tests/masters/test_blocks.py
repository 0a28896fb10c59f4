"""The blocks of a recourse add up to it, and prove what the extensive form finds."""

import math

import numpy as np
import pytest

import lagro
from lagro._solve.setup import prepare
from lagro.testing.builder import ProblemBuilder
from lagro_toolkit.blocks import blocks_of
from truth.checks import GAP, assert_right, near
from truth.days import days_problem
from truth.extensive import solve_extensive
from truth.random_problems import random_problem
from truth.sets import polytope_problem

MAKERS = {
    "days": days_problem,
    "random": random_problem,
    "polytope": lambda seed: polytope_problem(seed, costs=True),
}


@pytest.mark.sample(9)
@pytest.mark.parametrize("seed", range(25))
@pytest.mark.parametrize("kind", MAKERS)
def test_the_blocks_costs_add_up_and_depend_on_their_own_parameters(kind, seed):
    search = prepare(MAKERS[kind](seed), lagro.Pipeline()).search
    form, random = search.form, np.random.default_rng(seed)
    blocks = blocks_of(form, finest=seed % 2)
    solvers = [search.solver_for(block.form) for block in blocks]
    for _ in range(4):
        plan = np.clip(
            random.integers(4, size=len(form.plan.cost)), form.plan.lower, form.plan.upper
        )
        scenario, costs = random.integers(2, size=form.uncertainty.size) * 1.0, []
        for block, solve in zip(blocks, solvers, strict=True):
            alike = 1 - scenario
            alike[block.parameters] = scenario[block.parameters]
            costs.append(solve(plan, alike).value)
        total = math.inf if math.inf in costs else sum(costs)
        assert total == near(search.cost(plan, scenario))


def test_a_parameter_or_a_product_that_all_days_share_does_not_join_them():
    model = ProblemBuilder()
    size, out = model.plan("size", 1, upper=9, integer=False), model.parameter("out")
    for day in range(5):
        short, peak = model.recourse(f"short{day}", 4), model.parameter(f"peak{day}")
        model.row({short: 1, size: 1, f"{out}*{size}": -0.5, out: -1, peak: -2}, lower=day)
    form = prepare(model.problem(), lagro.Pipeline()).search.form
    assert sorted(b.parameters.tolist() for b in blocks_of(form)) == [[0, d] for d in range(1, 6)]


@pytest.mark.sample(6)
@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize("seed", range(25))
def test_the_proof_by_blocks(seed, integer):
    problem = days_problem(seed, integer_recourse=integer)
    result = lagro.solve(problem, master="ccg", oracle="block-listing", gap=GAP)
    assert_right(result, problem, *solve_extensive(problem))
    assert result.status == "infeasible" or result.credits["proof"] == "block-listing"
