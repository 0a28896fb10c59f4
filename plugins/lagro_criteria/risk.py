"""Criteria that weigh the costs of the samples themselves."""

import math

import numpy as np
from attrs import frozen

from lagro.contracts import Criterion
from lagro.errors import InputError
from lagro.formulation.algebra import Affine, Builder
from lagro.problem import Problem
from lagro.valuation import History, Valuation
from lagro_criteria.options import number, require_exact_costs


@frozen
class Mean(Criterion):
    """The mean cost of the samples, which may be blended with the worst case or cap it.

    `(1 − a) Σ p_i Q_i + a max_Ξ Q`, for `a = worst_weight`.
    """

    name = "mean"

    worst_weight: float = number("The share of the value that the worst case has.", 0.0, 0, 1)
    worst_at_most: float | None = number("No scenario's objective may be worse than this.", None)

    def valuation(self, problem: Problem, history: History) -> Valuation:
        history, builder, share = history.merged(), Builder(), self.worst_weight
        costs = builder.columns(len(history.weights), lower=-np.inf)
        worst = builder.columns(int(share > 0), lower=-np.inf)
        cap = math.inf
        if self.worst_at_most is not None:
            require_exact_costs(problem, "mean.worst_at_most")
            cap = -self.worst_at_most if problem.maximise else self.worst_at_most
        value = (1 - share) * history.weights @ costs + np.full(worst.size, share) @ worst
        return Valuation(
            program=builder.program(value),
            fixed=costs,
            points=history.points,
            roaming=worst,
            cap=cap,
        )


@frozen
class Cvar(Criterion):
    """The mean cost of the worst samples: the conditional value at risk.

    `min_t  t + Σ p_i (Q_i − t)⁺ / (1 − level)`, after Rockafellar and Uryasev (2000).
    """

    name = "cvar"

    level: float = number("The share of the samples, the cheapest, that is left out.", 0.95, 0, 1)

    def valuation(self, problem: Problem, history: History) -> Valuation:
        history, builder = history.merged(), Builder()
        quantile, excess = builder.columns(1, lower=-np.inf), builder.columns(len(history.weights))
        # No sample counts more than fully, so a level of 1 gives the worst one.
        most = history.weights / np.maximum(1 - self.level, history.weights)
        return Valuation(
            program=builder.program(quantile + most @ excess),
            fixed=repeated(quantile, excess.size) + excess,
            points=history.points,
        )


@frozen
class Reweighted(Criterion):
    """The worst mean cost of the samples, over all probabilities near the given ones.

    It is the dual of `max Σ q_i Q_i` over probabilities with `‖q − p‖₁ ≤ total`, `‖q − p‖∞ ≤ each`.
    """

    name = "reweighted"

    total: float | None = number("The most that all probabilities change, in sum.", None, 0)
    each: float | None = number("The most that one sample's probability changes.", None, 0)

    def valuation(self, problem: Problem, history: History) -> Valuation:
        if self.total is None and self.each is None:
            raise InputError("reweighted needs the option 'total', 'each', or both.")
        total = 2.0 if self.total is None else min(self.total, 2.0)
        each = 1.0 if self.each is None else min(self.each, 1.0)
        builder, count = Builder(), len(history.weights)  # samples that are equal count apart
        costs, own = builder.columns(count, lower=-np.inf), builder.columns(count)
        middle, shared = builder.columns(1, lower=-np.inf), builder.columns(1)
        for sign in (1, -1):
            away = (costs - repeated(middle, count)) * sign
            builder.require(away - repeated(shared, count) - own, upper=0.0)
        value = history.weights @ costs + shared * total + np.full(count, each) @ own
        return Valuation(program=builder.program(value), fixed=costs, points=history.points)


def repeated(one: Affine, count: int) -> Affine:
    return one[np.zeros(count, np.intp)]
