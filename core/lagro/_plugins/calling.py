"""Every call into a plugin goes through here, to be timed and to have its failures named."""

import time
from collections import defaultdict
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from attrs import evolve

from lagro.arrays import Indices, Vector
from lagro.backend import Backend, Model
from lagro.clock import Clock, Stopped
from lagro.component import Component
from lagro.errors import LagroError, PluginError
from lagro.program import Columns, Ending, Program, Purpose, Request, Rows, Solution
from lagro.progress import Timing

P = ParamSpec("P")
T = TypeVar("T")

# A model of a solver's seconds, fitted to simplex codes. Only its proportions matter.
_PER_SOLVE = 2e-4
_PER_ITERATION = 1e-5
_PER_SOLVE_AND_LINE = 2e-7  # a line is a row or a column
_PER_ITERATION_AND_LINE = 1e-8


def blame(component: Component, fault: str, kind: type[PluginError] = PluginError) -> PluginError:
    """The error that names a component and its fault."""
    return kind(f"The {component.role} {component.name!r} {fault}.")


class Dispatcher:
    """The clock, the solver, and the account of where time went.

    Attributes:
        tight: Whether every solve uses the tightest tolerances.
        second_opinion: Whether programs but recourse and trees go to another solver than usual.
        solvers: The solvers that the backend chose, each with the purposes that it served.
        work: See `Search.work`.
    """

    def __init__(self, backend: Backend, clock: Clock, threads: int) -> None:
        self.backend, self.clock, self.threads = backend, clock, threads
        self.tight = False
        self.second_opinion = False
        self.work = 0.0
        self.solvers: dict[str, set[Purpose]] = defaultdict(set)
        self._calls: dict[str, int] = defaultdict(int)
        self._seconds: dict[str, float] = defaultdict(float)
        self._nested = 0.0

    def call(
        self, component: Component, method: Callable[P, T], *args: P.args, **kwargs: P.kwargs
    ) -> T:
        """Call a component's method."""
        key, start, nested = f"{component.role}:{component.name}", time.perf_counter(), self._nested
        try:
            return method(*args, **kwargs)
        except LagroError:
            raise
        except Exception as error:
            raise blame(component, f"raised {type(error).__name__}: {error}") from error
        finally:
            own = time.perf_counter() - start - (self._nested - nested)
            self._calls[key] += 1
            self._seconds[key] += own
            if component is not self.backend:
                self._nested += own

    def for_thread(self) -> "Dispatcher":
        """A dispatcher with the same settings, for one more thread to solve LPs through."""
        own = Dispatcher(self.backend, self.clock, threads=1)
        own.tight = self.tight
        return own

    def timings(self) -> dict[str, Timing]:
        return {key: Timing(calls, self._seconds[key]) for key, calls in self._calls.items()}

    def load(self, program: Program) -> Model:
        """A live model whose `solve` raises `Stopped` rather than end without an answer."""
        self.clock.check()
        if program.purpose not in self.backend.purposes:
            program = evolve(program, purpose=Purpose.ORACLE)
        model = self.call(self.backend, self.backend.load, program, self.clock, self.threads)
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
        dispatcher = self._dispatcher
        dispatcher.clock.check()
        if dispatcher.tight:
            request = evolve(request, tight=True)
        if dispatcher.second_opinion and self._purpose not in (Purpose.RECOURSE, Purpose.TREE):
            request = evolve(request, second_opinion=True)
        try:
            solution = self._call(self._model.solve, request)
        finally:  # a separator may end a tree by raising
            if self._model.solver_name not in (None, dispatcher.backend.name):
                dispatcher.solvers[str(self._model.solver_name)].add(self._purpose)
        if not isinstance(solution, Solution):
            raise blame(dispatcher.backend, f"returned {type(solution).__name__}, not a Solution")
        size = self._width + self._height
        dispatcher.work += _PER_SOLVE + _PER_SOLVE_AND_LINE * size
        dispatcher.work += solution.iterations * (_PER_ITERATION + _PER_ITERATION_AND_LINE * size)
        if solution.ending == Ending.STOPPED:
            raise Stopped(solution.bound, solution.values)
        solved = solution.ending in (Ending.OPTIMAL, Ending.TARGET)
        if solved and (solution.values is None or len(solution.values) != self._width):
            raise blame(dispatcher.backend, f"did not return a value for all {self._width} columns")
        return solution
