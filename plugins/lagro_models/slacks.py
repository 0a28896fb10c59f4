"""Ranges that a library or a file holds as an equation with a slack variable.

Left as a variable, a slack would be given a stage. A range on uncertain variables would then seem
to have recourse, and a range on recourse variables would be fixed in advance.
"""

import re

import numpy as np
from attrs import evolve
from scipy import sparse

from lagro.arrays import Indices, Mask
from lagro.problem import Constraints, Problem, Variables

OF_SET = " of the set"
"""Follows the name of a column in the file of a set, if the model has its own of that name."""

# Gurobi and CPLEX put "Rg" before the row's name, and GLPK numbers its slacks.
_SLACK_NAME = re.compile(r"(?:MPS_)?Rg(?P<row>.*)|~r_[0-9]+")


def is_slack_name(name: str) -> bool:
    return _SLACK_NAME.fullmatch(name.removesuffix(OF_SET)) is not None


def slack_rows(problem: Problem) -> dict[int, int]:
    """The row of each column that is continuous, and only adds ±1 times itself to one equation."""
    rows, matrix = problem.constraints, sparse.csc_array(problem.constraints.matrix)
    lone = (np.diff(matrix.indptr) == 1) & (problem.cost == 0) & ~problem.variables.integer
    lone &= ~_in_other_terms(problem) & (problem.variables.lower <= problem.variables.upper)
    columns = np.flatnonzero(lone)
    row, entry = matrix.indices[matrix.indptr[columns]], matrix.data[matrix.indptr[columns]]
    fits = (np.abs(entry) == 1) & (rows.lower[row] == rows.upper[row])
    return dict(zip(columns[fits].tolist(), row[fits].tolist(), strict=True))


def with_ranges(problem: Problem, slacks: dict[int, int]) -> Problem:
    """The problem in which these of `slack_rows` have become the sides of their rows."""
    warnings = list(problem.warnings)
    for column, row in slacks.items():
        name, row_name = problem.variables.names[column], problem.constraints.names[row]
        match = _SLACK_NAME.fullmatch(name.removesuffix(OF_SET))
        if not match or match["row"] not in (None, row_name):
            warnings.append(f"The variable {name!r} is read as the slack of a range, {row_name!r}.")
    return moved_to_sides(evolve(problem, warnings=warnings), list(slacks)) if slacks else problem


def moved_to_sides(problem: Problem, columns: list[int]) -> Problem:
    """The problem without these columns, each of which is fixed or a slack, and has no cost."""
    if not columns:
        return problem
    variables, rows = problem.variables, problem.constraints
    kept: Mask = ~np.isin(np.arange(len(variables.names)), columns)
    position: Indices = np.cumsum(kept) - 1
    entries = rows.matrix[:, ~kept].tocoo()
    ends = entries.data * np.array([variables.lower, variables.upper])[:, ~kept][:, entries.col]
    lower, upper = rows.lower.copy(), rows.upper.copy()
    np.subtract.at(lower, entries.row, ends.max(axis=0))
    np.subtract.at(upper, entries.row, ends.min(axis=0))
    products, triples, conditions = problem.products, problem.triples, problem.conditions
    return evolve(
        problem,
        variables=Variables(
            names=[name for name, stays in zip(variables.names, kept, strict=True) if stays],
            stage=variables.stage[kept],
            lower=variables.lower[kept],
            upper=variables.upper[kept],
            integer=variables.integer[kept],
        ),
        constraints=Constraints(
            names=rows.names, matrix=rows.matrix[:, kept], lower=lower, upper=upper
        ),
        cost=problem.cost[kept],
        products=evolve(
            products, parameter=position[products.parameter], variable=position[products.variable]
        ),
        triples=evolve(
            triples,
            parameter=position[triples.parameter],
            decision=position[triples.decision],
            variable=position[triples.variable],
        ),
        conditions=evolve(conditions, parameter=position[conditions.parameter]),
    )


def _in_other_terms(problem: Problem) -> Mask:
    products, triples = problem.products, problem.triples
    factors = (products.parameter, products.variable, triples.parameter, triples.variable)
    return np.isin(np.arange(len(problem.cost)), np.concatenate(factors))
