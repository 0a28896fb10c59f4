"""How far values miss the user's own rows, with nothing of reformulation, scaling or presolve."""

import numpy as np
from attrs import frozen
from scipy import sparse

from lagro.arrays import Indices, Mask, Matrix, Vector
from lagro.problem import OBJECTIVE, Problem, Stage
from lagro.tolerances import CHECK_SHARE, DISCRETE_MARGIN, DUST

_DUSTY_TERMS = 10  # in one row


@frozen(eq=False)
class Instance:
    """A problem in one scenario, in which every term is a coefficient times one variable.

    Attributes:
        matrix: The rows, over all variables.
        cost: The objective likewise.
        holds: The rows whose condition is true, or that have none.
    """

    matrix: Matrix
    cost: Vector
    holds: Mask


def instance(problem: Problem, values: Vector) -> Instance:
    """The problem once each factor in front of a variable has its value in `values`."""
    products, triples = problem.products, problem.triples
    rows, conditions = problem.constraints, problem.conditions
    height, width = rows.matrix.shape
    coefficient = np.append(
        products.coefficient * values[products.parameter],
        triples.coefficient * values[triples.parameter] * values[triples.decision],
    )
    row, column = (
        np.append(products.row, triples.row),
        np.append(products.variable, triples.variable),
    )
    added = sparse.csr_array(
        (coefficient, (np.where(row == OBJECTIVE, height, row), column)), (height + 1, width)
    )
    holds = np.ones(height, dtype=np.bool_)
    holds[conditions.row] = values[conditions.parameter] == conditions.value
    return Instance(
        rows.matrix + added[:height], problem.cost + added[[height]].toarray()[0], holds
    )


def stages_in_rows(problem: Problem) -> list[Mask]:
    """For each `Stage`, which rows hold one of its variables."""
    stage, matrix = problem.variables.stage, problem.constraints.matrix
    products, triples, conditions = problem.products, problem.triples, problem.conditions
    holds = np.zeros((len(Stage), matrix.shape[0] + 1), dtype=np.bool_)  # the last is the objective
    for row, column in (
        matrix.nonzero(),
        (products.row, products.parameter),
        (products.row, products.variable),
        (triples.row, triples.parameter),
        (triples.row, triples.decision),
        (triples.row, triples.variable),
        (conditions.row, conditions.parameter),
    ):
        holds[stage[column], row] = True
    return list(holds[:, :-1])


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
    activity = at.matrix @ values
    missed = np.maximum(rows.lower - activity, activity - rows.upper)
    # The terms are those that the user wrote, before `y − ξ y` cancels.
    sizes, size = abs(at.matrix).maximum(abs(rows.matrix)), np.abs(values)
    allowed = sizes @ (np.where(problem.variables.integer, share / DISCRETE_MARGIN, share) * size)
    if not (met := missed <= allowed).all():
        allowed += _dust(problem, sizes, size, met)
    broken = np.flatnonzero(~(missed <= allowed) & at.holds & among)
    if not broken.size:
        return None
    row = broken[np.argmin(allowed[broken] / missed[broken])]
    return f"misses the constraint {rows.names[row]!r} by {missed[row]:.3g}"


def _dust(problem: Problem, sizes: Matrix, values: Vector, met: Mask) -> Vector:
    """What rounding dust can add to each row, for a row whose real terms may all be 0.

    It is a share of the row with each variable at the least value that fills a row which is met.
    """
    rows, integer = problem.constraints, problem.variables.integer
    sides = np.abs(np.stack([rows.lower, rows.upper]))
    filled = sizes @ np.where(integer, np.maximum(values, 1), values)
    filled += np.where(np.isfinite(sides), sides, 0).max(axis=0)
    entries = sizes.tocoo()
    usable = (met & (filled > 0))[entries.row] & (entries.data > 0)
    fills = np.full(len(values), np.inf)
    np.minimum.at(fills, entries.col[usable], filled[entries.row[usable]] / entries.data[usable])
    usual = np.where(integer, 1.0, np.where(np.isfinite(fills), fills, 0.0))
    found: Vector = _DUSTY_TERMS * DUST * (sizes @ np.maximum(usual, values))
    return found
