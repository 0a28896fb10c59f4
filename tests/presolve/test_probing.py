"""Probing, and bounds that stay exact beside huge numbers."""

import itertools
from random import Random

import numpy as np
import pytest
from scipy import sparse

import lagro
from lagro._solve.setup import prepare
from lagro.formulation.intervals import least_of_others
from lagro.testing.builder import ProblemBuilder
from truth.extensive import worst_case

HOURS = range(3)


def generator(seed):
    """One unit that starts cold and ramps, under a load that may peak once."""
    random, s = Random(seed), ProblemBuilder()
    low, ramp, high = random.randint(1, 3), random.randint(3, 5), random.choice([9, 12, 1e12])
    for t in HOURS:
        on, start, stop = (s.plan(f"{name}{t}", 4) for name in ("on", "start", "stop"))
        power, shed = s.recourse(f"power{t}", 1), s.recourse(f"shed{t}", 30)
        was_on, before = ({f"on{t - 1}": -1}, f"power{t - 1}") if t else ({}, None)
        s.row({on: 1, start: -1, stop: 1} | was_on, 0, 0)
        s.row({start: 1, on: -1}, upper=0)
        s.row({stop: 1, on: 1}, upper=1)
        s.row({power: 1, on: -min(high, 12)}, upper=0)
        s.row({power: 1, on: -low}, lower=0)
        s.row({power: 1, shed: 1}, upper=high + 20)
        if t:
            s.row({power: 1, before: -1, f"on{t - 1}": -ramp, start: -ramp}, upper=0)
            s.row({before: 1, power: -1, on: -ramp, stop: -ramp}, upper=0)
        s.row({power: 1, shed: 1, s.parameter(f"peak{t}"): -2}, lower=random.randint(3, 9))
    s.row({f"peak{t}": 1 for t in HOURS}, upper=1)
    return s.problem()


@pytest.mark.sample(1)
@pytest.mark.parametrize("seed", range(20))
def test_probing_keeps_every_plan_and_cuts_off_fractional_points(seed):
    problem = generator(seed)
    plain, probed = (prepare(problem, lagro.Pipeline(presolve=each)) for each in (False, True))
    scenarios = probed.form.uncertainty.members(10).astype(float)

    def worst(setup, plan):
        return setup.form.units.cost * max(setup.search.relax(plan, s).value for s in scenarios)

    plans = []
    for on in itertools.product([0.0, 1.0], repeat=len(HOURS)):
        change = np.diff(on, prepend=0)
        plans.append(plan := np.column_stack([on, change > 0, change < 0]).ravel())
        assert worst(probed, plan) == pytest.approx(worst_case(problem, probed.naming.plan(plan)))
    mixtures = [(one + other) / 2 for one, other in itertools.combinations(plans, 2)]
    assert any(worst(probed, point) > worst(plain, point) + 1 for point in mixtures)


def test_a_huge_term_does_not_swallow_the_rest_of_its_row():
    row, lower = sparse.csr_array(np.ones((1, 2))), np.array([-1e18, 0.3])
    assert least_of_others(row, lower, np.full(2, np.inf))[0] == 0.3


def test_a_huge_big_m_does_not_shut_what_its_row_leaves_open():
    s = ProblemBuilder()
    flow, short = s.recourse("flow", 1), s.recourse("short", 10)
    s.row({flow: 1, s.plan("build", 100): -1e14}, upper=5)
    s.row({flow: 1, short: 1, s.parameter("peak"): -1}, lower=7)
    assert lagro.evaluate(s.problem(), {"build": 0}).objective == pytest.approx(5 + 30)
