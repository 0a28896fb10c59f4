"""Ways to see that a solver's answer is wrong, from the program alone."""

import math

import numpy as np

from lagro.arrays import Vector
from lagro.program import Ending, Request, Solution
from lagro_backends.changes import PendingChanges

# Both are relative to the size of the terms in a row or in the objective.
_BEYOND_TOLERANCE = 1e-5  # a hundred times the loosest tolerance that a solver is given
_ROUNDING = 1e-13  # a point refutes a bound only if it owes nothing to a tolerance


def contradiction(
    program: PendingChanges, request: Request, solution: Solution, earlier: Vector | None
) -> str | None:
    """What is wrong with a solution, in words that follow the solver's name, or None.

    The request's start and an `earlier` solution refute the bound if they are feasible and cost
    less. An LP's rows are not checked: its solver has just computed them, with no presolve when
    it is warm, and a run solves very many.
    """
    values = solution.values
    solved = solution.ending in (Ending.OPTIMAL, Ending.TARGET)
    if solved and (values is None or not math.isfinite(solution.value)):
        return "claimed a solution, and gave none"
    if solution.ending is Ending.UNBOUNDED and _least_cost(program) > -math.inf:
        return "called a program unbounded whose cost is bounded"
    if not program.has_integers and request.separator is None:
        return None
    if values is not None and not _is_feasible(program, values, _BEYOND_TOLERANCE):
        return "returned a solution that is infeasible"
    bound = min(solution.bound, request.cutoff)
    if values is not None and _costs_less(program, values, bound):
        return "returned a solution that costs less than its own lower bound"
    for point in (request.start, earlier) if request.separator is None else ():
        if point is None or len(point) != len(program.cost):
            continue
        if _costs_less(program, point, bound) and _is_feasible(program, point, _ROUNDING):
            return "overlooked a known solution"
    return None


def _least_cost(program: PendingChanges) -> float:
    """The least cost within the bounds of the columns."""
    cost, bounds = program.cost, program.bounds
    return float(cost @ np.select([cost > 0, cost < 0], [bounds.lower, bounds.upper]))


def _costs_less(program: PendingChanges, point: Vector, bound: float) -> bool:
    terms = program.cost * point
    return bool(terms.sum() + _BEYOND_TOLERANCE * (1 + np.abs(terms).sum()) < bound)


def _is_feasible(program: PendingChanges, point: Vector, tolerance: float) -> bool:
    def within(values: Vector, lower: Vector, upper: Vector, sizes: Vector) -> bool:
        return bool((np.maximum(lower - values, values - upper) <= tolerance * (1 + sizes)).all())

    size, matrix = np.abs(point), program.matrix()
    bounds, sides, whole = program.bounds, program.sides, point.round()
    if rules := program.indicators:
        caps = np.where(whole[rules.binary] == rules.value, rules.upper, np.inf)
        floors = np.full(len(caps), -np.inf)
        if not within(rules.matrix @ point, floors, caps, abs(rules.matrix) @ size):
            return False
    nearest = np.where(program.integer, whole, point)
    return (
        within(point, bounds.lower, bounds.upper, size)
        and within(point, nearest, nearest, size)
        and within(matrix @ point, sides.lower, sides.upper, abs(matrix) @ size)
    )
