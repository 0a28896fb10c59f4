"""A recourse problem that stays in a solver, and whose answers hold in any units.

A solver's tolerances are absolute, so they hide a small quantity however real it is. Here a
response counts only if it meets each row by the rule of `formulation.misses`. One that does not is
refined: the problem is moved so that the response is its origin, magnified until the miss is far
above the tolerances, and solved again (Gleixner, Steffy and Wolter 2016).
"""

from functools import cached_property

import numpy as np
from attrs import evolve, frozen

from lagro._plugins.calling import Dispatcher
from lagro.arrays import Vector
from lagro.errors import SolverError, Unproved
from lagro.formulation.form import Form
from lagro.formulation.misses import Misses, without_residue
from lagro.formulation.recourse import Recourse
from lagro.program import Ending, Program, Purpose, Request, Solution
from lagro.tolerances import FEASIBLE, RECOURSE_GAP, SOLVER_TOLERANCE

_REFINEMENTS = 4
_VISIBLE = 1e-3  # what a miss is magnified to
_MOST_ZOOM = 1e7  # with more, the slack of the other rows is too large for a solver
_FIRST_NODES = 50  # of a MILP, before the other solver is tried
_UNKEPT = "A recourse row is too badly scaled for the solver to keep it."


class Imprecise(Unproved):
    """The solvers' tolerances got in the way. Other units or another solver may do better."""


@frozen(eq=False)
class Setting:
    """What a plan and a scenario make of the recourse.

    Attributes:
        bounds: The columns' lower and upper bounds, a row each.
        sides: The rows' sides likewise, less the terms of the plan and the scenario.
        leeway: The error in each side on account of those terms.
    """

    bounds: Vector
    sides: Vector
    leeway: Vector


class LiveRecourse:
    """Solves a recourse problem in one `Setting` after another."""

    def __init__(self, form: Form, dispatcher: Dispatcher, recourse: Recourse) -> None:
        self._dispatcher, self._recourse = dispatcher, recourse
        self._matrix, self._integer = recourse.rows.matrix, recourse.columns.integer
        self._has_integers = bool(self._integer.any())
        self._misses = Misses(form, self._matrix, self._integer)

    @cached_property
    def _exact(self) -> "_WarmModel":
        return _WarmModel(self._dispatcher, self._recourse)

    @cached_property
    def _elastic(self) -> "_WarmModel":
        return _WarmModel(self._dispatcher, self._recourse.costless().elastic(1.0))

    def solve(self, setting: Setting, request: Request) -> Solution:
        """The best response. If there is none, the duals are those of the least violation."""
        solution = self._exact.solve(setting.bounds, setting.sides, request)
        if solution.ending == Ending.INFEASIBLE:
            return self._confirmed_infeasible(setting, request)
        if solution.values is None:
            return solution
        refined = self._refined(solution, setting)
        if refined.values is not None or not self._has_integers:
            return refined
        # Only these integer values are ruled out.
        if request.tight:
            raise Imprecise(
                "An integer response meets its rows only within the solver's tolerance."
            )
        return self.solve(setting, evolve(request, tight=True))

    def _confirmed_infeasible(self, setting: Setting, request: Request) -> Solution:
        """The solver's word stands, unless a response meets every row to a share of its terms."""
        nearest = self._least_violation(setting.bounds, setting.sides)
        infeasible = Solution(Ending.INFEASIBLE, duals=nearest.duals)
        if nearest.value > FEASIBLE or nearest.values is None:
            return infeasible
        short, over = nearest.values[len(self._integer) :].reshape(2, -1) + SOLVER_TOLERANCE
        solution = self._exact.solve(
            setting.bounds, setting.sides + np.stack([-short, over]), request
        )
        if solution.ending == Ending.INFEASIBLE:
            raise Imprecise(
                "A scenario is so close to infeasible that the solver cannot decide it."
            )
        return solution if solution.values is None else self._refined(solution, setting)

    def _refined(self, solution: Solution, setting: Setting) -> Solution:
        """A solution with the same integer values that meets every row, or an infeasible one."""
        bounds, sides = setting.bounds, setting.sides
        values, cost = solution.values, self._recourse.columns.cost
        assert values is not None
        for _ in range(_REFINEMENTS):
            values, miss = self._misses.mended(values, bounds, sides, setting.leeway)
            if not miss:
                value = float(cost @ values)
                return Solution(solution.ending, value, solution.bound, values, solution.duals)
            if miss > 10 * FEASIBLE:  # a model drifts over many warm solves
                self._exact.reload()
            zoom = min(max(_VISIBLE / miss, 1), _MOST_ZOOM)
            lower, upper = (without_residue(s, setting.leeway) for s in (sides[0], -sides[1]))
            near_bounds = np.where(self._integer, 0.0, bounds - values) * zoom
            # An LP uses all the room that it gets, so it gets some only if it needs that.
            for room in (0.0, self._misses.allowed(values, setting.leeway) / 2):
                near_sides = (np.stack([lower - room, room - upper]) - self._matrix @ values) * zoom
                try:
                    step = self._exact.solve(near_bounds, near_sides, Request(tight=zoom == 1))
                except SolverError:  # the step back along a long chain can be too large for it
                    raise Imprecise(_UNKEPT) from None
                if step.ending != Ending.INFEASIBLE:
                    break
            if step.ending == Ending.INFEASIBLE:
                duals = self._least_violation(near_bounds, near_sides).duals
                return Solution(Ending.INFEASIBLE, duals=duals)
            if step.values is None:
                break
            values, solution = values + step.values / zoom, evolve(solution, duals=step.duals)
        raise Imprecise(_UNKEPT)

    def _least_violation(self, bounds: Vector, sides: Vector) -> Solution:
        return self._elastic.solve(bounds, sides, Request(absolute_gap=RECOURSE_GAP))


class _WarmModel:
    """A model that is told only the bounds and sides that have changed."""

    def __init__(self, dispatcher: Dispatcher, recourse: Recourse) -> None:
        columns, rows = recourse.columns, recourse.rows
        self._dispatcher = dispatcher
        self._program = Program(columns, rows, purpose=Purpose.RECOURSE)
        self._integer, self._reach = columns.integer, abs(rows.matrix).sum(axis=0)
        self._has_integers = bool(columns.integer.any())
        self._nodes, self._other_solver = _FIRST_NODES, False
        self.reload()

    def reload(self) -> None:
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
        if not self._has_integers:
            return self._model.solve(request)
        return self._whole(self._on_either_solver(request), bounds, sides, request)

    def _on_either_solver(self, request: Request) -> Solution:
        """Change solvers whenever a tree grows too large, and stay with the one that ends it.

        The limit doubles each time and never falls, so the work that is lost stays in proportion.
        """
        while True:
            limited = evolve(request, node_limit=self._nodes, other_solver=self._other_solver)
            if (solution := self._model.solve(limited)).ending != Ending.PAUSED:
                return solution
            self._nodes, self._other_solver = 2 * self._nodes, not self._other_solver

    def _whole(
        self, solution: Solution, bounds: Vector, sides: Vector, request: Request
    ) -> Solution:
        """Round the integers, or branch on one whose rounding a big-M would make matter."""
        if solution.values is None:
            return solution
        error = np.where(self._integer, solution.values - np.round(solution.values), 0.0)
        harm = np.abs(error) * self._reach
        column = int(np.argmax(harm))
        if harm[column] <= SOLVER_TOLERANCE:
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
