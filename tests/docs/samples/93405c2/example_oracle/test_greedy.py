import pytest

import lagro
from lagro.testing import OracleSuite


class TestGreedy(OracleSuite):
    plugin = "greedy"


def test_the_answer_is_still_proved():
    problem = lagro.load("facility")
    result = lagro.solve(problem, oracle="greedy", gap=1e-6)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(lagro.solve(problem, gap=1e-6).objective, rel=1e-5)
    assert result.components["oracle:greedy"].calls > 0
