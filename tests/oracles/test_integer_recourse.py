"""The tree over the scenarios against enumeration, and the deepest scenario of a continuous set."""

import itertools
import math
from random import Random

import pytest

import lagro
from lagro.testing.builder import ProblemBuilder
from truth.checks import near
from truth.extensive import worst_case
from truth.fixed_plans import Drawing, fixed_plan

TREE = {"oracle": "adversary-tree", "prover": "adversary-tree", "gap": 1e-6}


def interdiction(seed):
    """Items under one or two capacities. Near problems spoil what makes a column an item."""
    d = Drawing(seed)
    random, s, rows = d.random, d.builder, [{} for _ in range(d.random.randint(1, 2))]
    unit, twists = random.choice([1, 1, 3, 0.37]), ["twice", "frees", "needed", "real", "cost"]
    for j in range(d.count + 2):
        twist = random.choice([*twists, *[None] * 7]) if d.near else None
        profit = random.randint(1, 9) * unit * (-1 if twist == "cost" else 1)
        item = s.recourse(f"item{j}", -profit, 0, random.choice([1, 1, 2]), twist != "real")
        for event in [*d.events[j : j + 1], *random.sample(d.events, twist == "twice")]:
            s.row({item: 1}, upper=0, when=(event, d.happens))
        for row in rows:
            row[item] = random.randint(1, 6) * (-1 if twist == "frees" else 1)
        if twist == "needed":
            s.row({item: 1, s.recourse(f"fine{j}", 4, 0, random.choice([math.inf, 1])): 1}, lower=1)
    for row in rows:
        moved = {random.choice(d.events): 2} if d.near and random.random() < 0.3 else {}
        d.row(
            row | {d.decided("room", 2, integer=False): -1},
            upper=random.randint(3, 9),
            events=moved,
        )
    d.uncertainty_set()
    return s.problem(), d.plan


def check(problem, plan):
    truth, result = worst_case(problem, plan), lagro.evaluate(problem, plan, **TREE)
    assert result.status == ("optimal" if truth < math.inf else "infeasible"), result.message
    assert result.objective == near(truth)
    assert truth == math.inf or result.credits["proof"] == "adversary-tree"


@pytest.mark.sample(8)
@pytest.mark.parametrize("seed", range(1000))
@pytest.mark.parametrize("family", [interdiction, fixed_plan])
def test_the_tree_agrees_with_enumeration(family, seed):
    check(*family(seed))


def test_the_tree_keeps_to_a_set_with_auxiliaries():
    """Two neighbours on a path of nine are lost. Any two could cost 18, and neighbours cost 12."""
    s, fines = ProblemBuilder(), [9, 1, 9, 3, 2, 8, 1, 7, 4]
    pairs = [s.uncertain(f"pair{j}", integer=True) for j in range(8)]
    s.row(dict.fromkeys(pairs, 1), upper=1)
    for j, fine in enumerate(fines):
        s.row(
            {s.parameter(f"lost{j}"): 1, **dict.fromkeys(pairs[max(j - 1, 0) : j + 1], -1)}, upper=0
        )
        s.row({s.recourse(f"fine{j}", fine, 0, 1, integer=True): 1, f"lost{j}": -1}, lower=0)
    result = lagro.evaluate(s.problem(), {}, **TREE)
    assert (result.status, result.objective) == ("optimal", near(12))
    assert result.credits["proof"] == "adversary-tree"


@pytest.mark.sample(1)
@pytest.mark.parametrize("number", range(10))
def test_published_knapsack_interdiction(data, number):
    path = data / "cclw" / f"CCLW_n35_m{number}.ki"
    lines = [[int(word) for word in line.split()] for line in path.read_text().splitlines()[:6]]
    (count,), (capacity,), (budget,), weights, efforts, profits = lines
    s = ProblemBuilder()
    for j in range(count):
        item = s.recourse(f"pack{j}", -profits[j], 0, 1, integer=True)
        s.row({item: 1, s.parameter(f"remove{j}"): 1}, upper=1)
    s.row({f"pack{j}": weight for j, weight in enumerate(weights)}, upper=capacity)
    s.row({f"remove{j}": effort for j, effort in enumerate(efforts)}, upper=budget)
    result = lagro.solve(s.problem(maximise=True))
    assert result.status == "optimal"
    assert result.objective == near(float(path.with_suffix(".ans").read_text()))
    assert result.credits["proof"] == "adversary-tree"


@pytest.mark.sample(2)
@pytest.mark.parametrize("fine", [None, 5])
@pytest.mark.parametrize("seed", range(10))
def test_a_box_clears_a_diamond_in_a_few_rounds(seed, fine):
    """The box around `x` must lie outside a diamond, or pay a fine. The side is a response.

    The least move is along one axis, away from the centre: the radius and the box's half width,
    less the larger offset.
    """
    random, s = Random(seed), ProblemBuilder()
    centre, half = [random.uniform(-0.3, 0.3) for _ in range(2)], random.uniform(0.35, 0.6)
    for i in range(2):
        x, size = s.plan(f"x{i}", 0, -3, 3, False), s.plan(f"size{i}", 1, 0, 3, False)
        s.uncertain(f"w{i}", -half, half)
        s.row({size: 1, x: -1}, lower=0)
        s.row({size: 1, x: 1}, lower=0)
    sides = [s.recourse("fined", fine, 0, 1, integer=True)] if fine else []
    for k, signs in enumerate(itertools.product((1, -1), repeat=2)):
        sides.append(s.recourse(f"side{k}", 0, 0, 1, integer=True))
        beyond = {f"{name}{i}": signs[i] for name in "xw" for i in range(2)}
        s.row(beyond | {sides[-1]: -10}, lower=-9 + signs[0] * centre[0] + signs[1] * centre[1])
    s.row(dict.fromkeys(sides, 1), 1, 1)
    result = lagro.solve(s.problem(), oracle="cell-cover", max_rounds=60)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(1 + half - max(map(abs, centre)), abs=1e-3)
