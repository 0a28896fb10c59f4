"""Small models with awkward numbers. Each docstring works out the answer by hand."""

import numpy as np
import pytest

import lagro
from lagro._solve.reformulation import reformulated
from lagro._solve.setup import prepare
from lagro.testing.builder import ProblemBuilder
from truth.checks import near

DUST = 1 - 0.7 - 0.3


def two_products(dust, shared_outage=False):
    """Either line may fail, so both backups are needed: 100 + 10·1 + 10·2."""
    s = ProblemBuilder()
    lines = [s.recourse(f"line{p}", 1) for p in (0, 1)]
    for p, line in enumerate(lines):
        backup, other = s.recourse(f"backup{p}", 2), {lines[1 - p]: dust * shared_outage}
        s.row({line: 1, s.parameter(f"down{p}"): 20} | other, upper=20)
        s.row({backup: 1, s.plan(f"buy{p}", 50): -20}, upper=0)
        s.row({line: 1, backup: 1}, lower=10)
    s.row({"down0": 1, "down1": 1}, upper=1)
    s.row({"line0": 1, "line1": dust}, upper=15)
    return s, 130


def one_unit_short(size, unit=1.0):
    """One of two plants may fail, and the other is one unit short, so the third (3) is needed."""
    s = ProblemBuilder()
    for p in (0, 1):
        s.row(
            {s.recourse(f"make{p}", 0): 1, s.parameter(f"down{p}"): size * unit}, upper=size * unit
        )
    s.row({"down0": 1, "down1": 1}, upper=1)
    s.row({s.recourse("make2", 0): 1, s.plan("build", 3): -size * unit}, upper=0)
    s.row({"make0": 1, "make1": 1, "make2": 1}, lower=(size + 1) * unit)
    return s, 3


def chain(ratio, depth):
    """If both suppliers fail nothing is multiplied, and 10 are missing: buy the reserve (50)."""
    s = ProblemBuilder()
    seeds = [s.recourse(f"seed{i}", 0) for i in range(3)]
    for i in (0, 1):
        s.row({f"{s.parameter(f'down{i}')}*seed{i}": 1}, 0, 0)
    s.row({"seed2": 1, s.plan("reserve", 50): -1000}, upper=0)
    before, stored = seeds, list(seeds)
    for step in range(depth):
        stock = s.recourse(f"stock{step}", 0)
        s.row({stock: 1} | dict.fromkeys(before, -ratio), upper=0)
        before, stored = [stock], [*stored, stock]
    s.row({stock: 1, s.recourse("market", 0, upper=990): 1}, lower=1000)
    s.row(dict.fromkeys(stored, 1), upper=10_000)
    return s, 50


def idle_supply(cost, bound):
    """Buying (3) and making 6 costs 9, and hiring 6 costs 12. The emergency supply is idle."""
    s = ProblemBuilder()
    s.row({s.recourse("make", 1): 1, s.plan("buy", 3): -10}, upper=0)
    s.row({"make": 1, s.recourse("hire", 2): 1, s.parameter("surge"): -4}, lower=2)
    s.recourse("emergency", cost, upper=bound)
    return s, 9


def tie_breaker(cost, bound):
    """The same, where a variable of tiny cost follows what is hired, and is best left at 0."""
    s, optimum = idle_supply(1e4, 1)
    s.row({s.recourse("tie", cost, upper=bound): 1, "hire": -1}, lower=0)
    s.row({"make": 1, s.recourse("on", 0, upper=1, integer=True): -10}, upper=0)
    return s, optimum


MODELS = {
    "dust": two_products(DUST),
    "dust beside a switch": two_products(DUST, shared_outage=True),
    "a small coefficient": two_products(1e-7),
    "one in a million": one_unit_short(1e6),
    "one in a hundred million": one_unit_short(1e8),
    "one in a million, in small units": one_unit_short(1e6, 1e-9),
    "three steps of 100": chain(100, 3),
    "three steps of 1000": chain(1000, 3),
    "24 steps of 1.5": chain(1.5, 24),
    "a huge bound": idle_supply(1e4, 1e12),
    "a huge cost": idle_supply(1e11, 10),
    "a tie": tie_breaker(1e-6, np.inf),
    "a tie with a huge bound": tie_breaker(1e-9, 1e10),
}


