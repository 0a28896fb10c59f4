"""The conformance suite for reformulations."""

import math
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from typing import Any
from unittest import mock

import numpy as np
import pytest

from lagro._plugins.registry import registry
from lagro._solve.evaluation import evaluate
from lagro._solve.optimization import solve
from lagro._solve.reformulation import reformulated
from lagro.contracts import Reformulated
from lagro.errors import InputError
from lagro.pipeline import Pipeline
from lagro.problem import Problem, Stage
from lagro.testing.cases import SolvedProblem
from lagro.testing.set_cases import CONTINUOUS_CASES
from lagro.testing.traps import REFUSABLE, TRAPS
from lagro.testing.trial import ALL_CASES, PluginSuite, above, check_answer, installed
from lagro.testing.worst_cases import poor_plans

_CASES = ALL_CASES | CONTINUOUS_CASES | TRAPS


class ReformulationSuite(PluginSuite):
    """Checks that a reformulation changes no answer, and that its maps lead back to the user.

    Subclass it under a name that starts with `Test`, and set `plugin` to its registered name or to
    an instance. It runs among lagro's own, on those of the kit's problems that it accepts.

    Attributes:
        problems: Your own problems of its kind, and some that nearly are, each with its optimum.
    """

    problems: Sequence[tuple[Problem, float]] = ()
    _role = "reformulation"

    def test_accepts_some_problem(self) -> None:
        """Otherwise the other tests show nothing."""
        for case in [*self._own_cases(), *_CASES.values()]:
            with self._trial(case):
                if self._steps(case.problem) is not None:
                    return
        pytest.fail(f"{self._plugin().name!r} accepts no problem. Give it some in `problems`.")

    @pytest.mark.parametrize("case", _CASES.values(), ids=_CASES)
    def test_known_answer(self, case: SolvedProblem) -> None:
        """The solve ends with the optimum, whatever the size of a big-M or of an idle bound.

        A problem that only nearly has a structure may be refused instead.
        """
        with self._trial(case) as pipeline:
            if (steps := self._steps(case.problem)) is None:
                pytest.skip("it does not accept this problem")
            for before, step in steps:
                _check_decisions(before, step)
            try:
                result = solve(case.problem, pipeline)
            except InputError as refusal:
                if case.name in REFUSABLE:
                    return
                pytest.fail(f"The problem is refused: {refusal}")
            check_answer(case, result)
            if math.isfinite(case.optimum):
                again = evaluate(
                    case.problem, result.first_stage, pipeline, scenario=result.worst_case
                )
                _compare("its worst case, once read back,", result.objective, again.objective)
            self._compare_poor_plans(case, pipeline)

    def test_own_problems(self) -> None:
        """The same for each of `problems`."""
        for case in self._own_cases():
            with suppress(pytest.skip.Exception):
                self.test_known_answer(case)

    def _own_cases(self) -> list[SolvedProblem]:
        return [
            SolvedProblem(f"problems[{number}]", "one of your own.", *pair)
            for number, pair in enumerate(self.problems)
        ]

    def _pipeline(self, plugin: Any) -> Pipeline:
        return Pipeline()

    def _auditing(self, plugin: Any, case: SolvedProblem) -> AbstractContextManager[object]:
        return installed(plugin)

    def _steps(self, problem: Problem) -> list[tuple[Problem, Reformulated]] | None:
        """What it was given and what it returned, or None if it was not applied."""
        kind, steps = type(self._plugin()), []
        apply = kind.apply

        def watched(step: Any, before: Problem, real_scenarios: bool) -> Any:
            steps.append((before, result := apply(step, before, real_scenarios)))
            return result

        with mock.patch.object(kind, "apply", autospec=True, side_effect=watched) as called:
            with suppress(InputError):
                reformulated(problem)
            return steps if called.called else None

    def _compare_poor_plans(self, case: SolvedProblem, pipeline: Pipeline) -> None:
        """Each costs the same without it, unless it is one that lagro cannot do without."""
        if case.name in TRAPS or type(self._plugin()) in _built_in():
            return
        for plan in poor_plans(case.problem):
            with installed(self._plugin(), present=False):
                without = _worst_case(case.problem, plan, pipeline)
            if without is not None:
                found = _worst_case(case.problem, plan, pipeline)
                shown = {name: float(value) for name, value in plan.items()}
                _compare(f"the plan {shown}", without, math.nan if found is None else found)


def _built_in() -> list[type]:
    return [entry.factory for entry in registry().entries if entry.package == "lagro"]


def _check_decisions(before: Problem, step: Reformulated) -> None:
    for stage in (Stage.FIRST, Stage.RECOURSE):
        names = before.names(stage)
        if step.problem.names(stage)[: len(names)] != names:
            pytest.fail("It must keep the decisions in their order, and may only append more.")
    plan = np.zeros(len(before.names(Stage.FIRST)))
    if step.lift(plan).shape != (len(step.problem.names(Stage.FIRST)),):
        pytest.fail("`lift` must give a value to each first-stage variable of the new problem.")


def _worst_case(problem: Problem, plan: Mapping[str, float], pipeline: Pipeline) -> float | None:
    with suppress(InputError):  # the plan is outside X, or the problem is refused
        return evaluate(problem, plan, pipeline).objective
    return None


def _compare(what: str, expected: float, found: float) -> None:
    if math.isnan(found) or above(expected, found) or above(found, expected):
        pytest.fail(f"With the reformulation, {what} costs {found:.8g} and not {expected:.8g}.")
