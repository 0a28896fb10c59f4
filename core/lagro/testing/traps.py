"""Problems that tempt a rewriting: a huge number that is idle, or a hypothesis just missed.

Each is written for a size `huge`, on which its answer does not depend.
"""

from collections.abc import Callable
from math import inf

from lagro.testing.builder import ProblemBuilder
from lagro.testing.cases import SolvedProblem

TRAPS: dict[str, SolvedProblem] = {}
REFUSABLE: set[str] = set()
"""The traps for which an `InputError` is as good as the answer."""

_SIZES = 1e4, 1e10, 1e14
_Writer = Callable[[ProblemBuilder, float], None]


def _trap(
    optimum: float, sizes: tuple[float, ...] = _SIZES, refusable: bool = False
) -> Callable[[_Writer], None]:
    def add(write: _Writer) -> None:
        for huge in sizes:
            model, name = ProblemBuilder(), write.__name__ + f"-{huge:.0e}" * (len(sizes) > 1)
            write(model, huge)
            TRAPS[name] = SolvedProblem(name, write.__doc__ or "", model.problem(), optimum)
            REFUSABLE.update([name] * refusable)

    return add


def _pay(s: ProblemBuilder, price: float, amounts: dict[str, float]) -> None:
    """A recourse that pays this price for a sum, as far as that is positive."""
    s.row({s.recourse("paid", price): 1} | {key: -a for key, a in amounts.items()}, lower=0)


@_trap(1, (*_SIZES, 1e18))
def guard_with_a_big_m(s: ProblemBuilder, huge: float) -> None:
    """A hit costs 10, and the guard in hit ≤ M (1 − guard) costs 1."""
    s.guard({s.parameter("hit"): 1, s.plan("guard", 1): huge}, upper=huge)
    _pay(s, 10, {"hit": 1})


@_trap(6, refusable=True)
def guard_that_leaves_a_rest(s: ProblemBuilder, huge: float) -> None:
    """The guard, at 1, cuts a delay of up to M down to 0.5 and not to 0. A unit costs 10."""
    s.guard({s.uncertain("delay", 0, huge): 1, s.plan("guard", 1): huge - 0.5}, upper=huge)
    _pay(s, 10, {"delay": 1})


@_trap(1, refusable=True)
def event_that_another_needs(s: ProblemBuilder, huge: float) -> None:
    """A fire, which costs 10, needs a spark: fire ≤ M spark. Ruling out the spark costs 1."""
    s.guard({s.parameter("spark"): 1, s.plan("guard", 1): 1}, upper=1)
    s.row({s.parameter("fire"): 1, "spark": -huge}, upper=0)
    _pay(s, 10, {"fire": 1})


@_trap(1, (1,), refusable=True)
def opposite_guards_on_a_list(s: ProblemBuilder, huge: float) -> None:
    """A plant that is down costs 10. Guarding it costs 1, and selling it earns 2 and shuts it."""
    s.row({s.plan("guard", 1): 1, s.plan("sell", -2): 1}, upper=1)
    s.guard({s.parameter("down"): 1, "guard": 1}, upper=1)
    s.guard({"down": 1, "sell": -1}, lower=0)
    _pay(s, 10, {"down": 1})
    s.scenarios = [[0], [1]]


@_trap(17, (inf, 1e4), refusable=True)
def trucks_on_a_network(s: ProblemBuilder, huge: float) -> None:
    """A unit takes three routes of one width, at 30. Each needs a truck at 1, and a toll of 1.

    A strike adds 5 to the toll unless that is insured, at 1. A width of 1/3 costs 1 + 10 + 3 + 3.
    """
    s.row({s.recourse("delivered", 0): 1}, lower=1)
    width, tolls = s.plan("width", 30, 0, inf, False), s.recourse("tolls", 1, 0, huge)
    for r in range(3):
        s.row({s.recourse(f"cargo{r}", 0): 1, width: -1}, upper=0)
        s.row({s.recourse(f"trucks{r}", 1, integer=True): 1, f"cargo{r}": -1}, lower=0)
    s.row({f"cargo{r}": 1 for r in range(3)} | {"delivered": -1}, lower=0)
    s.row({f"trucks{r}": -1 for r in range(3)} | {tolls: 1}, lower=0)
    strike, insured = s.parameter("strike"), s.plan("insured", 1)
    s.cost |= {f"{strike}*{tolls}": 5, f"{strike}*{insured}*{tolls}": -5}


@_trap(inf, (1,))
def rate_of_dust(s: ProblemBuilder, huge: float) -> None:
    """(1 − 0.7 − 0.3) make ≥ surge binds the planner, who cannot meet it."""
    make, surge = s.recourse("make", 1, 0, 5), s.parameter("surge")
    s.row({make: 1 - 0.7 - 0.3, surge: -1}, lower=0)
    s.row({make: 1, s.recourse("buy", 10): 1, surge: -1}, lower=0)


@_trap(inf, (1,))
def rate_that_a_constant_cancels(s: ProblemBuilder, huge: float) -> None:
    """The same with (3 − wear) make ≥ surge, where the wear is 3."""
    make, wear = s.recourse("make", 1, 0, 5), s.uncertain("wear", 0, 9)
    s.row({wear: 1, s.uncertain("age", 3, 3): -1}, 0, 0)
    s.row({make: 3, f"{wear}*{make}": -1, s.parameter("surge"): -1}, lower=0)


