"""Stronger cuts, where the adversary can hit only what a binary plan has built.

There a dual rates a plan at its cost with no failure, plus `top_k(b; S)`: the `k` largest losses
`b_j` in the set `S` of parameters that the plan exposes. The cut for one scenario is weak at a
fractional point, since it spends a whole failure on a thing that is half built. Three facts help.

1. If at most `u` members of a group are in `S`, then `u` failures hit all that are. So `ξ` may be
   1 on the whole group at a cost of `u`, and by convexity on a share of it at that share of `u`.
2. Cut the losses into bands, `clip(b − t, 0, h)`. All bands rank the parameters alike, so `top_k`
   is the sum of theirs, and each band may be attacked by a `ξ` of its own.
3. If `|S| ≥ k + r`, then in a band of height `h`, with `v = h − b`,

       top_k(b; S)  ≥  k h − Σ_S v + top_r(v; S)

   because each of the `k` failures is worth `h − v`, and the `r` least losses are spared.

The first two also hold under nested budgets, whose scenarios form a matroid.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from attrs import evolve, frozen

from lagro.arrays import Indices, Mask, Vector
from lagro.formulation.cuts import CutFormula
from lagro.formulation.scenarios import ScenarioSet

_BANDS = 8
_MOST_PARAMETERS = 500  # the arrays here are dense
_TIE = 1e-7  # added to each share, so that spare budget goes to what is not built yet
_FREE = 1e-12  # stands for a cost of 0, in a ratio


@frozen(eq=False)
class Lifting:
    """Lifts duals into cuts that hold for the plans with certain counts.

    Attributes:
        exposure: For each parameter, the entry of `(x, 1)` that is 1 when it is in `S`.
        limited: A row of 0 and 1 for each budget of `Ξ`, over the parameters.
        budgets: The most failures in each of those rows.
        groups: Rows of 0 and 1 over the parameters. Any two are nested or apart, and the members
            of one are under the same budgets.
        most: The cuts hold for plans that expose at most this many of each group,
        fewest: and at least this many parameters in all.
    """

    formula: CutFormula
    exposure: Indices
    limited: Vector
    budgets: Vector
    groups: Vector
    most: Vector
    fewest: int = 0

    @staticmethod
    def of(formula: CutFormula) -> Lifting | None:
        """None unless `Ξ` is nested budgets, and binaries are all that expose its parameters."""
        plan, exposure = formula.form.plan, formula.exposure
        if exposure is None or len(exposure) > _MOST_PARAMETERS:
            return None
        binary = plan.integer & (plan.lower >= 0) & (plan.upper <= 1)
        built = exposure[exposure < len(binary)]
        budgets = _nested_budgets(formula.form.uncertainty) if len(built) else None
        if budgets is None or not binary[built].all():
            return None
        return Lifting(formula, exposure, *budgets, np.eye(len(exposure)), np.ones(len(exposure)))

    def within(self, groups: Vector, most: Vector, fewest: int) -> Lifting:
        """The lifting for plans that also keep these counts."""
        return evolve(
            self,
            groups=np.vstack([self.groups, groups]),
            most=np.append(self.most, most),
            fewest=fewest,
        )

    def shares(self, point: Vector) -> Vector:
        """How far each parameter is in `S`."""
        return np.append(point, 1.0)[self.exposure]

    def cuts(self, duals: Vector, point: Vector) -> tuple[Vector, Vector]:
        """For each row of `duals`, a row over `(x, 1)` that is at most the worst recourse cost.

        Also returns, for each, the one `ξ` of fact 1 that does most harm at the point.
        """
        cuts, losses = self.formula.exposed(duals)
        losses, shares = np.maximum(losses, 0), self.shares(point) + _TIE
        heights, bands = _bands(losses, shares > 2 * _TIE)
        rest, budget = heights[:, None] - bands, self.budgets[0]
        spares = len(self.budgets) == 1 and self.fewest >= budget
        weights = np.vstack([losses, bands, rest] if spares else [losses, bands]) * shares
        budgets, first_rest = np.tile(self.budgets, (len(weights), 1)), len(losses) + len(bands)
        budgets[first_rest:] = self.fewest - budget
        attacks, hit, spared = np.split(self._greedy(weights, budgets), [len(losses), first_rest])
        slopes = bands * hit
        if spares:
            sparing = rest * (spared - 1)
            better = budget * heights + sparing @ shares > slopes @ shares
            slopes[better] = sparing[better]
            cuts[:, -1] += budget * (heights * better).reshape(len(duals), -1).sum(axis=1)
        totals = slopes.reshape(len(duals), -1, len(shares)).sum(axis=1)
        np.add.at(cuts.T, self.exposure, totals.T)
        return cuts, attacks

    def _greedy(self, weights: Vector, left: Vector) -> Vector:
        """Hit the group that gains most for its cost, less what was already spent inside it.

        Each row of `weights` has its own row of budgets in `left`.
        """
        groups, rows, nested = self.groups, np.arange(len(weights)), left.shape[1] > 1
        inside, charged = self._inside, self._charged
        spared, cost = np.ones_like(weights), np.tile(self.most, (len(rows), 1))
        for _ in range(len(groups)):
            if left.max() <= _FREE:
                break
            ratio = (weights * spared) @ groups.T / np.maximum(cost, _FREE)
            if nested:
                ratio[(left <= _FREE) @ charged.T] = 0
            best = ratio.argmax(axis=1)
            price, pays = np.maximum(cost[rows, best], _FREE)[:, None], charged[best]
            paid = np.minimum(
                price, np.where(pays, left, np.inf).min(axis=1, keepdims=True) if nested else left
            )
            spared *= 1 - groups[best] * (paid / price)
            cost -= inside[best] * paid
            left = (left - pays * paid) * (ratio[rows, best] > 0)[
                :, None
            ]  # or nothing is left to hit
        return 1 - spared

    @cached_property
    def _inside(self) -> Mask:
        """Whether one group lies within another."""
        inside: Mask = self.groups @ self.groups.T == self.groups.sum(axis=1)[:, None]
        return inside

    @cached_property
    def _charged(self) -> Mask:
        """Whether a group is under a budget."""
        charged: Mask = self.groups @ self.limited.T > 0
        return charged


def _bands(losses: Vector, exposed: Mask) -> tuple[Vector, Vector]:
    """Each row cut into bands at some of its exposed losses: their heights, and a row for each."""
    ranked = np.sort(losses[:, exposed], axis=1)
    picks = np.unique(np.arange(_BANDS - 1, dtype=np.intp) * ranked.shape[1] // _BANDS)[
        : ranked.shape[1]
    ]
    levels = np.column_stack(
        [np.zeros(len(losses)), ranked.take(picks.astype(np.intp), axis=1), losses.max(axis=1)]
    )
    heights = np.diff(levels, axis=1)
    bands = np.clip(losses[:, None] - levels[:, :-1, None], 0, heights[..., None])
    return heights.ravel(), bands.reshape(heights.size, -1)


def _nested_budgets(uncertainty: ScenarioSet) -> tuple[Vector, Vector] | None:
    """The rows and budgets of a `Ξ` that only limits counts, in sets that are nested or apart."""
    rows, size = uncertainty.rows, uncertainty.size
    if uncertainty.is_budget:
        return np.ones((1, size)), np.array([float(uncertainty.budget)])
    matrix = rows.matrix.toarray()
    negated = (matrix < 0).any(axis=1)
    limited = np.where(negated[:, None], -matrix, matrix)
    lower, upper = np.where(negated, [-rows.upper, -rows.lower], [rows.lower, rows.upper])
    counts, shared = limited.sum(axis=1), limited @ limited.T
    counting = np.isin(limited, (0, 1)).all() and (lower <= 0).all() and (upper >= 0).all()
    nested = ((shared == 0) | (shared == np.minimum.outer(counts, counts))).all()
    if not (counting and nested) or uncertainty.lower.any() or not uncertainty.upper.all():
        return None
    # The last row limits nothing. It puts every parameter under some budget.
    return np.vstack([limited, np.ones(size)]), np.append(np.floor(np.minimum(upper, counts)), size)
