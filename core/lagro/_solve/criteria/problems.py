"""The ordinary robust problems that a criterion is solved with. None moves a variable or a row."""

from typing import TypeVar

import numpy as np
from attrs import asdict, evolve
from scipy import sparse

from lagro.arrays import Indices, Mask, Vector
from lagro.formulation.algebra import diagonal, picking, stacked
from lagro.problem import (
    OBJECTIVE,
    Conditions,
    Constraints,
    Problem,
    Products,
    Stage,
    Triples,
    Variables,
)

T = TypeVar("T", Products, Triples, Conditions)


def without_the_set(problem: Problem, points: Vector, binary: Mask) -> Problem:
    """The problem at any point of the box around `points`, where `binary` variables are 0 or 1.

    Unless all are binary, it lists the points and the middle of the box. So no real variable is
    taken for a switch, and any product is accepted.
    """
    old, columns = problem.variables, problem.variables.of(Stage.UNCERTAIN)
    lower, upper, integer = old.lower.copy(), old.upper.copy(), old.integer.copy()
    lower[columns] = np.where(binary, 0, points.min(axis=0))
    upper[columns] = np.where(binary, 1, points.max(axis=0))
    integer[columns] = binary
    middle = np.where(binary, 0, (lower[columns] + upper[columns]) / 2)
    return evolve(
        _keeping(problem, ~problem.binds_adversary, objective=True),
        variables=evolve(old, lower=lower, upper=upper, integer=integer),
        scenarios=None if binary.all() else np.vstack([points, middle]),
    )


def only_the_set(problem: Problem) -> Problem:
    """The problem in which every decision is 0, and nothing costs anything."""
    old = problem.variables
    uncertain = old.stage == Stage.UNCERTAIN
    lower, upper = (np.where(uncertain, bound, 0) for bound in (old.lower, old.upper))
    bare = _keeping(problem, problem.binds_adversary, objective=False)
    return evolve(bare, variables=evolve(old, lower=lower, upper=upper))


def without_costs(problem: Problem) -> Problem:
    return _keeping(problem, np.ones(len(problem.constraints.names), np.bool_), objective=False)


def directions(problem: Problem) -> Problem:
    """Its decisions are the directions of the problem's own, within the unit box."""
    old, rows, in_set = problem.variables, problem.constraints, problem.binds_adversary
    uncertain, terms = old.stage == Stage.UNCERTAIN, problem.products
    lower, upper = (
        np.where(uncertain, bound, np.sign(bound) * np.isinf(bound))
        for bound in (old.lower, old.upper)
    )
    floor, roof = (np.where(in_set | np.isinf(side), side, 0) for side in (rows.lower, rows.upper))
    in_rows = diagonal(len(in_set), ~in_set) @ rows.matrix @ diagonal(len(uncertain), uncertain)
    moves = ~uncertain & (lower < upper)
    return evolve(
        problem,
        variables=evolve(old, lower=lower, upper=upper, integer=old.integer & uncertain),
        constraints=evolve(rows, matrix=rows.matrix - in_rows, lower=floor, upper=roof),
        cost=problem.cost * ~uncertain,
        constant=0.0,
        products=_some(terms, moves[terms.variable] | np.append(in_set, False)[terms.row]),
        triples=Triples(),
        settled=in_set,
    )


def with_prices(
    problem: Problem, priced: Indices, split: Indices, centre: Vector, box: Vector, units: Vector
) -> Problem:
    """The adversary pays for each of the `priced` variables, and for moving each that is `split`.

    The prices are more columns of the plan, in that order and in these `units`. A split variable
    becomes `centre + up − down` within `box`. Both parts are paid for, so using both gains nothing.
    """
    old, rows, uncertain = (
        problem.variables,
        problem.constraints,
        problem.variables.of(Stage.UNCERTAIN),
    )
    size, count, moved = len(old.names), len(priced) + len(split), uncertain[split]
    price = size + np.arange(count)
    up, down = size + count + np.arange(2 * len(split)).reshape(2, -1)
    width, at = size + count + 2 * len(split), centre[split]
    whole = old.integer[moved] & (at == at.round())
    lower, upper = old.lower.copy(), old.upper.copy()
    lower[moved[~old.integer[moved]]] = -np.inf  # the parts keep it in range, and take its place
    upper[moved[~old.integer[moved]]] = np.inf
    names = [f"{old.names[j]}#price" for j in uncertain[priced]]
    names += [
        f"{old.names[j]}#{part}" for part in ("toll", "above centre", "below centre") for j in moved
    ]
    variables = Variables(
        names=[*old.names, *names],
        stage=np.r_[old.stage, [Stage.FIRST] * count, [Stage.UNCERTAIN] * 2 * len(split)],
        lower=np.r_[lower, np.full(len(priced), -np.inf), np.zeros(3 * len(split))],
        upper=np.r_[upper, np.full(count, np.inf), box[1, split] - at, at - box[0, split]],
        integer=np.r_[old.integer, np.zeros(count, np.bool_), whole, whole],
    )
    ties = picking(moved, width) - picking(up, width) + picking(down, width)
    terms, paid = problem.products, np.r_[uncertain[priced], up, down]
    fees = np.r_[units, units[len(priced) :]]
    return evolve(
        problem,
        variables=variables,
        constraints=Constraints(
            names=[*rows.names, *["distance from a centre"] * len(split)],
            matrix=stacked([rows.matrix, ties], width),
            lower=np.r_[rows.lower, at],
            upper=np.r_[rows.upper, at],
        ),
        cost=np.r_[problem.cost, np.zeros(width - size)],
        products=Products(
            row=np.r_[terms.row, np.full(len(paid), OBJECTIVE)],
            parameter=np.r_[terms.parameter, paid],
            variable=np.r_[terms.variable, price, price[len(priced) :]],
            coefficient=np.r_[terms.coefficient, fees if problem.maximise else -fees],
        ),
    )


def _keeping(problem: Problem, rows: Mask, objective: bool) -> Problem:
    """The problem in which all other rows are empty."""
    old, kept = problem.constraints, np.append(rows, objective)
    return evolve(
        problem,
        constraints=evolve(
            old,
            matrix=sparse.csr_array(diagonal(len(rows), rows) @ old.matrix),
            lower=np.where(rows, old.lower, -np.inf),
            upper=np.where(rows, old.upper, np.inf),
        ),
        cost=problem.cost * objective,
        constant=problem.constant * objective,
        products=_some(problem.products, kept[problem.products.row]),
        triples=_some(problem.triples, kept[problem.triples.row]),
        conditions=_some(problem.conditions, kept[problem.conditions.row]),
        settled=problem.binds_adversary & rows,
    )


def _some(terms: T, which: Mask) -> T:
    return type(terms)(**{name: part[which] for name, part in asdict(terms).items()})
