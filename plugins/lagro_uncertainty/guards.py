"""Uncertainty sets in which a decision rules an event out, such as `hit <= 1 - guard`.

Let `Ξ` be the set with nothing ruled out, and suppose that moving a guarded variable to its value
at rest keeps a scenario in `Ξ`. Then the scenarios of a plan are exactly the points
`rest + (ξ − rest)·a` for `ξ` in `Ξ`, where `a` is 1 if the plan allows the event. So that
expression replaces `ξ` in the model, and the set no longer depends on the plan.

`Dependence` checks that each row is a guard. `_check_closed` checks the supposition, and that all
guards of a variable agree on its value at rest.
"""

import math
from collections import defaultdict

import numpy as np
from attrs import evolve, frozen
from scipy import sparse

from lagro.arrays import Indices, Mask, Matrix, Vector
from lagro.contracts import Reformulated, Reformulation
from lagro.errors import InputError
from lagro.formulation.algebra import picking, widened
from lagro.formulation.intervals import least, most
from lagro.problem import Conditions, Problem, Products, Stage
from lagro_toolkit.ranges import plain
from lagro_uncertainty.decision_bounds import activity_range, decision_bounds
from lagro_uncertainty.dependence import Dependence, Guard, Row
from lagro_uncertainty.editing import (
    extended,
    joined_products,
    new_rows,
    new_variables,
    plus_entries,
    some_conditions,
    some_products,
    table_of,
    with_table,
    without_rows,
)
from lagro_uncertainty.region import binding_sides, set_rows, uncertain_ranges
from lagro_uncertainty.three_factors import gated


@frozen
class Guards(Reformulation):
    """Turns an event that the plan can rule out into one that the plan can disarm."""

    name = "guards"
    order = 30

    def accepts(self, problem: Problem) -> bool:
        return bool(len(problem.uncertainty_set))

    def apply(self, problem: Problem, real_scenarios: bool) -> Reformulated:
        found = Dependence(problem)
        problem = evolve(without_rows(problem, found.rows), uncertainty_set=())
        problem = _with_rows(problem, found.remaining)
        if not found.guards:
            return Reformulated(problem=problem)
        _check_closed(problem, found.guards)

        # One binary for each guard's row, and then one for all guards of a variable together.
        allowed = [guard.allowed for guard in found.guards]
        step, decision, on = _literals(problem, allowed, found.lower, found.upper)
        literals: dict[int, dict[int, set[bool]]] = defaultdict(lambda: defaultdict(set))
        for guard, column, value in zip(found.guards, decision, on, strict=True):
            literals[guard.parameter][column].add(value)
        width = len(step.problem.cost)
        together = [_conjunction(each) for each in literals.values()]
        second, decision, on = _literals(step.problem, together, np.zeros(width), np.ones(width))

        rests = {guard.parameter: guard.rest for guard in found.guards}
        parameter, rest = np.array(list(rests)), np.array(list(rests.values()), dtype=np.float64)
        return step.then(second).then(_disarmed(second.problem, parameter, rest, decision, on))


def _with_rows(problem: Problem, rows: list[Row]) -> Problem:
    """The problem with more rows on uncertain variables."""
    rows = [row for row in rows if row.variables or not row.lower <= 0 <= row.upper]
    first, products, conditions = (
        len(problem.constraints.names),
        problem.products,
        problem.conditions,
    )
    added = new_rows("", _matrix(rows, len(problem.cost)), *_sides(rows))
    terms = [(first + k, *pair, c) for k, r in enumerate(rows) for pair, c in r.products.items()]
    row, one, other, coefficient = np.reshape(terms, (-1, 4)).T
    more = Products(row=row, parameter=one, variable=other, coefficient=coefficient)
    when = [(first + k, *r.condition) for k, r in enumerate(rows) if r.condition]
    old = [conditions.row, conditions.parameter, conditions.value]
    row, parameter, value = np.hstack([old, np.reshape(when, (-1, 3)).T])
    return evolve(
        extended(problem, rows=[evolve(added, names=[row.name for row in rows])]),
        settled=np.append(problem.binds_adversary, np.ones(len(rows))),
        products=joined_products(products, more),
        conditions=Conditions(row=row, parameter=parameter, value=value),
    )


def _matrix(rows: list[Row], width: int) -> Matrix:
    terms = [(k, j, entry) for k, row in enumerate(rows) for j, entry in row.linear.items()]
    row, column, entries = np.reshape(terms, (-1, 3)).T
    return sparse.csr_array((entries, (row.astype(int), column.astype(int))), (len(rows), width))


