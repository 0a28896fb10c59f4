"""The true recourse problem, kept alive in a solver."""

import math
from functools import cached_property

import numpy as np
from attrs import evolve

from lagro._plugins.calling import Dispatcher
from lagro.arrays import Vector
from lagro.errors import Unproved
from lagro.formulation.algebra import chosen
from lagro.formulation.form import Form
from lagro.formulation.recourse import Recourse
from lagro.program import Ending, Program, Purpose, Request, Rows, Solution
from lagro.search import Outcome
from lagro.tolerances import FEASIBLE, RECOURSE_GAP


class Imprecise(Unproved):
    """The solvers' tolerances got in the way. Other units or another solver may do better."""


class _Live:
    """A model that is told only the bounds and sides that have changed."""

    def __init__(self, dispatcher: Dispatcher, recourse: Recourse) -> None:
        columns, rows = recourse.columns, recourse.rows
        self._dispatcher, self._program = (
            dispatcher,
            Program(columns, rows, purpose=Purpose.RECOURSE),
        )
        self._integer, self._reach = columns.integer, abs(rows.matrix).sum(axis=0)
        self._matrix, self._has_integers = rows.matrix, bool(columns.integer.any())
        self._load()

    def _load(self) -> None:
        columns, rows = self._program.columns, self._program.rows
        self._model = self._dispatcher.load(self._program)
        self._bounds = np.stack([columns.lower, columns.upper])
        self._sides = np.stack([rows.lower, rows.upper])

    def solve(self, bounds: Vector, sides: Vector, request: Request) -> Solution:
        known = self._bounds[:, : bounds.shape[1]]
        for old, new, change in (
            (known, bounds, self._model.set_bounds),
            (self._sides, sides, self._model.set_sides),
        ):
            changed = np.flatnonzero((old[0] != new[0]) | (old[1] != new[1]))
            if changed.size:
                old[:] = new
                change(changed, new[0, changed], new[1, changed])
        solution = self._model.solve(request)
        if solution.values is not None and self._misses_rows(solution.values):
            if request.tight:
                raise Imprecise("A recourse row is too badly scaled for the solver to keep it.")
            self._load()
            return self.solve(bounds, sides, evolve(request, tight=True))
        return self._mended(solution, bounds, sides, request) if self._has_integers else solution

    def _misses_rows(self, values: Vector) -> bool:
        """A model drifts over many warm solves, and some keep a row only relative to its size."""
        activity = self._matrix @ values
        missed = np.maximum(self._sides[0] - activity, activity - self._sides[1])
        if missed.max(initial=0) <= 10 * FEASIBLE:
            return False
        return bool((missed > 10 * FEASIBLE + 1e-13 * (abs(self._matrix) @ np.abs(values))).any())

    def _mended(
        self, solution: Solution, bounds: Vector, sides: Vector, request: Request
    ) -> Solution:
        """Branch on an integer that is off by a tolerance, if a big-M makes that matter."""
        if solution.values is None:
            return solution
        error = np.where(self._integer, solution.values - np.round(solution.values), 0.0)
        harm = np.abs(error) * self._reach
        column = int(np.argmax(harm))
        if harm[column] <= FEASIBLE / 10:
            return evolve(solution, values=solution.values - error)
        nearest, (lower, upper) = np.round(solution.values[column]), bounds[:, column]
        if lower == upper:
            raise Imprecise("A big-M on an integer recourse variable is too large for the solver.")
        branches = []
        for low, high in ((nearest, nearest), (nearest + 1, upper), (lower, nearest - 1)):
            if low <= high:
                narrowed = bounds.copy()
                narrowed[:, column] = low, high
                branches.append(self.solve(narrowed, sides, request))
        return min(branches, key=lambda branch: branch.value)


class RecourseSolver:
    """Solves the recourse, or with `relaxed` its LP relaxation, at any plan and scenario."""

    def __init__(self, form: Form, dispatcher: Dispatcher, relaxed: bool) -> None:
        self._form, self._dispatcher = form, dispatcher
        # Copies move to the sides: as columns, their tolerance would be multiplied by a big-M.
        self._kept = np.flatnonzero(~form.is_copy)
        self._moved = form.rows.matrix[:, form.copies.column]
        switches = form.switches[~form.is_copy[form.switches.column]]
        self._switches = evolve(switches, column=np.searchsorted(self._kept, switches.column))
        columns = chosen(form.response, self._kept)
        columns = evolve(columns, integer=columns.integer & (not relaxed))
        rows = Rows(form.rows.matrix[:, self._kept], form.rows.lower, form.rows.upper)
        self._recourse = Recourse(columns, rows, self._switches, 0.0)
        self._plan: Vector | None = None

    @cached_property
    def _exact(self) -> _Live:
        return _Live(self._dispatcher, self._recourse)

    @cached_property
    def _elastic(self) -> _Live:
        return _Live(self._dispatcher, self._recourse.costless().elastic(1.0))

    def solve(
        self, plan: Vector, scenario: Vector, enough: float = -math.inf, fixed: Vector | None = None
    ) -> Outcome:
        """The best response, or any that costs at most `enough`, with the integers of `fixed`."""
        form = self._form
        bounds, sides, constant = self._setting(plan, scenario)
        if fixed is not None:
            integer = form.response.integer[self._kept]
            bounds[:, integer] = fixed[self._kept][integer]
        request = Request(absolute_gap=RECOURSE_GAP, target=enough - constant)
        solution = self._exact.solve(bounds, sides, request)
        if solution.ending == Ending.INFEASIBLE:
            nearest = self._elastic.solve(bounds, sides, Request(absolute_gap=RECOURSE_GAP))
            if nearest.value > FEASIBLE or nearest.values is None:
                return Outcome(scenario, math.inf, duals=nearest.duals)
            short, over = nearest.values[len(self._kept) :].reshape(2, -1)
            sides = sides + np.stack([-short - 1e-9, over + 1e-9])
            solution = self._exact.solve(bounds, sides, request)
        if solution.ending == Ending.UNBOUNDED:
            return Outcome(scenario, -math.inf)
        if solution.values is None:
            raise Imprecise(
                "A scenario is so close to infeasible that the solver cannot decide it."
            )
        response = np.empty(len(form.is_copy))
        response[self._kept] = solution.values
        response[form.copies.column] = scenario[form.copies.parameter]
        return Outcome(scenario, constant + solution.value, response, solution.duals)

    def _setting(self, plan: Vector, scenario: Vector) -> tuple[Vector, Vector, float]:
        """The bounds, the sides and the fixed cost."""
        form = self._form
        if self._plan is None or not np.array_equal(plan, self._plan):
            at = Recourse.at(form, plan)
            self._plan, self._constant = plan.copy(), at.constant
            self._bounds = np.stack([self._recourse.columns.lower, at.columns.upper[self._kept]])
            self._sides = np.stack([at.rows.lower, at.rows.upper])
        bounds, sides, constant = self._bounds.copy(), self._sides, self._constant
        bounds[1, self._switches.column[self._switches.active(scenario)]] = 0
        if len(form.copies):
            copies = scenario[form.copies.parameter]
            sides = sides - self._moved @ copies
            constant += float(form.response.cost[form.copies.column] @ copies)
        return bounds, sides, constant