@pytest.mark.parametrize("name", MODELS)
def test_the_optimum_is_proved(name, backend):
    model, optimum = MODELS[name]
    result = lagro.solve(model.problem(), backend=backend)
    assert (result.status, result.objective) == ("optimal", near(optimum))
    assert result.bound == pytest.approx(optimum, rel=1e-4)


def test_a_plan_that_is_one_unit_short_is_infeasible():
    assert lagro.evaluate(one_unit_short(1e8)[0].problem(), {"build": 0}).status == "infeasible"


@pytest.mark.parametrize("name", MODELS)
def test_every_unit_is_a_power_of_two(name):
    units = prepare(MODELS[name][0].problem(), lagro.Pipeline(presolve=False)).form.units
    factors = np.concatenate([[units.cost], units.plan.data, units.response.data])
    assert (np.frexp(np.abs(factors))[0] == 0.5).all()


def test_dust_is_dropped_and_a_real_coefficient_of_its_size_is_not():
    dusty = two_products(DUST)[0].problem()
    assert reformulated(dusty).problem.constraints.matrix.nnz == dusty.constraints.matrix.nnz - 1
    s = ProblemBuilder()  # 1e16 molecules make a dose, and 4 doses are needed in a surge
    s.row(
        {
            s.recourse("molecules", 1e-16, upper=9e16): 1e-16,
            s.recourse("bought", 5): 1,
            s.parameter("surge"): -3,
        },
        lower=1,
    )
    s.row({"molecules": 1, s.plan("plant", 2): -3e16}, upper=0)
    assert lagro.solve(s.problem()).objective == near(2 + 3 + 5)


def test_a_variable_that_only_its_dust_makes_huge_does_not_mend_a_row():
    s = ProblemBuilder()  # a surge needs 10 more, at 12 each, whatever the free variable does
    free, made = s.recourse("free", 0, -np.inf), s.recourse("made", 12)
    s.row({free: 1}, 0, 0, when=(s.parameter("other"), 1))
    s.row({made: 1, free: DUST, s.parameter("surge"): -10}, lower=0)
    s.row({made: 1, free: -DUST, s.plan("buy", 1): -5}, upper=10)
    s.row({"other": 1, "surge": 1}, upper=1)
    assert lagro.solve(s.problem()).objective == near(120)


def test_a_fraction_beside_a_huge_big_m_is_not_dust():
    s = ProblemBuilder()
    s.row({s.plan("a", -1): 0.3, s.plan("b", -2): 0.6, s.plan("z", 9): -1e15}, upper=0.3)
    problem = s.problem()
    assert reformulated(problem).problem.constraints.matrix.nnz == 3


def test_a_huge_bound_that_the_optimum_leans_on_is_kept():
    s = ProblemBuilder()  # each unit sold earns 1, and the 2 that a surge needs cost 1 each
    s.plan("sold", -1, 0, 1e12, integer=True)
    s.row({s.recourse("made", 1): 1, s.parameter("surge"): -2}, lower=0)
    result = lagro.solve(s.problem())
    assert (result.status, result.objective) == ("optimal", near(-1e12))


@pytest.mark.parametrize("prover", ["auto", "response-tree", "repair"])
@pytest.mark.parametrize("small", [0.07, 0.011, 0.0013])
def test_a_scenario_that_spends_the_whole_budget_counts_among_many(prover, small):
    s = ProblemBuilder()  # the budget just cuts both lines, so the backup (50) is needed
    hits = {s.parameter("hit0"): 3e6, s.parameter("hit1"): 7e6}
    s.row(hits | {s.parameter(f"idle{j}"): small for j in range(25)}, upper=1e7)
    for line in (0, 1):
        s.row({f"hit{line}*{s.recourse(f'flow{line}', 0)}": 1}, 0, 0)
    s.row({"flow0": 1, "flow1": 1, s.plan("buy", 50): 10, s.recourse("lost", 100): 1}, lower=10)
    result = lagro.evaluate(s.problem(), {"buy": 0}, oracle=prover)
    assert (result.status, result.objective) == ("optimal", near(1000))
