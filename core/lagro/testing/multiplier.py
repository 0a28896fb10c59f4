"""The conformance suite for multiplier strategies."""

import math
from contextlib import AbstractContextManager
from functools import partial
from typing import Any

import numpy as np
import pytest
from attrs import frozen

from lagro.arrays import Vector
from lagro.contracts import Finding, Model, Multiplier, Oracle
from lagro.formulation.recourse import Recourse
from lagro.pipeline import Pipeline
from lagro.program import Ending, Program, Request
from lagro.search import Search
from lagro.testing.cases import SolvedProblem
from lagro.testing.plain_master import PlainMaster
from lagro.testing.suite import AlgorithmSuite
from lagro.testing.trial import above, each_case
from lagro.testing.worst_cases import (
    auditing_findings,
    examine_poor_plans,
    highest,
    shown,
    true_worst,
)

_REVISIONS = 60


def _penalised(search: Search, plan: Vector, multiplier: Multiplier, scenario: Vector) -> float:
    """The cost of a scenario in which each active switch may be ignored at its multiplier."""

    def load() -> tuple[Recourse, Model]:
        recourse = Recourse.at(search.form, plan, search.dual_bounds.loose)
        return recourse, search.load(Program(recourse.columns, recourse.rows))

    recourse, model = search.keep((_penalised, plan.tobytes()), load)
    switches, cost = recourse.switches, recourse.columns.cost.copy()
    penalty = multiplier.values * switches.active(scenario) * switches.sign
    np.add.at(cost, switches.column, penalty)
    model.set_costs(np.arange(len(cost)), cost)
    solution = model.solve(Request())
    if solution.ending == Ending.UNBOUNDED:
        return -math.inf
    return solution.value + recourse.constant - float(penalty @ switches.level)


@frozen
class Auditor(Oracle):
    """Uses the multiplier as an oracle would, but knows the worst case beforehand.

    Attributes:
        thorough: Revise a guess until it is large enough, not just until it seems to be.
    """

    thorough: bool = False

    def find(self, search: Search, plan: Vector, threshold: float) -> Finding:
        worst, costliest = true_worst(search, plan)
        if worst == math.inf:
            return Finding([costliest])
        multiplier = search.multiplier(plan)
        for _ in range(_REVISIONS):
            penalised = partial(_penalised, search, plan, multiplier)
            value, scenario = penalised(costliest), costliest
            if above(worst, value):  # otherwise none is higher, since a penalty only relaxes
                value, scenario = highest(search, penalised)
            if multiplier.proof and above(worst, value):
                pytest.fail(
                    f"The multiplier {multiplier.values} is called proved ({multiplier.proof}), "
                    f"but it is too small: for the plan {plan} it gives {shown(search, value)}, "
                    f"and the worst case is {shown(search, worst)}."
                )
            known = max(search.cost(plan, scenario), search.worst_known(plan).value)
            if not above(worst if self.thorough else known, value):
                return Finding([scenario], value, multiplier.proof)
            multiplier = search.multiplier(plan, failed=multiplier)
        pytest.fail(
            f"After {_REVISIONS} calls of `revise`, {multiplier.values} is still too small."
        )


class MultiplierSuite(AlgorithmSuite):
    """Checks that a multiplier called proved is large enough, and that a guess grows until it is.

    Subclass it under a name that starts with `Test`, and set `plugin` to the strategy's registered
    name or to an instance. Set `backend` to run it on a particular one.
    """

    _role = "multiplier"

    @each_case
    def test_multipliers_for_poor_plans(self, case: SolvedProblem) -> None:
        """Far from the optimum too, its proofs hold and its guesses grow."""
        with self._trial(case) as pipeline:
            examine_poor_plans(case.problem, pipeline.replace(oracle=Auditor(thorough=True)))

    def _pipeline(self, plugin: Any) -> Pipeline:
        return Pipeline(master=PlainMaster(), multiplier=plugin, oracle=Auditor())

    def _unaudited(self, pipeline: Pipeline) -> Pipeline:
        return pipeline.replace(oracle="auto")

    def _auditing(self, plugin: Any, case: SolvedProblem) -> AbstractContextManager[object]:
        return auditing_findings(plugin, "verify")
