"""The dual program on sets that stay continuous, against their vertices and hand-worked cases."""

import math
from collections import Counter
from random import Random

import pyomo.environ as pyo
import pytest
from attrs import field, frozen

import lagro
from lagro.contracts import Finding, Oracle, Trait
from lagro.testing.builder import ProblemBuilder
from lagro_auto import Portfolio
from lagro_oracles.duals.ascent import Ascents
from lagro_oracles.duals.dual_program import by_tree
from lagro_toolkit.dual_program.ladder import Ladder
from lagro_toolkit.dual_program.moving_recourse import MovingRecourse
from lagro_toolkit.proofs.claim import Claim
from truth.checks import near
from truth.extensive import solve_extensive
from truth.sets import vertices

PLAN = {"x": 1.0}
ALONE = {"oracle": "dual-program", "prover": "dual-program", "gap": 1e-6}


def convex(seed, barred=False):
    """Penalised rows under a general polytope. Some have hard limits, a switch, or a chain."""
    random, s = Random(seed), ProblemBuilder()
    x, shares = s.plan("x", 1), [s.uncertain(f"u{k}", 0, 1) for k in range(4)]
    fails = s.parameter("fails")
    s.row({**{u: random.uniform(0.5, 1.5) for u in shares}, fails: 0.4}, upper=random.uniform(1, 3))
    s.row({u: random.uniform(-1, 1) for u in shares}, upper=random.uniform(0.1, 0.6))
    if barred:  # as a bound, this is fractional
        s.row({fails: 3}, upper=2)
    ys = [s.recourse(f"y{j}", random.randint(1, 4), 0, random.choice([3, math.inf])) for j in "abc"]
    if seed % 3 == 0:
        s.row({ys[0]: 1}, upper=0, when=(fails, 1))
    if seed % 5 == 0:  # the last column is grown from a seed, which one share can spoil
        stock = s.recourse("seed", 0)
        s.row({stock: 1, shares[0]: 1}, upper=1)
        for t in range(random.choice([5, 15, 30])):
            s.row({(grown := s.recourse(f"stock{t}", 0)): 1, stock: -2}, upper=0)
            stock = grown
        s.row({ys[2]: 1, stock: -1}, upper=0)
    for i in range(4):
        terms = {y: random.choice([-1, 0.5, 1, 2]) for y in random.sample(ys, 2)}
        terms |= {u: random.uniform(-4, 4) for u in random.sample(shares, 3)}
        room = random.choice([3, 6, math.inf]) if seed % 2 else math.inf
        terms[s.recourse(f"short{i}", random.randint(3, 12), 0, room)] = 1
        terms[s.recourse(f"over{i}", random.randint(0, 5))] = -1
        s.row({**terms, x: 1, fails: random.choice([0, -1])}, *[random.uniform(0, 3)] * 2)
    return s.problem()


def check(seed, barred=False):
    problem = convex(seed, barred)
    status, truth = solve_extensive(problem, PLAN, vertices(problem))
    result = lagro.evaluate(problem, PLAN, **ALONE, time_limit=20)
    if result.status in ("unverified", "time_limit"):  # on a long chain the tree may not end
        assert result.worst_case_bound >= truth - 1e-5, seed
        return "declined"
    assert (result.status, result.objective) == (status, near(truth)), seed
    return "tree" if "branching" in result.certificate else status


@pytest.mark.parametrize(
    "seeds", [range(15), pytest.param(range(15, 2015), marks=pytest.mark.slow)], ids=["few", "many"]
)
def test_it_agrees_with_the_vertices(seeds):
    ends = Counter(check(seed) for seed in seeds)
    assert ends["tree"] >= len(seeds) / 10, "too few took a tree"
    assert ends["declined"] <= len(seeds) / 10


@pytest.mark.parametrize("seed", [1, 2, 4, 7])
def test_a_row_on_one_integer_loses_no_scenario(seed):
    assert check(seed, barred=True) != "declined"


