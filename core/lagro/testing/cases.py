"""Small problems whose answers can be checked by hand.

Parameters are binary, and recourse variables are at least 0 unless a docstring says otherwise.
"""

from collections.abc import Callable
from functools import partial
from math import inf

from attrs import frozen

from lagro.problem import Problem
from lagro.testing.builder import ProblemBuilder


@frozen
class SolvedProblem:
    """A problem, and its optimum: infinite if it is infeasible."""

    name: str
    description: str
    problem: Problem
    optimum: float


def solved(
    cases: dict[str, SolvedProblem],
    optimum: float,
    parameters: str = "a",
    maximise: bool = False,
) -> Callable[[Callable[[ProblemBuilder], None]], SolvedProblem]:
    """Adds to `cases` the problem that a function writes, with a parameter for each letter."""

    def add(write: Callable[[ProblemBuilder], None]) -> SolvedProblem:
        model, name = ProblemBuilder(), write.__name__
        for parameter in parameters:
            model.parameter(parameter)
        write(model)
        problem = model.problem(maximise=maximise)
        cases[name] = SolvedProblem(name, write.__doc__ or "", problem, optimum)
        return cases[name]

    return add


CASES: dict[str, SolvedProblem] = {}
_case = partial(solved, CASES)


def _supply(s: ProblemBuilder, integer_plan: bool = True) -> dict[str, float]:
    """Sites a, b and c open for 3, 4 and 6 and deliver up to 2 units, at 1, 2 and 3 a unit."""
    for site, opening, delivery in [("a", 3, 1), ("b", 4, 2), ("c", 6, 3)]:
        opened = s.plan(f"open_{site}", opening, integer=integer_plan)
        flow = s.recourse(f"from_{site}", delivery)
        s.row({flow: 1, opened: -2}, upper=0)
        s.row({flow: 1}, upper=0, when=(site, 1))
    return {f"from_{site}": 1 for site in "abc"}


@_case(11, "abc")
def supply(s: ProblemBuilder) -> None:
    """One of three sites may fail, and 2 units are wanted: open a and b, for 3 + 4 + 2·2."""
    s.row(_supply(s) | {s.recourse("unmet", 10): 1}, 2, 2)
    s.row(dict.fromkeys("abc", 1), upper=1)


@_case(-11, "abc", maximise=True)
def supply_without_penalty(s: ProblemBuilder) -> None:
    """The same as a profit, where a plan with fewer than two sites breaks."""
    s.row(_supply(s), lower=2)
    s.row(dict.fromkeys("abc", 1), upper=1)


@_case(inf, "abc")
def supply_too_short(s: ProblemBuilder) -> None:
    """Two of three sites may fail, and the last cannot deliver the 3 units wanted."""
    s.row(_supply(s, integer_plan=False), lower=3)
    s.row(dict.fromkeys("abc", 1), upper=2)


@_case(inf)
def opposite_demands(s: ProblemBuilder) -> None:
    """x + y = 4a with 0 ≤ y ≤ 1: each scenario has a plan, but no plan serves both."""
    s.row({s.plan("x", 1, 0, 5, False): 1, s.recourse("y", 1, 0, 1): 1, "a": -4}, 0, 0)


@_case(7, "ab")
def stock(s: ProblemBuilder) -> None:
    """Demand is 3 + 2a − 2b, with a + b = 1. Stock costs 1, a shortfall 3, a surplus 1.

    The worst case of a stock x is x + max(3(5 − x), x − 1), which is least at x = 4.
    """
    x, short, over = s.plan("x", 1, 0, inf, False), s.recourse("short", 3), s.recourse("over", 1)
    s.row({x: 1, short: 1, over: -1, "a": -2, "b": 2}, 3, 3)
    s.row({"a": 1, "b": 1}, 1, 1)


@_case(7, "ab")
def uncertain_coefficients(s: ProblemBuilder) -> None:
    """min (3 + a)x + (2 + 2b)y, (2 − a)x + (1 + b)y ≥ 3, x binary; x = 0 costs 6, and b adds 1."""
    s.row({s.plan("x", 3): 2, "a*x": -1, s.recourse("y", 2): 1, "b*y": 1}, lower=3)
    s.cost |= {"a*x": 1, "b*y": 2, "b": 1}


@_case(0)
def free_variable(s: ProblemBuilder) -> None:
    """min x + y with y free, x in [0, 2], −3 ≤ y + 2x ≤ 5, and y = −x where a = 0."""
    x, y = s.plan("x", 1, 0, 2, False), s.recourse("y", 1, -inf)
    s.row({y: 1, x: 2}, -3, 5)
    s.row({y: 1, x: 1}, 0, 0, when=("a", 0))


@_case(8, "ab")
def trucks(s: ProblemBuilder) -> None:
    """3 + 2a tons go by own trucks (3 each, 2 tons) or hired ones (2 each, 3 tons; none if b).

    With a + b ≤ 1, it takes two own trucks to survive b, and a hired one beside them for a.
    """
    own, hired = s.plan("own", 3, 0, 5), s.recourse("hired", 2, integer=True)
    s.row({own: 2, hired: 3, "a": -2}, lower=3)
    s.row({"b*hired": 1}, 0, 0)
    s.row({"a": 1, "b": 1}, upper=1)


