"""What the rows of the uncertainty set say about its members."""

import numpy as np

from lagro.arrays import Indices, Matrix, Vector
from lagro.errors import InputError
from lagro.formulation.ranges import implied_bounds
from lagro.problem import OBJECTIVE, Problem, Stage


def set_rows(problem: Problem) -> Indices:
    """The rows of `Ξ`: those with an uncertain variable and no decision."""
    uncertain = problem.variables.stage == Stage.UNCERTAIN
    sizes, products = abs(problem.constraints.matrix), problem.products
    has_uncertain, has_decision = sizes @ uncertain > 0, sizes @ ~uncertain > 0
    in_row = products.row != OBJECTIVE
    has_uncertain[products.row[in_row]] = True
    has_uncertain[problem.conditions.row] = True
    has_decision[products.row[in_row & ~uncertain[products.variable]]] = True
    return np.flatnonzero(has_uncertain & ~has_decision)


def activity_range(matrix: Matrix, lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
    """The least and greatest value of each row within the bounds."""
    rising, falling = matrix.maximum(0), matrix.minimum(0)
    return rising @ lower + falling @ upper, rising @ upper + falling @ lower


def uncertain_ranges(problem: Problem, rows: Indices) -> tuple[Vector, Vector]:
    """Bounds on the uncertain variables that hold in all of `Ξ`. They cross only if it is empty."""
    variables = problem.variables
    columns = variables.of(Stage.UNCERTAIN)
    lower, upper = variables.lower, variables.upper
    if not np.all((variables.integer & np.isin(lower, (0, 1)) & np.isin(upper, (0, 1)))[columns]):
        lower, upper = implied_bounds(problem, rows)
    return lower[columns], upper[columns]


def check_listed(problem: Problem, scenarios: Vector, rows: Indices) -> None:
    """Refuse a listed scenario that the model's own bounds or rows rule out."""
    variables, constraints = problem.variables, problem.constraints
    products, conditions = problem.products, problem.conditions
    columns, names = variables.of(Stage.UNCERTAIN), problem.names(Stage.UNCERTAIN)
    outside = (scenarios < variables.lower[columns]) | (scenarios > variables.upper[columns])
    outside |= variables.integer[columns] & (scenarios != np.round(scenarios))
    for number, column in np.argwhere(outside)[:1]:
        raise InputError(
            f"scenarios[{number}] sets {names[column]!r} to {scenarios[number, column]:g}, "
            "which is outside its bounds or domain."
        )
    values = scenarios.T
    activity = constraints.matrix[rows][:, columns] @ values
    size = abs(constraints.matrix[rows][:, columns]) @ abs(values)
    for term in np.flatnonzero(np.isin(products.row, rows)):
        factors = np.searchsorted(columns, [products.parameter[term], products.variable[term]])
        product = products.coefficient[term] * values[factors].prod(axis=0)
        activity[np.searchsorted(rows, products.row[term])] += product
    excess = np.maximum(
        constraints.lower[rows, None] - activity, activity - constraints.upper[rows, None]
    )
    for term in np.flatnonzero(np.isin(conditions.row, rows)):
        off = values[np.searchsorted(columns, conditions.parameter[term])] != conditions.value[term]
        excess[np.searchsorted(rows, conditions.row[term]), off] = 0
    for row, number in np.argwhere(excess > 1e-9 * size)[:1]:
        raise InputError(
            f"scenarios[{number}] breaks the constraint {constraints.names[rows[row]]!r}. "
            "Remove the one or the other."
        )
