"""Coefficients that rounding has left where there should be a 0, as in `1 − 0.7 − 0.3`."""

import numpy as np
from attrs import evolve, frozen
from scipy import sparse

from lagro.arrays import Indices, Mask, Matrix, Vector
from lagro.contracts import Reformulated, Reformulation
from lagro.formulation.intervals import entry_rows, row_maxima
from lagro.problem import OBJECTIVE, Problem
from lagro.program import Columns, Rows
from lagro.tolerances import DUST, EVIDENT_DUST
from lagro_presolve.sizes import usual_sizes

_PLAIN = 1e4  # continuous coefficients no further apart than this hold no dust
_STRAY = 1e-8  # of its column's largest entry, or of 1 for an integer: no row's units explain it


@frozen
class Dust(Reformulation):
    """Drops the terms that are too small beside the rest of their row to be anything but rounding.

    Left in, one could switch a column off, or hide a network. Sizes are compared in fitted units,
    so a real coefficient of 1e-15 stays. An integer term may be a big-M, so beside one a term is
    dust only if it is out of place in its column too.
    """

    name = "dust"
    order = 10

    def accepts(self, problem: Problem) -> bool:
        matrix, integer = _terms(problem), problem.variables.integer
        size = np.abs(matrix.data)
        continuous = size[~integer[matrix.indices]]
        spread = continuous.size and continuous.max() > _PLAIN * continuous.min()
        costs = np.abs(problem.cost[problem.cost != 0])
        spread = spread or (costs.size and costs.min() < EVIDENT_DUST * costs.max())
        return bool(spread or (size < DUST * row_maxima(matrix, size)[entry_rows(matrix)]).any())

    def apply(self, problem: Problem, real_scenarios: bool) -> Reformulated:
        rows, products, variables = problem.constraints, problem.products, problem.variables
        matrix, free = _terms(problem), ~variables.integer
        columns = Columns(problem.cost, variables.lower, variables.upper, variables.integer)
        unit = np.exp(usual_sizes(Rows(matrix, rows.lower, rows.upper), columns, free).columns)
        term = np.abs(matrix.data) * unit[matrix.indices]
        continuous = row_maxima(matrix, term * free[matrix.indices])
        discrete = row_maxima(matrix, term * ~free[matrix.indices])

        written = row_maxima(matrix, np.abs(matrix.data) * free[matrix.indices])

        in_column = np.zeros(len(free))
        np.maximum.at(in_column, matrix.indices, np.abs(matrix.data))

        def is_dust(row: Indices, column: Indices, entry: Vector) -> Mask:
            size = np.abs(entry) * unit[column]
            share = np.where(np.abs(entry) <= DUST * written[row], EVIDENT_DUST, DUST)
            stray = np.abs(entry) <= _STRAY * np.where(free, in_column, 1)[column]
            dust: Mask = (size <= share * continuous[row]) | (
                stray & (size <= DUST * discrete[row])
            )
            return dust

        costs = np.abs(problem.cost) * unit
        usual_cost = np.quantile(costs[costs > 0], 0.9, method="lower") if costs.any() else 0.0
        problem = evolve(problem, cost=np.where(costs <= DUST * usual_cost, 0, problem.cost))
        kept = rows.matrix.copy()
        kept.data[is_dust(entry_rows(kept), kept.indices, kept.data)] = 0
        real = ~(
            _comparable(problem) & is_dust(products.row, products.variable, products.coefficient)
        )
        products = evolve(
            products,
            row=products.row[real],
            parameter=products.parameter[real],
            variable=products.variable[real],
            coefficient=products.coefficient[real],
        )
        cleaned = evolve(problem, constraints=evolve(rows, matrix=kept), products=products)
        return Reformulated(problem=cleaned)


def _comparable(problem: Problem) -> Mask:
    """The products in rows whose parameter is an integer, and so of a known size."""
    products = problem.products
    found: Mask = (products.row != OBJECTIVE) & problem.variables.integer[products.parameter]
    return found


def _terms(problem: Problem) -> Matrix:
    """The rows, with a product's coefficient in its variable's place where that is larger."""
    matrix, products, which = problem.constraints.matrix, problem.products, _comparable(problem)
    if not which.any():
        return matrix
    place = (products.row[which], products.variable[which])
    added = sparse.csr_array((np.abs(products.coefficient[which]), place), matrix.shape)
    larger = added > abs(matrix)
    return matrix - matrix.multiply(larger) + added.multiply(larger)
