"""The rows of the uncertainty set, and the range that they leave each variable."""

import numpy as np

from lagro.arrays import Indices, Mask, Vector
from lagro.errors import InputError
from lagro.formulation.algebra import scaled_rows
from lagro.formulation.intervals import entry_rows, row_maxima, row_sums, shortfall
from lagro.formulation.projected import auxiliaries
from lagro.problem import Problem, Stage
from lagro.tolerances import (
    DUST,
    EVIDENT_DUST,
    FEASIBLE,
    HUGE_COST,
    LARGEST_TERM,
    ROUNDING,
    TIGHT_TOLERANCE,
)
from lagro_toolkit.ranges import NEAR_WHOLE, implied_bounds, plain

_LP_ERROR = 1e-6  # a bound from an LP is widened by this share, to hold for certain
# A bound this many times a row's side may stand for infinity, so an LP looks for a tighter one.
# Otherwise a tolerance in the unit box would be a large amount in the user's units.
_IDLE = 1e3


def set_rows(problem: Problem) -> Indices:
    """The rows of `Ξ` that hold an uncertain variable, and do not depend on the plan."""
    uncertain = problem.variables.stage == Stage.UNCERTAIN
    fixed = problem.rows_with(uncertain) & ~problem.rows_with(~uncertain)
    return np.flatnonzero(problem.binds_adversary & fixed)


def has_continuous(problem: Problem) -> bool:
    """Whether some uncertain variable is continuous, and not given by a list."""
    variables = problem.variables
    return problem.scenarios is None and not variables.integer[variables.of(Stage.UNCERTAIN)].all()


def set_aside(problem: Problem) -> Mask:
    """The uncertain variables that need neither a range nor digits.

    They only describe the set, in linear rows, and no continuous variable does more than that.
    """
    variables, columns = problem.variables, problem.variables.of(Stage.UNCERTAIN)
    found, rows = auxiliaries(problem), set_rows(problem)
    real = (~variables.integer & (variables.lower < variables.upper))[columns]
    if (real & ~found).any():
        return np.zeros(len(columns), dtype=bool)
    curved = problem.constraints.matrix[rows[~plain(problem, rows)]].indices
    factors = problem.products.parameter, problem.products.variable, problem.conditions.parameter
    found &= ~np.isin(columns, np.concatenate([curved, *factors]))
    return found & ((variables.lower < variables.upper)[columns])


def uncertain_ranges(problem: Problem, skipped: Mask | bool = False) -> tuple[Vector, Vector]:
    """Bounds on the uncertain variables that hold in all of `Ξ`. They cross only if it is empty.

    No LP is solved for the variables that are `skipped`.
    """
    variables, rows = problem.variables, set_rows(problem)
    columns = variables.of(Stage.UNCERTAIN)
    lower, upper = variables.lower[columns], variables.upper[columns]
    if problem.scenarios is not None:
        return problem.scenarios.min(axis=0), problem.scenarios.max(axis=0)
    if np.all(variables.integer[columns] & np.isin(lower, (0, 1)) & np.isin(upper, (0, 1))):
        return lower, upper
    lower, upper = (bounds[columns] for bounds in implied_bounds(problem, rows))
    if np.any(lower > upper):
        return lower, upper
    # Propagation sees one row at a time, and some sets are bounded only by several together.
    credible = np.where(skipped, np.nan, _credible(problem, rows))
    for j in np.flatnonzero(np.maximum(-lower, upper) >= credible):
        for sign, bounds in ((1, lower), (-1, upper)):
            if -sign * bounds[j] < credible[j]:
                continue
            weights = sign * (np.arange(len(variables.names)) == columns[j])
            value, point = least_over(problem, rows, weights.astype(np.float64))
            if value == np.inf:
                return np.ones(len(columns)), np.zeros(len(columns))
            if value != np.round(value):
                value -= _LP_ERROR * abs(value)
            value = np.ceil(value) if variables.integer[columns[j]] else value
            bounds[j] = sign * max(value, sign * bounds[j])
            credible = np.maximum(credible, _IDLE * abs(point[columns]))
        if np.isinf(upper[j] - lower[j]) and not len(problem.uncertainty_set):
            break  # the set is unbounded, and no guard can mend that
    return lower, upper


