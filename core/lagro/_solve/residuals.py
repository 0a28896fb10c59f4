"""How far values miss the user's own rows, with nothing of reformulation, scaling or presolve."""

import numpy as np
from attrs import frozen
from scipy import sparse

from lagro.arrays import Indices, Mask, Matrix, Vector
from lagro.formulation.intervals import entry_rows
from lagro.problem import OBJECTIVE, Problem
from lagro.tolerances import CHECK_SHARE, DISCRETE_MARGIN, DUST, EVIDENT_DUST


@frozen(eq=False)
class Instance:
    """A problem in one scenario, in which every term is an `entry` times one variable.

    Attributes:
        row: With `column` and `entry`, the terms of the rows. Several may share a place.
        cost: The objective, over all variables.
        holds: The rows whose condition is true, or that have none.
    """

    row: Indices
    column: Indices
    entry: Vector
    cost: Vector
    holds: Mask

    @property
    def matrix(self) -> Matrix:
        shape = (len(self.holds), len(self.cost))
        return sparse.csr_array((self.entry, (self.row, self.column)), shape)

    def totals(self, terms: Vector) -> Vector:
        """The sum over each row of a value for each term."""
        return np.bincount(self.row, terms, len(self.holds)).astype(np.float64)


def instance(problem: Problem, values: Vector) -> Instance:
    """The problem once each factor in front of a variable has its value in `values`."""
    matrix, conditions = problem.constraints.matrix, problem.conditions
    products, triples = problem.products, problem.triples
    row = np.concatenate([entry_rows(matrix), products.row, triples.row])
    column = np.concatenate([matrix.indices, products.variable, triples.variable])
    entry = np.concatenate(
        [
            matrix.data,
            products.coefficient * values[products.parameter],
            triples.coefficient * values[triples.parameter] * values[triples.decision],
        ]
    )
    in_row = row != OBJECTIVE
    cost = problem.cost + np.bincount(column[~in_row], entry[~in_row], len(values))
    holds = np.ones(matrix.shape[0], dtype=np.bool_)
    holds[conditions.row] = values[conditions.parameter] == conditions.value
    return Instance(row[in_row], column[in_row], entry[in_row], cost, holds)


def broken_bound(problem: Problem, values: Vector, columns: Indices) -> str | None:
    """In words, the first of these variables that is outside its bounds or not whole."""
    variables = problem.variables
    value, lower, upper = values[columns], variables.lower[columns], variables.upper[columns]
    missed = np.maximum(lower - value, value - upper)
    fractional = variables.integer[columns] & (value != np.round(value))
    for index in np.flatnonzero(~(missed <= CHECK_SHARE * np.abs(value)) | fractional)[:1]:
        name = variables.names[columns[index]]
        return f"sets {name!r} to {value[index]:.10g}, which is outside its bounds or domain"
    return None


def broken_row(
    problem: Problem, values: Vector, among: Mask | bool = True, share: float = CHECK_SHARE
) -> str | None:
    """In words, the row that is missed by the largest share of its terms, if any is too far."""
    rows, at = problem.constraints, instance(problem, values)
    terms = at.entry * values[at.column]
    activity = at.totals(terms)
    missed = np.maximum(rows.lower - activity, activity - rows.upper)
    shares = np.where(problem.variables.integer, share / DISCRETE_MARGIN, share)
    allowed = at.totals(np.abs(terms) * shares[at.column])
    met = missed <= allowed
    if (met | ~(at.holds & among)).all():
        return None
    allowed += 2 * _dust(problem, at, np.abs(values), met)
    broken = np.flatnonzero(~(missed <= allowed) & at.holds & among)
    if not broken.size:
        return None
    row = broken[np.argmin(allowed[broken] / missed[broken])]
    return f"misses the constraint {rows.names[row]!r} by {missed[row]:.3g}"


def _dust(problem: Problem, at: Instance, values: Vector, met: Mask) -> Vector:
    """The terms of each row that are rounding dust, which counts where its real terms are all 0.

    A term is dust by its coefficient, or beside the row with each variable at the least value that
    fills a row which is met. There an integer term, which may be a big-M, outweighs no other kind.
    """
    rows, integer, size = problem.constraints, problem.variables.integer, np.abs(at.entry)
    sides = np.abs(np.stack([rows.lower, rows.upper]))
    filled = at.totals(size * np.where(integer, np.maximum(values, 1), values)[at.column])
    filled += np.where(np.isfinite(sides), sides, 0).max(axis=0)
    usable = (met & (filled > 0))[at.row] & (size > 0)
    fills = np.full(len(values), np.inf)
    np.minimum.at(fills, at.column[usable], filled[at.row[usable]] / size[usable])
    usual = np.where(integer, 1.0, np.where(np.isfinite(fills), fills, 0.0))
    full, whole = size * np.maximum(usual, values)[at.column], integer[at.column]
    beside = np.where(whole, at.totals(full)[at.row], at.totals(full * ~whole)[at.row])
    terms = size * values[at.column]
    written = size <= DUST * np.minimum(at.totals(size), 1)[at.row]
    return at.totals(terms * (written | (terms <= EVIDENT_DUST * beside)))
