"""A cheaper lifting than that of `lifting`, for a plain budget and with no groups.

A dual rates a plan at its cost with no failure, plus the `k` largest losses `b_j` in the set `S` of
parameters that the plan exposes. For any level `τ`, with `u = (b − τ)⁺`, `v = (τ − b)⁺` and
`|S| ≥ k + r`,

    top_k(b; S)  ≥  k τ + top_k(u; S) − Σ_S v + top_r(v; S)

because each of the `k` failures is worth `τ + u − v`, and the `r` least losses are spared. Both
`top` terms are submodular in `S`, so their gains along any order are a linear bound from below.
The order of the point's values gives the highest such bound there.
"""

import numpy as np
from attrs import frozen

from lagro.arrays import Indices, Vector
from lagro.formulation.algebra import Affine
from lagro.formulation.cuts import Cut, DualPool

_SHORTLIST = 12  # duals that are lifted at a point
_LEVELS = 5  # values of τ that are tried for each, beside 0


@frozen(eq=False)
class LevelLifting:
    """Lifted cuts from a pool of duals.

    Attributes:
        exposure: For each parameter, the entry of `(x, 1)` that is 1 when it is in `S`.
        fewest: The cuts hold for the plans with `|S|` of at least this.
    """

    pool: DualPool
    exposure: Indices
    fewest: int = 0

    def shares(self, point: Vector) -> Vector:
        """How far each parameter is in `S`."""
        return np.append(point, 1.0)[self.exposure]

    def size(self, plan: Affine) -> Affine:
        """`|S|`."""
        counts = np.bincount(self.exposure, minlength=plan.size + 1).astype(np.float64)
        size: Affine = counts[:-1] @ plan + counts[-1]
        return size

    def best(self, point: Vector, count: int, above: float) -> list[Cut]:
        """As `DualPool.best`. A cut bounds the worst case, not the cost of its own scenario."""
        formula = self.pool.formula
        uncertainty = formula.form.uncertainty
        budget, spared = uncertainty.budget, self.fewest - uncertainty.budget
        share = self.shares(point)
        duals, calm = self.pool.highest(point, _SHORTLIST)
        losses = np.maximum(formula.linear(duals, np.ones_like(point))[1], 0)
        level = _best_level(losses, share, budget, spared) if spared >= 0 else np.zeros(len(calm))

        order = np.argsort(-share, kind="stable")
        excess = losses[:, order] - level[:, None]
        high, low = np.maximum(excess, 0), np.maximum(-excess, 0)
        slopes = _gains(high, budget) - low + _gains(low, spared)
        values = calm + budget * level + slopes @ share[order]

        cuts: list[Cut] = []
        for index in np.argsort(-values, kind="stable")[:count]:
            if cuts and values[index] <= above:
                break
            cut = formula.cut(duals[index], uncertainty.lower, feasibility=False)
            scenario = uncertainty.best(losses[index] * share)
            if cut is not None and scenario is not None:
                lift = np.bincount(self.exposure[order], slopes[index], len(point) + 1)
                constant = cut.constant + lift[-1] + budget * level[index]
                cuts.append(Cut(constant, cut.slope + lift[:-1], scenario, feasibility=False))
        return cuts


def _best_level(losses: Vector, share: Vector, budget: int, spared: int) -> Vector:
    """For each row, the best `τ` among 0 and some of its losses, rated without the gains."""
    losses, share = losses[:, share > 1e-6], share[share > 1e-6]
    levels = np.sort(np.append(losses, np.zeros((len(losses), 1)), axis=1))
    levels = levels[:, :: len(share) // _LEVELS + 1]
    excess = np.sort((losses[:, None] - levels[..., None]) * share)
    rating = budget * levels + np.maximum(excess[..., -budget:], 0).sum(axis=2)
    rating += np.minimum(excess[..., spared:], 0).sum(axis=2)
    best: Vector = levels[np.arange(len(levels)), rating.argmax(axis=1)]
    return best


def _gains(values: Vector, count: int) -> Vector:
    """In each row, what an entry adds to the sum of the `count` largest entries before it."""
    least = np.full_like(values, np.inf)  # the least of those
    for _ in range(count):
        least[:, 1:] = np.maximum.accumulate(np.minimum(values, least)[:, :-1], axis=1)
        least[:, 0] = 0
    gains: Vector = np.maximum(values - least, 0)
    return gains