def _sides(rows: list[Row]) -> tuple[Vector, Vector]:
    return np.array([row.lower for row in rows]), np.array([row.upper for row in rows])


def _check_closed(problem: Problem, guards: list[Guard]) -> None:
    """Refuse a set that a scenario leaves when a guarded variable moves to its value at rest."""
    variables, constraints, rows = problem.variables, problem.constraints, set_rows(problem)
    columns = variables.of(Stage.UNCERTAIN)
    lower, upper = uncertain_ranges(problem)
    block = constraints.matrix[rows][:, columns]
    has_floor, has_roof = binding_sides(problem, rows, lower, upper)
    by_column, curved = block.tocsc(), rows[~plain(problem, rows)]
    rests: dict[int, float] = {}
    for guard in guards:
        j, rest = int(columns.searchsorted(guard.parameter)), guard.rest
        if rests.setdefault(j, rest) != rest:
            raise InputError(
                f"One constraint lets the plan hold {variables.names[guard.parameter]!r} at "
                f"{rests[j]:g}, and {guard.allowed.name!r} at {rest:g}. This is solved only where "
                "all guards of a variable hold it at the same value."
            )
        span = slice(*by_column.indptr[j : j + 2])
        row, rising = by_column.indices[span], by_column.data[span] > 0
        broken = (upper[j] > rest) & np.where(rising, has_floor[row], has_roof[row])
        broken |= (lower[j] < rest) & np.where(rising, has_roof[row], has_floor[row])
        culprits = rows[row[broken]]
        if len(curved):
            holding = problem.rows_with(np.arange(len(problem.cost)) == guard.parameter)
            culprits = np.append(culprits, curved[holding[curved]])
        if problem.scenarios is not None:
            moved = np.where(np.arange(len(columns)) == j, rest, problem.scenarios + 0.0)
            listed = {scenario.tobytes() for scenario in problem.scenarios + 0.0}
            cause = "" if all(s.tobytes() in listed for s in moved) else "the list of scenarios"
        elif len(culprits):
            cause = f"the constraint {constraints.names[culprits[0]]!r}"
        else:
            inside = lower[j] <= rest <= upper[j]
            cause = "" if inside else "the rest of the uncertainty set"
        if cause:
            raise InputError(
                f"The constraint {guard.allowed.name!r} lets the plan hold "
                f"{variables.names[guard.parameter]!r} at {rest:g}, but {cause} may not allow a "
                "scenario to change in that alone. This is solved only where an event can always "
                "be left out, as under a budget `<= k`. Writing that in place of `== k` changes "
                "the set: it adds the scenarios with fewer events."
            )


def _conjunction(literals: dict[int, set[bool]]) -> Row:
    """The row which says that each of these binaries has the values given for it."""
    linear = {
        column: float(sum(2 * on - 1 for on in values)) for column, values in literals.items()
    }
    ones = sum(True in values for values in literals.values())
    return Row("guards", ones, math.inf, {j: entry for j, entry in linear.items() if entry}, {})


def _literals(
    problem: Problem, rows: list[Row], lower: Vector, upper: Vector
) -> tuple[Reformulated, Indices, Mask]:
    """For each integer row `≥ side`, a binary decision that equals `on` exactly if it holds."""
    width = len(problem.cost)
    matrix, side = _matrix(rows, width), _sides(rows)[0]
    low, high = least(matrix, lower, upper), most(matrix, lower, upper)
    decision = np.array([min(row.linear, default=0) for row in rows])
    on = matrix.sum(axis=1) > 0
    itself = (np.diff(matrix.indptr) == 1) & (lower[decision] == 0) & (upper[decision] == 1)
    new = np.flatnonzero(~(itself & (side == high)))
    decision[new], on[new] = width + np.arange(len(new)), True
    block, side, low, high = widened(matrix[new], width + len(new)), side[new], low[new], high[new]

    def with_binary(coefficient: Vector) -> Matrix:
        return block - picking(decision[new], block.shape[1], coefficient)

    binaries = new_variables([f"allowed#{j}" for j in decision[new]], Stage.FIRST, 0, 1, True)
    ties = [
        new_rows("what the plan allows", with_binary(side - low), low, np.inf),
        new_rows("what the plan allows", with_binary(high - side + 1), -np.inf, side - 1),
    ]
    on_plan = matrix[new][:, problem.variables.of(Stage.FIRST)]
    step = Reformulated(
        problem=extended(problem, binaries, ties),
        lift=lambda plan: np.append(plan, on_plan @ plan >= side),
    )
    return step, decision, on


