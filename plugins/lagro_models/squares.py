"""Convex quadratic costs `q · x²`, as a linear program whose error is known.

For `x` in `[l, u]` with middle `m`, the secant `(l + u) x − l u` exceeds `x²` by at most
`(u − l)² / 4`, and `x² = (l + u) x − m² + |x − m|²` exactly. The last term is again a square, on a
range half as wide. So each fold, a column `≥ |x − m|` with two rows, divides the error by four.
A column above `|x − m|` only costs more, so the linear cost is never below the true one.
"""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
from attrs import evolve, frozen
from scipy import sparse

from lagro.arrays import Indices, Mask, Vector
from lagro.errors import InputError
from lagro.problem import Approximation, Constraints, Problem, Stage, Variables
from lagro_toolkit.ranges import implied_bounds

_FIRST_FOLDS = 8  # leave 4e-6 of q (u − l)², which the default gap covers unless bounds are loose


@frozen(eq=False)
class _Secants:
    """Columns whose square, times `weight`, is priced by its secant from `lower` to `upper`."""

    names: Sequence[str]
    weight: Vector
    lower: Vector
    upper: Vector
    whole: Mask

    @property
    def errors(self) -> Vector:
        """A secant between neighbouring integers is exact."""
        width = self.upper - self.lower
        return np.where(self.whole & (width <= 1), 0.0, abs(self.weight) * width**2 / 4)


def with_squares(problem: Problem, squares: Mapping[str, float]) -> Problem:
    """The problem with the cost `coefficient · variable²` for each name."""
    names = [name for name, coefficient in squares.items() if coefficient]
    if not names:
        return problem
    weight, columns = np.array([squares[name] for name in names]), _positions(problem, names)
    for k in np.flatnonzero(~((-weight if problem.maximise else weight) > 0))[:1]:
        shape = "concave" if problem.maximise else "convex"
        raise InputError(f"The objective is not {shape}: it has {weight[k]:g} times {names[k]!r}².")
    lower, upper = _ranges(problem, columns)
    whole = problem.variables.integer[columns]
    lower[whole] = np.ceil(lower[whole])
    # With a power of two as the width, every middle is an integer.
    upper[whole] = (lower + 2 ** np.ceil(np.log2(np.maximum(upper - lower, 1))))[whole]
    cost = problem.cost.copy()
    cost[columns] += weight * (lower + upper)
    problem = evolve(problem, cost=cost, constant=problem.constant - weight @ (lower * upper))
    secants = _Secants(names, weight, lower, upper, whole)
    return _refined(secants, problem, secants.errors.sum() / 4**_FIRST_FOLDS)


def _ranges(problem: Problem, columns: Indices) -> tuple[Vector, Vector]:
    """Proved bounds. One that rests on the set is widened, for samples that lie outside it."""
    matrix, uncertain = problem.constraints.matrix, problem.variables.stage == Stage.UNCERTAIN
    sure = np.array(implied_bounds(problem, np.flatnonzero(abs(matrix) @ uncertain == 0)))[
        :, columns
    ]
    found = sure
    if np.isinf(sure).any():
        found = np.array(implied_bounds(problem, np.arange(matrix.shape[0])))[:, columns]
    for side, k in np.argwhere(np.isinf(found))[:1]:
        name, word = problem.variables.names[columns[k]], ("a lower", "an upper")[side]
        raise InputError(f"The objective has the square of {name!r}, so give it {word} bound.")
    width = np.maximum(found[1] - found[0], 0)
    lower, upper = np.where(np.isinf(sure), found + np.outer([-1, 1], width), sure)
    return lower, np.maximum(lower, upper)


def _refined(secants: _Secants, problem: Problem, error: float) -> Problem:
    """The problem, folded until its cost is too high by at most `error`."""
    while secants.errors.sum() > error:
        secants, problem = _folded(secants, problem, secants.errors >= secants.errors.max() / 4)
    left = float(secants.errors.sum())
    approximation = Approximation(left, partial(_refined, secants)) if left else None
    return evolve(problem, approximation=approximation)


def _folded(secants: _Secants, problem: Problem, which: Mask) -> tuple[_Secants, Problem]:
    old, rows, chosen = problem.variables, problem.constraints, np.flatnonzero(which)
    names = [secants.names[k] for k in chosen]
    columns, count = _positions(problem, names), len(chosen)
    radius = ((secants.upper - secants.lower) / 2)[chosen]
    middle, weight = secants.lower[chosen] + radius, secants.weight[chosen]
    own = [name.rpartition("#fold")[0] if name in problem.auxiliary else name for name in names]
    folds = [f"{name}#fold{len(old.names) + k}" for k, name in enumerate(own)]
    formulas = {
        fold: () if old.stage[j] == Stage.RECOURSE else ({name: 1, "": -m}, {name: -1, "": m})
        for fold, name, j, m in zip(folds, names, columns, middle.tolist(), strict=True)
    }
    picked = sparse.csr_array(
        (np.ones(count), (np.arange(count), columns)), (count, len(old.names))
    )
    unit = sparse.eye_array(count)
    problem = evolve(
        problem,
        variables=Variables(
            names=[*old.names, *folds],
            stage=np.append(old.stage, old.stage[columns]),
            lower=np.append(old.lower, np.zeros(count)),
            upper=np.append(old.upper, radius),
            integer=np.append(old.integer, np.zeros(count)),
        ),
        constraints=Constraints(
            names=[*rows.names, *[f"range of {name}" for name in own] * 2],
            matrix=sparse.block_array([[rows.matrix, None], [-picked, unit], [picked, unit]]),
            lower=np.concatenate([rows.lower, -middle, middle]),
            upper=np.append(rows.upper, np.full(2 * count, np.inf)),
        ),
        cost=np.append(problem.cost, weight * radius),
        constant=problem.constant - weight @ radius**2,
        auxiliary={**problem.auxiliary, **formulas},
    )
    renamed = dict(zip(names, folds, strict=True))
    upper = np.where(which, (secants.upper - secants.lower) / 2, secants.upper)
    lower, names = np.where(which, 0.0, secants.lower), [renamed.get(n, n) for n in secants.names]
    return evolve(secants, names=names, lower=lower, upper=upper), problem


def _positions(problem: Problem, names: Sequence[str]) -> Indices:
    position = {name: j for j, name in enumerate(problem.variables.names)}
    return np.array([position[name] for name in names], np.intp)
