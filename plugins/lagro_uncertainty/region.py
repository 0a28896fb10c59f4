"""The rows of the uncertainty set, and the range that they leave each variable."""

import numpy as np

from lagro.arrays import Indices, Mask, Vector
from lagro.problem import OBJECTIVE, Problem, Stage
from lagro_toolkit.ranges import implied_bounds, plain

_LP_ERROR = 1e-6  # a bound from an LP is widened by this share, to hold for certain


def rows_with(problem: Problem, variables: Mask) -> Mask:
    """Which rows hold one of these variables, in a linear term, a product or a condition."""
    products, conditions = problem.products, problem.conditions
    found: Mask = abs(problem.constraints.matrix) @ variables > 0
    in_product = variables[products.parameter] | variables[products.variable]
    found[products.row[in_product & (products.row != OBJECTIVE)]] = True
    found[conditions.row[variables[conditions.parameter]]] = True
    return found


def set_rows(problem: Problem) -> Indices:
    """The rows of `Ξ`: those with an uncertain variable and no decision."""
    uncertain = problem.variables.stage == Stage.UNCERTAIN
    return np.flatnonzero(rows_with(problem, uncertain) & ~rows_with(problem, ~uncertain))


def has_continuous(problem: Problem) -> bool:
    """Whether some uncertain variable is continuous, and not given by a list."""
    variables = problem.variables
    return problem.scenarios is None and not variables.integer[variables.of(Stage.UNCERTAIN)].all()


def uncertain_ranges(problem: Problem) -> tuple[Vector, Vector]:
    """Bounds on the uncertain variables that hold in all of `Ξ`. They cross only if it is empty."""
    variables, rows = problem.variables, set_rows(problem)
    columns = variables.of(Stage.UNCERTAIN)
    lower, upper = variables.lower[columns], variables.upper[columns]
    if problem.scenarios is not None:
        return problem.scenarios.min(axis=0), problem.scenarios.max(axis=0)
    if np.all(variables.integer[columns] & np.isin(lower, (0, 1)) & np.isin(upper, (0, 1))):
        return lower, upper
    lower, upper = (bounds[columns] for bounds in implied_bounds(problem, rows))
    # Propagation sees one row at a time, and some sets are bounded only by several together.
    for sign, bounds in ((1, lower), (-1, upper)):
        for j in np.flatnonzero(np.isinf(bounds)) if np.all(lower <= upper) else []:
            weights = sign * (np.arange(len(variables.names)) == columns[j])
            value = least_over(problem, rows, weights.astype(np.float64))
            if value == np.inf:
                return np.ones(len(columns)), np.zeros(len(columns))
            if value != np.round(value):
                value -= _LP_ERROR * abs(value)
            bounds[j] = sign * (np.ceil(value) if variables.integer[columns[j]] else value)
    return lower, upper


def least_over(problem: Problem, rows: Indices, weights: Vector, integer: bool = False) -> float:
    """The least `weights @ variables` within the bounds and the plain ones among these rows."""
    from scipy.optimize import milp  # slow to import, and seldom needed

    variables, constraints, rows = (
        problem.variables,
        problem.constraints,
        rows[plain(problem, rows)],
    )
    block = constraints.matrix[rows]
    used = np.union1d(block.indices, np.flatnonzero(weights))
    program = {
        "constraints": (block[:, used], constraints.lower[rows], constraints.upper[rows]),
        "bounds": (variables.lower[used], variables.upper[used]),
        "integrality": variables.integer[used] & integer,
        "options": {"presolve": False},  # which cannot tell infeasible from unbounded
    }
    found = milp(weights[used], **program) if len(used) else None
    if found is None or found.success:
        return 0.0 if found is None else float(found.fun)
    return np.inf if found.status == 2 else -np.inf
