"""The part of the backend contract that is the same for every solver."""

import math
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path

import numpy as np
from attrs import evolve

from lagro.arrays import Indices, Vector
from lagro.backend import Model
from lagro.clock import Clock, Stopped
from lagro.errors import SolverError
from lagro.program import Columns, Ending, Feature, Program, Request, Rows, Solution, Visit
from lagro_backends.changes import PendingChanges
from lagro_backends.contradictions import contradiction
from lagro_backends.engine import UNFINISHED, Doubt, Engine, NoMinimum, Setup
from lagro_backends.recording import record

Starter = Callable[[Setup], Engine]

_CUTOFF_ROUNDING = 1e-9  # relative; a solver reports a bound that met the cutoff this closely


class LiveModel(Model):
    """Keeps a program in an engine, and turns the engine's answers into the contract's.

    `starters` yields a way to start each solver that can take a setup, best first. An answer in
    doubt is sought again without presolve, then on the next solver, and last with the usual
    tolerances if tight ones were asked for.
    """

    def __init__(
        self,
        program: Program,
        clock: Clock,
        threads: int,
        starters: Callable[[Setup], Iterator[Starter]],
        write_to: Path | None = None,
    ) -> None:
        self._program = PendingChanges(program)
        self._purpose, self._clock, self._threads = program.purpose, clock, threads
        self._starters, self._write_to = starters, write_to
        self._usual: Starter | None = None  # the solver that gave the last ordinary answer
        self._engine: Engine | None = None  # its engine, while that is warm
        self._other_solver = False  # whether that solver is the second choice
        self._last_values: Vector | None = None

    def add_columns(self, columns: Columns) -> None:
        if not self._program.has_integers and np.any(columns.integer):
            self._usual = self._engine = None  # a MILP may belong to another solver than an LP
        self._program.add_columns(columns)

    def add_rows(self, rows: Rows) -> None:
        self._program.add_rows(rows)

    def set_bounds(self, columns: Indices, lower: Vector, upper: Vector) -> None:
        self._program.set_bounds(columns, lower, upper)

    def set_sides(self, rows: Indices, lower: Vector, upper: Vector) -> None:
        self._program.sides.set(rows, lower, upper)

    def set_costs(self, columns: Indices, cost: Vector) -> None:
        self._program.cost[columns] = cost

    def solve(self, request: Request) -> Solution:
        if self._clock.expired:
            return Solution(Ending.STOPPED)
        if self._write_to is not None:
            record(self._write_to, self._clock, self._program.program(self._purpose), request)
        if request.other_solver != self._other_solver:
            self._other_solver, self._usual, self._engine = request.other_solver, None, None
        if not self._program.has_integers and request.separator is None:
            return self._answer(_without_limits(request))
        cutoff = request.cutoff
        if request.target >= cutoff:
            request = evolve(request, target=_just_below(cutoff))
        found = self._answer(request)
        if _ended_early(found, cutoff):
            found = self._answer(evolve(request, gap=0.0, absolute_gap=0.0, target=-math.inf))
        if found.ending is Ending.UNBOUNDED:
            return found
        if found.value < cutoff:
            self._last_values = None if found.values is None else found.values.copy()
            return evolve(found, bound=min(found.bound, found.value), duals=None)
        found = evolve(found, value=math.inf, values=None, duals=None)
        if found.ending in UNFINISHED:
            return evolve(found, bound=min(found.bound, cutoff))
        return evolve(found, ending=Ending.INFEASIBLE, bound=cutoff)

    def _answer(self, request: Request) -> Solution:
        """The first answer that is not in doubt."""
        if self._program.bounds.crossed() or self._program.sides.crossed():
            return Solution(Ending.INFEASIBLE, bound=math.inf)
        if not len(self._program.cost):
            return self._answer_without_columns(request)
        doubts: dict[Starter, str] = {}
        for start, careful in self._attempts(request):
            try:
                return self._checked(request, start, careful)
            except Stopped:
                return Solution(Ending.STOPPED)
            except Doubt as doubt:
                doubts[start] = str(doubt)
            self._engine = None
            if self._clock.expired:
                return Solution(Ending.STOPPED)
        if request.tight:
            return self._answer(evolve(request, tight=False))
        raise SolverError(" ".join(doubts.values()))

    def _attempts(self, request: Request) -> Iterator[tuple[Starter, bool]]:
        """Each solver to ask in turn, and whether to ask it carefully."""
        usual = self._usual if request.separator is None else None
        if usual is None:
            *_, usual = islice(self._starters(self._setup(request)), 1 + request.other_solver)
        if not request.second_opinion:
            yield from ((usual, False), (usual, True))
        for other in self._starters(self._setup(request)):
            if other != usual:
                yield from ((other, False), (other, True))
        if request.second_opinion:
            yield usual, True

    def _checked(self, request: Request, start: Starter, careful: bool) -> Solution:
        """One solver's answer. Raises `Doubt` if the program itself shows that it is wrong."""
        try:
            solution = self._run(request, start, careful)
        except NoMinimum:
            if not careful:
                raise
            solution = self._infeasible_or_unbounded(request, start)
        if fault := contradiction(self._program, request, solution, self._last_values):
            raise Doubt(f"The solver {self.solver_name!r} {fault}.")
        return solution

    def _run(self, request: Request, start: Starter, careful: bool) -> Solution:
        """Solve on the warm engine. A tree and a repeated solve each get a new one."""
        ordinary = request.separator is None and not request.second_opinion
        engine, self._engine = self._engine, None  # one that raises is not used again
        if engine is None or careful or not ordinary:
            engine = start(self._setup(request, careful))
            self.solver_name = engine.solver_name
            self._program.forget_engine()
        self._program.update(engine)
        solution = engine.solve(request)
        if ordinary:
            self._usual, self._engine = start, None if careful else engine
        return solution

    def _infeasible_or_unbounded(self, request: Request, start: Starter) -> Solution:
        """With no costs, a program that has a solution has an optimum."""
        if request.separator is not None:
            raise Doubt("A program with a separator must be bounded before any cut.")
        cost, self._program.cost = self._program.cost, np.zeros_like(self._program.cost)
        try:
            ending = self._run(_without_limits(request), start, careful=True).ending
        finally:
            self._program.cost = cost
        if ending is Ending.INFEASIBLE:
            return Solution(ending, bound=math.inf)
        return Solution(Ending.STOPPED if ending is Ending.STOPPED else Ending.UNBOUNDED)

    def _answer_without_columns(self, request: Request) -> Solution:
        point, sides = np.empty(0), self._program.sides
        lower, upper = sides.lower, sides.upper
        if request.separator is not None:
            try:
                cuts = request.separator(Visit(point, True, True, 0, 0.0)).cuts
            except Stopped:
                return Solution(Ending.STOPPED, bound=0.0)
            if cuts is not None:
                lower, upper = np.append(lower, cuts.lower), np.append(upper, cuts.upper)
        tolerance = self._setup(request).tolerance(request.tight)
        if (lower > tolerance).any() or (upper < -tolerance).any():
            return Solution(Ending.INFEASIBLE, bound=math.inf)
        return Solution(Ending.OPTIMAL, 0.0, 0.0, point, np.zeros(len(sides.lower)))

    def _setup(self, request: Request, careful: bool = False) -> Setup:
        used = {Feature.INDICATORS: self._program.indicators, Feature.LAZY_CUTS: request.separator}
        needs = frozenset(feature for feature, use in used.items() if use is not None)
        linear = not needs and not self._program.has_integers
        # If the backend has only one solver, its "other solver" is the same with another seed.
        seed = request.seed + 2 * request.other_solver
        return Setup(self._purpose, self._clock, self._threads, needs, linear, careful, seed)


def _without_limits(request: Request) -> Request:
    return Request(
        tight=request.tight,
        second_opinion=request.second_opinion,
        other_solver=request.other_solver,
        seed=request.seed,
    )


def _just_below(cutoff: float) -> float:
    return cutoff - _CUTOFF_ROUNDING * max(1.0, abs(cutoff))


def _ended_early(found: Solution, cutoff: float) -> bool:
    """Whether a gap or target ended a solve with nothing below the cutoff found or ruled out."""
    proved = found.bound >= _just_below(cutoff)
    return found.ending in (Ending.OPTIMAL, Ending.TARGET) and found.value >= cutoff and not proved
