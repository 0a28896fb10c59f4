"""LPs and MILPs in HiGHS."""

import math
from typing import Any

import highspy
import numpy as np
from highspy import HighsModelStatus as Status

from lagro.arrays import Indices, Vector
from lagro.clock import simplex_work
from lagro.program import Columns, Ending, Request, Rows, Solution
from lagro_backends.engine import UNFINISHED, Doubt, Engine, NoMinimum, Setup
from lagro_backends.highs.callbacks import BRIEF_LOG, Callbacks
from lagro_backends.highs.running import run_lp, run_milp
from lagro_backends.highs.settings import Options, limits, settings, tolerances

_LP_FALLBACKS: list[Options] = [{"simplex_strategy": 4}, {"solver": "ipm"}]  # 4 is primal

_ENDINGS = {
    Status.kOptimal: Ending.OPTIMAL,
    Status.kObjectiveTarget: Ending.TARGET,
    Status.kSolutionLimit: Ending.PAUSED,  # which is also the status of the node limit
    Status.kTimeLimit: Ending.STOPPED,
    Status.kInterrupt: Ending.STOPPED,
}
_NO_SOLUTION = (Status.kInfeasible, Status.kObjectiveBound)
_NO_MINIMUM = (Status.kUnbounded, Status.kUnboundedOrInfeasible)


class HighsEngine(Engine):
    solver_name = "highs"

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call, unused-ignore]
        self._options: Options = {}
        self._tight: bool | None = None
        self._set(settings(setup))
        self._callbacks = Callbacks(self._highs, setup.clock, setup.linear)

    def _set(self, options: Options) -> None:
        for name, value in options.items():
            if self._options.get(name) != value:
                _check(self._highs.setOptionValue(name, value), f"the option {name} = {value}")
                self._options[name] = value

    def add_columns(self, columns: Columns) -> None:
        first, count = self._highs.getNumCol(), len(columns.cost)
        status = self._highs.addCols(
            count, columns.cost, columns.lower, columns.upper, 0, [], [], []
        )
        _check(status, "a column")
        integers = first + np.flatnonzero(columns.integer)
        if count := len(integers):
            self._highs.changeColsIntegrality(count, integers, np.ones(count, np.uint8))

    def add_rows(self, rows: Rows) -> None:
        matrix = rows.matrix
        packed = (matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
        status = self._highs.addRows(len(rows.lower), rows.lower, rows.upper, *packed)
        _check(status, "a row: it takes coefficients below 1e15 and sides below 1e20")

    def set_bounds(self, columns: Indices, lower: Vector, upper: Vector) -> None:
        _check(self._highs.changeColsBounds(len(columns), columns, lower, upper), "a bound")

    def set_sides(self, rows: Indices, lower: Vector, upper: Vector) -> None:
        _check(self._highs.changeRowsBounds(len(rows), rows, lower, upper), "a row's side")

    def set_costs(self, columns: Indices, cost: Vector) -> None:
        _check(self._highs.changeColsCost(len(columns), columns, cost), "a cost")

    def solve(self, request: Request) -> Solution:
        if request.tight != self._tight:
            self._tight = request.tight
            self._set(tolerances(self._setup, request))
        if self._setup.linear:
            return self._solve_lp()
        callbacks = self._callbacks
        callbacks.begin(self._highs, request)
        solution = self._solve_milp(request)
        return callbacks.monitor.end(solution, simplex_work(solution.iterations, callbacks.lines))

    def _solve_lp(self) -> Solution:
        highs, status = self._highs, self._run_lp()
        if self._setup.careful:
            for options in _LP_FALLBACKS:
                if status not in (*_ENDINGS, *_NO_SOLUTION, *_NO_MINIMUM):
                    self._set(options)
                    highs.clearSolver()
                    status = self._run_lp()
        if status == Status.kOptimal:
            value, found = highs.getObjectiveValue(), highs.getSolution()
            values, duals = _vector(found.col_value), _vector(found.row_dual)
            solution = Solution(Ending.OPTIMAL, value, value, values, duals, self._iterations())
        elif status in _ENDINGS:
            solution = Solution(Ending.STOPPED, iterations=self._iterations())
        else:
            solution = self._without_solution(status)
        self._set({"presolve": "off"})  # a warm solve needs none
        return solution

    def _run_lp(self) -> Any:
        status = run_lp(self._highs, self._setup.clock)
        stuck = status == Status.kTimeLimit and not self._setup.clock.expired
        return Status.kUnknown if stuck else status

    def _solve_milp(self, request: Request) -> Solution:
        highs = self._highs
        self._set(limits(self._setup, request) | BRIEF_LOG)
        highs.clearSolver()  # or HiGHS spends time on completing its last solution
        if request.start is not None:
            count = len(request.start)
            highs.setSolution(count, np.arange(count), request.start)
        status = run_milp(highs, self._setup.threads, self._callbacks.monitor)
        if status not in _NO_MINIMUM:
            self._callbacks.check_log()
        if status not in _ENDINGS:
            return self._without_solution(status)
        info, ending, iterations = highs.getInfo(), _ENDINGS[status], self._iterations()
        if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
            if ending not in UNFINISHED:
                raise Doubt("HiGHS failed: its solution breaks a row.")
            return Solution(ending, bound=info.mip_dual_bound, iterations=iterations)
        value, values = info.objective_function_value, _vector(highs.getSolution().col_value)
        if value >= request.cutoff and status == Status.kOptimal:
            self._doubt_presolve()
        return Solution(ending, value, info.mip_dual_bound, values, iterations=iterations)

    def _iterations(self) -> int:
        count: int = self._highs.getInfoValue("simplex_iteration_count")[1]
        return max(count, 0)

    def _without_solution(self, status: Any) -> Solution:
        """The meaning of a status that comes with no solution."""
        if status in _NO_SOLUTION:
            self._doubt_presolve()
            return Solution(Ending.INFEASIBLE, bound=math.inf, iterations=self._iterations())
        if status in _NO_MINIMUM:
            raise NoMinimum("HiGHS cannot tell whether a program is infeasible or unbounded.")
        raise Doubt(f"HiGHS failed with the status {self._highs.modelStatusToString(status)!r}.")

    def _doubt_presolve(self) -> None:
        if self._options.get("presolve") != "off":
            raise Doubt("HiGHS's presolve has been known to call feasible programs infeasible.")


def _vector(values: list[float]) -> Vector:
    return np.fromiter(values, np.float64, len(values))


def _check(status: Any, what: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise Doubt(f"HiGHS refused {what}.")
