"""When a continuous uncertainty set may be replaced by its binary points.

Fix the plan and the integer uncertain variables. If the recourse is a linear program and the
continuous ones move only its right-hand side and the plan's cost, then the total cost is convex
in them. Its worst case is at a vertex, so a set with binary vertices loses nothing.
"""

from typing import NoReturn

import numpy as np
from scipy import sparse

from lagro.arrays import Indices, Mask, Vector
from lagro.errors import InputError
from lagro.formulation.ranges import plain, snapped
from lagro.problem import Problem, Stage
from lagro_uncertainty.region import activity_range
from lagro_uncertainty.unimodular import proved_unimodular


def check_continuous(problem: Problem, rows: Indices, lower: Vector, upper: Vector) -> None:
    """Refuse continuous uncertainty unless its binary points provably hold the worst case.

    `rows` are those of `Ξ`, and `lower` and `upper` bound its variables.
    """
    variables, products = problem.variables, problem.products
    columns = variables.of(Stage.UNCERTAIN)
    moving = ~variables.integer[columns] & (lower < upper)
    if not moving.any() or np.any(lower > upper):
        return
    continuous, names = columns[moving], variables.names
    for j in np.flatnonzero(moving & ((lower < 0) | (upper > 1)))[:1]:
        _refuse(problem, columns[j], f"it ranges over [{lower[j]:g}, {upper[j]:g}], not [0, 1]")
    for column in np.intersect1d(continuous, problem.conditions.parameter)[:1]:
        _refuse(problem, column, "it controls an indicator")
    for one, other in np.array([products.parameter, products.variable])[[[0, 1], [1, 0]]]:
        curved = np.isin(one, continuous) & (variables.stage[other] != Stage.FIRST)
        for term in np.flatnonzero(curved)[:1]:
            _refuse(problem, one[term], f"it multiplies {names[other[term]]!r}")
    integer = (variables.stage == Stage.RECOURSE) & variables.integer
    for column in np.flatnonzero(integer & (variables.lower < variables.upper))[:1]:
        _refuse(problem, continuous[0], f"the recourse variable {names[column]!r} is integer")
    _check_vertices(problem, rows, moving, lower, upper)


def _check_vertices(
    problem: Problem, rows: Indices, moving: Mask, lower: Vector, upper: Vector
) -> None:
    """Vertices are integer if the moving columns are totally unimodular, and the rest integer."""
    constraints, columns = problem.constraints, problem.variables.of(Stage.UNCERTAIN)
    continuous = columns[moving]
    rows = rows[constraints.matrix[rows][:, continuous].count_nonzero(axis=1) > 0]
    block, fixed = constraints.matrix[rows][:, columns], lower == upper
    # A side that the bounds already imply makes no vertex.
    least, most = activity_range(block, lower, upper)
    sides = np.array([constraints.lower[rows], constraints.upper[rows]])
    binding = np.array([sides[0] > least, sides[1] < most])
    unit = abs(block[:, moving]).max(axis=1).toarray().ravel()
    sides = snapped((sides - block[:, fixed] @ lower[fixed]) / unit)
    scaled = sparse.csr_array(block.multiply(1 / unit[:, None]))
    scaled.data = np.where(abs(scaled.data) < 0.5, scaled.data, snapped(scaled.data))
    fractions = abs(scaled - scaled.rint())[:, ~fixed].sum(axis=1) > 0
    fractions |= np.any(binding & (sides != np.round(sides)), axis=0)
    needed = binding.any(axis=0)
    for row in rows[(needed & fractions) | ~plain(problem, rows)][:1]:
        column = np.intersect1d(constraints.matrix[[row]].indices, continuous)[0]
        _refuse(problem, column, f"{constraints.names[row]!r} may give the set a fractional vertex")
    for j in np.flatnonzero(moving & ((lower != 0) | (upper != 1)))[:1]:
        _refuse(problem, columns[j], f"it ranges over [{lower[j]:g}, {upper[j]:g}], not [0, 1]")
    budgets = scaled[needed][:, moving]
    if not proved_unimodular(budgets):
        column = continuous[np.argmax(budgets.count_nonzero(axis=0))]
        _refuse(problem, column, "its constraints overlap, so the set may have a fractional vertex")


def _refuse(problem: Problem, column: int, cause: str) -> NoReturn:
    raise InputError(
        f"The uncertain variable {problem.variables.names[column]!r} is continuous, and {cause}. "
        "Its worst case need not be at 0 or 1. Make it binary or a bounded integer, "
        "or list the scenarios."
    )
