"""An uncertainty set that is given as a list of scenarios."""

import numpy as np
from attrs import evolve, frozen
from scipy import sparse

from lagro.arrays import Indices, Vector
from lagro.contracts import Reformulated, Reformulation
from lagro.errors import InputError
from lagro.problem import Problem, Stage
from lagro_uncertainty.digits import require_binary_conditions
from lagro_uncertainty.editing import (
    extended,
    new_rows,
    new_variables,
    plus_entries,
    some_products,
    table_of,
    with_table,
    without_rows,
)
from lagro_uncertainty.region import set_rows
from lagro_uncertainty.substitution import Change, substituted

_SHORT = 1000  # scenarios
_SAME = 1e-9  # of a value, or of a row's terms: what a round trip through text may change


@frozen
class Lists(Reformulation):
    """Keeps a list of scenarios as it is, or for components that need binaries, adds one for each.

    A variable that is always 0 or 1 stays a binary either way, as it may be a switch.
    """

    name = "lists"
    order = 70

    def accepts(self, problem: Problem) -> bool:
        return problem.scenarios is not None

    def apply(self, problem: Problem, real_scenarios: bool) -> Reformulated:
        assert problem.scenarios is not None
        _check_members(problem, problem.scenarios)
        distinct = np.sort(np.unique(problem.scenarios, axis=0, return_index=True)[1])
        listed = problem.scenarios[distinct] + 0.0
        require_binary_conditions(problem, _flags(listed))
        problem, table = _with_pairs(without_rows(problem, set_rows(problem)), listed)
        flags = _flags(table)

        def position(scenario: Vector) -> int | None:
            nearest = int(np.argmin(abs(listed - scenario).sum(axis=1)))
            return nearest if np.allclose(listed[nearest], scenario, _SAME, _SAME) else None

        if real_scenarios and not _suits_binaries(problem, table):
            return Reformulated(
                problem=_as_list(problem, table, flags),
                decode=lambda scenario, plan: scenario[: listed.shape[1]],
                encode=lambda scenario: None if (k := position(scenario)) is None else table[k],
                note="a list of scenarios",
            )

        def encode(scenario: Vector) -> Vector | None:
            k = position(scenario)
            return None if k is None else np.append(np.arange(len(table)) == k, table[k, flags])

        binaries = substituted(problem, _choices(problem, table, flags))
        return Reformulated(
            # The new binaries must stay in the scenario, since they say which one it is.
            problem=evolve(binaries, whole_scenarios=True),
            decode=lambda scenario, plan: listed[np.argmax(scenario[: len(listed)])],
            encode=encode,
            note="a binary for each listed scenario",
        )


def _flags(listed: Vector) -> Indices:
    return np.flatnonzero(np.isin(listed, (0, 1)).all(axis=0))


def _suits_binaries(problem: Problem, listed: Vector) -> bool:
    """Whether it is a short list of failures against an integer plan, with continuous recourse.

    The time then goes into the search over plans, whose best cuts exist only for binary scenarios.
    """
    variables = problem.variables
    first, recourse = (variables.integer[variables.of(s)] for s in (Stage.FIRST, Stage.RECOURSE))
    failures = len(listed) <= _SHORT and len(_flags(listed)) == listed.shape[1]
    return bool(failures and first.any() and not recourse.any())


def _with_pairs(problem: Problem, listed: Vector) -> tuple[Problem, Vector]:
    """Make each product of two uncertain variables one more, with a column of its own values."""
    variables, terms = problem.variables, problem.products
    paired = variables.stage[terms.variable] == Stage.UNCERTAIN
    factors = np.sort(np.column_stack([terms.parameter, terms.variable])[paired])
    pairs, pair_of = np.unique(factors, axis=0, return_inverse=True)
    names = [f"{variables.names[one]}*{variables.names[other]}" for one, other in pairs]
    added = new_variables(names, Stage.UNCERTAIN, -np.inf, np.inf, False)
    wider = extended(evolve(problem, scenarios=None), added)
    entries = terms.row[paired], len(problem.cost) + pair_of.ravel(), terms.coefficient[paired]
    linear = with_table(
        wider, plus_entries(table_of(wider), *entries), some_products(terms, ~paired)
    )
    values = listed[:, np.searchsorted(variables.of(Stage.UNCERTAIN), pairs)].prod(axis=2)
    return linear, np.hstack([listed, values + 0.0])


