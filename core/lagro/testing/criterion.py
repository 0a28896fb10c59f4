"""The conformance suite for criteria."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pytest
from attrs import evolve

from lagro._solve.criteria.region import Region
from lagro._solve.evaluation import evaluate
from lagro._solve.optimization import solve
from lagro.arrays import Vector
from lagro.problem import OBJECTIVE, Problem, Stage
from lagro.result import Result
from lagro.testing.cases import CASES, SolvedProblem
from lagro.testing.trial import PluginSuite, above

_MEMBERS, _SHIFT = 64, 100.0
_WEIGHTS = np.array([0.5, 0.125, 0.375])
_FEASIBLE = {
    name: case
    for name, case in CASES.items()
    if math.isfinite(case.optimum) and Region(case.problem).members(_MEMBERS) is not None
}
_each_case = pytest.mark.parametrize("case", _FEASIBLE.values(), ids=_FEASIBLE)


class CriterionSuite(PluginSuite):
    """Checks that a criterion's value is a worst mean, and the one that you meant. Provisional.

    Subclass it under a name that starts with `Test`, and set `plugin` to the criterion's registered
    name or to an instance. Override `value` to have it held against its definition.
    """

    _role = "criterion"

    def value(self, sampled: Vector, weights: Vector, in_the_set: Vector) -> float:
        """The criterion's value, from a plan's losses in the samples and in each member of `Ξ`."""
        pytest.skip("the suite does not define `value`")

    @_each_case
    def test_value_is_as_defined(self, case: SolvedProblem) -> None:
        """That of the optimal plan, which is no worse than that of the robust one."""
        problem, result = case.problem, self._solved(case.problem)
        found = _sense(problem) * result.objective
        if _differ(found, defined := self._defined(problem, result.first_stage)):
            pytest.fail(f"The valuation gives a loss of {found:.8g}, and `value` {defined:.8g}.")
        if above(found, rival := self._defined(problem, solve(problem).first_stage)):
            pytest.fail(f"The optimum is a loss of {found:.8g}, but a plan reaches {rival:.8g}.")

    @_each_case
    def test_ignores_a_constant_and_the_sense(self, case: SolvedProblem) -> None:
        """Negating the objective negates the value. A constant adds to any but a regret."""
        problem, sign = case.problem, -1.0
        signs = np.where(problem.products.row == OBJECTIVE, sign, 1.0)
        mirrored = evolve(
            problem,
            maximise=not problem.maximise,
            cost=sign * problem.cost,
            constant=sign * problem.constant + _SHIFT,
            products=evolve(problem.products, coefficient=signs * problem.products.coefficient),
        )
        one, other = self._solved(problem).objective, self._solved(mirrored).objective
        if _differ(other, _SHIFT - one) and _differ(other, -one):
            pytest.fail(
                f"The value is {one:.8g}, but {other:.8g} for {_SHIFT:g} less the objective."
            )

    def _solved(self, problem: Problem) -> Result:
        choices: dict[str, Any] = {"backend": self._backend(), "gap": 1e-6, "weights": _WEIGHTS}
        result = solve(problem, criterion=self._plugin(), samples=_samples(problem), **choices)
        if result.status != "optimal":
            pytest.fail(f"The solve ended {result.status}. {result.message}")
        return result

    def _defined(self, problem: Problem, plan: Mapping[str, float]) -> float:
        sampled, in_the_set = (
            _sense(problem)
            * np.array([evaluate(problem, plan, scenario=s).objective for s in each])
            for each in (_samples(problem), _members(problem))
        )
        return self.value(sampled, _WEIGHTS, in_the_set)


def _members(problem: Problem) -> list[dict[str, float]]:
    members, names = Region(problem).members(_MEMBERS), problem.names(Stage.UNCERTAIN)
    assert members is not None
    return [dict(zip(names, member, strict=True)) for member in members.tolist()]


def _samples(problem: Problem) -> list[dict[str, float]]:
    members = _members(problem)
    return [members[0], members[-1], members[len(members) // 2]]


def _sense(problem: Problem) -> float:
    return -1.0 if problem.maximise else 1.0


def _differ(one: float, other: float) -> bool:
    return above(one, other) or above(other, one)
