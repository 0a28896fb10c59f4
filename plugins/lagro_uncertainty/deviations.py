"""A budget on absolute values, written with `size >= ξ` and `size >= -ξ`."""

import numpy as np
from attrs import evolve, frozen

from lagro.arrays import Indices, Vector
from lagro.contracts import Reformulated, Reformulation
from lagro.formulation.algebra import diagonal, picking
from lagro.formulation.intervals import cancelled, entry_rows
from lagro.problem import Problem, Stage
from lagro.tolerances import CANCELLED
from lagro_toolkit.ranges import plain
from lagro_uncertainty.editing import new_rows, some_variables, without_rows
from lagro_uncertainty.region import has_continuous, set_rows
from lagro_uncertainty.substitution import Change, substituted


@frozen(eq=False)
class _AbsoluteValues:
    """`size ≥ slope · |value − centre|`, each by two of `rows`."""

    rows: Indices
    size: Indices
    value: Indices
    slope: Vector
    centre: Vector


@frozen
class Deviations(Reformulation):
    """Splits a deviation whose size is limited into a part up and a part down.

    `value = centre + up − down` and `size = slope · (up + down)`. A smaller size harms no row, so
    `up` and `down` take over the bounds of the value. A budget on sizes is then an ordinary one.

    Both must be continuous and the centre within the value's bounds. The size must be free to be 0,
    cost nothing, and stand only in linear rows of `Ξ`, of which no other can break as it falls.
    """

    name = "deviations"
    order = 40

    def accepts(self, problem: Problem) -> bool:
        return has_continuous(problem) and bool(len(_absolute_values(problem).size))

    def apply(self, problem: Problem, real_scenarios: bool) -> Reformulated:
        found, variables = _absolute_values(problem), problem.variables
        columns = variables.of(Stage.UNCERTAIN)
        # The part up takes the place of the value, and the part down that of the size.
        up, down = np.searchsorted(columns, found.value), np.searchsorted(columns, found.size)
        ups, downs = picking(up, len(columns)), picking(down, len(columns))
        sizes = diagonal(len(up), found.slope) @ (ups + downs)
        others = diagonal(len(columns), ~np.isin(columns, found.size))
        old = some_variables(variables, columns)
        lower, upper = old.lower.copy(), old.upper.copy()
        lower[up] = lower[down] = 0
        upper[up], upper[down] = old.upper[up] - found.centre, found.centre - old.lower[up]
        change = Change(
            ups.T @ found.centre,
            others - ups.T @ downs + downs.T @ sizes,
            evolve(old, lower=lower, upper=upper),
            [new_rows("size of a deviation", sizes, -np.inf, old.upper[down])],
        )

        def encode(scenario: Vector) -> Vector:
            parts, deviation = scenario.copy(), scenario[up] - found.centre
            parts[up], parts[down] = np.maximum(deviation, 0), np.maximum(-deviation, 0)
            return parts

        return Reformulated(
            problem=substituted(without_rows(problem, found.rows), change),
            decode=change.decode,
            encode=encode,
            note="deviations split into up and down",
        )


def _absolute_values(problem: Problem) -> _AbsoluteValues:
    variables, constraints, products = problem.variables, problem.constraints, problem.products
    matrix, own = constraints.matrix, np.zeros(len(constraints.names), dtype=bool)
    rows = set_rows(problem)
    own[rows[plain(problem, rows)]] = True
    row = entry_rows(matrix)
    # The entries whose row can break when their variable falls. A size has just its own two.
    side = np.where(matrix.data > 0, constraints.lower[row], constraints.upper[row])
    needs = np.isfinite(side) | ~own[row]
    free = (variables.stage == Stage.UNCERTAIN) & ~variables.integer
    free[problem.conditions.parameter] = False
    is_size = free & (problem.cost == 0) & (variables.lower <= 0)
    is_size &= np.bincount(matrix.indices[needs], minlength=len(free)) == 2
    is_size[products.parameter] = is_size[products.variable] = False
    pair = own & (np.diff(matrix.indptr) == 2)
    pair &= np.isinf(constraints.lower) | np.isinf(constraints.upper)
    is_size[matrix.indices[needs & ~pair[row]]] = False

    needed = np.flatnonzero(needs & is_size[matrix.indices])
    entries = needed[np.argsort(matrix.indices[needed], kind="stable")].reshape(-1, 2)
    others = 2 * matrix.indptr[row[entries]] + 1 - entries
    # Each row reads `size ≥ base + slope · value`.
    slope, base = -matrix.data[others] / matrix.data[entries], side[entries] / matrix.data[entries]
    size, value, centre = matrix.indices[entries[:, 0]], matrix.indices[others], -base / slope
    mirrored = np.isclose(slope[:, 0], -slope[:, 1], rtol=CANCELLED, atol=0)
    mirrored &= cancelled(centre[:, 0] - centre[:, 1], abs(centre).sum(axis=1))
    mirrored &= value[:, 0] == value[:, 1]
    value, centre = value[:, 0], centre[:, 0]
    mirrored &= free[value] & ~is_size[value] & (np.bincount(value)[value] == 1)
    mirrored &= (variables.lower[value] <= centre) & (centre <= variables.upper[value])
    return _AbsoluteValues(
        row[entries[mirrored]].ravel(),
        size[mirrored],
        value[mirrored],
        abs(slope[mirrored, 0]),
        centre[mirrored],
    )
