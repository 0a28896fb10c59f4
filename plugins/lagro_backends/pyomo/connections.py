"""Pyomo's solver interfaces, behind one method."""

import functools
import inspect
import io
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any

import pyomo.environ as pyo
from attrs import evolve, field, frozen
from pyomo.contrib.solver.solvers.highs import Highs
from pyomo.opt.solver import SystemCallSolver
from pyomo.solvers.plugins.solvers.direct_or_persistent_solver import DirectOrPersistentSolver
from pyomo.solvers.plugins.solvers.GUROBI import GUROBIFILE
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from lagro.clock import Clock, Stopped
from lagro.errors import LagroError, SolverError, unknown_name
from lagro.program import Ending, Request, Solution
from lagro_backends.engine import Doubt, NoMinimum, Setup
from lagro_backends.pyomo.guards import alone_and_silent, run_command
from lagro_backends.pyomo.options import Options, options, time_option

_LONGEST = 10**6  # seconds; GLPK counts milliseconds in 32 bits
_EARLY = 0.5  # seconds; a solver that stops with more time left has counted its earlier solves

# The names of termination conditions, in Pyomo's old and new interfaces.
_ENDINGS = {
    "optimal": Ending.OPTIMAL,
    "convergenceCriteriaSatisfied": Ending.OPTIMAL,
    "objectiveLimit": Ending.TARGET,
    "infeasible": Ending.INFEASIBLE,
    "provenInfeasible": Ending.INFEASIBLE,
    "maxTimeLimit": Ending.STOPPED,
}
_NO_MINIMUM = ("unbounded", "infeasibleOrUnbounded")


@frozen
class Report:
    """How a solve ended. With `loaded`, the model's variables hold a solution."""

    ending: Ending
    bound: float = -math.inf
    loaded: bool = False
    duals: Mapping[Any, float] = field(factory=dict)
    iterations: int = 0
    work: float = 0.0


class Connection(ABC):
    """One solver, for one model."""

    def __init__(self, name: str, setup: Setup) -> None:
        self.name, self.setup = name, setup

    @abstractmethod
    def _run(self, model: Any, request: Request) -> Report: ...

    def solve(self, model: Any, request: Request) -> Report:
        clock = self.setup.clock
        try:
            report = self._run(model, request)
        except (Doubt, LagroError):
            raise
        except Exception as error:  # each interface raises errors of its own
            raise Doubt(f"Pyomo's solver {self.name!r} failed: {error}") from None
        presolved = options(self.name, self.setup, request).get("presolve") != "off"
        if report.ending is Ending.INFEASIBLE and presolved and not self.setup.careful:
            raise Doubt(f"Pyomo's solver {self.name!r} found no solution, with presolve on.")
        if report.ending is Ending.STOPPED and clock.remaining > _EARLY:
            raise Doubt(f"Pyomo's solver {self.name!r} stopped before the time limit.")
        return report

    def _ending(self, condition: Any) -> Ending:
        ending = _ENDINGS.get(condition.name)
        if ending is not Ending.OPTIMAL and self.setup.clock.expired:
            return Ending.STOPPED  # out of time, some solvers say "infeasible"
        if condition.name in _NO_MINIMUM:
            raise NoMinimum(f"{self.name} cannot tell if a program is infeasible or unbounded.")
        if ending is None:
            raise Doubt(f"Pyomo's solver {self.name!r} failed: {condition.name}.")
        return ending

    def _bound(self, ending: Ending, bound: Any) -> float:
        if isinstance(bound, int | float) and abs(bound) < 1e20:
            return float(bound)
        if ending is Ending.OPTIMAL and not self.setup.linear:
            raise SolverError(f"Pyomo's solver {self.name!r} gives no bound, so proves nothing.")
        return -math.inf


class _QuietHighs(Highs):  # type: ignore[misc]
    """Pyomo's interface, less its redirection of the whole process's output."""

    run: Callable[[], object]

    def set_instance(self, model: Any) -> None:
        from highspy import Highs as Solver

        self._reinit()
        self._model, self._solver_model = model, Solver()  # type: ignore[no-untyped-call, unused-ignore]
        self._solver_model.silent()
        self.add_block(model)

    def _solve(self) -> Any:
        self.run()
        takes_log = inspect.signature(self._postsolve).parameters  # in newer versions
        return self._postsolve(io.StringIO()) if takes_log else self._postsolve()


