"""Problems whose uncertainty is not plainly binary. A continuous parameter lies in [0, 1]."""

from functools import partial
from math import inf

from lagro.testing.builder import ProblemBuilder
from lagro.testing.cases import SolvedProblem, solved

REDUCIBLE_CASES: dict[str, SolvedProblem] = {}
"""Those that lagro can rewrite in binaries, for any component."""

CONTINUOUS_CASES: dict[str, SolvedProblem] = {}
"""Those that only a component with `real_scenarios` is shown."""

_reducible = partial(solved, REDUCIBLE_CASES, parameters="")
_continuous = partial(solved, CONTINUOUS_CASES, parameters="")


def _packs(s: ProblemBuilder) -> dict[str, float]:
    """Packs of 4 cost 5 each, and a shortfall costs 2 a unit."""
    return {s.plan("packs", 5, 0, 3): 4, s.recourse("short", 2): 1}


def _weighted(s: ProblemBuilder) -> None:
    """a + 0.7b + 1.6c ≤ 1.5, which has the vertex (0, 1, 0.5)."""
    s.row({s.uncertain("a"): 1, s.uncertain("b"): 0.7, s.uncertain("c"): 1.6}, upper=1.5)


@_reducible(9)
def fractional_budget(s: ProblemBuilder) -> None:
    """Demand is 2 + 3a + 2b with a + b ≤ 1.5, so 6 at most. One pack costs 5 + 2·2."""
    s.row({s.uncertain("a"): 1, s.uncertain("b"): 1}, upper=1.5)
    s.row(_packs(s) | {"a": -3, "b": -2}, lower=2)


@_reducible(8)
def listed_demands(s: ProblemBuilder) -> None:
    """Demand is a + b in three listed scenarios, so 5.5 at most. One pack costs 5 + 2·1.5."""
    s.row(_packs(s) | {s.uncertain("a", 0, 9): -1, s.uncertain("b", 0, 9): -1}, lower=0)
    s.scenarios = [[0.5, 3], [4.25, 0], [3, 2.5]]


@_reducible(3)
def guarded_road(s: ProblemBuilder) -> None:
    """Of two roads, at 1 and 5, one is cut unless it is guarded. Guard the first, for 2 + 1."""
    for road, cost in [("a", 1), ("b", 5)]:
        s.guard({s.parameter(road): 1, s.plan(f"guard_{road}", 2): 1}, upper=1)
        s.row({f"{road}*{s.recourse(f'by_{road}', cost)}": 1}, 0, 0)
    s.row({"by_a": 1, "by_b": 1}, lower=1)
    s.row({"a": 1, "b": 1}, upper=1)


@_continuous(9)
def weighted_budget(s: ProblemBuilder) -> None:
    """Demand is 2 + 2a + 2b + 4c with a + 0.7b + 1.6c ≤ 1.5, so 6 at most. One pack costs 9."""
    _weighted(s)
    s.row(_packs(s) | {"a": -2, "b": -2, "c": -4}, lower=2)


@_continuous(5.5)
def vertex_that_breaks(s: ProblemBuilder) -> None:
    """The same demand with no shortfall. A stock costs 1, and only 1 more can be had, at 0.5."""
    _weighted(s)
    supply = {s.plan("stock", 1, 0, inf, False): 1, s.recourse("more", 0.5, 0, 1): 1}
    s.row(supply | {"a": -2, "b": -2, "c": -4}, lower=2)


@_continuous(2)
def hidden_vertex(s: ProblemBuilder) -> None:
    """min y + w, y ≥ a, w ≥ 20b + 40c − 38, on that set. Only near (0, 1, 0.5) is w above 0."""
    _weighted(s)
    s.row({s.recourse("y", 1): 1, "a": -1}, lower=0)
    s.row({s.recourse("w", 1): 1, "b": -20, "c": -40}, lower=-38)


@_continuous(7.5)
def failure_or_surge(s: ProblemBuilder) -> None:
    """Demand is 2 + 2a + 4b. A plant makes it at 1 unless it is down, and the market asks 2.

    With down + 0.7a + 1.6b ≤ 1.7, a failure costs 2·4. A backup, at 1, leaves the surge to 6.5.
    """
    s.row({s.parameter("down"): 1, s.uncertain("a"): 0.7, s.uncertain("b"): 1.6}, upper=1.7)
    s.row({s.recourse("plant", 1): 1}, upper=0, when=("down", 1))
    s.row({s.recourse("spare", 1): 1, s.plan("backup", 1): -4}, upper=0)
    s.row({"plant": 1, "spare": 1, s.recourse("market", 2): 1, "a": -2, "b": -4}, lower=2)


@_continuous(1.2)
def costs_that_cross(s: ProblemBuilder) -> None:
    """Choose between the costs 3a and 2(1 − a), or pay 1.5 now. The worst a is 0.4, inside."""
    options = [s.recourse("y", 0, 0, 1), s.recourse("w", 2, 0, 1), s.plan("fixed", 1.5)]
    s.row(dict.fromkeys(options, 1), lower=1)
    s.cost |= {f"{s.uncertain('a')}*y": 3, "a*w": -2}


@_continuous(1.2)
def between_integers(s: ProblemBuilder) -> None:
    """Round a to 0 or 1, at 3 a unit down and 2 a unit up. The worst a is 0.4, inside."""
    moves = {s.recourse("down", 3): 1, s.recourse("up", 2): -1}
    s.row(moves | {s.recourse("y", 0, 0, 1, True): 1, s.uncertain("a"): -1}, 0, 0)
