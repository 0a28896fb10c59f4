"""An affine change of the uncertain variables."""

from collections.abc import Sequence

import numpy as np
from attrs import evolve, frozen
from scipy import sparse

from lagro.arrays import Matrix, Vector
from lagro.formulation.intervals import cancelled, row_maxima, without_dust
from lagro.problem import Constraints, Problem, Products, Stage, Variables
from lagro_toolkit.ranges import NEAR_WHOLE
from lagro_uncertainty.editing import (
    joined_rows,
    joined_variables,
    plus_entries,
    some_products,
    some_variables,
    table_of,
)
from lagro_uncertainty.region import set_rows

_CARRIED = 100  # times the rounding of one sum: the terms come from earlier divisions
_SUM_ERROR = 1e-15  # of the terms of a sum: a few units in the last place


@frozen(eq=False)
class Change:
    """`old = offset + weights @ new`, where the new `variables` must satisfy `rows`."""

    offset: Vector
    weights: Matrix
    variables: Variables
    rows: Sequence[Constraints] = ()

    def decode(self, scenario: Vector, plan: Vector | None = None) -> Vector:
        """The old values. Where the offset is cancelled, that is exactly 0."""
        values = self.offset + self.weights @ scenario
        return np.where(cancelled(values, 10 * abs(self.offset)), 0.0, values)

    def checked(self, scenario: Vector, old: Vector) -> Vector | None:
        """The scenario if it stands for these old values, else None."""
        size = abs(self.offset) + abs(self.weights).sum(axis=1)
        return (
            scenario if np.all(abs(self.decode(scenario) - old) <= 10 * NEAR_WHOLE * size) else None
        )


def substituted(problem: Problem, change: Change) -> Problem:
    """The problem over its decisions and then the new variables. Its rows keep their places."""
    old, constraints, conditions = problem.variables, problem.constraints, problem.conditions
    kept = np.flatnonzero(old.stage != Stage.UNCERTAIN)
    identity = sparse.eye_array(len(old.names), format="csc")
    uncertain = identity[:, old.of(Stage.UNCERTAIN)]
    offset = sparse.csr_array((uncertain @ change.offset)[:, None])
    # Old variables in terms of (decisions, new variables, 1).
    whole = sparse.hstack([identity[:, kept], uncertain @ change.weights, offset], format="csr")
    one = whole.shape[1] - 1

    # Expanding swaps the factors of each product, so that twice expands both.
    terms = _expanded(_expanded(problem.products, whole), whole)
    linear = (terms.parameter == one) | (terms.variable == one)
    column = np.minimum(terms.parameter, terms.variable)[linear]
    table, more = table_of(problem), terms.coefficient[linear]
    # Left in, the dust of an equation that cancels would be scaled up into a real row.
    table = without_dust(
        plus_entries(table @ whole, terms.row[linear], column, more),
        _CARRIED * plus_entries(abs(table) @ abs(whole), terms.row[linear], column, abs(more)),
    )
    constants = table[:, [one]].toarray().ravel()
    # An inequality with a continuous variable loses only a sliver to rounding, and stays as it is.
    real = abs(table[:-1, len(kept) : one]) @ ~change.variables.integer > 0
    sliver = real & (constraints.lower < constraints.upper)
    error = np.where(sliver, 0, _shifting_error(problem, uncertain @ change.offset))
    lower, upper = (
        np.where(cancelled(side - constants[:-1], abs(constants[:-1])), 0, side - constants[:-1])
        for side in (constraints.lower, constraints.upper)
    )
    rows = Constraints(
        names=constraints.names,
        matrix=table[:-1, :one],
        lower=lower - error,
        upper=upper + error,
    )
    placed = sparse.eye_array(one, format="csr")[len(kept) :]
    ties = [evolve(part, matrix=part.matrix @ placed) for part in change.rows]
    position = np.cumsum(old.stage != Stage.UNCERTAIN) - 1
    return evolve(
        problem,
        variables=joined_variables(some_variables(old, kept), change.variables),
        constraints=joined_rows([rows, *ties], one),
        cost=table[[-1], :one].toarray().ravel(),
        constant=problem.constant + constants[-1],
        products=some_products(terms, ~linear),
        conditions=evolve(conditions, parameter=whole[conditions.parameter].tocoo().col),
        penalties=position[problem.penalties],
        scenarios=None,
    )


def _shifting_error(problem: Problem, offset: Vector) -> Vector:
    """The rounding in moving the offset to a side of `Ξ`, where that could shut out a member."""
    matrix, rows = problem.constraints.matrix, set_rows(problem)
    error = np.zeros(matrix.shape[0])
    error[rows] = _SUM_ERROR * (abs(matrix[rows]) @ abs(offset))
    return np.where(error * row_maxima(matrix, 1 / abs(matrix.data)) > NEAR_WHOLE, error, 0.0)


def _expanded(terms: Products, change: Matrix) -> Products:
    parts = change[terms.parameter].tocoo()
    return Products(
        row=terms.row[parts.row],
        parameter=terms.variable[parts.row],
        variable=parts.col,
        coefficient=terms.coefficient[parts.row] * parts.data,
    )
