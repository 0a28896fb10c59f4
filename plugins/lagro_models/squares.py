"""Convex quadratic costs `q · x²`, as a linear program whose error is known.

For `a` in `[0, w]`, the secant `w a` exceeds `a²` by at most `w² / 4`. Fold the range in half:
with `t = max(0, a − w / 2)`, exactly `a² = 2 w t + (a − 2 t)²`, and `a − 2 t` lies in `[0, w / 2]`.
So each fold, one column and one row, divides the error by four. Any larger `t` adds
`4 t (t − a + w / 2) ≥ 0`, so the linear cost is never below the true one.
"""

from collections.abc import Mapping
from functools import partial

import numpy as np
from attrs import evolve, frozen
from scipy import sparse

from lagro.arrays import Indices, Mask, Matrix, Vector
from lagro.errors import InputError
from lagro.formulation.algebra import diagonal, picking, widened
from lagro.problem import Approximation, Constraints, Formula, Problem, Products, Stage, Variables
from lagro_models.reach import reach_of, stretched, sure_bounds
from lagro_toolkit.ranges import implied_bounds

# These leave an error of 4e-6 q w², which is within the default gap unless the bounds are loose.
_FIRST_FOLDS = 8


@frozen(eq=False)
class _Rest:
    """What is left of each square: `weight · a²`, priced by its secant.

    Attributes:
        columns: The variables that were squared.
        terms: With `shift`, `a` as a function of the problem's variables. It lies in `[0, width]`.
        whole: Whether `a` is an integer.
    """

    columns: Indices
    weight: Vector
    terms: Matrix
    shift: Vector
    width: Vector
    whole: Mask

    @property
    def errors(self) -> Vector:
        """A secant between neighbouring integers is exact."""
        exact = self.whole & (self.width <= 1)
        return np.where(exact, 0.0, abs(self.weight) * self.width**2 / 4)

    def priced(self, problem: Problem, slopes: Vector) -> Problem:
        """The problem with the cost `weight · slopes · a` added."""
        prices, terms = self.weight * slopes, widened(self.terms, len(problem.cost))
        constant = problem.constant + prices @ self.shift
        return evolve(problem, cost=problem.cost + prices @ terms, constant=constant)


