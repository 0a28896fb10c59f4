"""What every suite but the backends' is built on: the plugin, the problems, and the checks."""

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any, ClassVar
from unittest import mock

import pytest

from lagro._plugins.registry import Entry, registry
from lagro.contracts import Backend, Component
from lagro.errors import IncompatibleError, PluginError
from lagro.pipeline import Pipeline
from lagro.result import Result
from lagro.testing.cases import CASES, SolvedProblem
from lagro.testing.larger_cases import LARGER_CASES
from lagro.testing.needles import NEEDLES
from lagro.testing.set_cases import CONTINUOUS_CASES, REDUCIBLE_CASES

_SOLVER_ERROR = 1e-5  # of a value: ten times the gap of a trial, and a fifth of the nearest tie

ALL_CASES = CASES | LARGER_CASES | REDUCIBLE_CASES
"""The problems that a component for binary scenarios can be shown."""

each_case = pytest.mark.parametrize("case", ALL_CASES.values(), ids=ALL_CASES)
each_small_case = pytest.mark.parametrize("case", CASES.values(), ids=CASES)
each_continuous_case = pytest.mark.parametrize(
    "case", CONTINUOUS_CASES.values(), ids=CONTINUOUS_CASES
)
each_needle = pytest.mark.parametrize("needle", NEEDLES.values(), ids=NEEDLES)


def above(value: float, limit: float) -> bool:
    """Whether a value exceeds a limit by more than solvers' tolerances explain."""
    return value > limit + (_SOLVER_ERROR * max(abs(limit), 1) if math.isfinite(limit) else 0)


def check_answer(case: SolvedProblem, result: Result) -> None:
    """Fail unless the result is the problem's answer, to within its pipeline's gap."""
    check_bounds(case, result)
    status = "optimal" if math.isfinite(case.optimum) else "infeasible"
    sense = -1 if result.maximise else 1
    found, optimum = sense * result.objective, sense * case.optimum
    allowed = result.pipeline.gap * max(abs(found), abs(optimum)) if status == "optimal" else 0
    if result.status != status or above(found, optimum + allowed) or above(optimum, found):
        pytest.fail(
            f"The solve ended {result.status} at {result.objective:.8g}, but the answer is "
            f"{status} at {case.optimum:.8g}. {result.message or ''}"
        )


def check_bounds(case: SolvedProblem, result: Result) -> None:
    """Fail unless the optimum lies between the result's two proved bounds."""
    sense = -1 if result.maximise else 1
    if above(sense * result.bound, sense * case.optimum):
        pytest.fail(f"The bound {result.bound:.8g} cuts off the optimum, {case.optimum:.8g}.")
    if above(sense * case.optimum, sense * result.worst_case_bound):
        pytest.fail(
            f"{result.worst_case_bound:.8g} is called proved, but beats {case.optimum:.8g}."
        )


def installed(
    plugin: Component,
    wanted: Callable[[Any], bool] = lambda factory: True,
    present: bool = True,
) -> AbstractContextManager[object]:
    """A context in which a role has only this plugin, and those of lagro's own that are wanted."""

    def kept(entry: Entry) -> bool:
        if entry.factory.role != plugin.role:
            return True
        return (
            entry.package == "lagro" and wanted(entry.factory) and entry.factory.name != plugin.name
        )

    entries = registry().entries
    known = (entry.package for entry in entries if entry.factory is type(plugin))
    own = Entry(type(plugin), next(known, type(plugin).__module__), "", False, plugin)
    return mock.patch.object(registry(), "entries", [*filter(kept, entries), *[own] * present])


class PluginSuite:
    """Runs a plugin on problems with known answers.

    Attributes:
        plugin: The registered name of the plugin, or an instance.
        backend: The backend to run it on.
    """

    plugin: str | Component
    backend: str | Backend = "auto"
    _role: ClassVar[str]

    def _pipeline(self, plugin: Any) -> Pipeline:
        """A pipeline that exercises the plugin."""
        raise NotImplementedError

    def _auditing(self, plugin: Any, case: SolvedProblem) -> AbstractContextManager[object]:
        """A context in which the plugin runs, and its claims are checked as it makes them."""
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

    def _plugin(self) -> Any:
        if not hasattr(self, "plugin"):
            pytest.fail(f"Set `plugin` on {type(self).__name__} to a name or an instance.")
        return _available(self._role, self.plugin)

    def _backend(self) -> Backend:
        backend: Backend = _available("backend", self.backend)
        return backend


def _available(role: str, choice: str | Component) -> Any:
    component = registry().create(role, choice) if isinstance(choice, str) else choice
    if not isinstance(component, Component) or component.role != role:
        pytest.fail(f"Expected the name of a {role} or an instance of one, not {choice!r}.")
    if reason := component.unavailable():
        pytest.fail(f"The {role} {component.name!r} is unavailable: {reason}.")
    return component
