"""A warning for a constraint that reads like a guard, but was not declared as one."""

import numpy as np
from attrs import evolve, frozen
from scipy import sparse

from lagro.arrays import Indices, Mask, Matrix, Vector
from lagro.contracts import Reformulated, Reformulation
from lagro.formulation.algebra import diagonal, scaled_rows
from lagro.formulation.intervals import least, most
from lagro.formulation.projected import auxiliaries
from lagro.problem import Problem, Stage
from lagro_toolkit.ranges import NEAR_WHOLE, limits, plain
from lagro_uncertainty.region import least_over, set_rows, uncertain_ranges

_CHECKED = 20  # rows with several uncertain variables, each of which takes a MILP


@frozen
class ForcedDecisions(Reformulation):
    """Warns where a row on the plan and the scenario alone leaves a decision only one value."""

    name = "forced-decisions"
    order = 5

    def accepts(self, problem: Problem) -> bool:
        return bool(len(_suspects(problem)))

    def apply(self, problem: Problem, real_scenarios: bool) -> Reformulated:
        found = _forced(problem, _suspects(problem))
        if not found:
            return Reformulated(problem=problem)
        (row, (column, value)), more = min(found.items()), len(found) - 1
        others = f" {more} more {'constraints do' if more > 1 else 'constraint does'} the like."
        warning = (
            f"The constraint {problem.constraints.names[row]!r} must hold in every scenario, so it "
            f"forces {problem.variables.names[column]!r} to {value:g}.{others if more else ''} If "
            "the decision is meant to limit what can happen, list the constraint in "
            "`uncertainty_set=`, or for an MPS model move it to the set's file."
        )
        return Reformulated(problem=evolve(problem, warnings=(*problem.warnings, warning)))


def _suspects(problem: Problem) -> Indices:
    first, uncertain, recourse = (problem.rows_with(problem.variables.stage == s) for s in Stage)
    declared = np.concatenate([problem.uncertainty_set, problem.triples.row])
    return np.setdiff1d(np.flatnonzero(first & uncertain & ~recourse), declared)


def _forced(problem: Problem, rows: Indices) -> dict[int, tuple[int, float]]:
    """By row, a decision that one scenario fixes and another leaves free, and its value."""
    variables, constraints = problem.variables, problem.constraints
    products, conditions = problem.products, problem.conditions
    uncertain, height = variables.stage == Stage.UNCERTAIN, len(constraints.names)
    lower, upper = variables.lower.copy(), variables.upper.copy()
    lower[uncertain], upper[uncertain] = uncertain_ranges(problem, auxiliaries(problem))
    idle = variables.of(Stage.UNCERTAIN)[auxiliaries(problem)]
    lower[idle] = upper[idle] = 0  # auxiliaries are in none of the rows that are examined
    if not np.isfinite(upper - lower)[uncertain].all():
        return {}
    on_plan, on_scenario = (
        constraints.matrix @ diagonal(len(lower), s) for s in (~uncertain, uncertain)
    )
    on_scenario.eliminate_zeros()
    terms = np.flatnonzero(np.isin(products.row, rows))
    several = (np.diff(on_scenario.indptr) > 1) & plain(problem, np.arange(height))

    def version(end: Vector, shift: Vector) -> dict[tuple[int, int], float]:
        """What is fixed if products and conditions see `end`, and the sides move by `shift`."""
        entries = products.coefficient[terms] * end[products.parameter[terms]]
        places = products.row[terms], products.variable[terms]
        matrix = on_plan + sparse.csr_array((entries, places), on_plan.shape)
        holds = np.isin(np.arange(height), rows)
        holds[conditions.row] &= end[conditions.parameter] == conditions.value
        sides = np.concatenate([constraints.upper - shift, shift - constraints.lower])
        both = scaled_rows(sparse.vstack([matrix, -matrix], "csr"), np.tile(holds, 2))
        fixed = _fixed(both, sides, lower, upper, variables.integer)
        return {(row % height, j): value for (row, j), value in fixed.items() if not uncertain[j]}

    found: dict[int, tuple[int, float]] = {}
    ends = [
        version(end, np.where(several, extreme(on_scenario, lower, upper), on_scenario @ end))
        for end, extreme in ((lower, least), (upper, most))
    ]
    for sign, fixed, other in ((1, ends[0], ends[1]), (-1, ends[1], ends[0])):
        doubtful = sorted({row for row, _ in fixed if several[row]})
        if doubtful:  # the box may overstate what several variables can do together
            shift = np.zeros(height)
            for row in doubtful[:_CHECKED]:
                shift[row] = sign * _least(problem, sign * on_scenario[[row]].toarray()[0])
            exact = version(lower, np.nan_to_num(shift))
            checked = {key for key in exact if key[0] in doubtful[:_CHECKED]}
            fixed = {key: v for key, v in fixed.items() if not several[key[0]] or key in checked}
        found |= {row: (j, value) for (row, j), value in fixed.items() if (row, j) not in other}
    return found


def _least(problem: Problem, weights: Vector) -> float:
    if problem.scenarios is not None:
        return float((problem.scenarios @ weights[problem.variables.of(Stage.UNCERTAIN)]).min())
    return least_over(problem, set_rows(problem), weights, integer=True)[0]


def _fixed(
    matrix: Matrix, sides: Vector, lower: Vector, upper: Vector, integer: Mask
) -> dict[tuple[int, int], float]:
    """The entries of `matrix @ z ≤ sides` whose row leaves their variable a single value."""
    matrix.eliminate_zeros()
    entries = matrix.tocoo()
    row, column, sign = entries.row, entries.col, np.sign(entries.data)
    bound = np.where(sign > 0, lower[column], upper[column])
    with np.errstate(invalid="ignore"):
        room = sign * (limits(entries, sides, lower, upper) - bound)
    none_left = np.where(integer[column], room < 1 - NEAR_WHOLE, room <= 0) & (room >= -NEAR_WHOLE)
    found = np.flatnonzero(none_left & (lower < upper)[column])
    return {(int(row[k]), int(column[k])): float(bound[k]) + 0.0 for k in found}
