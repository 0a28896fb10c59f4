"""How far outside the uncertainty set a model's big-Ms and squares stay true.

They need bounds on decisions, which may follow only from the ranges of uncertain variables. Samples
can lie beyond those ranges. So the bounds are proved over wider ones, and `Problem.reach` says
where these end.
"""

import numpy as np
from attrs import evolve

from lagro.arrays import Vector
from lagro.problem import OBJECTIVE, Problem, Stage
from lagro_toolkit.ranges import implied_bounds

_WIDTHS = 10  # the most that a range gains at each end, in its own widths


def sure_bounds(problem: Problem) -> Vector:
    """The decisions' lower bounds, and in a second row their upper ones, whatever happens."""
    uncertain = problem.variables.stage == Stage.UNCERTAIN
    bounds = implied_bounds(problem, np.flatnonzero(~problem.rows_with(uncertain)))
    return np.where(uncertain, [[-np.inf], [np.inf]], bounds)


def stretched(problem: Problem) -> Problem:
    """The problem whose set is a box around `Ξ`. In it, a number can double but keeps its sign."""
    old, rows, in_set = problem.variables, problem.constraints, problem.binds_adversary
    uncertain = old.stage == Stage.UNCERTAIN
    own = in_set | ~problem.rows_with(old.stage != Stage.FIRST)
    lower, upper = ends = np.array(implied_bounds(problem, np.flatnonzero(own)))
    size = np.where(np.isfinite(ends), abs(ends), 0).max(axis=0)
    binary = old.integer & (old.lower > -1) & (old.upper < 2)
    margin = np.clip(_WIDTHS * (upper - lower), 0, size)
    lower = np.where(lower < 0, lower - margin, np.maximum(lower - margin, 0))
    upper = np.where(upper > 0, upper + margin, np.minimum(upper + margin, 0))
    lower, upper = np.where(uncertain & ~binary, [lower, upper], [old.lower, old.upper])
    opened = evolve(
        rows,
        lower=np.where(in_set, -np.inf, rows.lower),
        upper=np.where(in_set, np.inf, rows.upper),
    )
    variables = evolve(old, lower=lower, upper=upper)
    return evolve(problem, variables=variables, constraints=opened, scenarios=None)


def reach_of(wide: Problem, columns: list[int]) -> dict[str, tuple[float, float]]:
    """A `stretched` problem's reach, once the bounds of these columns rest on its ranges."""
    variables, terms = wide.variables, wide.products
    later = ~wide.binds_adversary
    felt = abs(wide.constraints.matrix).T @ later > 0
    in_rows = (terms.row != OBJECTIVE) & np.append(later, False)[terms.row]
    felt[terms.parameter[in_rows]] = felt[terms.variable[in_rows]] = felt[columns] = True
    reach = dict(wide.reach)
    for j in np.flatnonzero(felt & (variables.stage == Stage.UNCERTAIN)):
        low, high = reach.get(name := variables.names[j], (-np.inf, np.inf))
        reach[name] = max(low, float(variables.lower[j])), min(high, float(variables.upper[j]))
    return reach
