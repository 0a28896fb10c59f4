"""Puts an encoding into a problem, and keeps the uncertainty set linear."""

import numpy as np
from attrs import evolve
from scipy import sparse

from lagro.arrays import Indices, Mask, Matrix, Vector
from lagro.problem import Conditions, Constraints, Problem, Products, Stage, Variables
from lagro_uncertainty.encoding import Digits, Encoding
from lagro_uncertainty.region import activity_range


def substitute(problem: Problem, encoding: Encoding, digits: Digits) -> tuple[Problem, Encoding]:
    """Replace the uncertain variables by digits, and each product of two digits by a binary."""
    if not _is_identity(problem, encoding, digits):
        problem = _in_digits(problem, encoding, digits)
    problem, pairs = _without_pairs(problem)
    return problem, evolve(encoding, pairs=pairs)


def _is_identity(problem: Problem, encoding: Encoding, digits: Digits) -> bool:
    variables = problem.variables
    columns = variables.of(Stage.UNCERTAIN)
    return (
        tuple(digits.names) == encoding.names
        and bool(variables.integer[columns].all())
        and np.array_equal(variables.lower[columns], digits.lower)
        and np.array_equal(variables.upper[columns], digits.upper)
    )


def _in_digits(problem: Problem, encoding: Encoding, digits: Digits) -> Problem:
    """Change variables to `(decisions, digits, 1)`, and move the last column into the constants."""
    old, constraints, conditions = problem.variables, problem.constraints, problem.conditions
    kept = np.flatnonzero(old.stage != Stage.UNCERTAIN)
    identity = sparse.eye_array(len(old.names), format="csc")
    uncertain = identity[:, old.of(Stage.UNCERTAIN)]
    offset = sparse.csr_array((uncertain @ encoding.offset)[:, None])
    change = sparse.hstack([identity[:, kept], uncertain @ encoding.weights, offset], format="csr")
    one = change.shape[1] - 1

    # Expanding swaps the factors of each product, so that twice expands both.
    terms = _expand(_expand(problem.products, change), change)
    linear = (terms.parameter == one) | (terms.variable == one)
    column = np.minimum(terms.parameter, terms.variable)
    table = _table(problem) @ change
    table += _entries(terms, linear, column, table.shape)
    constants = table[:, [one]].toarray().ravel()
    rows = Constraints(
        names=constraints.names,
        matrix=table[:-1, :one],
        lower=constraints.lower - constants[:-1],
        upper=constraints.upper - constants[:-1],
    )
    if encoding.listed is not None:  # no two scenarios are chosen together
        choices = len(kept) + np.arange(len(encoding.listed))
        both = np.isin(terms.parameter, choices) & np.isin(terms.variable, choices)
        terms = _select(terms, ~linear & ~(both & (terms.parameter != terms.variable)))
    else:
        terms = _select(terms, ~linear)
    decisions = Variables(
        names=[old.names[j] for j in kept],
        stage=old.stage[kept],
        lower=old.lower[kept],
        upper=old.upper[kept],
        integer=old.integer[kept],
    )
    padding = sparse.csr_array((len(digits.rows.names), len(kept)))
    ties = evolve(digits.rows, matrix=sparse.hstack([padding, digits.rows.matrix]))
    return evolve(
        problem,
        variables=_with_binaries(decisions, digits.names, digits.lower, digits.upper),
        constraints=_stack(rows, ties),
        cost=table[[-1], :one].toarray().ravel(),
        constant=problem.constant + constants[-1],
        products=terms,
        conditions=evolve(conditions, parameter=change[conditions.parameter].tocoo().col),
        scenarios=None,
    )


