"""Linear functions of the scenario that bound a plan's cost, each made from one response.

Let every switch have a proved multiplier `λ`: the price of moving its column by a unit and mending
the rows. Then any `y` that meets the rows, whichever switches it breaks, gives the interdiction cut

    Q(ξ) ≤ dᵀy + Σ_s λ_s |y_s − level_s| ℓ_s(ξ)

An *item* is a column that earns something, has one switch, and only uses up room in the rows. Its
price is what it earns. Items are packed greedily, which gives a cut with no MILP. The cut is also
lifted: if an item is hit, a spare one that is no larger takes its place (Fischetti, Ljubić, Monaci
and Sinnl 2019).
"""

from __future__ import annotations

from typing import TypeAlias

import numpy as np

from lagro.arrays import Vector
from lagro.search import Outcome
from lagro.tolerances import NOISE, ROUNDING
from lagro_toolkit.proofs.claim import Claim
from lagro_toolkit.proofs.linear_costs import linear_cost

Line: TypeAlias = tuple[float, Vector]
"""`base + slope @ ξ`."""

_MOST_ENTRIES = 10_000_000  # rows times pairs of items, which are all compared


def cost_step(claim: Claim) -> float:
    """An amount of which any two costs of the plan differ by a multiple, or 0."""
    form = claim.search.form
    cost, unit = form.response.cost, abs(form.units.cost)
    whole = np.round(cost * unit)
    exact = (np.abs(cost * unit - whole) <= ROUNDING * np.abs(whole)) & (np.abs(whole) < 1 / NOISE)
    if not exact.all() or cost[~form.response.integer & ~form.is_copy].any():
        return 0.0
    return float(np.gcd.reduce(whole.astype(np.int64))) / unit


class Interdiction:
    """The lines of one plan.

    Attributes:
        first: The line of the known scenario's response.
    """

    first: Line

    def __init__(self, claim: Claim) -> None:
        self._claim, form = claim, claim.search.form
        self._form, self._switches, rows = form, form.switches, form.inequalities
        self._constant = form.constant + float(form.plan.cost @ claim.plan)
        cost, self._upper = form.response.cost, form.upper_at(claim.plan)
        self._side = rows.side - rows.technology @ claim.plan

        is_item = (cost < 0) & (form.response.lower == 0) & np.isfinite(self._upper)
        is_item[rows.matrix.indices[rows.matrix.data > 0]] = False
        is_item &= np.bincount(form.switches.column, minlength=len(cost)) == 1
        self._rows = np.flatnonzero(abs(rows.matrix) @ is_item)
        is_item &= len(self._rows) * int(is_item.sum()) ** 2 <= _MOST_ENTRIES
        self._own = np.flatnonzero(is_item[form.switches.column])  # the items' switches
        self._items = items = form.switches.column[self._own]
        self._prices = claim.search.dual_bounds.multipliers.copy()
        self._prices[self._own] = -cost[items]
        # An item is packed whole: at its upper bound, or the integer below that.
        upper = self._upper[items]
        self._amount = np.where(form.response.integer[items], np.floor(upper), upper)
        self._matrix, self._profit = rows.matrix[self._rows], -cost[items] * self._amount
        self._sizes = -self._matrix[:, items].toarray().T * self._amount[:, None]
        self._bulk = (self._sizes / (self._sizes.sum(axis=0) + NOISE)).sum(axis=1) + NOISE
        self._replaces = (self._sizes[None] <= self._sizes[:, None]).all(axis=2)
        self._responses = np.empty((0, len(cost)))

    @staticmethod
    def of(claim: Claim) -> Interdiction | None:
        """The lines of a claim, if its form has any that a solver can be trusted with."""
        bounds = claim.search.dual_bounds
        if not bounds.complete or not claim.trusts(bounds.multipliers):
            return None
        lines = Interdiction(claim)
        if (first := lines.of_outcome(claim.known)) is None:
            return None
        lines.first = first
        return lines

    def of_outcome(self, outcome: Outcome) -> Line | None:
        """The line of an outcome's response. In its own scenario it is at most the outcome."""
        if outcome.response is None:
            return None
        if line := linear_cost(self._claim.search, self._claim.plan, outcome.response):
            return line
        self._responses = np.vstack([self._responses, outcome.response])
        return self._line(outcome.response, self._hits(outcome.scenario))

    def below(self, point: Vector, value: float) -> Line | None:
        """A line that is below a value at a point of the set's relaxation, if one is quick."""
        if not len(self._responses):
            return None
        hits, switches = self._hits(point), self._switches
        prices = self._prices * switches.sign * hits
        cost = self._form.response.cost + np.bincount(switches.column, prices, len(self._upper))
        best = self._responses[np.argmin(self._responses @ cost)]
        # First with all items packed afresh, and then with only those that are hit taken out.
        for dropped in (self._items, self._items[hits[self._own] > 1 - 1e-6]):
            response = best.copy()
            response[dropped] = 0
            base, slope = self._line(response, hits)
            if base + slope @ point < value:
                return base, slope
        return None

    def _hits(self, point: Vector) -> Vector:
        """`ℓ(ξ)`."""
        hits: Vector = 1 - np.abs(point[self._switches.parameter] - self._switches.value)
        return hits

    def _line(self, response: Vector, hits: Vector) -> Line:
        """The cut of a response, once it is filled and lifted to suit these hits."""
        switches, response = self._switches, self._filled(response, hits[self._own])
        losses = self._prices * np.abs(response[switches.column] - switches.level)
        losses[self._own] += self._lifting(response[self._items], hits[self._own])
        base = self._constant + self._form.response.cost @ response + losses @ (1 - switches.value)
        size = self._form.uncertainty.size
        slope = np.bincount(switches.parameter, losses * (2 * switches.value - 1), size)
        return float(base), slope.astype(np.float64)

    def _filled(self, response: Vector, hits: Vector) -> Vector:
        """The response with more items, those first that earn most for their bulk."""
        response, order = response.copy(), np.argsort(self._profit * (hits - 1) / self._bulk)
        room = self._matrix @ response - self._side[self._rows]
        waiting = order[response[self._items[order]] == 0]
        while len(waiting := waiting[(self._sizes[waiting] <= room).all(axis=1)]):
            totals = np.cumsum(self._sizes[waiting], axis=0)
            count = np.count_nonzero((totals <= room).all(axis=1))
            response[self._items[waiting[:count]]] = self._amount[waiting[:count]]
            room, waiting = room - totals[count - 1], waiting[count:]
        return response

    def _lifting(self, packed: Vector, hits: Vector) -> Vector:
        """What replacements add to each loss: a spare `b` for `a` earns `p_b (ℓ_a − ℓ_b)`."""
        change, spare = np.zeros(len(hits)), packed == 0
        hit = np.flatnonzero((packed >= self._amount) & ~spare & (hits > 1e-6))
        hit = hit[np.argsort(-hits[hit], kind="stable")]
        table = self._replaces[hit] * self._profit * (hits[hit, None] - hits)
        for item, gains in zip(hit, table, strict=True):
            other = (gains := gains * spare).argmax()
            if gains[other] > 0:
                spare[other] = False
                change[item] -= self._profit[other]
                change[other] += self._profit[other]
        return change
