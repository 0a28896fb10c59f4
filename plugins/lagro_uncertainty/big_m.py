"""Big-M coefficients, such as that of `hit <= 1e10 * (1 - guard)`."""

import numpy as np
from attrs import evolve, frozen

from lagro.arrays import Indices
from lagro.contracts import Reformulated, Reformulation
from lagro.formulation.algebra import picking, scaled_rows
from lagro.formulation.intervals import entry_rows, row_maxima, row_sums, shortfall, without_big_m
from lagro.problem import Problem, Stage
from lagro.tolerances import FEASIBLE, LARGEST_TERM
from lagro_toolkit.ranges import implied_bounds, plain
from lagro_uncertainty.editing import without_rows
from lagro_uncertainty.region import set_aside, uncertain_ranges

# A coefficient is lowered only if it is this many times too large. A smaller excess does no harm.
_BIG = 1e3


@frozen
class BigMRows(Reformulation):
    """Lowers the coefficient of an integer to the least that still makes its row redundant.

    So no later step depends on how large it was. The row must be linear and its variables bounded.
    The ranges that this rests on become the bounds of its uncertain variables.
    """

    name = "big-m-rows"
    order = 25

    def accepts(self, problem: Problem) -> bool:
        return bool(len(_suspects(problem)))

    def apply(self, problem: Problem, real_scenarios: bool) -> Reformulated:
        variables, old, rows = problem.variables, problem.constraints, _suspects(problem)
        uncertain = variables.stage == Stage.UNCERTAIN
        lower, upper = implied_bounds(problem, np.empty(0, np.intp))
        skipped = set_aside(problem) | (not problem.binds_adversary[rows].any())
        lower[uncertain], upper[uncertain] = uncertain_ranges(problem, skipped)
        if np.any(lower > upper):
            return Reformulated(problem=problem)
        sign = np.where(np.isfinite(old.lower[rows]), 1.0, -1.0)
        block = scaled_rows(old.matrix[rows], sign)
        side = np.where(sign > 0, old.lower[rows], -old.upper[rows])
        row, column, size = entry_rows(block), block.indices, abs(block.data)
        need = shortfall(block, side, lower, upper)
        steps = size * np.where(variables.integer, 1, upper - lower)[column]
        smallest = -row_maxima(block, np.where(steps > 0, -steps, -np.inf), -np.inf)
        real = need > FEASIBLE * smallest  # and not what rounding has left of a redundant row
        large = variables.integer[column] & real[row] & (size > _BIG * need[row])
        block, cut = without_big_m(block, side, lower, upper, large)
        # Adding the big-M may have rounded the side. That must shut out no point of integers.
        whole = row_sums(block, ~variables.integer[column]) == 0
        rounded = (row_sums(block, large) > 0) & (need != np.round(need))
        cut -= np.where(whole & rounded, 2 * np.spacing(abs(side)), 0)

        placed = picking(rows, len(old.names), sign).T
        floor, roof = old.lower.copy(), old.upper.copy()
        floor[rows[sign > 0]], roof[rows[sign < 0]] = cut[sign > 0], -cut[sign < 0]
        others = without_rows(problem, rows).constraints.matrix
        used = np.isin(np.arange(len(lower)), column[np.isin(row, row[large])])
        used &= uncertain & (problem.scenarios is None)
        tightened = evolve(
            problem,
            constraints=evolve(old, matrix=others + placed @ block, lower=floor, upper=roof),
            variables=evolve(
                variables,
                lower=np.where(used, lower, variables.lower),
                upper=np.where(used, upper, variables.upper),
            ),
        )
        return Reformulated(problem=tightened)


def _suspects(problem: Problem) -> Indices:
    """The linear rows with one side, and an integer term that may dwarf another.

    Recourse rows are left to the switches and to presolve, unless rounding would get there first.
    """
    rows, variables = problem.constraints, problem.variables
    size, column = abs(rows.matrix.data), rows.matrix.indices
    largest = row_maxima(rows.matrix, size * variables.integer[column])
    span = np.where(variables.integer, 1, np.minimum(variables.upper - variables.lower, 1))
    smallest = -row_maxima(rows.matrix, -size * span[column], -np.inf)
    one_sided = np.isfinite(rows.lower) != np.isfinite(rows.upper)
    early = problem.binds_adversary | ~problem.rows_with(variables.stage != Stage.FIRST)
    found = np.flatnonzero(
        (early | (largest > LARGEST_TERM)) & one_sided & (largest > _BIG * smallest)
    )
    return found[plain(problem, found)]
