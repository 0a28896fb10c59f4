"""Uncertain quantities that an equation ties to others, such as `demand == base + 40 * g`."""

import numpy as np
from attrs import frozen

from lagro.arrays import Indices, Vector
from lagro.contracts import Reformulated, Reformulation
from lagro.formulation.algebra import picking, scaled_rows
from lagro.problem import Problem, Stage
from lagro_toolkit.ranges import plain
from lagro_uncertainty.editing import new_rows, some_variables, without_rows
from lagro_uncertainty.region import has_continuous, set_rows
from lagro_uncertainty.substitution import Change, substituted


@frozen
class Definitions(Reformulation):
    """Replaces a continuous uncertain variable by the expression that an equation gives it.

    The equation must be a linear row of `Ξ`. The variable's bounds become a row.
    """

    name = "definitions"
    order = 20

    def accepts(self, problem: Problem) -> bool:
        return has_continuous(problem) and bool(len(_definitions(problem)[0]))

    def apply(self, problem: Problem, real_scenarios: bool) -> Reformulated:
        rows, defined = _definitions(problem)
        variables, constraints = problem.variables, problem.constraints
        columns = variables.of(Stage.UNCERTAIN)
        kept = np.flatnonzero(~np.isin(columns, defined))
        pivots = constraints.matrix[rows, defined]
        constant = constraints.lower[rows] / pivots
        slopes = scaled_rows(constraints.matrix[rows][:, columns[kept]], -1 / pivots)
        placed = picking(np.searchsorted(columns, defined), len(columns)).T
        lower, upper = variables.lower[defined] - constant, variables.upper[defined] - constant
        change = Change(
            placed @ constant,
            picking(kept, len(columns)).T + placed @ slopes,
            some_variables(variables, columns[kept]),
            [new_rows("bounds of a defined quantity", slopes, lower, upper)],
        )

        def encode(scenario: Vector) -> Vector | None:
            return change.checked(scenario[kept], scenario)

        step = Reformulated(
            problem=substituted(without_rows(problem, rows), change),
            decode=change.decode,
            encode=encode,
            note="equations substituted",
        )
        again = self.accepts(step.problem)  # one definition may rest on another
        return step.then(self.apply(step.problem, real_scenarios)) if again else step


def _definitions(problem: Problem) -> tuple[Indices, Indices]:
    """Equations of `Ξ`, and the variable that each defines. None of those is in another of them.

    A budget that is spent exactly defines nothing, and is better left as it is.
    """
    variables, constraints, rows = problem.variables, problem.constraints, set_rows(problem)
    uses = np.bincount(constraints.matrix[rows].indices, minlength=len(variables.names))
    free = ~variables.integer & (variables.lower < variables.upper)
    free[problem.conditions.parameter] = False
    rows = rows[plain(problem, rows) & (constraints.lower == constraints.upper)[rows]]
    block = constraints.matrix[rows]
    found: dict[int, int] = {}
    seen, defined = np.zeros((2, len(free)), dtype=bool)
    for row, start, end in zip(rows, block.indptr[:-1], block.indptr[1:], strict=True):
        column, entry = block.indices[start:end], block.data[start:end]
        if len(column) < 2 or defined[column].any():
            continue
        # Its value is a sum of the others, or it has no two bounds that would become a row.
        is_total = np.where(entry > 0, (entry > 0).sum(), (entry < 0).sum()) == 1
        endless = np.isinf(variables.upper[column] - variables.lower[column])
        able = np.flatnonzero(free[column] & ~seen[column] & (is_total | endless))
        if len(able):
            pick = min(able, key=lambda k: (not endless[k], uses[column[k]], abs(entry[k])))
            found[row] = column[pick]
            seen[column], defined[column[pick]] = True, True
    return np.array(list(found), dtype=np.intp), np.array(list(found.values()), dtype=np.intp)
