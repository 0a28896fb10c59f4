"""Cuts at any point of the plans' relaxation: from the pool of duals, then by local search."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from lagro.arrays import Vector
from lagro.formulation.algebra import Builder
from lagro.formulation.cuts import Cut
from lagro.formulation.recourse import plan_block
from lagro.program import Request
from lagro.search import Search
from lagro.tolerances import FEASIBLE

VIOLATED = 100 * FEASIBLE
"""A feasibility cut must be this far above 0. A nearer plan is left to the oracles."""

_NUDGE = 1e-5  # of the way to the centre: far above a solver's tolerance, and far below a gap
_VERTICES = 16  # that are averaged, where the centre of the box is no plan
_PULL = 0.3  # of the way from a good inner point to the master's point


class Separator:
    """Finds cuts without asking an oracle, so it works at fractional plans too.

    Args:
        search: The solve, whose pools get every dual that is found.
        count: The most cuts to return at a time.
    """

    def __init__(self, search: Search, count: int) -> None:
        self._search, self._count = search, count
        self._inner: tuple[Vector, float] | None = None
        self._rounds = 0

    @cached_property
    def centre(self) -> Vector:
        """A point well inside the relaxation of `X`, or as near to one as its bounds allow."""
        search, columns = self._search, self._search.form.plan
        rows, boxed = search.form.plan_rows, np.isfinite(columns.upper - columns.lower)
        middle: Vector = np.clip(
            0.0, columns.lower + 1, np.maximum(columns.upper - 1, columns.lower + 1)
        )
        middle = np.minimum(middle, columns.upper - np.isinf(columns.lower))
        middle[boxed] = (columns.lower[boxed] + columns.upper[boxed]) / 2
        activity = rows.matrix @ middle
        if ((activity >= rows.lower) & (activity <= rows.upper)).all():
            return middle
        builder = Builder()
        model = search.load(builder.program(0 * middle @ plan_block(builder, search.form, False)))
        vertices = []
        for cost in search.random.normal(size=(_VERTICES // 2, len(middle))) * boxed:
            for sign in (1, -1):
                model.set_costs(np.arange(len(cost)), sign * cost)
                vertices.append(model.solve(Request()).values)
        found = [vertex for vertex in vertices if vertex is not None]
        centre: Vector = np.mean(found or [middle], axis=0)
        return centre

    def inside(self, point: Vector) -> Vector:
        """Duals from just inside the bounds stay good when a variable leaves its bound."""
        way = np.clip(self.centre - point, -1 - np.abs(point), 1 + np.abs(point))
        inside: Vector = point + _NUDGE * way
        return inside

    def pooled_cuts(self, point: Vector, floor: float) -> list[Cut]:
        """The pools' cuts that are above `floor` at a point, or that it is infeasible for."""
        search = self._search
        rays = search.rays.best(point, self._count, VIOLATED) if len(search.rays) else []
        return self._violated(rays, point, floor) or self._violated(
            search.duals.best(point, self._count, floor), point, floor
        )

    def cuts(self, point: Vector, floor: float, starts: int, kicks: int) -> list[Cut]:
        """As `pooled_cuts`, and failing that from the first local search that finds one."""
        if cuts := self.pooled_cuts(point, floor):
            return cuts
        peaks = self._peaks(self.inside(point), starts, kicks)
        return next((cuts for peak in peaks if (cuts := self._violated([peak], point, floor))), [])

    def steadied_cuts(self, point: Vector, floor: float) -> list[Cut]:
        """As `cuts`, but search nearer the best inner point first, which steadies a master LP."""
        if cuts := self.pooled_cuts(point, floor):
            return cuts
        inner, best = self._inner or (self.centre, np.inf)
        between = inner + _PULL * (point - inner)
        peaks = list(self._peaks(between, starts=4, kicks=4))
        value = max((_height(peak, between) for peak in peaks), default=np.inf)
        self._rounds += 1
        if value < best or (value < np.inf and self._rounds % 5 == 0):
            self._inner = between, value
        return self._violated(peaks, point, floor) or self.cuts(point, floor, starts=4, kicks=10)

    def _violated(self, cuts: list[Cut], point: Vector, floor: float) -> list[Cut]:
        found = [cut for cut in cuts if cut.at(point) > (VIOLATED if cut.feasibility else floor)]
        for cut in found:
            if cut.feasibility:
                self._search.remember(cut.scenario)
        return found

    def _peaks(self, point: Vector, starts: int, kicks: int) -> Iterator[Cut]:
        """Where each ascent ends: from the pool's best scenarios, then from near the highest."""
        search, uncertainty = self._search, self._search.form.uncertainty
        pooled = [*search.rays.best(point, starts), *search.duals.best(point, 3 * starts)]
        pooled.sort(key=lambda cut: -_height(cut, point))
        scenarios = {cut.scenario.tobytes(): cut.scenario for cut in pooled}
        queue = list(scenarios.values())[:starts] or search.scenarios[-starts:]
        seen: set[bytes] = set()
        harm, highest = np.zeros(uncertainty.size), None
        for turn in range(len(queue) + kicks):
            start = queue[turn] if turn < len(queue) else self._kick(highest, harm)
            if peak := self._climb(point, start, seen, harm):
                if highest is None or _height(peak, point) > _height(highest, point):
                    highest = peak
                yield peak

    def _climb(
        self, point: Vector, scenario: Vector | None, seen: set[bytes], harm: Vector
    ) -> Cut | None:
        """Alternate between the LP at a scenario and the worst scenario for its duals.

        Notes in `harm` the largest weight that each parameter has had.
        """
        search, peak = self._search, None
        while scenario is not None and scenario.tobytes() not in seen:
            seen.add(scenario.tobytes())
            outcome = search.relax(point, scenario)
            if (coefficients := outcome.cut_coefficients) is None:
                break
            cut = search.formula.cut(coefficients, scenario, outcome.infeasible)
            if cut is None or (peak and _height(cut, point) <= _height(peak, point) < np.inf):
                break
            peak, weights = cut, search.formula.linear(coefficients[None], point)[1][0]
            np.maximum(harm, weights, out=harm)
            scenario = search.form.uncertainty.best(weights)
        return peak

    def _kick(self, peak: Cut | None, harm: Vector) -> Vector | None:
        """A random scenario that favours harmful parameters, and usually keeps most of a peak."""
        random = self._search.random
        weights = random.random(len(harm)) * (0.5 + 0.5 * (harm > 1e-3 * harm.max(initial=0)))
        if peak is not None and peak.scenario.any() and random.random() < 2 / 3:
            weights += peak.scenario
            weights[random.choice(np.flatnonzero(peak.scenario))] = 0
        return self._search.form.uncertainty.best(weights)


def _height(cut: Cut, point: Vector) -> float:
    """The cost that a cut shows at a point."""
    value = cut.at(point)
    return value if not cut.feasibility else np.inf if value > 0 else -np.inf