@frozen
class TreeAlone(Oracle):
    """The tree with no ascents before it, so that it must find the worst scenario itself."""

    name = "tree-alone"

    def find(self, search, plan, threshold):
        def proof(claim):
            ladder = Ladder(claim, MovingRecourse.of(claim))
            ladder.climb()
            return by_tree(ladder, Ascents(claim, ladder.bilinear))

        return Claim(search, plan, threshold).settle(proof)


@pytest.mark.parametrize("seed", [4, 7, 9])
def test_the_tree_keeps_zero_below_a_fractional_bound(seed):
    random, s = Random(seed), ProblemBuilder()
    x, events = s.plan("x", 1), [s.parameter(f"event{k}") for k in range(6)]
    s.row(dict.fromkeys(events, 1), upper=3)
    s.row({events[0]: 3}, upper=2)
    ys = [s.recourse(f"y{j}", random.randint(1, 4), 0, 3) for j in range(3)]
    s.row({ys[0]: 1}, upper=0, when=(events[5], 1))
    for i in range(5):
        terms = {y: random.choice([-1, 0.5, 1, 2]) for y in random.sample(ys, 2)}
        terms |= {event: random.uniform(-4, 4) for event in random.sample(events, 4)}
        terms[s.recourse(f"short{i}", random.randint(3, 12))] = 1
        terms[s.recourse(f"over{i}", random.randint(1, 9))] = -1
        s.row({**terms, x: 1}, *[random.uniform(0, 3)] * 2)
    problem = s.problem()
    result = lagro.evaluate(problem, PLAN, oracle=TreeAlone(), verify=False, time_limit=20)
    assert (result.status, result.objective) == ("optimal", near(solve_extensive(problem, PLAN)[1]))


def with_rare_event(saving):
    """Up to four of 24 events, and one that ascents miss: it needs ten others, which each save."""
    s = ProblemBuilder()
    s.plan("x", 0)
    events, rare = [s.parameter(f"event{k}") for k in range(24)], s.parameter("rare")
    s.row(dict.fromkeys(events, 1), upper=4)
    for k in range(10):
        s.cost[cause := s.parameter(f"cause{k}")] = -saving
        s.row({rare: 1, cause: -1}, upper=0)
    return s, events, rare


def test_a_piece_that_lies_wholly_above_the_cap_is_not_empty():
    s, events, rare = with_rare_event(saving=0.2)
    s.cost[rare] = 1e5
    y, z = s.recourse("y", 1), s.recourse("z", 1)
    s.row({y: 1} | dict.fromkeys(events, -1), lower=-1)
    s.row({y: 1, z: 1, events[0]: -1, events[1]: 1}, lower=-1)
    result = lagro.evaluate(s.problem(), PLAN, **ALONE)
    assert (result.status, result.objective) == ("optimal", near(1e5 - 10 * 0.2 + 3))


@pytest.mark.parametrize("bounds", [(-1e15, math.inf), (-1e15, 1e15), (-math.inf, 1e15)])
def test_a_far_bound_rounds_no_side_away(bounds):
    s, events, rare = with_rare_event(saving=0.001)
    y, z, w = s.recourse("y", 1, *bounds), s.recourse("z", 3), s.recourse("w", 1)
    s.row({y: 1, z: 1, rare: -0.03} | dict.fromkeys(events, -0.25), lower=0.05)
    s.row({y: 1, w: 1, events[0]: -0.1, events[1]: 0.1}, lower=0)
    result = lagro.evaluate(s.problem(), PLAN, **ALONE)
    worst = 0.05 + 4 * 0.25 + 0.03 - 10 * 0.001
    assert (result.status, result.objective) == ("optimal", near(worst))


