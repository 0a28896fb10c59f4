"""The best response of one plan on day after day.

Once the plan and the day are known, the recourse is an ordinary program in the user's own rows,
whatever the uncertainty set is. It stays in the solver, and only its sides and costs change. Each
response is held against those rows. A day whose numbers are awkward, or whose response fails that
check, goes to `lagro.evaluate`, which is slower but scales the problem and tries again.
"""

import math
from functools import cached_property

import numpy as np
from attrs import frozen
from scipy import sparse

import lagro
from lagro.arrays import Matrix, Vector
from lagro.backend import Backend, Model
from lagro.clock import Clock
from lagro.errors import SolverError
from lagro.pipeline import Pipeline
from lagro.problem import Problem, Stage
from lagro.program import Columns, Ending, Program, Purpose, Request, Rows, Solution
from lagro.replay import (
    Instance,
    backend_of,
    broken_row,
    certain,
    instance,
)
from lagro.result import Status
from lagro.tolerances import CHECK_SHARE, NOISE, WIDEST_COSTS

_TAME = 1e-6, 1e7  # coefficients that solvers take at their value without scaling


@frozen(eq=False)
class Responder:
    """A plan, with all that a thread or another machine needs to try it on some days."""

    problem: Problem
    plan: Vector
    pipeline: Pipeline

    def __call__(self, days: Vector, clock: Clock) -> tuple[Vector, Matrix]:
        """Each day's cost, which is NaN if the clock expired first, and its response as a row."""
        backend = backend_of(self.pipeline)
        recourse = _Recourse(self, backend, clock)
        costs = np.full(len(days), math.nan)
        responses = np.zeros((len(days), len(recourse.columns)))
        try:
            for number, day in enumerate(days):
                if clock.expired:
                    break
                costs[number], responses[number] = recourse.respond(day)
        finally:
            backend.release(clock)
        return costs, sparse.csr_array(responses)


class _Recourse:
    """The recourse as a model in a solver."""

    def __init__(self, responder: Responder, backend: Backend, clock: Clock) -> None:
        self._problem = problem = responder.problem
        self._plan, self._pipeline = responder.plan, responder.pipeline
        self._backend, self._clock = backend, clock
        self._sign = -1.0 if problem.maximise else 1.0
        self.columns = problem.variables.of(Stage.RECOURSE)
        self._responding = problem.rows_with(problem.variables.stage == Stage.RECOURSE)
        uncertain = problem.rows_with(problem.variables.stage == Stage.UNCERTAIN)
        self._beforehand = uncertain & ~self._responding & ~problem.binds_adversary
        self._rows = np.flatnonzero(self._responding)
        self._loaded: tuple[Vector, Model] | None = None

    def respond(self, day: Vector) -> tuple[float, Vector | float]:
        """The cost and the response. With no response, the cost is infinitely bad or good."""
        problem, variables = self._problem, self._problem.variables
        values = np.zeros(len(variables.names))
        values[variables.of(Stage.FIRST)], values[variables.of(Stage.UNCERTAIN)] = self._plan, day
        if self._beforehand.any() and broken_row(problem, values, self._beforehand):
            return self._sign * math.inf, 0.0
        at = instance(problem, values)
        try:
            solution = self._solve(at, values)
        except SolverError:
            solution = None
        if solution is None:
            return self._carefully(day)
        if solution.ending != Ending.OPTIMAL or solution.values is None:
            costs = {Ending.INFEASIBLE: math.inf, Ending.UNBOUNDED: -math.inf}
            return self._sign * costs.get(solution.ending, math.nan), 0.0
        kinds, found = self._kinds, solution.values
        response = np.where(kinds.integer | (abs(found) <= NOISE), found.round(), found)
        values[self.columns] = response = np.clip(response, kinds.lower, kinds.upper)
        if broken_row(problem, values, self._responding):
            return self._carefully(day)
        return float(at.cost @ values) + problem.constant, response

    def _solve(self, at: Instance, values: Vector) -> Solution | None:
        """None if the numbers need scaling. In `values`, the response is 0."""
        variables, rows = self._problem.variables, self._problem.constraints
        own = variables.stage[at.column] == Stage.RECOURSE
        entries, cost = at.entry[own], self._sign * at.cost[self.columns]
        sizes, prices = abs(entries[entries != 0]), abs(cost[cost != 0])
        least = prices.min(initial=math.inf)
        if (sizes < _TAME[0]).any() or (sizes > _TAME[1]).any():
            return None
        if prices.max(initial=0) > WIDEST_COSTS * least:
            return None
        known = at.entry * values[at.column]
        shift = at.totals(known)
        lower = np.where(at.holds, rows.lower - shift, -math.inf)[self._rows]
        upper = np.where(at.holds, rows.upper - shift, math.inf)[self._rows]
        if self._loaded is None or not np.array_equal(entries, self._loaded[0]):
            matrix = at.matrix[self._rows][:, self.columns]
            matrix.eliminate_zeros()
            program = Program(self._kinds, Rows(matrix, lower, upper), purpose=Purpose.RECOURSE)
            self._loaded = entries, self._backend.load(program, self._clock, 1)
        model, every_row = self._loaded[1], np.arange(len(self._rows))
        model.set_costs(np.arange(len(cost)), cost / min(least, 1.0))
        model.set_sides(every_row, lower, upper)
        solution = model.solve(Request())
        # A plan from a solver may just miss the day that it was made for.
        leeway = CHECK_SHARE / 2 * at.totals(abs(known) * ~variables.integer[at.column])[self._rows]
        if solution.ending == Ending.INFEASIBLE and leeway.any():
            model.set_sides(every_row, lower - leeway, upper + leeway)
            solution = model.solve(Request())
        return solution

    def _carefully(self, day: Vector) -> tuple[float, Vector | float]:
        problem, pipeline = certain(self._problem, day), self._pipeline
        plan = dict(zip(problem.names(Stage.FIRST), self._plan.tolist(), strict=True))
        result = lagro.evaluate(
            problem,
            plan,
            backend=pipeline.backend,
            options=pipeline.options,
            time_limit=self._clock.remaining,
        )
        if result.status == Status.INTERRUPTED:
            raise KeyboardInterrupt
        response = [result.response.get(name, 0.0) for name in problem.names(Stage.RECOURSE)]
        return result.objective if result.status.proved else math.nan, np.array(response)

    @cached_property
    def _kinds(self) -> Columns:
        variables, columns = self._problem.variables, self.columns
        bounds = variables.lower[columns], variables.upper[columns]
        return Columns(np.zeros(len(columns)), *bounds, variables.integer[columns])