def _disarmed(
    problem: Problem, parameter: Indices, rest: Vector, decision: Indices, on: Mask
) -> Reformulated:
    """Write `rest + (ξ − rest)·a` for each guarded `ξ`, outside the rows of `Ξ`."""
    problem = _conditions_as_products(problem, parameter)
    variables, old = problem.variables, problem.products
    guard = np.full(len(variables.names), -1)
    guard[parameter] = np.arange(len(parameter))
    paired = variables.stage[old.variable] == Stage.UNCERTAIN
    for k in np.flatnonzero(paired & (np.maximum(guard[old.parameter], guard[old.variable]) >= 0)):
        raise InputError(
            f"The model multiplies {variables.names[old.parameter[k]]!r} by "
            f"{variables.names[old.variable[k]]!r}. Both are uncertain, and the plan can rule "
            "one out. That dependence on the plan cannot be solved."
        )
    terms = some_products(old, guard[old.parameter] >= 0)
    g = guard[terms.parameter]
    step, part = gated(problem, decision[g], on[g], terms.variable)
    table = widened(table_of(step.problem), len(step.problem.cost) + 1)

    # c·ξ·y becomes c·ξ·u + c·rest·(y − u), where u = a·y.
    at_rest = terms.coefficient * rest[g]
    table = plus_entries(
        plus_entries(table, terms.row, terms.variable, at_rest), terms.row, part, -at_rest
    )

    # c·ξ becomes c·ξ·x + c·rest·(1 − x) where a = x, and c·ξ − c·ξ·x + c·rest·x where a = 1 − x.
    alone = table[:, parameter].tocoo()
    outside = ~np.isin(alone.row, set_rows(problem))
    row, g, c = alone.row[outside], alone.col[outside], alone.data[outside]
    sign = np.where(on[g], 1.0, -1.0)
    table = plus_entries(table, row, parameter[g], -c * on[g])
    table = plus_entries(table, row, decision[g], -sign * c * rest[g])
    table = plus_entries(table, row, np.full(len(row), table.shape[1] - 1), c * rest[g] * on[g])
    row = np.where(row == table.shape[0] - 1, -1, row)
    products = joined_products(
        some_products(old, guard[old.parameter] < 0),
        evolve(terms, variable=part),
        Products(row=row, parameter=parameter[g], variable=decision[g], coefficient=sign * c),
    )
    events = variables.of(Stage.UNCERTAIN).searchsorted(parameter)
    deciding = variables.of(Stage.FIRST).searchsorted(decision)

    def decode(scenario: Vector, plan: Vector | None) -> Vector:
        felt = scenario.copy()
        if plan is not None:
            felt[events] = np.where(np.round(plan[deciding]) == on, scenario[events], rest)
        return felt

    rewritten = with_table(step.problem, table, products)
    return evolve(step, problem=rewritten, decode=decode, note="events that the plan rules out")


def _conditions_as_products(problem: Problem, parameters: Indices) -> Problem:
    """Give each row that these parameters switch a slack `s`, with `ξ·s = 0` or `(1 − ξ)·s = 0`."""
    constraints, conditions = problem.constraints, problem.conditions
    moved = np.isin(conditions.parameter, parameters) & ~problem.binds_adversary[conditions.row]
    if not moved.any():
        return problem
    rows, value, count = conditions.row[moved], conditions.value[moved], int(moved.sum())
    low, high = (end[rows] for end in activity_range(problem, *decision_bounds(problem)))
    floor, roof = constraints.lower[rows], constraints.upper[rows]
    lower = np.minimum(roof - np.where(np.isfinite(roof), high, 0), 0)
    upper = np.maximum(floor - np.where(np.isfinite(floor), low, 0), 0)
    for row in rows[np.isinf(upper - lower)][:1]:
        raise InputError(
            f"The plan can rule out the event that switches the constraint "
            f"{constraints.names[row]!r}. For that, give its variables finite bounds."
        )
    slack = len(problem.cost) + np.arange(count)
    slacks = new_variables([f"slack#{j}" for j in slack], Stage.RECOURSE, lower, upper, False)
    off = new_rows("condition", picking(slack, slack[-1] + 1, 1.0 - value), 0, 0)
    wider = extended(problem, slacks, [off])
    switches = Products(
        row=len(constraints.names) + np.arange(count),
        parameter=conditions.parameter[moved],
        variable=slack,
        coefficient=2.0 * value - 1,
    )
    table = plus_entries(table_of(wider), rows, slack, np.ones(count))
    linear = with_table(wider, table, joined_products(problem.products, switches))
    return evolve(linear, conditions=some_conditions(conditions, ~moved))