def trader(tied):
    """Buy a demand of 1 + d at the lesser of the prices 1 + p and 2 − p.

    Apart, the worst is d = 1 and p = 1/2, for 3. With d + p ≤ 1.2 it is (2.2 − p)(1 + p) for
    0.2 ≤ p ≤ 1/2, which rises to 2.55.
    """
    m = pyo.ConcreteModel()
    m.x, m.d, m.p = (pyo.Var(bounds=(0, 1)) for _ in range(3))
    m.a, m.b = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.budget = pyo.Constraint(expr=m.d + m.p <= 1.2 if tied else pyo.Constraint.Skip)
    m.demand = pyo.Constraint(expr=m.a + m.b == m.x + m.d)
    m.cost = pyo.Objective(expr=(1 + m.p) * m.a + (2 - m.p) * m.b)
    return lagro.from_model(m, [m.x], [m.d, m.p])


@pytest.mark.parametrize(("tied", "worst"), [(False, 3.0), (True, 2.55)])
def test_prices_beside_sides(tied, worst):
    result = lagro.evaluate(trader(tied), PLAN, **ALONE)
    assert (result.status, result.objective) == ("optimal", near(worst))
    assert result.credits["proof"] == "dual-program"


def zeng_and_zhao():
    """Their location-transportation example, with the budgets 1.83 and 1.21."""
    s = ProblemBuilder()
    g = [s.uncertain(f"g{j}", 0, 1) for j in range(3)]
    s.row(dict.fromkeys(g, 1), upper=1.83)
    s.row(dict.fromkeys(g[:2], 1), upper=1.21)
    costs = [(400, 18, [22, 33, 24]), (414, 25, [33, 23, 30]), (326, 20, [20, 25, 27])]
    for i, (fixed, unit, shipping) in enumerate(costs):
        size = s.plan(f"size{i}", unit, 0, math.inf, False)
        s.row({size: 1, s.plan(f"open{i}", fixed): -800}, upper=0)
        s.row({size: -1} | {s.recourse(f"y{i}{j}", shipping[j]): 1 for j in range(3)}, upper=0)
    for j, demand in enumerate([206, 274, 220]):
        s.row({g[j]: -40} | {f"y{i}{j}": 1 for i in range(3)}, lower=demand)
    return s.problem()


@pytest.mark.parametrize("oracle", ["kkt", "duality"])
def test_the_textbook_oracles_take_any_polytope(oracle, backend):
    problem = zeng_and_zhao()
    result = lagro.solve(problem, master="ccg", oracle=oracle, prover=oracle, backend=backend)
    truth = solve_extensive(problem, among=vertices(problem))[1]
    assert (result.status, result.objective) == ("optimal", pytest.approx(truth, rel=1e-4))
    assert result.credits["proof"] == oracle


@frozen
class BoundAlone(Oracle):
    """Notes the bound that a solve would get at its limit."""

    name = "bound-alone"
    traits = frozenset(Trait)
    bounds: list = field(factory=list, eq=False)

    def find(self, search, plan, threshold):
        self.bounds.append(Portfolio().bound(search, plan).bound * search.form.units.cost)
        return Finding()


def quick_bound(problem):
    lagro.evaluate(problem, PLAN, oracle=(oracle := BoundAlone()), verify=False)
    return oracle.bounds[0]


@pytest.mark.parametrize("seed", [2, 4, 6])
def test_an_affine_rule_bounds_any_polytope(seed):
    problem = convex(seed)
    truth = solve_extensive(problem, PLAN, vertices(problem))[1]
    assert truth - 1e-6 <= quick_bound(problem) < math.inf


def test_an_affine_rule_finds_integers_that_serve_every_scenario():
    """A demand of up to 3 is met exactly, by units of size 1 that cost 10 to start and 1 to run."""
    s = ProblemBuilder()
    s.plan("x", 0)
    made, started = s.recourse("made", 1), s.recourse("started", 10, 0, 5, True)
    s.row({made: 1, s.uncertain("demand", 0, 3): -1}, 0, 0)
    s.row({made: 1, started: -1}, upper=0)
    assert quick_bound(s.problem()) == pytest.approx(33)