def _as_list(problem: Problem, listed: Vector, flags: Indices) -> Problem:
    old, columns = problem.variables, problem.variables.of(Stage.UNCERTAIN)
    lower, upper, integer = old.lower.copy(), old.upper.copy(), old.integer.copy()
    lower[columns], upper[columns] = listed.min(axis=0), listed.max(axis=0)
    integer[columns] = np.isin(np.arange(len(columns)), flags)
    variables = evolve(old, lower=lower, upper=upper, integer=integer)
    return evolve(problem, variables=variables, scenarios=listed)


def _choices(problem: Problem, listed: Vector, flags: Indices) -> Change:
    """Binaries of which one is 1, and then the flags, which follow from them."""
    names = problem.names(Stage.UNCERTAIN)
    offset = listed[abs(listed).argmin(axis=0), np.arange(len(names))]  # so that no digit is lost
    offset[flags] = 0
    steps = listed - offset
    steps[:, flags] = 0
    own = sparse.eye_array(len(names), format="csc")[:, flags]
    ties = sparse.csr_array(np.vstack([np.ones(len(listed)), listed[:, flags].T]))
    ties = sparse.hstack([ties, -sparse.eye_array(len(flags) + 1, format="csc")[:, 1:]])
    sides = np.append(1, np.zeros(len(flags)))
    binaries = [f"scenario#{number}" for number in range(len(listed))] + [names[j] for j in flags]
    return Change(
        offset,
        sparse.hstack([sparse.csr_array(steps.T), own], format="csr"),
        new_variables(binaries, Stage.UNCERTAIN, 0, 1, True),
        [new_rows("one scenario", ties, sides, sides)],
    )


def _check_members(problem: Problem, scenarios: Vector) -> None:
    """Refuse a listed scenario that the model's own bounds or rows rule out."""
    variables, constraints, rows = problem.variables, problem.constraints, set_rows(problem)
    products, conditions = problem.products, problem.conditions
    columns, names = variables.of(Stage.UNCERTAIN), problem.names(Stage.UNCERTAIN)
    allowed = np.where(variables.integer[columns], np.round(scenarios), scenarios)
    allowed = np.clip(allowed, variables.lower[columns], variables.upper[columns])
    outside = abs(scenarios - allowed) > _SAME * abs(allowed) * ~variables.integer[columns]
    for number, column in np.argwhere(outside)[:1]:
        raise InputError(
            f"scenarios[{number}] sets {names[column]!r} to {scenarios[number, column]:g}, "
            "which is outside its bounds or domain."
        )
    values = scenarios.T
    activity = constraints.matrix[rows][:, columns] @ values
    size = abs(constraints.matrix[rows][:, columns]) @ abs(values)
    for term in np.flatnonzero(np.isin(products.row, rows)):
        factors = np.searchsorted(columns, [products.parameter[term], products.variable[term]])
        product = products.coefficient[term] * values[factors].prod(axis=0)
        activity[np.searchsorted(rows, products.row[term])] += product
        size[np.searchsorted(rows, products.row[term])] += abs(product)
    excess = np.maximum(
        constraints.lower[rows, None] - activity, activity - constraints.upper[rows, None]
    )
    for term in np.flatnonzero(np.isin(conditions.row, rows)):
        off = values[np.searchsorted(columns, conditions.parameter[term])] != conditions.value[term]
        excess[np.searchsorted(rows, conditions.row[term]), off] = 0
    for row, number in np.argwhere(excess > _SAME * size)[:1]:
        raise InputError(
            f"scenarios[{number}] breaks the constraint {constraints.names[rows[row]]!r}. "
            "Remove the one or the other."
        )
