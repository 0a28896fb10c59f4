"""Integers as binary digits, and a linear set in place of products and conditions."""

import numpy as np
from attrs import frozen
from scipy import sparse

from lagro.arrays import Indices, Mask, Vector
from lagro.contracts import Reformulated, Reformulation
from lagro.errors import InputError
from lagro.formulation.algebra import picking, scaled_rows
from lagro.formulation.intervals import least, most
from lagro.problem import Problem, Stage
from lagro_uncertainty.editing import (
    extended,
    new_rows,
    new_variables,
    plus_entries,
    some_products,
    some_variables,
    table_of,
    with_table,
    without_rows,
)
from lagro_uncertainty.region import set_aside, set_rows, uncertain_ranges
from lagro_uncertainty.substitution import Change, substituted

MAX_VALUES = 1 << 20
"""The values of one integer. With more, a solver's integrality tolerance spans a whole unit."""


@frozen
class Digits(Reformulation):
    """Counts each integer from its lower bound in base two. A binary stays as it is.

    It must have at most `MAX_VALUES` values, unless it only describes the set.
    """

    name = "digits"
    order = 80

    def accepts(self, problem: Problem) -> bool:
        variables = problem.variables
        columns = variables.of(Stage.UNCERTAIN)
        lower, upper = variables.lower[columns], variables.upper[columns]
        ready = np.where(variables.integer[columns], _binary(lower, upper), lower < upper)
        return problem.scenarios is None and not ready.all()

    def apply(self, problem: Problem, real_scenarios: bool) -> Reformulated:
        columns, names = problem.variables.of(Stage.UNCERTAIN), problem.names(Stage.UNCERTAIN)
        real = ~problem.variables.integer[columns]  # in [0, 1] by now, or set aside
        real &= (problem.variables.lower < problem.variables.upper)[columns]
        aside = set_aside(problem)
        lower, upper = uncertain_ranges(problem, aside)
        if np.any(lower > upper):  # Ξ is empty, and crossed bounds keep it so
            lower, upper = np.ones(len(names)), np.zeros(len(names))
            real, aside = np.zeros((2, len(names)), dtype=bool)
        kept = real | aside
        own = some_variables(problem.variables, columns)
        lower, upper = np.where(kept, 0, lower), np.where(kept, 1, upper)
        for j in np.flatnonzero(upper - lower >= MAX_VALUES)[:1]:
            raise InputError(
                f"The uncertain integer {names[j]!r} ranges from {lower[j]:g} to "
                f"{upper[j]:g}. Give it bounds that leave at most {MAX_VALUES:,} values."
            )
        same = _binary(lower, upper)
        require_binary_conditions(problem, np.flatnonzero(same & ~kept))
        offset = np.where(same, 0, lower)
        span = np.round(upper - offset)
        # A constant keeps one digit, fixed at 0, so that its rows and products keep their meaning.
        counts = np.array([max(int(steps).bit_length(), 1) for steps in span], dtype=np.intp)
        owner = np.repeat(np.arange(len(names)), counts)
        place = np.arange(len(owner)) - np.repeat(np.cumsum(counts) - counts, counts)
        weights = sparse.csr_array(picking(owner, len(names), 2.0**place).T)
        capped = np.flatnonzero((span > 0) & (span < 2.0**counts - 1))
        digits = new_variables(
            [names[j] if same[j] else f"{names[j]}#{k}" for j, k in zip(owner, place, strict=True)],
            Stage.UNCERTAIN,
            np.where(kept, own.lower, lower - offset)[owner],
            np.where(kept, own.upper, np.minimum(span, 1))[owner],
            ~real[owner],
        )
        caps = new_rows("upper bound of an integer", weights[capped], -np.inf, span[capped])
        change = Change(offset, weights, digits, [caps])

        def encode(scenario: Vector) -> Vector | None:
            bits = np.round(scenario - offset)[owner] // 2.0**place % 2
            return change.checked(np.where(kept[owner], scenario[owner], bits), scenario)

        return Reformulated(
            problem=substituted(problem, change),
            decode=change.decode,
            encode=encode,
            note="integers in base two" if (counts > 1).any() else "",
        )


