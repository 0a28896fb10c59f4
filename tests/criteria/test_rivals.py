"""Two masters that appraise one plan at the same time."""

import math

import numpy as np

import lagro
from lagro._solve.criteria.appraisal import Appraisal
from lagro.contracts import Finding, Oracle
from lagro.testing.builder import ProblemBuilder


class Blind(Oracle):
    name, heuristic = "blind", True

    def find(self, search, plan, threshold):
        return Finding()


def test_a_plan_that_a_rival_breaks_meanwhile_does_not_become_the_best(monkeypatch):
    """Otherwise the last proof of an infeasible problem would try that plan for ever."""
    s, hits = ProblemBuilder(), ["a", "b", "c"]
    s.plan("x", 1)
    for name in hits:
        s.uncertain(name)
    s.recourse("y", 1, upper=1)
    s.row({"x": 1, "y": 1} | dict.fromkeys(hits, -1), lower=0)
    survive, best = Appraisal._survive, []

    def with_a_rival(self, costs, effort):
        found = survive(self, costs, effort)
        self._table.remember(self._table.add(np.ones((1, 3)), inside=True))
        self.examine(costs.plan, math.inf, quick=True)
        return found

    def watch(progress):
        best.append(progress.plan)
        assert len(best) < 100

    monkeypatch.setattr(Appraisal, "_survive", with_a_rival)
    choices = {"oracle": [Blind(), "auto"], "master": "sample-copies", "observers": [watch]}
    assert lagro.solve(s.problem(), criterion="mean", **choices).status == "infeasible"
    assert not any(best)
