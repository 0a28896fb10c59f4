"""No proof forgives a miss that a chain can multiply, however the side came to be 0."""

import itertools
import math

import pytest

import lagro
from lagro.testing.builder import ProblemBuilder

SOURCES = ["one row", "own rows", "switches", "response", "plan", "integers"]
BINARY = ["response-tree", "adversary-tree", "neighbours", "enumeration", "lagrangian", "portfolio"]
PROVERS = {
    "binary": BINARY,
    "list": ["enumeration"],
    "polytope": ["vertex-list", "cell-cover", "portfolio"],
}


def seeds(s, source, down):
    """Three sources of 100 each. In each spelling, other terms cancel once all three are down."""
    if source in ("own rows", "switches"):
        own = [s.recourse(f"seed{i}", 0, 0, 100) for i in range(3)]
        for seed, event in zip(own, down, strict=True):
            if source == "switches":
                s.row({seed: 1}, upper=0, when=(event, 1))
            else:
                s.row({seed: 1, event: 100}, upper=100)
        return own
    seed = s.recourse("seed", 0)
    if source == "plan":
        s.row({seed: 1, "stored": -1, **dict.fromkeys(down, 100)}, upper=0)
    elif source == "one row":
        s.row({seed: 1, **dict.fromkeys(down, 100)}, upper=300)
    else:
        gone = [s.recourse(f"gone{i}", 0, 0, 1, source == "integers") for i in range(3)]
        for share, event in zip(gone, down, strict=True):
            s.row({share: 1, event: -1}, lower=0)
        s.row({seed: 1, **dict.fromkeys(gone, 100)}, upper=300)
    return [seed]


def doubling(kind, source, depth, penalty):
    """A stock doubles from a seed, and 100 are due. Three of nine things fail.

    Six of them cost 1 each. If the three sources fail, all is lost: 100 times the penalty.
    """
    s = ProblemBuilder()
    s.plan("stored", 0, 0, 300, integer=False)
    down = [s.uncertain(f"down{j}", integer=kind == "binary") for j in range(9)]
    if kind == "list":
        triples = list(itertools.combinations(range(9), 3))[::-1]
        s.scenarios = [[(j in t) * (1 if j < 3 else 0.9) for j in range(9)] for t in triples]
    else:
        s.row({event: 1 - 0.01 * max(j - 2, 0) for j, event in enumerate(down)}, upper=3)
    before = everything = seeds(s, source, down[:3])
    for t in range(depth):
        s.row({s.recourse(f"stock{t}", 0): 1, **dict.fromkeys(before, -2)}, upper=0)
        before, everything = [f"stock{t}"], [*everything, f"stock{t}"]
    s.row({before[0]: 1, **({s.recourse("lost", penalty): 1} if penalty else {})}, lower=100)
    s.row(dict.fromkeys(everything, 1), upper=1000)
    s.row({s.recourse("other", 1): 1, **dict.fromkeys(down[3:], -1)}, lower=0)
    return s.problem()


CASES = [
    (kind, prover, source, depth, penalty)
    for kind, provers in PROVERS.items()
    for prover, source, depth, penalty in itertools.product(
        provers, SOURCES, (22, 31, 40), (10, None)
    )
    if (source != "switches" or kind == "binary")
    and (source != "integers" or prover not in ("neighbours", "vertex-list"))
]


@pytest.mark.sample(12)
@pytest.mark.parametrize(("kind", "prover", "source", "depth", "penalty"), CASES)
def test_the_lost_stock_is_found_or_nothing_is_proved(kind, prover, source, depth, penalty):
    problem, worst = doubling(kind, source, depth, penalty), 100 * penalty if penalty else math.inf
    result = lagro.evaluate(problem, {"stored": 300}, oracle=prover, prover=prover)
    assert result.worst_case_bound >= worst * (1 - 1e-4), result.certificate
    by_cells = prover == "cell-cover" or (kind, source) == ("polytope", "integers")
    if depth < 40 and prover != "lagrangian" and not by_cells:
        assert result.status == ("optimal" if penalty else "infeasible"), result.message
        assert result.objective == pytest.approx(worst)


@pytest.mark.parametrize("depth", [12, 24, 28, 34])
def test_an_integer_part_that_needs_a_trace_of_seed_covers_no_cell(depth):
    """Demand is met from the stock, or by a depot that reaches one end of the road, or is lost.

    With no seed and a customer in the middle, it is lost. No vertex of the set shows that.
    """
    s = ProblemBuilder()
    hit, place = s.uncertain("hit"), s.uncertain("place")
    s.row({(before := s.recourse("seed", 0)): 1, hit: 1}, upper=1)
    for t in range(depth):
        s.row({s.recourse(f"stock{t}", 0): 1, before: -2}, upper=0)
        before = f"stock{t}"
    s.row(dict.fromkeys(["seed", *(f"stock{t}" for t in range(depth))], 1), upper=10)
    costs = {"grown": 0, "west": 1, "east": 1, "lost": 1000}
    s.row({s.recourse(way, cost, 0, 1, integer=True): 1 for way, cost in costs.items()}, 1, 1)
    s.row({before: 1, "grown": -1}, lower=0)
    s.row({place: 1, "west": 1}, upper=1.3)
    s.row({place: 1, "east": -1}, lower=-0.3)
    result = lagro.evaluate(s.problem(), {}, oracle="cell-cover", prover="cell-cover")
    assert result.worst_case_bound >= 999.9, result.certificate
    assert result.status == "optimal" or depth > 12


@pytest.mark.parametrize("depth", [24, 32, 40])
def test_a_response_of_another_plan_is_not_reused_on_a_trace_of_seed(depth):
    """Only prices are uncertain. The seed costs 50, and without it 100 are bought at up to 10."""
    s = ProblemBuilder()
    s.row({(before := s.recourse("seed", 0, 0, 100)): 1, s.plan("sown", 50): -100}, upper=0)
    for t in range(depth):
        s.row({s.recourse(f"stock{t}", 0, 0, 100): 1, before: -2}, upper=0)
        before = f"stock{t}"
    s.row({before: 1, s.recourse("bought", 0, 0, 100, integer=True): 1}, lower=100)
    s.cost[f"{s.uncertain('price', 5, 10)}*bought"] = 1
    s.row({"price": 1, s.uncertain("other"): 1.3}, upper=10.5)
    s.cost["other"] = 0.001
    result = lagro.solve(s.problem(), master="branch-and-price", max_rounds=20)
    assert result.bound <= 50.01
    assert result.worst_case_bound >= 50


def test_a_far_side_hides_no_scenario_from_the_kkt_conditions():
    s = ProblemBuilder()
    guard, sell = s.plan("guard", 2), s.plan("sell", -1)
    a, b, buy = s.parameter("a"), s.parameter("b"), s.recourse("buy", 3)
    s.row({a: 1, b: 1}, upper=1)
    s.row({guard: 1, sell: 1}, upper=1)
    s.row({buy: 1, a: -1, b: -2}, 0, 1e9)
    result = lagro.solve(s.problem(), master="ccg", oracle="kkt", backend="highs")
    assert (result.status, result.objective) == ("optimal", pytest.approx(5))
    assert result.credits["proof"] != "kkt"
