"""The checks that masters, oracles and multiplier strategies share."""

import math
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any, ClassVar

import pytest

from lagro._solve.optimization import solve
from lagro._solve.setup import prepare
from lagro.contracts import Algorithm, Backend, Component
from lagro.errors import IncompatibleError, PluginError
from lagro.pipeline import Pipeline
from lagro.plugins import registry
from lagro.result import Result
from lagro.testing.cases import CASES, SolvedProblem, crowded
from lagro.testing.restricted import RestrictedBackend

each_case = pytest.mark.parametrize("case", CASES.values(), ids=CASES)


def above(value: float, limit: float) -> bool:
    """Whether a value exceeds a limit by more than solvers' tolerances explain."""
    return value > limit + (1e-5 * max(abs(limit), 1) if math.isfinite(limit) else 0)


class AlgorithmSuite:
    """Solves small problems with the plugin in its role, and audits what it says on the way.

    A problem that the plugin refuses is skipped, but it may not refuse them all.

    Attributes:
        plugin: The registered name of the plugin, or an instance.
        backend: The backend to run it on.
        patience: The seconds by which it may overrun a time limit, on a busy machine.
    """

    plugin: str | Algorithm
    backend: str | Backend = "auto"
    patience: float = 10.0
    _role: ClassVar[str]
    _most_stops: ClassVar[int] = 4

    def test_accepts_some_problem(self) -> None:
        """It is of use on a backend that has what it needs."""
        if missing := self._plugin().needs - self._backend().features:
            pytest.skip(f"the backend has no {' and no '.join(sorted(missing))}")
        self._first_accepted()

    @each_case
    def test_known_answer(self, case: SolvedProblem) -> None:
        """The solve ends with the optimum, and every claim on the way is true."""
        with self._trial(case) as pipeline:
            self._check_answer(case, solve(case.problem, pipeline))

    @each_case
    def test_known_answer_with_only_what_it_needs(self, case: SolvedProblem) -> None:
        """The same with no presolve, and none of the backend's features beyond `needs`."""
        with self._trial(case) as pipeline:
            backend = RestrictedBackend(self._backend(), self._plugin().needs)
            self._check_answer(case, solve(case.problem, pipeline, backend=backend, presolve=False))

    def test_keeps_no_state(self) -> None:
        """One instance solves a problem twice in the same way."""
        case = self._first_accepted()
        with self._trial(case) as pipeline:
            if _course(solve(case.problem, pipeline)) != _course(solve(case.problem, pipeline)):
                pytest.fail("Two solves differ. Use search.keep for state, search.random for luck.")

    def test_stays_honest_when_the_clock_expires(self) -> None:
        """Wherever a solver is stopped, the bounds are still true."""
        case = self._first_accepted()
        with self._trial(case) as pipeline:
            whole = RestrictedBackend(self._backend())
            solve(case.problem, pipeline, backend=whole)
            for solves in range(2, whole.solves, math.ceil(whole.solves / self._most_stops)):
                backend = RestrictedBackend(self._backend(), stop_at=solves)
                self._check_bounds(case, solve(case.problem, pipeline, backend=backend))

    def test_returns_soon_after_the_time_limit(self) -> None:
        """A long loop that solves nothing calls `search.clock.check()`."""
        pipeline = self._pipeline(self._plugin()).replace(backend=self._backend(), time_limit=0.1)
        try:
            overrun = solve(crowded(), self._unaudited(pipeline)).seconds - 0.1
        except IncompatibleError as refusal:
            pytest.skip(str(refusal))
        if overrun > self.patience:
            pytest.fail(
                f"The solve overran its limit by {overrun:.1f} s: call search.clock.check()."
            )

    def _pipeline(self, plugin: Any) -> Pipeline:
        """A pipeline that exercises the plugin."""
        raise NotImplementedError

    def _unaudited(self, pipeline: Pipeline) -> Pipeline:
        """The same for a problem with too many scenarios to try them all."""
        return pipeline

    def _auditing(self, plugin: Any, case: SolvedProblem) -> AbstractContextManager[object]:
        """A context in which the plugin's claims are checked as it makes them."""
        raise NotImplementedError

    @contextmanager
    def _trial(self, case: SolvedProblem) -> Iterator[Pipeline]:
        """An audited pipeline. Any failure within says which problem it was."""
        plugin = self._plugin()
        try:
            with self._auditing(plugin, case):
                yield self._pipeline(plugin).replace(backend=self._backend(), gap=1e-6)
        except IncompatibleError as refusal:
            pytest.skip(str(refusal))
        except (PluginError, pytest.fail.Exception) as error:
            message = f"{error}\nThe problem is {case.name!r}: {case.description}"
            raise pytest.fail.Exception(message, pytrace=bool(error.__cause__)) from error.__cause__

    def _first_accepted(self) -> SolvedProblem:
        plugin, backend = self._plugin(), self._backend()
        for case in CASES.values():
            reason = plugin.refusal(prepare(case.problem, Pipeline(backend=backend)).form, backend)
            if reason is None:
                return case
        if plugin.needs - backend.features:
            pytest.skip(str(reason))
        pytest.fail(f"The {self._role} {plugin.name!r} refuses every problem: {reason}.")

    def _check_answer(self, case: SolvedProblem, result: Result) -> None:
        self._check_bounds(case, result)
        status = "optimal" if math.isfinite(case.optimum) else "infeasible"
        wrong = above(result.objective, case.optimum) or above(case.optimum, result.objective)
        if result.status != status or wrong:
            pytest.fail(
                f"The solve ended {result.status} at {result.objective:g}, but the answer is "
                f"{status} at {case.optimum:g}. {result.message or ''}"
            )

    def _check_bounds(self, case: SolvedProblem, result: Result) -> None:
        sense = -1 if result.maximise else 1
        if above(sense * result.bound, sense * case.optimum):
            pytest.fail(f"The bound {result.bound:g} cuts off the optimum, {case.optimum:g}.")
        if result.objective_proved and above(sense * case.optimum, sense * result.objective):
            pytest.fail(f"{result.objective:g} is called proved, but beats {case.optimum:g}.")

    def _plugin(self) -> Algorithm:
        if not hasattr(self, "plugin"):
            pytest.fail(f"Set `plugin` on {type(self).__name__} to a name or an instance.")
        plugin: Algorithm = _available(self._role, self.plugin)
        return plugin

    def _backend(self) -> Backend:
        backend: Backend = _available("backend", self.backend)
        return backend


def _course(result: Result) -> object:
    """What two runs of one solve have in common."""
    calls = {name: timing.calls for name, timing in result.components.items()}
    return result.first_stage, result.scenarios, result.iterations, calls


def _available(role: str, choice: str | Component) -> Any:
    component = registry().create(role, choice) if isinstance(choice, str) else choice
    if not isinstance(component, Component) or component.role != role:
        pytest.fail(f"Expected the name of a {role} or an instance of one, not {choice!r}.")
    if reason := component.unavailable():
        pytest.fail(f"The {role} {component.name!r} is unavailable: {reason}.")
    return component
