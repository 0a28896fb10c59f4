"""MILPs in SCIP."""

import math
from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

import numpy as np
import pyscipopt
from pyscipopt.scip import PY_SCIP_EVENTTYPE as Event
from pyscipopt.scip import PY_SCIP_STAGE as Stage
from pyscipopt.scip import Expr, ExprCons, Term

from lagro.arrays import Indices, Vector, matrix
from lagro.clock import Stopped, simplex_work
from lagro.program import Columns, Ending, Indicators, Request, Rows, Solution
from lagro_backends.engine import UNFINISHED, Doubt, Engine, NoMinimum, Setup, entries
from lagro_backends.monitor import LARGE, Monitor
from lagro_backends.scip.numbers import INFINITY, finite, infinite, lifts, require_finite
from lagro_backends.scip.settings import CHEAP_NODES, configure
from lagro_backends.scip.tree import attach
from lagro_backends.separation import Separation

T = TypeVar("T")

_BETWEEN_LOOKS = 1000  # rows or columns that are loaded between looks at the clock
# Freeing a tree takes up to this share of the time that it grew, so a long one stops that early.
_FREEING = 0.007
_UNNOTICED = 0.5  # seconds of freeing that may fall after the time limit
_ITERATIONS_PER_EVENT = 20  # the work around a node or an LP, in simplex iterations

_ENDINGS = {
    "optimal": Ending.OPTIMAL,
    "gaplimit": Ending.OPTIMAL,
    "primallimit": Ending.TARGET,
    "totalnodelimit": Ending.PAUSED,
    "timelimit": Ending.STOPPED,
    "userinterrupt": Ending.STOPPED,
}


