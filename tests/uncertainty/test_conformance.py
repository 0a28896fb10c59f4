import pytest

import lagro
from lagro.testing import ReformulationSuite
from lagro.testing.builder import ProblemBuilder
from lagro.testing.traps import REFUSABLE, TRAPS
from lagro.testing.trial import check_answer
from truth.suites import built_in


def own_problem():
    """Demand is 1 + |a| + n·b with |a| ≤ 0.5 and n ≤ 2, and b ≤ x forces x: 3.5 + 1."""
    s = ProblemBuilder()
    a, size = s.uncertain("a", -1, 1), s.uncertain("size", 0, 0.5)
    s.row({size: 1, a: -1}, lower=0), s.row({size: 1, a: 1}, lower=0)
    s.row({s.parameter("b"): 1, s.plan("x", 1): -1}, upper=0)
    s.row({s.recourse("y", 1): 1, a: -1, f"b*{s.uncertain('n', 0, 2, True)}": -1}, lower=1)
    return s.problem(), 4.5


@pytest.mark.sample(12)
@pytest.mark.parametrize("plugin", built_in("reformulation"))
class TestBuiltInReformulations(ReformulationSuite):
    """Every built-in reformulation passes the conformance kit."""

    problems = (own_problem(),)

    @pytest.fixture(autouse=True)
    def _on_plugin(self, plugin):
        self.plugin = plugin


@pytest.mark.parametrize("case", TRAPS.values(), ids=TRAPS)
@pytest.mark.parametrize("master", ["auto", pytest.param("ccg", marks=pytest.mark.slow)])
def test_a_trap_gets_its_answer_or_where_allowed_a_refusal(case, master):
    try:
        check_answer(case, lagro.solve(case.problem, master=master))
    except lagro.InputError:
        assert case.name in REFUSABLE