def with_squares(problem: Problem, squares: Mapping[str, float]) -> Problem:
    """The problem with the cost `coefficient · variable²` for each name."""
    names = [name for name, coefficient in squares.items() if coefficient]
    if not names:
        return problem
    position = {name: j for j, name in enumerate(problem.variables.names)}
    weight, columns = (np.array([table[n] for n in names]) for table in (squares, position))
    for k in np.flatnonzero(~((-weight if problem.maximise else weight) > 0))[:1]:
        shape = "concave" if problem.maximise else "convex"
        raise InputError(f"The objective is not {shape}: it has {weight[k]:g} times {names[k]!r}².")
    found = sure_bounds(problem)[:, columns]
    if np.isinf(found).any():
        wide = stretched(problem)
        found = np.where(np.isinf(found), np.array(_bounds_by_all_rows(wide))[:, columns], found)
        problem = evolve(problem, reach=reach_of(wide, []))
    for side, k in np.argwhere(np.isinf(found))[:1]:
        word = ("a lower", "an upper")[side]
        raise InputError(f"The objective has the square of {names[k]!r}, so give it {word} bound.")
    lower, upper = found[0], found.max(axis=0)
    whole = problem.variables.integer[columns]
    # `a` is the distance from the point of the range that is nearest to 0, so that little cancels.
    origin = np.clip(0, np.where(whole, np.ceil(lower), lower), np.where(whole, upper // 1, upper))
    width, sign = np.maximum(upper - origin, origin - lower), np.where(upper > 0, 1.0, -1.0)
    width[whole] = 2 ** np.ceil(np.log2(np.maximum(width[whole], 1)))  # each middle is an integer
    both, size = (lower < 0) & (upper > 0), len(problem.cost)
    own = picking(columns[both], size)
    problem = _with_maxima(problem, columns[both], [own, -own], np.zeros(both.sum()), width[both])
    distance = np.where(both, size + np.cumsum(both) - 1, columns)
    terms = picking(distance, len(problem.cost), sign)
    rest = _Rest(columns, weight, terms, -sign * origin, width, whole)
    problem = rest.priced(problem, 2 * abs(origin) + width)
    problem = evolve(problem, constant=problem.constant + weight @ origin**2)
    return _refined(rest, problem, rest.errors.sum() / 4**_FIRST_FOLDS)


def _bounds_by_all_rows(problem: Problem) -> tuple[Vector, Vector]:
    """Each product, as in `make ≤ capacity · on`, counts with the range that its factors allow."""
    rows, terms = problem.constraints, problem.products
    every = np.arange(len(rows.names))
    box = np.array(implied_bounds(problem, every))
    with np.errstate(invalid="ignore"):
        ends = terms.coefficient * box[:, None, terms.parameter] * box[None, :, terms.variable]
    ends[np.isnan(ends)] = 0  # an unbounded factor times 0
    least, most = (
        np.bincount(terms.row + 1, end(ends, axis=(0, 1)), len(every) + 1)[1:]  # less the objective
        for end in (np.min, np.max)
    )
    sides = evolve(rows, lower=rows.lower - most, upper=rows.upper - least)
    return implied_bounds(evolve(problem, constraints=sides, products=Products()), every)


def _refined(rest: _Rest, problem: Problem, error: float) -> Problem:
    """The problem, folded until its cost is off by at most `error`."""
    while rest.errors.sum() > error:
        which, size = rest.errors >= rest.errors.max() / 4, len(problem.cost)
        half, terms = np.where(which, rest.width / 2, 0.0), widened(rest.terms, size)
        beyond = (rest.shift - half)[which]
        problem = _with_maxima(problem, rest.columns[which], [terms[which]], beyond, half[which])
        new = len(problem.cost)
        folds = diagonal(len(which), which) @ picking(size + np.cumsum(which) - 1, new)
        cost = problem.cost + (rest.weight * 2 * rest.width) @ folds
        problem = rest.priced(evolve(problem, cost=cost), -2 * half)
        rest = evolve(rest, terms=widened(terms, new) - 2 * folds, width=rest.width - half)
        problem = rest.priced(problem, half)
    problem = _with_rows(problem, rest.columns, widened(rest.terms, len(problem.cost)), -rest.shift)
    left = float(rest.errors.sum())
    approximation = Approximation(left, partial(_refined, rest)) if left else None
    return evolve(problem, approximation=approximation)


def _with_maxima(
    problem: Problem, squared: Indices, pieces: list[Matrix], shift: Vector, upper: Vector
) -> Problem:
    """The problem with a column for each squared one, which is at least 0 and `piece + shift`."""
    old, rows, count = problem.variables, problem.constraints, len(squared)
    size = len(old.names)
    names = [f"{old.names[j]}#fold{size + k}" for k, j in enumerate(squared)]
    formulas: dict[str, Formula] = dict.fromkeys(names, ())
    for k in np.flatnonzero(old.stage[squared] == Stage.FIRST):
        formulas[names[k]] = tuple(
            {old.names[j]: a for j, a in zip(row.indices, row.data, strict=True)} | {"": shift[k]}
            for row in (piece[[k]] for piece in pieces)
        )
    problem = evolve(
        problem,
        variables=Variables(
            names=[*old.names, *names],
            stage=np.append(old.stage, old.stage[squared]),
            lower=np.append(old.lower, np.zeros(count)),
            upper=np.append(old.upper, upper),
            integer=np.append(old.integer, np.zeros(count)),
        ),
        constraints=evolve(rows, matrix=widened(rows.matrix, size + count)),
        cost=np.append(problem.cost, np.zeros(count)),
        auxiliary={**problem.auxiliary, **formulas},
    )
    for piece in pieces:
        problem = _with_rows(problem, squared, sparse.hstack([-piece, diagonal(count)]), shift)
    return problem


def _with_rows(problem: Problem, squared: Indices, matrix: Matrix, lower: Vector) -> Problem:
    rows, names = problem.constraints, problem.variables.names
    constraints = Constraints(
        names=[*rows.names, *(f"square of {names[j]}" for j in squared)],
        matrix=sparse.vstack([rows.matrix, matrix]),
        lower=np.append(rows.lower, lower),
        upper=np.append(rows.upper, np.full(len(lower), np.inf)),
    )
    return evolve(problem, constraints=constraints)
