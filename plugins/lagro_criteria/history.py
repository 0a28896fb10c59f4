"""A user's samples and weights, as a criterion takes them."""

from typing import Any

import numpy as np

from lagro.arrays import Vector
from lagro.errors import InputError
from lagro.problem import Problem, Stage
from lagro.valuation import History
from lagro_criteria.options import is_number
from lagro_toolkit.samples import check_reach, read_samples


def history_of(problem: Problem, source: Any, weights: Any) -> History:
    samples = read_samples(source, problem.nominal_scenario())
    if weights is not None and samples.weights is not None:
        raise InputError("The samples have a column of weights, so leave out `weights`.")
    given = samples.weights if weights is None else _weights(weights, len(samples))
    given = np.ones(len(samples)) if given is None else given / given.max()
    points = problem.completed(Stage.UNCERTAIN, samples.values)
    _check_domains(problem, points)
    check_reach(problem, samples)
    return History(points, given / given.sum(), samples.warnings)


def _weights(weights: Any, count: int) -> Vector:
    if np.ndim(weights) != 1:
        raise InputError("`weights` must be a list of numbers, one for each sample.")
    if len(weights) != count:
        raise InputError(f"There are {count} samples, but {len(weights)} weights.")
    for row, weight in enumerate(weights):
        if not is_number(weight, 0):
            raise InputError(f"weights[{row}] must be a finite number, 0 or more, not {weight!r}.")
    if not any(weights):
        raise InputError("The weights of the samples are all 0.")
    return np.array(weights, dtype=np.float64)


def _check_domains(problem: Problem, points: Vector) -> None:
    """A sample may lie outside the set, but half a failure means nothing."""
    variables, columns = problem.variables, problem.variables.of(Stage.UNCERTAIN)
    binary = variables.integer & (variables.lower > -1) & (variables.upper < 2)
    binary[problem.conditions.parameter] = True
    for wrong, kind in (
        (binary[columns] & ~np.isin(points, (0, 1)), "0 or 1"),
        (variables.integer[columns] & (points != points.round()), "a whole number"),
    ):
        for row, column in np.argwhere(wrong)[:1]:
            name, value = variables.names[columns[column]], points[row, column]
            raise InputError(
                f"samples[{row}] sets {name!r} to {value:.12g}, but it must be {kind}."
            )
