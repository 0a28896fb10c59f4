"""Every call into a plugin goes through here, to be timed and to have its failures named."""

import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from attrs import evolve

from lagro._plugins.turns import Turns
from lagro.arrays import Indices, Vector
from lagro.backend import Backend, Model
from lagro.clock import Stopped, simplex_work
from lagro.component import Component
from lagro.errors import LagroError, PluginError
from lagro.program import Columns, Ending, Program, Purpose, Request, Rows, Solution
from lagro.progress import Timing

P = ParamSpec("P")
T = TypeVar("T")

# The seconds of a solve with no iteration, fitted to simplex codes. A line is a row or a column.
_PER_SOLVE, _PER_SOLVE_AND_LINE = 2e-4, 2e-7
_CALLBACKS = "separator", "watcher"  # the fields of a request that hold a method's own code


def blame(component: Component, fault: str, kind: type[LagroError] = PluginError) -> LagroError:
    """The error that names a component and its fault."""
    return kind(f"The {component.role} {component.name!r} {fault}.")


def guarded(component: Component, method: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
    """Call a component's method, and name the component if that fails."""
    try:
        return method(*args, **kwargs)
    except LagroError:
        raise
    except Exception as error:
        raise blame(component, f"raised {type(error).__name__}: {error}") from error


class Dispatcher:
    """The clock, the solver, and the account of where time went.

    Attributes:
        second_opinion: Whether programs but recourse and trees go to another solver than usual.
        solvers: The solvers that the backend chose, each with the purposes that it served.
        dropped: A note on each method that dropped out, for `Result.choices`.
        barred: Why a method, by role and name, takes no further part beside others.
    """

    def __init__(self, backend: Backend, clock: Turns, threads: int, seed: int = 0) -> None:
        self.backend, self.clock, self.threads, self.seed = backend, clock, threads, seed
        self.second_opinion = False
        self.solvers: dict[str, set[Purpose]] = defaultdict(set)
        self.dropped: dict[str, str] = {}
        self.barred: dict[tuple[str, str], str] = {}
        self._calls: dict[str, int] = defaultdict(int)
        self._seconds: dict[str, float] = defaultdict(float)

    @property
    def tight(self) -> bool:
        """Whether the running method's solves use the tightest tolerances."""
        return any(lane.desk.tight for lane in self.clock.lane.lineage())

    @tight.setter
    def tight(self, tight: bool) -> None:
        self.clock.lane.desk.tight = tight

    @property
    def spare_threads(self) -> int:
        """The threads that the running method may use."""
        return max(self.threads // self.clock.rivals, 1)

    def call(
        self, component: Component, method: Callable[P, T], *args: P.args, **kwargs: P.kwargs
    ) -> T:
        """Call a component's method, and count its own time."""
        lane, role = self.clock.lane, component.role
        start, callers = time.perf_counter() - lane.elsewhere, lane.callers
        lane.callers = {**callers, role: component}
        try:
            return guarded(component, method, *args, **kwargs)
        finally:
            own, key = time.perf_counter() - lane.elsewhere - start, f"{role}:{component.name}"
            self._calls[key] += 1
            self._seconds[key] += own
            lane.callers = callers
            if component is not self.backend:
                lane.elsewhere += own

    def caller(self, role: str) -> Component | None:
        """The innermost component of this role whose code is running."""
        return self.clock.lane.callers.get(role)

    def note_drop(self, component: Component, reason: str) -> None:
        self.dropped.setdefault(f"{component.role} {component.name}", f"dropped out. {reason}")

    def for_thread(self) -> "Dispatcher":
        """A dispatcher for one more thread to solve LPs through, with its own account of time."""
        return Dispatcher(self.backend, self.clock, 1, self.seed)

    def timings(self) -> dict[str, Timing]:
        return {key: Timing(calls, self._seconds[key]) for key, calls in self._calls.items()}

    def load(self, program: Program) -> Model:
        """A live model whose `solve` raises `Stopped` rather than end without an answer."""
        if self.clock.expired:
            raise Stopped
        if program.purpose not in self.backend.purposes:
            program = evolve(program, purpose=Purpose.ORACLE)
        threads = self.spare_threads
        model = self.call(self.backend, self.backend.load, program, self.clock, threads)
        return _Watched(self, model, program)


class _Watched(Model):
    def __init__(self, dispatcher: Dispatcher, model: Model, program: Program) -> None:
        self._dispatcher, self._model = dispatcher, model
        self._width, self._purpose = len(program.columns.cost), program.purpose
        self._height = len(program.rows.lower)

    def _call(self, method: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        return self._dispatcher.call(self._dispatcher.backend, method, *args, **kwargs)

    def add_columns(self, columns: Columns) -> None:
        self._width += len(columns.cost)
        self._call(self._model.add_columns, columns)

    def add_rows(self, rows: Rows) -> None:
        self._height += len(rows.lower)
        self._call(self._model.add_rows, rows)

    def set_bounds(self, columns: Indices, lower: Vector, upper: Vector) -> None:
        self._call(self._model.set_bounds, columns, lower, upper)

    def set_sides(self, rows: Indices, lower: Vector, upper: Vector) -> None:
        self._call(self._model.set_sides, rows, lower, upper)

    def set_costs(self, columns: Indices, cost: Vector) -> None:
        self._call(self._model.set_costs, columns, cost)

    def solve(self, request: Request) -> Solution:
        dispatcher, clock = self._dispatcher, self._dispatcher.clock
        if self._purpose != Purpose.RECOURSE:  # a pause would keep the warm model from the others
            clock.check()
        elif clock.expired:
            raise Stopped
        try:
            solution = self._call(self._solve, self._adjusted(request))
        finally:  # a separator may end a tree by raising
            if self._model.solver_name not in (None, dispatcher.backend.name):
                dispatcher.solvers[str(self._model.solver_name)].add(self._purpose)
        if not isinstance(solution, Solution):
            raise blame(dispatcher.backend, f"returned {type(solution).__name__}, not a Solution")
        lines = self._width + self._height
        unreported = max(simplex_work(solution.iterations, lines) - solution.work, 0.0)
        clock.count(_PER_SOLVE + _PER_SOLVE_AND_LINE * lines + unreported)
        if solution.ending == Ending.STOPPED:
            raise Stopped(solution.bound, solution.values)
        solved = solution.ending in (Ending.OPTIMAL, Ending.TARGET)
        if solved and (solution.values is None or len(solution.values) != self._width):
            raise blame(dispatcher.backend, f"did not return a value for all {self._width} columns")
        return solution

    def _solve(self, request: Request) -> Solution:
        with self._dispatcher.clock.in_solver():
            return self._model.solve(request)

    def _adjusted(self, request: Request) -> Request:
        """The request with the solve's own settings, and with callbacks that take the lock."""
        dispatcher = self._dispatcher
        changes: dict[str, Any] = {
            name: dispatcher.clock.callback(function)
            for name in _CALLBACKS
            if (function := getattr(request, name))
        }
        if dispatcher.tight:
            changes["tight"] = True
        if dispatcher.seed:
            changes["seed"] = dispatcher.seed + request.seed
        if dispatcher.second_opinion and self._purpose not in (Purpose.RECOURSE, Purpose.TREE):
            changes["second_opinion"] = True
        return evolve(request, **changes) if changes else request