def _without_pairs(problem: Problem) -> tuple[Problem, Indices]:
    """Write `c = a·b` as `c ≤ a`, `c ≤ b`, `a + b − c ≤ 1`, and `a·a` as `a`."""
    variables, terms = problem.variables, problem.products
    paired = variables.stage[terms.variable] == Stage.UNCERTAIN
    if not paired.any():
        return problem, np.empty((0, 2), dtype=np.intp)
    distinct = paired & (terms.parameter != terms.variable)
    factors = np.sort(np.column_stack([terms.parameter, terms.variable])[distinct])
    pairs, pair_of = np.unique(factors, axis=0, return_inverse=True)
    count, width = len(pairs), len(variables.names)
    column = terms.variable.copy()
    column[distinct] = width + pair_of.ravel()
    table = _table(problem)
    table.resize((table.shape[0], width + count))
    table += _entries(terms, paired, column, table.shape)

    names = [f"{variables.names[a]}*{variables.names[b]}" for a, b in pairs]
    identity = sparse.eye_array(width + count, format="csr")
    a, b, c = identity[pairs[:, 0]], identity[pairs[:, 1]], identity[width:]
    ties = Constraints(
        names=[f"{name}#{part}" for part in range(3) for name in names],
        matrix=sparse.vstack([c - a, c - b, a + b - c]),
        lower=np.full(3 * count, -np.inf),
        upper=np.repeat([0, 0, 1], count),
    )
    linear = evolve(
        problem,
        variables=_with_binaries(variables, names, np.zeros(count), np.ones(count)),
        constraints=_stack(evolve(problem.constraints, matrix=table[:-1]), ties),
        cost=table[[-1]].toarray().ravel(),
        products=_select(terms, ~paired),
    )
    return linear, np.searchsorted(variables.of(Stage.UNCERTAIN), pairs)


def linearise_set(problem: Problem, rows: Indices) -> Problem:
    """Replace each conditional row of `Ξ` by two rows with the least big-M that binaries allow."""
    constraints, conditions = problem.constraints, problem.conditions
    inside = np.isin(conditions.row, rows)
    if not inside.any():
        return problem
    rows, value = conditions.row[inside], conditions.value[inside]
    block = constraints.matrix[rows]
    width = block.shape[1]
    least, most = activity_range(block, np.zeros(width), np.ones(width))
    lower = np.maximum(constraints.lower[rows], least)
    upper = np.minimum(constraints.upper[rows], most)
    # `off @ z + value` is 0 where the row must hold, and 1 elsewhere.
    switch = sparse.eye_array(width, format="csr")[conditions.parameter[inside]]
    off = sparse.diags_array(1.0 - 2 * value) @ switch
    below, above, endless = lower - least, most - upper, np.full(len(rows), np.inf)
    relaxed = Constraints(
        names=[f"{constraints.names[row]}#{side}" for side in ("lower", "upper") for row in rows],
        matrix=sparse.vstack(
            [block + off.multiply(below[:, None]), block - off.multiply(above[:, None])]
        ),
        lower=np.concatenate([lower - below * value, -endless]),
        upper=np.concatenate([endless, upper + above * value]),
    )
    freed = np.isin(np.arange(len(constraints.names)), rows)
    others = evolve(
        constraints,
        lower=np.where(freed, -np.inf, constraints.lower),
        upper=np.where(freed, np.inf, constraints.upper),
    )
    remaining = Conditions(
        row=conditions.row[~inside],
        parameter=conditions.parameter[~inside],
        value=conditions.value[~inside],
    )
    return evolve(problem, constraints=_stack(others, relaxed), conditions=remaining)


def _table(problem: Problem) -> Matrix:
    """The rows, then the costs, so that `OBJECTIVE` indexes its own row."""
    cost = sparse.csr_array(problem.cost[None, :])
    return sparse.vstack([problem.constraints.matrix, cost], format="csr")


def _entries(terms: Products, chosen: Mask, column: Indices, shape: tuple[int, int]) -> Matrix:
    places = (terms.row[chosen] % shape[0], column[chosen])
    return sparse.csr_array((terms.coefficient[chosen], places), shape=shape)


def _expand(terms: Products, change: Matrix) -> Products:
    parts = change[terms.parameter].tocoo()
    return Products(
        row=terms.row[parts.row],
        parameter=terms.variable[parts.row],
        variable=parts.col,
        coefficient=terms.coefficient[parts.row] * parts.data,
    )


def _select(terms: Products, chosen: Mask) -> Products:
    return Products(
        row=terms.row[chosen],
        parameter=terms.parameter[chosen],
        variable=terms.variable[chosen],
        coefficient=terms.coefficient[chosen],
    )


def _with_binaries(old: Variables, names: list[str], lower: Vector, upper: Vector) -> Variables:
    return Variables(
        names=[*old.names, *names],
        stage=np.concatenate([old.stage, np.full(len(names), Stage.UNCERTAIN)]),
        lower=np.concatenate([old.lower, lower]),
        upper=np.concatenate([old.upper, upper]),
        integer=np.concatenate([old.integer, np.ones(len(names))]),
    )


def _stack(first: Constraints, second: Constraints) -> Constraints:
    return Constraints(
        names=first.names + second.names,
        matrix=sparse.vstack([first.matrix, second.matrix]),
        lower=np.concatenate([first.lower, second.lower]),
        upper=np.concatenate([first.upper, second.upper]),
    )
