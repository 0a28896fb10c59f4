"""A chain of conversions multiplies a miss within a solver's tolerance into a whole lost unit."""

import pytest

import lagro
from lagro.testing.builder import ProblemBuilder


def conversions(steps, ratio, penalty):
    """Demand is 1000 and the market gives 999. The rest grows from two suppliers, or a reserve.

    Three of 68 things fail, and all but four are idle. The best plan buys the reserve at 50 and
    loses both plants, at 2 each. Without the reserve, both suppliers fail and a unit is lost.
    """
    s = ProblemBuilder()
    down = [s.parameter(f"down{j}") for j in range(68)]
    s.row(dict.fromkeys(down, 1), upper=3)
    seeds = [s.recourse(f"seed{i}", 0) for i in range(3)]
    for i in range(2):
        s.row({seeds[i]: 1}, upper=0, when=(down[i], 1))
        own = s.recourse(f"own{i}", 1)
        s.row({own: 1, s.recourse(f"hired{i}", 2): 1}, lower=1)
        s.row({own: 1}, upper=0, when=(down[2 + i], 1))
    s.row({seeds[2]: 1, s.plan("reserve", 50): -1000}, upper=0)
    stocks, before = [s.recourse(f"stock{t}", 0) for t in range(steps)], seeds
    for stock in stocks:
        s.row({stock: 1, **dict.fromkeys(before, -ratio)}, upper=0)
        before = [stock]
    lost = {s.recourse("lost", penalty): 1} if penalty else {}
    s.row({stocks[-1]: 1, s.recourse("market", 0, 0, 999): 1, **lost}, lower=1000)
    s.row(dict.fromkeys(seeds + stocks, 1), upper=10_000)
    return s.problem(2000)


@pytest.mark.parametrize("oracle", ["auto", "farkas", "lagrangian", "duality"])
@pytest.mark.parametrize(
    ("steps", "ratio", "penalty"), [(2, 1000, 1000), (24, 1.5, 1000), (3, 100, None)]
)
def test_the_reserve_is_bought(steps, ratio, penalty, oracle):
    prover = "farkas" if oracle == "farkas" else "auto"
    result = lagro.solve(conversions(steps, ratio, penalty), oracle=oracle, prover=prover)
    assert (result.status, result.objective) == ("optimal", pytest.approx(2054))
