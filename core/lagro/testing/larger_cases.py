"""Problems with 8 to 12 parameters, on which a shortcut gives a wrong answer."""

from functools import partial
from math import inf

from lagro.testing.builder import ProblemBuilder
from lagro.testing.cases import SolvedProblem, solved

LARGER_CASES: dict[str, SolvedProblem] = {}
_case = partial(solved, LARGER_CASES)


@_case(40, "abcdefgh")
def five_failures(s: ProblemBuilder) -> None:
    """Eight suppliers have a unit each, at 1 to 8. Four units are wanted, and five suppliers fail.

    Only the fifth failure calls for the reserve, at 10 and then 9: 10 + 6 + 7 + 8 + 9.
    """
    supplies = [s.recourse("unmet", 100), s.recourse("spare", 9)]
    s.row({"spare": 1, s.plan("reserve", 10): -1}, upper=0)
    for cost, name in enumerate("abcdefgh", 1):
        supplies.append(s.recourse(f"from_{name}", cost, 0, 1))
        s.row({supplies[-1]: 1}, upper=0, when=(name, 1))
    s.row(dict.fromkeys(supplies, 1), lower=4)
    s.row(dict.fromkeys("abcdefgh", 1), upper=5)


@_case(1000.04, "abcdefghij")
def near_tie(s: ProblemBuilder) -> None:
    """Every plan costs 1000. Two of ten events add up to 0.091, unless a hedge is bought for 0.04.

    The two plans differ by 0.005 %, and the worse one is the better until an event is known.
    """
    s.recourse("running", 1, 1000)
    events = {name: -(20 + 3 * j) for j, name in enumerate("abcdefghij")}
    s.row({s.recourse("loss", 1e-3): 1, s.plan("hedge", 0.04): 100} | events, lower=0)
    s.row(dict.fromkeys(events, 1), upper=2)


@_case(272.9, "abcdefgh")
def knapsack(s: ProblemBuilder) -> None:
    """Choose among twelve machines, whose costs follow their sizes closely, for a demand of 231.

    That is 200 and the two largest of eight orders. The best four are 41, 59, 61 and 71, which
    rounding the relaxation does not find.
    """
    sizes = [23, 29, 31, 37, 41, 43, 47, 53, 59, 61, 67, 71]
    machines = {
        s.plan(f"machine{i}", size + 10 + (7 * i % 5) / 10): size for i, size in enumerate(sizes)
    }
    orders = {name: -(9 + j) for j, name in enumerate("abcdefgh")}
    s.row(machines | orders | {s.recourse("unmet", 3): 1}, lower=200)
    s.row(dict.fromkeys(orders, 1), upper=2)


@_case(37, "abcdefghijkl")
def packs(s: ProblemBuilder) -> None:
    """Packs of 6, 10 and 15 must cover orders that an adversary fits into a weighted budget.

    A greedy adversary orders 30. The last three orders make 31, which takes a pack of each size.
    """
    weights = [11, 9, 8, 12, 7, 13, 10, 14, 9, 6, 7, 7]
    amounts = [18, 12, 10, 16, 9, 17, 13, 19, 11, 9, 11, 11]
    s.row(dict(zip("abcdefghijkl", weights, strict=True)), upper=20)
    bought = {
        s.plan(f"pack{size}", cost, 0, inf): size for size, cost in [(6, 8), (10, 12), (15, 17)]
    }
    s.row(bought | {s.recourse("used", 0): -1}, lower=0)
    s.row({"used": -1} | dict(zip("abcdefghijkl", amounts, strict=True)), 0, 0)
