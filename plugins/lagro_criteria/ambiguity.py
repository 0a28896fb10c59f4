"""Criteria that take the worst mean over a family of distributions on the whole set."""

import math
from typing import Any

import numpy as np
from attrs import field, frozen

from lagro.arrays import Vector
from lagro.contracts import Criterion
from lagro.errors import InputError
from lagro.formulation.algebra import Builder, picking
from lagro.problem import Problem, Stage
from lagro.valuation import History, Valuation
from lagro_criteria.options import by_variable, from_json, is_number, number


@frozen
class Wasserstein(Criterion):
    """The worst mean cost once the samples have moved, within the set, by `radius` on average.

    `min_{λ ≥ 0}  λ·radius + Σ p_i max_Ξ [Q(ξ) − λ·distance(ξ, ξ_i)]`, after Mohajerin Esfahani and
    Kuhn (2018). The distance is `Σ_j |ξ_j − ξ_ij| / scale_j`, unless `distances` gives it.
    """

    name = "wasserstein"

    radius: float = number("The mean distance that the samples may be moved.", least=0)
    scales: Any = field(
        default=None,
        converter=from_json,
        metadata={"help": "By variable, the change that counts as a distance of 1. By default 1."},
    )
    distances: Any = field(
        default=None,
        converter=from_json,
        metadata={"help": "A row for each sample, and a column for each listed scenario."},
    )

    def valuation(self, problem: Problem, history: History) -> Valuation:
        if self.distances is None:
            history = history.merged()
        builder = Builder()
        price, costs = builder.columns(1), builder.columns(len(history.weights), lower=-np.inf)
        program = builder.program(price * self.radius + history.weights @ costs)
        emptiness = (
            f"The uncertainty set holds no distribution within the radius {self.radius:g} of the "
            "samples, since some of them lie outside it. Widen the radius or the set."
        )
        if self.distances is not None:
            distances = self._distances(problem, len(history.weights))
            return Valuation(
                program=program, roaming=costs, distances=distances, toll=price, emptiness=emptiness
            )
        spread = self._rates(problem)[:, None] @ price
        return Valuation(
            program=program,
            roaming=costs,
            centres=history.points,
            spread=spread,
            emptiness=emptiness,
        )

    def _rates(self, problem: Problem) -> Vector:
        """The distance of a unit of each variable. What a reader added counts nothing."""
        rates = np.array([name not in problem.auxiliary for name in problem.names(Stage.UNCERTAIN)])
        rates = rates.astype(np.float64)
        for name, place, scale in by_variable(problem, self.scales, "wasserstein.scales"):
            if not ((is_number(scale) and scale > 0) or scale == math.inf):
                raise InputError(
                    f"wasserstein.scales[{name!r}] must be a number above 0, not {scale!r}."
                )
            rates[place] = 1 / scale
        return rates

    def _distances(self, problem: Problem, count: int) -> Vector:
        if problem.scenarios is None:
            raise InputError("wasserstein.distances needs a problem with a list of scenarios.")
        if self.scales is not None:
            raise InputError("Give wasserstein.scales or wasserstein.distances, not both.")
        given, shape = np.array(self.distances, dtype=object), (count, len(problem.scenarios))
        if given.shape != shape:
            raise InputError(
                f"wasserstein.distances needs a row for each of {shape[0]} samples, and a column "
                f"for each of {shape[1]} scenarios, but has the shape {given.shape}."
            )
        for (row, column), value in np.ndenumerate(given):
            if not is_number(value, 0):
                raise InputError(
                    f"wasserstein.distances[{row}][{column}] must be a finite number, 0 or more, "
                    f"not {value!r}."
                )
        return given.astype(np.float64)


@frozen
class Moments(Criterion):
    """The worst mean cost of any distribution on the set that has these means and deviations.

    `min  θᵀhigh − θ'ᵀlow + ηᵀdeviation + max_Ξ [Q(ξ) − (θ − θ')ᵀξ − ηᵀ|ξ − centre|]`, over
    `θ, θ', η ≥ 0`. A centre is the middle of the mean's bounds, or else the nominal value.
    """

    name = "moments"
    needs_samples = False

    mean: Any = field(
        default=None,
        converter=from_json,
        metadata={"help": "By variable, its mean, or the least and the greatest that this can be."},
    )
    deviation: Any = field(
        default=None,
        converter=from_json,
        metadata={"help": "By variable, the greatest mean distance from its centre."},
    )

    def valuation(self, problem: Problem, history: History) -> Valuation:
        low, high = _ranges(problem, self.mean, "moments.mean", exact=True)
        least, most = _ranges(problem, self.deviation, "moments.deviation", exact=False)
        for place in np.flatnonzero((least > 0) | (most < 0))[:1]:
            name = problem.names(Stage.UNCERTAIN)[place]
            raise InputError(f"moments.deviation[{name!r}] must be an upper bound, 0 or more.")
        builder, size = Builder(), len(low)
        value = worst = builder.columns(1, lower=-np.inf)
        prices = []
        for limit in (high, -low, most):
            bounded = np.flatnonzero(np.isfinite(limit))
            price = builder.columns(len(bounded))
            value += limit[bounded] @ price
            prices.append(picking(bounded, size).T @ price)
        centre = problem.completed(Stage.UNCERTAIN, list(problem.nominal_scenario().values()))
        both = np.isfinite(low) & np.isfinite(high)
        centre[both] = (low[both] + high[both]) / 2
        return Valuation(
            program=builder.program(value),
            roaming=worst,
            slope=prices[0] - prices[1],
            spread=prices[2],
            centres=centre[None],
            emptiness="No distribution on the uncertainty set has these means and deviations.",
        )


def _ranges(problem: Problem, given: Any, option: str, exact: bool) -> Vector:
    """Lower bounds, and upper ones. One number is both if `exact`, and else the upper."""
    ranges = np.repeat([[-np.inf], [np.inf]], len(problem.names(Stage.UNCERTAIN)), axis=1)
    for name, place, value in by_variable(problem, given, option):
        pair = list(value) if np.ndim(value) == 1 else [value if exact else None, value]
        ends = [
            free if end is None else end
            for end, free in zip(pair, (-math.inf, math.inf), strict=False)
        ]
        fits = len(pair) == 2 and (is_number(ends[0]) or ends[0] == -math.inf)
        if not (fits and (is_number(ends[1]) or ends[1] == math.inf) and ends[0] <= ends[1]):
            raise InputError(
                f"{option}[{name!r}] must be a number, or a pair from low to high, not {value!r}."
            )
        ranges[:, place] = ends
    return ranges
