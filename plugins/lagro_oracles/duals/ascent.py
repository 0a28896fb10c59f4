"""Costly scenarios from the bilinear program: the best `v` for a `u`, and the best `u` for that."""

import math

import numpy as np
from attrs import evolve

from lagro.arrays import Vector
from lagro.program import Ending, Purpose, Request
from lagro_oracles.heuristics.best_scenario import BestScenario
from lagro_toolkit.dual_program.bilinear import Bilinear
from lagro_toolkit.proofs.claim import Claim
from lagro_toolkit.proofs.flips import calm_scenario

_STRETCHES = ((1.5, 1.5, 1.25), (2.0, 2.0, 1.5), ())
"""An ascent takes its first duals at a point beyond the set, where penalties have a price that a
random scenario does not trigger. On a transmission grid this finds scenarios that cost 8 % more."""
_STEP_SECONDS = 3e-4


class Ascents:
    """Alternating ascents for one plan. The claim gets each peak that may be its worst scenario.

    Attributes:
        broken: The last scenario in which the program was unbounded, or None.
    """

    def __init__(self, claim: Claim, bilinear: Bilinear) -> None:
        search, duals = claim.search, bilinear.duals
        self._claim, self._bilinear = claim, bilinear
        self._best = search.keep(BestScenario, lambda: BestScenario(search))
        self._calm = calm_scenario(search.form.uncertainty)
        self._model = search.load(evolve(duals, purpose=Purpose.RECOURSE))
        self._seen: set[bytes] = set()
        self._starts = -1
        self.broken: Vector | None = None

    def search(self, starts: int, work: float = math.inf) -> None:
        """Climb from random scenarios, until this many starts or this much work is used up."""
        end = self._claim.search.work + work
        for _ in range(starts):
            if self._claim.search.work > end or self._claim.known.infeasible:
                return
            self._starts += 1
            scenario = self._best(self._claim.search.random.normal(size=self._bilinear.size))
            if scenario is not None:
                self.climb(self._stretched(scenario, _STRETCHES[self._starts % len(_STRETCHES)]))

    def _stretched(self, scenario: Vector, stretches: tuple[float, ...]) -> Vector:
        for stretch in stretches:
            duals = self._duals(self._calm + stretch * (scenario - self._calm), scenario)[1]
            if duals is not None and (better := self._best(self._slopes(duals))) is not None:
                scenario = better
        return scenario

    def follow(self, duals: Vector) -> None:
        """Climb from the best scenario for a point of `V`."""
        self.climb(self._best(self._slopes(duals)))

    def climb(self, scenario: Vector | None) -> None:
        """Climb from a member of the set, until a scenario comes up again."""
        bilinear, highest, peak = self._bilinear, self._claim.level, None
        own = bilinear.apart & (bilinear.twinned < bilinear.size)
        while scenario is not None and scenario.tobytes() not in self._seen:
            self._seen.add(scenario.tobytes())
            value, duals = self._duals(scenario, scenario)
            if value > highest:
                highest, peak = value, scenario.copy()
                if duals is not None:
                    peak[bilinear.twinned[own]] = duals[: len(own)][own]
            scenario = None if duals is None else self._best(self._slopes(duals))
        if (
            peak is not None
            and (member := self._claim.search.form.uncertainty.nearest(peak)) is not None
        ):
            self.broken = member if highest == math.inf else self.broken
            self._claim.solve(member)

    def _slopes(self, duals: Vector) -> Vector:
        bilinear = self._bilinear
        products = np.bincount(
            bilinear.parameter, bilinear.weight * duals[bilinear.rate], bilinear.size
        )
        slopes: Vector = bilinear.scenarios.columns.cost[: bilinear.size] + products
        return slopes

    def _duals(self, sides: Vector, scenario: Vector) -> tuple[float, Vector | None]:
        """The cost and the best `v`, with the sides of one point and all else of a scenario."""
        bilinear, columns = self._bilinear, self._bilinear.duals.columns
        self._claim.check(_STEP_SECONDS)
        every, lower, upper = (
            np.arange(len(columns.cost)),
            columns.lower.copy(),
            columns.upper.copy(),
        )
        tied = np.flatnonzero(~bilinear.apart & (bilinear.twinned < bilinear.size))
        lower[tied] = upper[tied] = scenario[bilinear.twinned[tied]]
        shut = (bilinear.open_at >= 0) & (bilinear.open_at != scenario[bilinear.parameter])
        upper[bilinear.rate[shut]] = 0
        products = np.bincount(
            bilinear.rate, bilinear.weight * sides[bilinear.parameter], len(every)
        )
        self._model.set_bounds(every, lower, upper)
        self._model.set_costs(every, -columns.cost - products)
        solution = self._model.solve(Request())
        if solution.values is None:
            return (math.inf if solution.ending == Ending.UNBOUNDED else -math.inf), None
        linear = bilinear.scenarios.columns.cost[: bilinear.size] @ sides
        return bilinear.constant + float(linear) - solution.value, solution.values