@_case(inf)
def odd_load(s: ProblemBuilder) -> None:
    """x + 2y = 3 + a in integers: the relaxation is feasible, but one scenario is not."""
    s.row({s.plan("x", 1): 1, s.recourse("y", 1, 0, 3, True): 2, "a": -1}, 3, 3)


@_case(1)
def big_m_row(s: ProblemBuilder) -> None:
    """min y, y ≥ 1 − 10⁶(1 − a). Do not take a dual of 10⁻⁶ for 0."""
    s.row({s.recourse("y", 1): 1, "a": -1e6}, lower=1 - 1e6)


@_case(1)
def rounding_up(s: ProblemBuilder) -> None:
    """min y, y ≥ 0.1a, y integer. The cost of an integer column bounds no dual."""
    s.row({s.recourse("y", 1, integer=True): 1, "a": -0.1}, lower=0)


@_case(101)
def tied_penalty(s: ProblemBuilder) -> None:
    """min u + 100v, y + u ≥ 1, u ≤ v, a·y = 0. The penalty u cannot rise alone."""
    s.row({s.recourse("y", 0): 1, s.recourse("u", 1): 1}, lower=1)
    s.row({"u": 1, s.recourse("v", 100): -1}, upper=0)
    s.row({"a*y": 1}, 0, 0)


@_case(10)
def single_node(s: ProblemBuilder) -> None:
    """min 10u, y + u ≥ 1, a·y = 0. This network has a second node, the ground."""
    s.row({s.recourse("y", 0): 1, s.recourse("u", 10): 1}, lower=1)
    s.row({"a*y": 1}, 0, 0)


@_case(500, "ab")
def amplifier(s: ProblemBuilder) -> None:
    """min w + v, y + z ≥ 1, w ≥ 500z, y + z + w ≤ 1000, a·y = 0, v ≥ 50b, a + b ≤ 1.

    The duals are far above the costs, as they never are in a network.
    """
    s.row({s.recourse("y", 0): 1, s.recourse("z", 0): 1}, lower=1)
    s.row({s.recourse("w", 1): 1, "z": -500}, lower=0)
    s.row({"w": 1, "z": 1, "y": 1}, upper=1000)
    s.row({"a*y": 1}, 0, 0)
    s.row({s.recourse("v", 1): 1, "b": -50}, lower=0)
    s.row({"a": 1, "b": 1}, upper=1)


@_case(1)
def response_that_breaks(s: ProblemBuilder) -> None:
    """min y + w, y − w ≥ a, y binary. That y = 0 fails at a = 1 must not rule out a = 1."""
    s.row({s.recourse("y", 1, 0, 1, True): 1, s.recourse("w", 1): -1, "a": -1}, lower=0)


@_case(-1)
def negative_bound(s: ProblemBuilder) -> None:
    """min y, −1 ≤ y ≤ 1. A cut must count the lower bound."""
    s.recourse("y", 1, -1, 1)


@_case(1)
def late_rise(s: ProblemBuilder) -> None:
    """min y, y ≥ 10a − 9. Costs span only 1, but the multiplier must be 10."""
    s.row({s.recourse("y", 1): 1, "a": -10}, lower=-9)


@_case(0)
def late_fall(s: ProblemBuilder) -> None:
    """min −y, y ≤ 1.5 − a, y binary. Costs span only 1, but the multiplier must be 2."""
    s.row({s.recourse("y", -1, 0, 1, True): 1, "a": 1}, upper=1.5)


@_case(1, "ab")
def decoy(s: ProblemBuilder) -> None:
    """min y + w, y ≥ 10a − 9, w ≥ 0.5b, a + b ≤ 1. A small multiplier is exact at b, hiding a."""
    s.row({s.recourse("y", 1): 1, "a": -10}, lower=-9)
    s.row({s.recourse("w", 1): 1, "b": -0.5}, lower=0)
    s.row({"a": 1, "b": 1}, upper=1)


@_case(inf)
def cancelling_slack(s: ProblemBuilder) -> None:
    """y ≥ 2, and y ≤ 1 where a = 1. The room left in one row must not offset the other."""
    s.row({s.recourse("y", 1): 1}, lower=2)
    s.row({"y": -1}, lower=-1, when=("a", 1))


@_case(5, "ab")
def rise_and_relief(s: ProblemBuilder) -> None:
    """min y, y ≥ 2 + 3a − b. The dual row of each parameter must have the right sense."""
    s.row({s.recourse("y", 1): 1, "a": -3, "b": 1}, lower=2)


def crowded(continuous: bool = False) -> Problem:
    """A problem with no known answer, and too many scenarios or vertices to try in a moment."""
    s, sites = ProblemBuilder(), 24
    demands = [{s.recourse(f"unmet{j}", 200): 1.0} for j in range(4)]
    for i in range(sites):
        flows = {s.recourse(f"flow{i}_{j}", (7 * i + 11 * j * i) % 29): 1 for j in range(4)}
        s.row(flows | {s.plan(f"open{i}", 30 + 5 * i % 17): -3}, upper=0)
        s.row(flows | {s.uncertain(f"down{i}", integer=not continuous): 3}, upper=3)
        for demand, flow in zip(demands, flows, strict=True):
            demand[flow] = 1
    for demand in demands:
        s.row(demand, lower=4)
    s.row({f"down{i}": 1 + continuous * i / 50 for i in range(sites)}, upper=4)
    return s.problem()