class ScipEngine(Engine):
    """After a limit, the same request on the same program goes on with the same tree."""

    solver_name = "scip"

    def __init__(self, setup: Setup) -> None:
        self._setup, self._monitor = setup, Monitor(setup.clock)
        self._scip: Any = pyscipopt.Model()
        self._scip.hideOutput()
        self._variables: list[Any] = []
        self._constraints: list[Any] = []
        self._lifts = np.empty(0)
        self._nonzeros = 0
        self._unfinished: tuple[float, ...] | None = None  # the terms of a search that can go on
        self._counted = 0  # the iterations of that search that earlier solutions reported
        configure(self._scip, setup)
        self._watch = _Watch(self._monitor, self._variables, self._constraints)
        self._scip.includeEventhdlr(self._watch, "watch", "applies lagro's limits")

    def __del__(self) -> None:
        # SCIP and its plugins refer to each other, and the garbage collector cannot see its size.
        self._scip.free()

    def _discard_search(self) -> None:
        """SCIP accepts changes only while it holds no tree."""
        self._scip.freeTransform()
        self._unfinished, self._counted = None, 0

    def _in_time(self, items: Iterable[T]) -> Iterator[T]:
        """PySCIPOpt takes one row or column at a time, so a large program takes seconds to load."""
        for number, item in enumerate(items, 1):
            if number % _BETWEEN_LOOKS == 0 and self._setup.clock.expired:
                raise Stopped
            yield item

    def _sum(self, row: list[tuple[int, float]], lift: float = 1.0) -> Any:
        return Expr({Term(self._variables[column]): lift * value for column, value in row})

    def add_columns(self, columns: Columns) -> None:
        self._discard_search()
        require_finite(columns.cost)
        kinds = np.where(columns.integer, "I", "C").tolist()
        bounds = finite(columns.lower), finite(columns.upper)
        for column in self._in_time(zip(kinds, *bounds, columns.cost.tolist(), strict=True)):
            self._variables.append(self._scip.addVar("", *column))

    def add_rows(self, rows: Rows) -> None:
        self._discard_search()
        self._nonzeros += rows.matrix.nnz
        factors = lifts(rows.matrix)
        require_finite(rows.matrix.data * np.repeat(factors, np.diff(rows.matrix.indptr)))
        self._lifts = np.append(self._lifts, factors)
        sides = finite(factors * rows.lower), finite(factors * rows.upper)
        parts = zip(entries(rows.matrix), factors, *sides, strict=True)
        for row, lift, lower, upper in self._in_time(parts):
            constraint = ExprCons(self._sum(row, lift), lower, upper)
            self._constraints.append(self._scip.addCons(constraint))

    def add_indicators(self, indicators: Indicators) -> None:
        rows = entries(matrix(indicators.matrix))
        for row, column, value, upper in zip(
            rows, indicators.binary, indicators.value, finite(indicators.upper), strict=True
        ):
            binary = self._variables[column]
            if binary.vtype() != "BINARY":
                self._scip.chgVarType(binary, "B")
            self._scip.addConsIndicator(ExprCons(self._sum(row), None, upper), binary, bool(value))

    def set_bounds(self, columns: Indices, lower: Vector, upper: Vector) -> None:
        self._discard_search()
        for column, low, high in zip(columns, finite(lower), finite(upper), strict=True):
            variable = self._variables[column]
            if (low < 0 or high > 1) and variable.vtype() == "BINARY":
                self._scip.chgVarType(variable, "I")  # SCIP made it binary for its first bounds
            self._scip.chgVarLb(variable, low)
            self._scip.chgVarUb(variable, high)

    def set_sides(self, rows: Indices, lower: Vector, upper: Vector) -> None:
        self._discard_search()
        sides = finite(self._lifts[rows] * lower), finite(self._lifts[rows] * upper)
        for row, low, high in zip(rows, *sides, strict=True):
            self._scip.chgRhs(self._constraints[row], None)
            self._scip.chgLhs(self._constraints[row], low)
            self._scip.chgRhs(self._constraints[row], high)

    def set_costs(self, columns: Indices, cost: Vector) -> None:
        self._discard_search()
        require_finite(cost)
        costs = np.array([variable.getObj() for variable in self._variables])
        costs[columns] = cost
        self._scip.setObjective(self._sum(list(enumerate(costs.tolist()))))

    def solve(self, request: Request) -> Solution:
        self._monitor.begin(request)
        self._watch.work = 0.0
        solution = self._search(request)
        return self._monitor.end(solution, self._watch.work)

    def _search(self, request: Request) -> Solution:
        scip = self._scip
        terms = (request.gap, request.absolute_gap, request.cutoff, request.target, request.tight)
        if terms != self._unfinished:
            self._discard_search()
            self._prepare(request)
        self._limit(request)
        separation = None
        if request.separator is not None:
            integer = np.array([variable.vtype() != "CONTINUOUS" for variable in self._variables])
            tolerance = self._setup.tolerance(request.tight)
            separation = Separation(request.separator, integer, tolerance)
            cheap = CHEAP_NODES if request.cheap_nodes else {}
            scip.setParams({k: v for k, v in cheap.items() if k not in self._setup.parameters})
            attach(scip, self._variables, separation)
        try:
            if separation is None and self._nonzeros >= LARGE:
                self._monitor.detached(self._optimize)
            else:
                self._optimize()
        except Exception as error:  # PySCIPOpt raises nothing more specific
            if separation is None or separation.error is None:
                raise Doubt(f"SCIP failed: {error}") from None
        if separation is not None and separation.error is not None:
            return separation.aborted(*_best(scip, self._variables), self._new_iterations())
        solution = self._solution(request)
        if solution.ending in UNFINISHED:
            self._unfinished = terms
        elif separation is None:
            self._discard_search()
        return solution

    def _prepare(self, request: Request) -> None:
        scip = self._scip
        scip.setParam("numerics/feastol", self._setup.tolerance(request.tight))
        scip.setObjlimit(max(-INFINITY, min(request.cutoff, INFINITY)))
        self._watch.expect(request)
        if request.start is not None:
            start = scip.createSol()
            for variable, value in zip(self._variables, request.start.tolist(), strict=True):
                start[variable] = value
            scip.addSol(start)

    def _limit(self, request: Request) -> None:
        """SCIP counts time and nodes from the start of a search, however often it went on."""
        seconds = min(self._setup.clock.remaining, INFINITY)
        if request.separator is not None:
            seconds -= max(_FREEING * seconds - _UNNOTICED, 0.0)
        spent = 0.0 if self._unfinished is None else self._scip.getSolvingTime()
        self._scip.setParam("limits/time", min(spent + seconds, INFINITY))
        nodes = -1 if request.node_limit is None else min(request.node_limit, 2**62)
        self._scip.setParam("limits/totalnodes", nodes)

    def _new_iterations(self) -> int:
        if self._scip.getStage() not in (Stage.SOLVING, Stage.SOLVED):
            return 0
        earlier, self._counted = self._counted, int(self._scip.getNLPIterations())
        return self._counted - earlier

    def _optimize(self) -> None:
        """As a bound method, this keeps the model alive in a thread that is left behind."""
        self._scip.optimizeNogil()

    def _solution(self, request: Request) -> Solution:
        status, iterations = self._scip.getStatus(), self._new_iterations()
        if status in _ENDINGS:
            value, values = _best(self._scip, self._variables)
            bound = infinite(self._scip.getDualbound())
            return Solution(_ENDINGS[status], value, bound, values, iterations=iterations)
        if status == "infeasible":
            presolved = not self._setup.careful and request.separator is None
            if presolved and request.cutoff == math.inf:
                raise Doubt("SCIP found no solution, with presolve on.")
            return Solution(Ending.INFEASIBLE, bound=math.inf, iterations=iterations)
        if status in ("unbounded", "inforunbd"):
            raise NoMinimum("SCIP cannot tell whether a program is infeasible or unbounded.")
        raise Doubt(f"SCIP failed with the status {status!r}.")