@frozen
class LinearSet(Reformulation):
    """Gives each product of two uncertain variables a variable, and `Ξ` rows with no condition.

    All variables in those terms and rows lie in [0, 1] by now, and one factor of each is binary.
    """

    name = "linear-set"
    order = 90

    def accepts(self, problem: Problem) -> bool:
        paired = problem.variables.stage[problem.products.variable] == Stage.UNCERTAIN
        rows = problem.conditions.row
        return bool(paired.any() or (len(rows) and np.isin(rows, set_rows(problem)).any()))

    def apply(self, problem: Problem, real_scenarios: bool) -> Reformulated:
        rows, count = set_rows(problem), len(problem.variables.of(Stage.UNCERTAIN))
        problem, pairs = _without_pairs(problem)
        return Reformulated(
            problem=_without_conditions(problem, rows),
            decode=lambda scenario, plan: scenario[:count],
            encode=lambda scenario: np.append(scenario, scenario[pairs].prod(axis=1)),
        )


def require_binary_conditions(problem: Problem, binaries: Indices) -> None:
    """Refuse a condition on any uncertain variable but these."""
    allowed = problem.variables.of(Stage.UNCERTAIN)[binaries]
    for column in np.setdiff1d(problem.conditions.parameter, allowed)[:1]:
        name = problem.variables.names[column]
        raise InputError(f"{name!r} controls an indicator, so it must be binary.")


def _binary(lower: Vector, upper: Vector) -> Mask:
    return np.asarray(np.isin(lower, (0, 1)) & np.isin(upper, (0, 1)))


def _without_pairs(problem: Problem) -> tuple[Problem, Indices]:
    """Write `c = a·b` as `c ≤ a`, `c ≤ b`, `a + b − c ≤ 1`, and `a·a` as `a`.

    That is exact, as one factor is binary and the other lies in [0, 1].
    """
    variables, terms = problem.variables, problem.products
    paired = variables.stage[terms.variable] == Stage.UNCERTAIN
    distinct = paired & (terms.parameter != terms.variable)
    factors = np.sort(np.column_stack([terms.parameter, terms.variable])[distinct])
    pairs, pair_of = np.unique(factors, axis=0, return_inverse=True)
    old, width = len(variables.names), len(variables.names) + len(pairs)
    a, b, c = (picking(columns, width) for columns in (*pairs.T, np.arange(old, width)))
    names = [f"{variables.names[one]}*{variables.names[other]}" for one, other in pairs]
    ties = sparse.vstack([c - a, c - b, a + b - c])
    problem = extended(
        problem,
        new_variables(names, Stage.UNCERTAIN, 0, 1, variables.integer[pairs].all(axis=1)),
        [new_rows("product", ties, -np.inf, np.repeat([0, 0, 1], len(pairs)))],
    )
    column = terms.variable.copy()
    column[distinct] = old + pair_of.ravel()
    entries = terms.row[paired], column[paired], terms.coefficient[paired]
    linear = with_table(
        problem, plus_entries(table_of(problem), *entries), some_products(terms, ~paired)
    )
    return linear, np.searchsorted(variables.of(Stage.UNCERTAIN), pairs)


def _without_conditions(problem: Problem, rows: Indices) -> Problem:
    """Replace each conditional row of `Ξ` by two rows with the least big-M that [0, 1] allows."""
    constraints, conditions = problem.constraints, problem.conditions
    inside = np.isin(conditions.row, rows)
    rows, value = conditions.row[inside], conditions.value[inside]
    block = constraints.matrix[rows]
    box = block, np.zeros(block.shape[1]), np.ones(block.shape[1])
    lower = np.maximum(constraints.lower[rows], least(*box))
    upper = np.minimum(constraints.upper[rows], most(*box))
    # `off @ z + value` is 0 where the row must hold, and 1 elsewhere.
    off = picking(conditions.parameter[inside], block.shape[1], 1.0 - 2 * value)
    below, above = lower - least(*box), most(*box) - upper
    relaxed = [
        new_rows("condition", block + scaled_rows(off, below), lower - below * value, np.inf),
        new_rows("condition", block - scaled_rows(off, above), -np.inf, upper + above * value),
    ]
    return extended(without_rows(problem, rows), rows=relaxed)