@_trap(10, (1, 1e10))
def equation_that_repeats_two(s: ProblemBuilder, huge: float) -> None:
    """p = 0.1a and q = 0.2a, and again p + q = 0.3a. That leaves a free, and it costs 10."""
    a = s.uncertain("a")
    for name, share in ("p", 0.1), ("q", 0.2):
        s.row({s.uncertain(name, -inf, inf): 1, a: -share}, 0, 0)
    s.row({"p": huge / 7, "q": huge / 7, a: -0.3 * huge / 7}, 0, 0)
    _pay(s, 10, {a: 1})


@_trap(5, refusable=True)
def narrow_band_in_a_huge_box(s: ProblemBuilder, huge: float) -> None:
    """a − b ≤ 0.5 with both in [0, M], and a − b costs 10."""
    s.row({s.uncertain("a", 0, huge): 1, s.uncertain("b", 0, huge): -1}, upper=0.5)
    _pay(s, 10, {"a": 1, "b": -1})


@_trap(15, (*_SIZES, 1e18))
def diamond_in_a_huge_box(s: ProblemBuilder, huge: float) -> None:
    """|a| + |b| ≤ 1.5 in four rows, with both in [−M, M], and a costs 10."""
    a, b = s.uncertain("a", -huge, huge), s.uncertain("b", -huge, huge)
    for one, other in (1, 1), (1, -1), (-1, 1), (-1, -1):
        s.row({a: one, b: other}, upper=1.5)
    _pay(s, 10, {a: 1})


@_trap(4, (*_SIZES, 1e18))
def budget_that_an_event_lifts(s: ProblemBuilder, huge: float) -> None:
    """a + b ≤ M storm, and a + b + storm ≤ 2. So only one of a and b happens, at 3 or 4."""
    a, b, storm = (s.parameter(name) for name in ("a", "b", "storm"))
    s.row({a: 1, b: 1, storm: -huge}, upper=0)
    s.row({a: 1, b: 1, storm: 1}, upper=2)
    _pay(s, 1, {a: 3, b: 4})


@_trap(1.5, (1,))
def event_that_the_budget_excludes(s: ProblemBuilder, huge: float) -> None:
    """a + b + 5 storm ≤ 1.5 leaves no room for a storm, which would cost 9."""
    a, b, storm = s.uncertain("a"), s.uncertain("b"), s.parameter("storm")
    s.row({a: 1, b: 1, storm: 5}, upper=1.5)
    _pay(s, 1, {a: 1, b: 1, storm: 9})


@_trap(10)
def tiny_rate_of_a_huge_range(s: ProblemBuilder, huge: float) -> None:
    """A volume of up to M is charged 10 / M a unit."""
    s.row({s.uncertain("volume", 0, huge): 1, s.uncertain("other"): 1}, upper=huge)
    _pay(s, 10, {"volume": 1 / huge})


@_trap(4.25, (*_SIZES, 1e18))
def capacity_with_a_big_m(s: ProblemBuilder, huge: float) -> None:
    """make ≤ M (1 − sold), and make ≤ 3.25. Making 3.25 costs 1 each, and not selling costs 1."""
    s.row({s.recourse("make", 1, 0, 3.25): 1, s.plan("sold", -1): huge}, upper=huge)
    s.row({"make": 1, s.recourse("buy", 10): 1, s.parameter("surge"): -3.25}, lower=0)
    s.plan("rent", 1, 1, 1)


@_trap(3.25, (*_SIZES, 1e18))
def demand_with_a_big_m(s: ProblemBuilder, huge: float) -> None:
    """make ≥ 3.25 surge − M (1 − open). Making costs 1, and the plan must be open."""
    s.row({s.plan("open", 0): 1, s.plan("other", 1): -1}, lower=1)
    s.row({s.recourse("make", 1): 1, s.parameter("surge"): -3.25, "open": -huge}, lower=-huge)


@_trap(3.25)
def indicator_with_a_big_m(s: ProblemBuilder, huge: float) -> None:
    """The same as an indicator: in a surge, make ≥ 3.25 − M (1 − open)."""
    s.row({s.plan("open", 0): 1, s.plan("other", 1): -1}, lower=1)
    s.row({s.recourse("make", 1): 1, "open": -huge}, 3.25 - huge, when=(s.parameter("surge"), 1))


@_trap(3, (1e4, 1e10, 1e12))
def fractions_beside_a_big_m(s: ProblemBuilder, huge: float) -> None:
    """In a storm, 0.1a + 0.2b + 0.3c ≤ 0.3, a side that adding M rounds. All but c cost 1."""
    weights = {s.parameter(name): share for name, share in zip("abc", (0.1, 0.2, 0.3), strict=True)}
    s.row(weights | {s.parameter("storm"): huge}, upper=huge + 0.3)
    _pay(s, 1, {"a": 1, "b": 1, "storm": 1})


@_trap(3, (1,))
def single_point_but_for_rounding(s: ProblemBuilder, huge: float) -> None:
    """a + b = 0.1 + 0.2 and a − b = 0.3 with b ≤ 0. So a is 0.3, and it costs 10."""
    a, b = s.uncertain("a", -inf, inf), s.uncertain("b", -1, 0)
    s.row({a: 1, b: 1}, 0.1 + 0.2, 0.1 + 0.2)
    s.row({a: 1, b: -1}, 0.3, 0.3)
    _pay(s, 10, {a: 1})


@_trap(7, (inf, *_SIZES))
def budget_through_auxiliaries(s: ProblemBuilder, huge: float) -> None:
    """Events cost 3, 4 and 2. Each needs a token of 0.7 or more, of which there are 1.5 in all."""
    for event in "abc":
        s.row({s.uncertain(f"token_{event}", 0, huge): 1, s.parameter(event): -0.7}, lower=0)
    s.row({f"token_{event}": 1 for event in "abc"}, upper=1.5)
    _pay(s, 1, {"a": 3, "b": 4, "c": 2})
