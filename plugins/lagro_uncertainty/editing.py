"""Edits of a problem that several reformulations make. None moves a variable or a row."""

from collections.abc import Sequence

import numpy as np
from attrs import evolve
from numpy.typing import ArrayLike
from scipy import sparse

from lagro.arrays import Indices, Mask, Matrix, Vector
from lagro.formulation.algebra import stacked, widened
from lagro.problem import Conditions, Constraints, Problem, Products, Variables


def new_variables(
    names: Sequence[str], stage: ArrayLike, lower: ArrayLike, upper: ArrayLike, integer: ArrayLike
) -> Variables:
    """Variables from one value, or one each, of every property."""
    count = len(names)
    return Variables(
        names=names,
        stage=np.full(count, stage),
        lower=np.full(count, lower),
        upper=np.full(count, upper),
        integer=np.full(count, integer),
    )


def new_rows(name: str, matrix: Matrix, lower: ArrayLike, upper: ArrayLike) -> Constraints:
    """Rows that share a name."""
    count = matrix.shape[0]
    return Constraints(
        names=[name] * count,
        matrix=matrix,
        lower=np.full(count, lower),
        upper=np.full(count, upper),
    )


def some_variables(variables: Variables, which: Indices) -> Variables:
    return Variables(
        names=[variables.names[j] for j in which],
        stage=variables.stage[which],
        lower=variables.lower[which],
        upper=variables.upper[which],
        integer=variables.integer[which],
    )


def joined_variables(first: Variables, second: Variables) -> Variables:
    return Variables(
        names=first.names + second.names,
        stage=np.append(first.stage, second.stage),
        lower=np.append(first.lower, second.lower),
        upper=np.append(first.upper, second.upper),
        integer=np.append(first.integer, second.integer),
    )


def joined_rows(parts: Sequence[Constraints], width: int) -> Constraints:
    return Constraints(
        names=[name for part in parts for name in part.names],
        matrix=stacked([part.matrix for part in parts], width),
        lower=np.concatenate([np.empty(0), *(part.lower for part in parts)]),
        upper=np.concatenate([np.empty(0), *(part.upper for part in parts)]),
    )


def some_products(terms: Products, which: Mask) -> Products:
    return Products(
        row=terms.row[which],
        parameter=terms.parameter[which],
        variable=terms.variable[which],
        coefficient=terms.coefficient[which],
    )


def joined_products(*parts: Products) -> Products:
    return Products(
        row=np.concatenate([part.row for part in parts]),
        parameter=np.concatenate([part.parameter for part in parts]),
        variable=np.concatenate([part.variable for part in parts]),
        coefficient=np.concatenate([part.coefficient for part in parts]),
    )


def some_conditions(conditions: Conditions, which: Mask) -> Conditions:
    return Conditions(
        row=conditions.row[which],
        parameter=conditions.parameter[which],
        value=conditions.value[which],
    )


def extended(
    problem: Problem, variables: Variables | None = None, rows: Sequence[Constraints] = ()
) -> Problem:
    """The problem with more variables, which cost nothing, and more rows."""
    old = problem.variables
    every = old if variables is None else joined_variables(old, variables)
    return evolve(
        problem,
        variables=every,
        constraints=joined_rows([problem.constraints, *rows], len(every.names)),
        cost=np.append(problem.cost, np.zeros(len(every.names) - len(old.names))),
    )


def without_rows(problem: Problem, rows: Indices) -> Problem:
    """The problem in which these rows are empty, and always hold."""
    old, products, conditions = problem.constraints, problem.products, problem.conditions
    kept = ~np.isin(np.arange(len(old.names)), rows)
    return evolve(
        problem,
        constraints=evolve(
            old,
            matrix=sparse.diags_array(kept * 1.0) @ old.matrix,
            lower=np.where(kept, old.lower, -np.inf),
            upper=np.where(kept, old.upper, np.inf),
        ),
        products=some_products(products, ~np.isin(products.row, rows)),
        conditions=some_conditions(conditions, kept[conditions.row]),
        uncertainty_set=np.setdiff1d(problem.uncertainty_set, rows),
    )


def table_of(problem: Problem) -> Matrix:
    """The rows, then the costs, so that `OBJECTIVE` indexes its own row."""
    cost = sparse.csr_array(problem.cost[None, :])
    return sparse.vstack([problem.constraints.matrix, cost], format="csr")


def plus_entries(table: Matrix, row: Indices, column: Indices, values: Vector) -> Matrix:
    """A table with more terms. Repeats add up."""
    return table + sparse.csr_array((values, (row % table.shape[0], column)), shape=table.shape)


def with_table(problem: Problem, table: Matrix, products: Products) -> Problem:
    """The problem with these terms in place of its own. A column too many holds constants."""
    width, rows = len(problem.cost), problem.constraints
    table = widened(table, width + 1)
    constants = table[:, [width]].toarray().ravel()
    return evolve(
        problem,
        constraints=evolve(
            rows,
            matrix=table[:-1, :width],
            lower=rows.lower - constants[:-1],
            upper=rows.upper - constants[:-1],
        ),
        cost=table[[-1], :width].toarray().ravel(),
        constant=problem.constant + constants[-1],
        products=products,
    )
