"""LPs and MILPs in Gurobi, through gurobipy's matrix interface."""

import math
import signal
import threading
from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec, TypeVar

import numpy as np
from gurobipy import GRB

from lagro.arrays import Indices, Vector, matrix
from lagro.program import Columns, Ending, Feature, Indicators, Purpose, Request, Rows, Solution
from lagro_backends.engine import Doubt, Engine, NoMinimum, Setup
from lagro_backends.gurobi.environments import Environments
from lagro_backends.gurobi.tree import Tree, Where, infinite, sums
from lagro_backends.monitor import Monitor
from lagro_backends.separation import Separation

P = ParamSpec("P")
T = TypeVar("T")

_HUGE = 1e20  # no program has so large an optimum

_BY_PURPOSE: dict[Purpose, dict[str, float]] = {
    Purpose.GENERAL: {},
    Purpose.MASTER: {},
    Purpose.TREE: {"Heuristics": 0, "Cuts": 0},
    Purpose.ORACLE: {"Heuristics": 0, "Cuts": 0},
    Purpose.PROOF: {},
    Purpose.RECOURSE: {},
}
_CAREFUL = {"Presolve": 0, "DualReductions": 0, "NumericFocus": 2}

_ENDINGS = {
    GRB.OPTIMAL: Ending.OPTIMAL,
    GRB.USER_OBJ_LIMIT: Ending.TARGET,
    GRB.NODE_LIMIT: Ending.PAUSED,
    GRB.TIME_LIMIT: Ending.STOPPED,
    GRB.INTERRUPTED: Ending.STOPPED,
}


def _guarded(
    method: "Callable[Concatenate[GurobiEngine, P], T]",
) -> "Callable[Concatenate[GurobiEngine, P], T]":
    """Make a method hold its environment, and raise `Doubt` in place of Gurobi's errors."""

    def call(engine: "GurobiEngine", /, *args: P.args, **kwargs: P.kwargs) -> T:
        with engine.environment.lock, engine.environments.errors():
            return method(engine, *args, **kwargs)

    return call