class _Watch(pyscipopt.Eventhdlr):
    """Keeps the monitor informed, and stops SCIP. Running Python also lets Ctrl-C be heard.

    Attributes:
        work: An estimate from the events and the iterations, since it was last reset.
    """

    model: Any

    def __init__(self, monitor: Monitor, variables: list[Any], constraints: list[Any]) -> None:
        self._monitor, self._variables, self._constraints = monitor, variables, constraints
        self.work = 0.0
        self._iterations = 0

    def expect(self, request: Request) -> None:
        """SCIP counts the cutoff as a solution, so gaps and target wait for a real one."""
        self._request, self._iterations = request, 0
        self._limit(Request(absolute_gap=0.0))

    def _limit(self, request: Request) -> None:
        self.model.setParam("limits/gap", request.gap)
        self.model.setParam("limits/absgap", request.absolute_gap)
        if request.target > -math.inf:
            self.model.setParam("limits/primal", min(request.target, INFINITY / 10))
        else:
            self.model.resetParam("limits/primal")
        self._waiting = request is not self._request

    def eventinit(self) -> None:
        events = Event.PRESOLVEROUND, Event.LPEVENT, Event.NODEFOCUSED, Event.BESTSOLFOUND
        for event in (*events, Event.ROWADDEDSEPA):
            self.model.catchEvent(event, self)

    def eventexec(self, event: Any) -> None:
        self._report(event.getType())
        if self._monitor.must_stop:
            self.model.setParam("limits/time", 0.0)
        elif self._waiting and self.model.getNLimSolsFound():
            self._limit(self._request)

    def _report(self, kind: int) -> None:
        scip, monitor = self.model, self._monitor
        solving = scip.getStage() == Stage.SOLVING
        if monitor.watched:
            bound = infinite(scip.getDualbound()) if solving else -math.inf
            found = _best(scip, self._variables) if kind == Event.BESTSOLFOUND else ()
            monitor.reached(bound, *found)
        earlier = self._iterations
        if solving:
            self._iterations = scip.getNLPIterations() + scip.getNStrongbranchLPIterations()
        iterations = max(self._iterations - earlier, 0)
        if kind != Event.ROWADDEDSEPA:  # of which there are many between two LPs
            iterations += _ITERATIONS_PER_EVENT
        self.work += simplex_work(iterations, len(self._variables) + len(self._constraints))
        monitor.worked(self.work)


def _best(scip: Any, variables: list[Any]) -> tuple[float, Vector | None]:
    """The value and the point of the best solution."""
    if not scip.getNSols():
        return math.inf, None
    best = scip.getBestSol()
    return scip.getSolObjVal(best), np.array([best[variable] for variable in variables])
