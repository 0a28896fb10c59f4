"""For all roaming blocks at once, the binary scenario that the pool's duals make worst."""

from __future__ import annotations

import numpy as np

from lagro.arrays import Vector
from lagro.formulation.scenarios import ScenarioSet
from lagro.search import Search
from lagro.valuation import Limits, Valuation
from lagro_criteria.pool import Pool


class Attacks:
    """A heuristic. On binaries, both a dual's cut and a block's allowance are linear in `ξ`."""

    def __init__(
        self, search: Search, valuation: Valuation, members: ScenarioSet, pool: Pool
    ) -> None:
        self._search, self._valuation, self._members, self._pool = search, valuation, members, pool
        centres = valuation.centres
        shape = valuation.roaming.size, members.size
        self._centres = np.zeros(shape) if centres is None else np.clip(centres, 0, 1)

    @staticmethod
    def of(search: Search, limits: Limits, pool: Pool) -> Attacks | None:
        """None unless the set is one of binaries, and blocks roam it at prices alone."""
        valuation, members = limits.valuation, limits.members
        if members is None or valuation.hindsight or not valuation.roaming.size:
            return None
        return (
            Attacks(search, valuation, members, pool)
            if members.obvious_member() is not None
            else None
        )

    def worst(self, point: Vector, z: Vector) -> Vector:
        """A member of `Ξ` for each block."""
        slope, spread = self._valuation.prices(z, self._members.size)
        base, weights = self._search.formula.linear(self._pool.duals, point)
        # What each parameter adds to a dual's cut at a centre of 0, and at one of 1.
        far, near = (np.maximum(weights - slope + sign * spread, 0) for sign in (-1, 1))
        promise = base + self._members.ceilings(far) + self._centres @ (near - far).T
        gains = weights[promise.argmax(axis=1)] - slope - spread * (1 - 2 * self._centres)
        return self._best(gains)

    def _best(self, gains: Vector) -> Vector:
        members = self._members
        if not members.is_budget:
            found = map(members.best, gains)
            return np.array([members.lower if best is None else best for best in found])
        top = np.argsort(-gains, axis=1)[:, : members.budget]
        scenarios = np.zeros(gains.shape)
        np.put_along_axis(scenarios, top, np.take_along_axis(gains, top, axis=1) > 0, axis=1)
        return scenarios
