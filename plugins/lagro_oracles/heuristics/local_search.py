"""A quick heuristic on the recourse LP."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from attrs import field, frozen, validators

from lagro.arrays import Vector
from lagro.contracts import Finding, Oracle, Trait
from lagro.search import Outcome, Search
from lagro_oracles.heuristics.best_scenario import BestScenario

_RECENT = 3  # scenarios to start from, where there is no pool of duals


@frozen
class LocalSearch(Oracle):
    """Alternates between the recourse LP at a scenario and the best scenario for its duals."""

    name = "local-search"
    traits = frozenset({Trait.INTEGER_RECOURSE, Trait.REAL_SCENARIOS, Trait.AUXILIARIES})
    heuristic = True

    starts: int = field(
        default=10,
        validator=validators.gt(0),
        metadata={"help": "Ascents to try, from the pool of duals and then from random ones."},
    )
    kicks: int = field(
        default=10,
        validator=validators.ge(0),
        metadata={"help": "If those find nothing, ascents from near the best scenarios."},
    )
    scenarios: int = field(
        default=3, validator=validators.gt(0), metadata={"help": "The most scenarios to return."}
    )

    def find(self, search: Search, plan: Vector, threshold: float) -> Finding:
        ascents = _Ascents(search, plan)
        for start in islice(ascents.starts(self.starts), self.starts):
            ascents.climb(start)
            if ascents.above(threshold) >= self.scenarios:
                break
        for _ in range(self.kicks):
            if ascents.above(threshold) or not ascents.peaks:
                break
            ascents.climb(ascents.kick())
        return Finding([peak.scenario for peak in ascents.peaks[: self.scenarios]])


@frozen
class Alternation(LocalSearch):
    """An earlier name of `local-search`."""

    name = "alternation"


class _Ascents:
    """The ascents at one plan. `peaks` holds where they ended, the highest first."""

    def __init__(self, search: Search, plan: Vector) -> None:
        self._search, self._plan = search, plan
        self._form, self._random = search.form.tighter or search.form, search.random
        self._best = search.keep(BestScenario, lambda: BestScenario(search))
        self._seen: set[bytes] = set()
        self.peaks: list[Outcome] = []

    def above(self, threshold: float) -> int:
        return sum(peak.value > threshold or peak.infeasible for peak in self.peaks)

    def climb(self, scenario: Vector | None) -> None:
        steps = []
        while scenario is not None and scenario.tobytes() not in self._seen:
            self._seen.add(scenario.tobytes())
            steps.append(step := self._search.relax(self._plan, scenario))
            slopes = self._slopes(step)
            falls = steps[1:] and step.value < steps[-2].value and self._form.real_scenarios
            scenario = None if slopes is None or falls else self._best(slopes)
        if steps:
            self.peaks.append(max(reversed(steps), key=lambda step: step.value))
            self.peaks.sort(key=lambda peak: -peak.value)

    def starts(self, count: int) -> Iterator[Vector | None]:
        search, plan, uncertainty = self._search, self._plan, self._form.uncertainty
        if self._form.real_scenarios:
            yield from search.scenarios[-_RECENT:]
            while True:
                yield self._best(self._random.normal(0.5, 1, uncertainty.size))
        yield from (
            cut.scenario for cut in search.rays.best(plan, count // 4 + 1, 0) if cut.at(plan) > 0
        )
        yield from (cut.scenario for cut in search.duals.best(plan, count // 4 + 1))
        while True:
            if search.dual_bounds.complete:
                yield self._best(self._random.normal(0.5, 1, uncertainty.size))
            else:  # a random set of rows, as one side of a cut
                duals = self._random.integers(2, size=len(self._form.rows.lower)).astype(np.float64)
                dual = search.formula.coefficients(plan, uncertainty.lower, duals, feasibility=True)
                yield self._best(self._weights(dual))

    def kick(self) -> Vector | None:
        """A scenario near a high peak. It aims at columns in use, whose duals may well be 0."""
        peak = self.peaks[min(self._random.geometric(0.3), len(self.peaks)) - 1]
        if self._form.real_scenarios or peak.cut_coefficients is None or peak.response is None:
            return None
        switches, size = self._form.switches, len(peak.scenario)
        used = np.abs(peak.response[switches.column]) * (switches.value == 1) + switches.level
        use = np.bincount(switches.parameter, used, size) * (1 - peak.scenario)
        weights = np.maximum(self._weights(peak.cut_coefficients), 0) * self._random.lognormal(
            0, 1, size
        )
        weights += 1e-9 * (peak.scenario + (use > 0)) * self._random.random(size)
        aimed = (use * self._random.random(size) ** 2).argsort()[-self._random.integers(1, 3) :]
        weights[aimed] = 2 * weights.max(initial=0) + 1
        return self._best(weights)

    def _weights(self, dual: Vector) -> Vector:
        weights: Vector = self._search.formula.linear(dual[None], self._plan)[1][0]
        return weights

    def _slopes(self, outcome: Outcome) -> Vector | None:
        """How the cost, or the violation of an infeasible scenario, grows with each parameter."""
        form, duals, size = self._form, outcome.duals, len(outcome.scenario)
        if form.terms is None or duals is None:
            return (
                None
                if outcome.cut_coefficients is None
                else self._weights(outcome.cut_coefficients)
            )
        response = np.zeros(len(form.twin)) if outcome.response is None else outcome.response
        weights = np.append(-duals, not outcome.infeasible)
        slopes: Vector = weights @ form.terms.slopes(self._plan, response, size)
        reduced = weights[-1] * form.response.cost - duals @ form.rows.matrix
        slopes[form.copies.parameter] += reduced[form.copies.column]
        # A column that is off now would save its reduced cost, and one in use may be missed.
        switches = form.switches[~form.is_copy[form.switches.column]]
        harm = np.maximum(-reduced, 0)[switches.column] * np.maximum(response[switches.column], 1)
        harm += 1e-6 * (response[switches.column] > 0)
        return slopes + np.bincount(switches.parameter, (2 * switches.value - 1) * harm, size)
