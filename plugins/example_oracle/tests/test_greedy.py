import os

import pytest

import lagro
from lagro.testing import OracleSuite

BACKEND = os.environ.get("LAGRO_BACKEND", "auto")  # which tox.ini sets


class TestGreedy(OracleSuite):
    plugin = "greedy"
    backend = BACKEND


def test_the_answer_is_still_proved():
    problem = lagro.load("facility")
    result = lagro.solve(problem, oracle="greedy", backend=BACKEND, gap=1e-6)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(lagro.solve(problem, gap=1e-6).objective, rel=1e-5)
    assert result.components["oracle:greedy"].calls > 0