class GurobiEngine(Engine):
    """A Gurobi constraint has one side, so a range keeps its upper side in a second one."""

    solver_name = "gurobi"

    def __init__(self, setup: Setup, environments: Environments) -> None:
        self._setup, self.environments = setup, environments
        self._variables: list[Any] = []
        self._constraints: list[Any] = []
        self._caps: dict[int, Any] = {}
        purpose = Purpose.TREE if Feature.LAZY_CUTS in setup.needs else setup.purpose
        self._monitor = Monitor(setup.clock)
        with environments.errors():
            self._model, self.environment = environments.model(setup.clock)
        with self.environment.lock, environments.errors():
            self._set(Threads=setup.threads, Seed=setup.solver_seed, **_BY_PURPOSE[purpose])
            self._set(**(_CAREFUL if setup.careful else setup.parameters))

    def _set(self, **parameters: float) -> None:
        for name, value in parameters.items():
            self._model.setParam(name, value)

    @_guarded
    def add_columns(self, columns: Columns) -> None:
        kinds = np.where(columns.integer, GRB.INTEGER, GRB.CONTINUOUS)
        added = self._model.addMVar(len(kinds), columns.lower, columns.upper, columns.cost, kinds)
        self._variables += added.tolist()
        self._model.update()

    @_guarded
    def add_rows(self, rows: Rows) -> None:
        new = len(self._constraints) + np.arange(len(rows.lower))
        senses, sides = _one_sided(rows.lower, rows.upper)
        self._constraints += self._model.addMConstr(rows.matrix, None, senses, sides).tolist()
        self._model.update()
        self._cap(new, rows.lower, rows.upper)

    @_guarded
    def add_indicators(self, indicators: Indicators) -> None:
        rows = sums(matrix(indicators.matrix), self._variables)
        for row, column, value, upper in zip(
            rows, indicators.binary, indicators.value, indicators.upper, strict=True
        ):
            binary = self._variables[column]
            self._model.addGenConstrIndicator(binary, bool(value), row, GRB.LESS_EQUAL, upper)

    @_guarded
    def set_bounds(self, columns: Indices, lower: Vector, upper: Vector) -> None:
        variables = [self._variables[column] for column in columns.tolist()]
        self._model.setAttr("LB", variables, lower.tolist())
        self._model.setAttr("UB", variables, upper.tolist())

    @_guarded
    def set_sides(self, rows: Indices, lower: Vector, upper: Vector) -> None:
        constraints = [self._constraints[row] for row in rows.tolist()]
        senses, sides = _one_sided(lower, upper)
        self._model.setAttr("Sense", constraints, senses.tolist())
        self._model.setAttr("RHS", constraints, sides.tolist())
        self._cap(rows, lower, upper)

    def _cap(self, rows: Indices, lower: Vector, upper: Vector) -> None:
        caps = np.where((-np.inf < lower) & (lower < upper), upper, np.inf)
        for row, cap in zip(rows.tolist(), caps.tolist(), strict=True):
            if row in self._caps:
                self._caps[row].RHS = cap
            elif cap < math.inf:
                terms = self._model.getRow(self._constraints[row])
                self._caps[row] = self._model.addLConstr(terms, GRB.LESS_EQUAL, cap)

    @_guarded
    def set_costs(self, columns: Indices, cost: Vector) -> None:
        variables = [self._variables[column] for column in columns.tolist()]
        self._model.setAttr("Obj", variables, cost.tolist())

    def solve(self, request: Request) -> Solution:
        self._monitor.begin(request)
        solution, work = self._solve(request)
        return solution if self._setup.linear else self._monitor.end(solution, work)

    @_guarded
    def _solve(self, request: Request) -> tuple[Solution, float]:
        """The solution, and Gurobi's own count of its work, which is roughly in seconds."""
        model, tolerance = self._model, self._setup.tolerance(request.tight)
        self._set(FeasibilityTol=tolerance, OptimalityTol=tolerance)
        self._set(TimeLimit=self._setup.clock.remaining)
        if not self._setup.linear:
            self._set(IntFeasTol=tolerance, MIPGap=request.gap, MIPGapAbs=request.absolute_gap)
            self._set(Cutoff=request.cutoff, BestObjStop=request.target)
            self._set(NodeLimit=math.inf if request.node_limit is None else request.node_limit)
            start = request.start
            start = np.full(len(self._variables), GRB.UNDEFINED) if start is None else start
            model.setAttr("Start", self._variables, start.tolist())
        if request.separator is None:
            self._optimize()
            return self._solution(), model.Work
        integer = np.array(model.getAttr("VType", self._variables)) != GRB.CONTINUOUS
        separation = Separation(self.environment.lent()(request.separator), integer, tolerance)
        tree = Tree(self._variables, separation)
        tree.prepare(model)
        self._optimize(tree)
        if separation.error is None:
            return self._solution(), model.Work
        return separation.aborted(*tree.best, int(model.IterCount)), model.Work

    def _optimize(self, tree: Tree | None = None) -> None:
        """Gurobi takes Ctrl-C for itself, and prints. The first callback gives it back."""
        monitor, handler = self._monitor, signal.getsignal(signal.SIGINT)
        taken = handler is not None and threading.current_thread() is threading.main_thread()

        def callback(model: Any, where: int) -> None:
            nonlocal taken
            if taken:
                taken = False
                signal.signal(signal.SIGINT, handler)
            if tree is not None:
                tree(model, where)
            if where in (Where.MIPNODE, Where.MIPSOL) and not (tree and tree.failed):
                self._report(model, where, tree)  # other callbacks come by the time of day
            if monitor.must_stop:
                model.terminate()

        self._model.optimize(callback)
        by_us = monitor.must_stop or (tree is not None and tree.failed)
        if self._model.Status == GRB.INTERRUPTED and not by_us:
            signal.raise_signal(signal.SIGINT)  # it came before the first callback

    def _report(self, model: Any, where: int, tree: Tree | None) -> None:
        monitor, work = self._monitor, model.cbGet(Where.WORK)
        bound, value, values = -math.inf, math.inf, None
        if monitor.watched and where == Where.MIPNODE:
            bound = infinite(model.cbGet(Where.MIPNODE_OBJBND))
        elif monitor.watched and tree is not None:
            value, values = tree.best
        elif monitor.watched:
            value = model.cbGet(Where.MIPSOL_OBJ)
            values = np.array(model.cbGetSolution(self._variables))
        with self.environment.lent():
            monitor.reached(bound, value, values)
            monitor.worked(work)

    def _solution(self) -> Solution:
        model, status, iterations = self._model, self._model.Status, int(self._model.IterCount)
        if status in (GRB.INFEASIBLE, GRB.CUTOFF):
            return Solution(Ending.INFEASIBLE, bound=math.inf, iterations=iterations)
        # Gurobi 13 may call an unbounded program optimal, at minus infinity.
        endless = status == GRB.OPTIMAL and model.ObjVal <= -_HUGE
        if endless or status in (GRB.UNBOUNDED, GRB.INF_OR_UNBD):
            raise NoMinimum("Gurobi cannot tell whether a program is infeasible or unbounded.")
        if status not in _ENDINGS:
            raise Doubt(f"Gurobi failed with the status {status}.")
        ending = _ENDINGS[status]
        if self._setup.linear:
            if ending is not Ending.OPTIMAL:
                return Solution(ending, iterations=iterations)
            return Solution(ending, model.ObjVal, model.ObjVal, *self._lp_vectors(), iterations)
        bound = infinite(getattr(model, "ObjBound", -math.inf))
        if not model.SolCount:
            return Solution(ending, bound=bound, iterations=iterations)
        values = np.array(model.getAttr("X", self._variables))
        return Solution(ending, model.ObjVal, bound, values, iterations=iterations)

    def _lp_vectors(self) -> tuple[Vector, Vector]:
        """The values of the columns, and the duals of the rows."""
        model = self._model
        duals = np.array(model.getAttr("Pi", self._constraints), np.float64)
        if self._caps:
            duals[list(self._caps)] += model.getAttr("Pi", list(self._caps.values()))
        return np.array(model.getAttr("X", self._variables)), duals


def _one_sided(lower: Vector, upper: Vector) -> tuple[Any, Vector]:
    """The sense and side of each row, without the upper side of a range."""
    floored = lower > -np.inf
    senses = np.where(floored, GRB.GREATER_EQUAL, GRB.LESS_EQUAL)
    return np.where(lower == upper, GRB.EQUAL, senses), np.where(floored, lower, upper)
