"""The conformance suite for presolve steps."""

import math
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, suppress
from typing import Any
from unittest import mock

import pytest

from lagro._plugins.registry import registry
from lagro._solve.optimization import solve
from lagro._solve.setup import Setup, prepare
from lagro.contracts import Presolve
from lagro.errors import IncompatibleError, InputError
from lagro.pipeline import Pipeline
from lagro.testing.cases import SolvedProblem
from lagro.testing.needles import Needle
from lagro.testing.plain_master import PlainMaster
from lagro.testing.trial import (
    PluginSuite,
    above,
    check_answer,
    each_case,
    each_continuous_case,
    each_needle,
    each_small_case,
    installed,
)
from lagro.testing.worst_cases import poor_plans, true_worst


class PresolveSuite(PluginSuite):
    """Checks that a step changes no plan's worst case, and that what it notes misleads no oracle.

    Subclass it under a name that starts with `Test`, and set `plugin` to the step's registered name
    or to an instance. It runs among lagro's own steps, and also with only the essential ones.
    """

    _role = "presolve"

    @each_case
    def test_known_answer(self, case: SolvedProblem) -> None:
        """The solve ends with the optimum."""
        with self._trial(case) as pipeline:
            check_answer(case, solve(case.problem, pipeline))

    @each_case
    def test_keeps_the_worst_case_of_poor_plans(self, case: SolvedProblem) -> None:
        """Each costs the same with the step as without it, and one that breaks still does."""
        with self._trial(case) as pipeline:
            with _only_steps(self._plugin(), among_others=False, present=False):
                without = prepare(case.problem, pipeline)
            for setup in self._changed_setups(case, pipeline):
                for plan in poor_plans(case.problem):
                    self._compare(plan, _worst_case(without, plan), _worst_case(setup, plan))

    @each_needle
    def test_keeps_every_scenario_that_matters(self, needle: Needle) -> None:
        """Wherever the one bad scenario hides, it is still there."""
        with self._trial(needle.case) as pipeline:
            for setup in self._changed_setups(needle.case, pipeline):
                for plan, hidden in needle.places():
                    self._compare(plan, 1 + needle.extra, _cost_in(setup, plan, hidden))

    @each_small_case
    def test_misleads_no_oracle(self, case: SolvedProblem) -> None:
        """Each of lagro's exact oracles finds the optimum: some rely on what a step has noted."""
        with self._trial(case) as pipeline:
            if not any(self._changed_setups(case, pipeline)):
                return
            for entry in registry().entries:
                exact = not getattr(entry.factory, "heuristic", False)
                if entry.package == "lagro" and entry.factory.role == "oracle" and exact:
                    with suppress(IncompatibleError):
                        chosen = pipeline.replace(master=PlainMaster(), oracle=entry.create())
                        check_answer(case, solve(case.problem, chosen))

    @each_continuous_case
    def test_continuous_set(self, case: SolvedProblem) -> None:
        """It is right if it declares `real_scenarios`, and otherwise it does not run."""
        step = self._plugin()
        if step.real_scenarios:
            self.test_known_answer(case)
            self.test_keeps_the_worst_case_of_poor_plans(case)
            return
        with self._trial(case) as pipeline:
            if (
                f"presolve:{step.name}"
                in prepare(case.problem, pipeline).search.dispatcher.timings()
            ):
                pytest.fail(f"The presolve step {step.name!r} was run on a continuous set.")

    def _pipeline(self, plugin: Any) -> Pipeline:
        return Pipeline()

    def _auditing(self, plugin: Any, case: SolvedProblem) -> AbstractContextManager[object]:
        return _only_steps(plugin, among_others=True)

    def _changed_setups(self, case: SolvedProblem, pipeline: Pipeline) -> Iterator[Setup]:
        """The problem as prepared with and without the other steps, where this one did anything."""
        step, untouched = self._plugin(), []
        apply = type(step).apply

        def watched(self: Presolve, form: Any) -> Any:
            untouched.append((result := apply(self, form)) is form)
            return result

        for among_others in (True, False):
            untouched.clear()
            with _only_steps(step, among_others), mock.patch.object(type(step), "apply", watched):
                setup = prepare(case.problem, pipeline)
            if not all(untouched):
                yield setup

    def _compare(self, plan: Mapping[str, float], before: float, after: float) -> None:
        if above(before, after) or above(after, before):
            shown = {name: float(value) for name, value in plan.items()}
            pytest.fail(
                f"The presolve step {self._plugin().name!r} changes the worst case of the plan "
                f"{shown} from {before:.8g} to {after:.8g}."
            )


def _only_steps(
    step: Presolve, among_others: bool, present: bool = True
) -> AbstractContextManager[object]:
    """A context in which this step and lagro's own are the only ones, or the essential ones."""
    return installed(step, lambda factory: among_others or factory.essential, present)


def _worst_case(setup: Setup, values: Mapping[str, float]) -> float:
    """A plan's worst case in the problem's units, as a cost. It is infinite outside `X`."""
    plan = setup.search.admitted(setup.naming.read_plan(values))
    unit = abs(setup.form.units.cost)
    return math.inf if plan is None else true_worst(setup.search, plan)[0] * unit


def _cost_in(setup: Setup, values: Mapping[str, float], scenario: Mapping[str, float]) -> float:
    """The same in a scenario that should be the worst, or minus infinity if it is gone from `Ξ`."""
    plan = setup.search.admitted(setup.naming.read_plan(values))
    try:
        member = setup.naming.read_scenario(scenario)
    except InputError:
        return -math.inf
    return math.inf if plan is None else setup.search.cost(plan, member) * setup.form.units.cost