class _Highs(Connection):
    """Pyomo's persistent interface to HiGHS, which finds a model's changes itself."""

    def __init__(self, name: str, setup: Setup) -> None:
        super().__init__(name, setup)
        self._solver = _QuietHighs(load_solutions=False, raise_exception_on_nonoptimal_result=False)
        self._highs: Any = None

    def _run(self, model: Any, request: Request) -> Report:
        from lagro_backends.highs.callbacks import BRIEF_LOG, Callbacks
        from lagro_backends.highs.running import run_lp, run_milp

        setup = self.setup
        if self._highs is None:
            model.rows.deactivate()  # some options must be set before the rows arrive
            self._solver.set_instance(model)
            model.rows.activate()
            self._highs = self._solver._solver_model
            self._callbacks = Callbacks(self._highs, setup.clock, setup.linear)
        highs, callbacks = self._highs, self._callbacks
        logging = {} if setup.linear else BRIEF_LOG
        for name, value in (options(self.name, setup, request) | logging).items():
            highs.setOptionValue(name, value)

        def run() -> None:
            if setup.linear:
                run_lp(highs, setup.clock)
            else:
                callbacks.begin(
                    highs, Request()
                )  # no watcher: Pyomo orders the columns its own way
                run_milp(highs, setup.threads, callbacks.monitor)

        self._solver.run = run
        results = self._solver.solve(model)
        stopped = callbacks.monitor.must_stop
        work = callbacks.monitor.end(Solution(Ending.STOPPED), 0.0).work
        if stopped and not setup.clock.expired:
            raise Stopped
        callbacks.check_log()
        return evolve(self._report(results, request), work=work)

    def _report(self, results: Any, request: Request) -> Report:
        condition = results.termination_condition
        paused = condition.name == "iterationLimit" and request.node_limit is not None
        ending = Ending.PAUSED if paused else self._ending(condition)
        iterations = max(self._highs.getInfo().simplex_iteration_count, 0)
        if ending is Ending.INFEASIBLE:
            return Report(ending, math.inf, iterations=iterations)
        if self.setup.linear and ending is Ending.STOPPED:
            return Report(ending)
        bound = self._bound(ending, results.objective_bound)
        if results.incumbent_objective is None:
            return Report(ending, bound, iterations=iterations)
        results.solution_loader.load_vars()
        duals = results.solution_loader.get_duals() if self.setup.linear else {}
        return Report(ending, bound, True, duals, iterations)


class _Any(Connection):
    """Whatever `SolverFactory` offers. Many of its interfaces write a file and run a command."""

    def __init__(self, name: str, setup: Setup) -> None:
        super().__init__(name, setup)
        self._solver = pyo.SolverFactory(name)
        if isinstance(self._solver, SystemCallSolver):
            self._solver._execute_command = functools.partial(run_command, setup.clock)

    def _run(self, model: Any, request: Request) -> Report:
        with alone_and_silent(self.setup.clock):
            return self._run_alone(model, request)

    def _run_alone(self, model: Any, request: Request) -> Report:
        solver = self._solver
        if self.setup.linear and model.component("dual") is None:
            model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        if isinstance(solver, PersistentSolver):  # the old kind, which does not see changes
            solver.set_instance(model)
        chosen = options(self.name, self.setup, evolve(request, node_limit=None))
        results = solver.solve(model, load_solutions=False, **self._with_time_limit(chosen))
        ending = self._ending(results.solver.termination_condition)
        if ending is Ending.INFEASIBLE:
            return Report(ending, math.inf)
        if ending is not Ending.OPTIMAL:
            return Report(Ending.STOPPED)  # what is read from a log then is not to be trusted
        model.solutions.load_from(results)
        duals = model.dual if self.setup.linear else {}
        if self.setup.linear and model.anchored not in duals:
            raise SolverError(f"Pyomo's solver {self.name!r} gives no duals.")
        return Report(ending, self._bound(ending, results.problem.lower_bound), True, dict(duals))

    def _with_time_limit(self, chosen: Options) -> dict[str, Any]:
        """The arguments of a solve. Each has a limit, since some interfaces keep the last one."""
        seconds = min(self.setup.clock.remaining, _LONGEST)
        if isinstance(self._solver, DirectOrPersistentSolver | GUROBIFILE):  # they run in Python
            if name := time_option(self.name):
                chosen = {**chosen, name: float(seconds)}
            elif self.setup.clock.remaining < math.inf:
                raise SolverError(f"Pyomo cannot give its solver {self.name!r} a time limit.")
        elif isinstance(self._solver, SystemCallSolver):
            # It is killed on time, so its own limit only ends a command that has lost its parent.
            seconds = math.ceil(seconds) + 1
        return {"options": chosen, "timelimit": seconds}


def connect(name: str, setup: Setup) -> Connection:
    return _Highs(name, setup) if name == "highs" else _Any(name, setup)


@functools.cache
def refusal(name: str) -> str | None:
    """Why Pyomo cannot run this solver, or None."""
    if name not in pyo.SolverFactory:
        return str(unknown_name("Pyomo solver", name, pyo.SolverFactory)).rstrip(".")
    try:
        with alone_and_silent(Clock()):
            found = pyo.SolverFactory(name).available(exception_flag=False)
    except Exception as error:  # each interface raises errors of its own
        return f"Pyomo cannot start the solver {name!r} ({error})"
    return None if found else f"the solver {name!r} is not installed, or has no licence"