def _credible(problem: Problem, rows: Indices) -> Vector:
    """For each uncertain variable, the size from which a bound may stand for infinity."""
    constraints, integer = problem.constraints, problem.variables.integer
    block = constraints.matrix[rows]
    size, sides = abs(block.data), abs(np.array([constraints.lower, constraints.upper]))[:, rows]
    steps = -row_maxima(block, np.where(integer[block.indices], -size, -np.inf), -np.inf)
    amount = np.where(sides > 0, sides, np.inf).min(axis=0)
    amount = np.where(np.isfinite(amount), amount, steps)
    credible = np.where(np.isin(np.arange(len(integer)), block.indices), LARGEST_TERM, np.inf)
    np.minimum.at(credible, block.indices, _IDLE * amount[entry_rows(block)] / size)
    return credible[problem.variables.of(Stage.UNCERTAIN)]


def binding_sides(
    problem: Problem, rows: Indices, lower: Vector, upper: Vector
) -> tuple[Mask, Mask]:
    """The lower and the upper sides of these linear rows of `Ξ` that the box does not imply."""
    constraints = problem.constraints
    block = constraints.matrix[rows][:, problem.variables.of(Stage.UNCERTAIN)]
    steps = abs(block.data) * (upper - lower)[block.indices]
    smallest = -row_maxima(block, np.where(steps > 0, -steps, -np.inf), -np.inf)
    noise = NEAR_WHOLE * np.where(np.isfinite(smallest), smallest, 0)
    found = []
    for matrix, side in ((block, constraints.lower[rows]), (-block, -constraints.upper[rows])):
        missed = shortfall(matrix, side, lower, upper)
        found.append(missed > noise + np.minimum(ROUNDING * abs(side), TIGHT_TOLERANCE))
    return found[0], found[1]


def require_resolution(problem: Problem, lower: Vector, upper: Vector, real: Mask) -> None:
    """Refuse a row whose side and small terms vanish beside the range of a `real` variable.

    Grids and oracles measure such a variable in shares of its range, and would lose them.
    """
    constraints, rows = problem.constraints, set_rows(problem)
    block = constraints.matrix[rows][:, problem.variables.of(Stage.UNCERTAIN)]
    size, column, row = abs(block.data), block.indices, entry_rows(block)
    terms = size * (upper - lower)[column]
    largest = row_maxima(block, np.where(real[column], terms, 0))
    sides = abs(np.array([constraints.lower, constraints.upper]))[:, rows]
    small = row_sums(block, np.where(LARGEST_TERM * terms < largest[row], terms, 0))
    detail = np.where(np.isfinite(sides), sides + small, 0)
    dust = np.minimum(DUST * largest, FEASIBLE * row_maxima(block, size * real[column]))
    lost = np.logical_or(*((detail > dust) & (LARGEST_TERM * detail < largest)))
    for k in np.flatnonzero(lost[row] & real[column] & (terms == largest[row]))[:1]:
        name, j = constraints.names[rows[row[k]]], column[k]
        raise InputError(
            f"The uncertain variable {problem.names(Stage.UNCERTAIN)[j]!r} ranges from "
            f"{lower[j]:g} to {upper[j]:g}. Beside that, a solver cannot see the rest of the "
            f"constraint {name!r}. Give the variable the bounds of what can really happen."
        )


def least_over(
    problem: Problem, rows: Indices, weights: Vector, integer: bool = False
) -> tuple[float, Vector]:
    """A bound below `weights @ variables` within the plain ones of these rows, and its point.

    It is the least value, unless that rests on a bound or a row that a solver would mishandle.
    """
    from scipy.optimize import milp  # slow to import, and seldom needed

    variables, constraints = problem.variables, problem.constraints
    size = abs(constraints.matrix.data)
    largest = row_maxima(constraints.matrix, size, 1e-300)
    even = EVIDENT_DUST * largest * row_maxima(constraints.matrix, 1 / size) < 1
    rows = rows[plain(problem, rows) & even[rows]]
    block, unit = scaled_rows(constraints.matrix[rows], 1 / largest[rows]), largest[rows]
    used, point = np.union1d(block.indices, np.flatnonzero(weights)), np.zeros(len(weights))
    if not len(used):
        return 0.0, point
    lower, upper = variables.lower[used], variables.upper[used]
    found = milp(
        weights[used],
        constraints=(
            block[:, used],
            constraints.lower[rows] / unit,
            constraints.upper[rows] / unit,
        ),
        bounds=(
            np.where(lower < -HUGE_COST, -np.inf, lower),
            np.where(upper > HUGE_COST, np.inf, upper),
        ),
        integrality=variables.integer[used] & integer,
        options={"presolve": False, "mip_rel_gap": 0},  # presolve confuses the two failures below
    )
    if not found.success:
        return (np.inf if found.status == 2 else -np.inf), point
    point[used] = found.x
    return float(found.fun), point
