"""A quick heuristic for continuous sets."""

import numpy as np
from attrs import field, frozen, validators

from lagro.arrays import Vector
from lagro.contracts import Finding, Trait
from lagro.formulation.algebra import Builder
from lagro.program import Purpose, Request
from lagro.search import Outcome, Search
from lagro_toolkit.proofs.polytope_oracle import PolytopeOracle, parts_of

_KEPT = 3  # scenarios to return, and recent ones to start from


@frozen
class Alternation(PolytopeOracle):
    """Alternates between the recourse LP at a scenario and the best scenario for its slopes."""

    name = "alternation"
    traits = frozenset({Trait.INTEGER_RECOURSE, Trait.REAL_SCENARIOS, Trait.AUXILIARIES})
    heuristic = True

    starts: int = field(
        default=10,
        validator=validators.gt(0),
        metadata={
            "help": "Ascents to try from random vertices, after those from recent scenarios."
        },
    )

    def find(self, search: Search, plan: Vector, threshold: float) -> Finding:
        adversary = search.keep(self, lambda: _Adversary(search))
        size, recent = search.form.uncertainty.size, search.scenarios[-_KEPT:]
        seen: set[bytes] = set()
        peaks: list[Outcome] = []
        for number in range(len(recent) + self.starts):
            start = recent[number] if number < len(recent) else None
            scenario = (
                adversary.best(search.random.normal(0.5, 1, size)) if start is None else start
            )
            peak = None
            while scenario is not None and scenario.tobytes() not in seen:
                seen.add(scenario.tobytes())
                step = search.relax(plan, scenario)
                if peak and step.value < peak.value:  # uncertain costs are concave
                    break
                peak, scenario = step, adversary.best(_slopes(search, plan, step))
            peaks += [peak] if peak else []
            if sum(peak.value > threshold or peak.infeasible for peak in peaks) >= _KEPT:
                break
        peaks.sort(key=lambda peak: -peak.value)
        return Finding([peak.scenario for peak in peaks[:_KEPT]])


class _Adversary:
    """Maximises linear functions over `Ξ`, on one warm model."""

    def __init__(self, search: Search) -> None:
        self._set, builder = search.form.uncertainty, Builder()
        scenario = self._set.block(builder)
        program = builder.program(np.zeros(scenario.size) @ scenario, Purpose.RECOURSE)
        self._model = search.load(program)

    def best(self, weights: Vector) -> Vector | None:
        largest = np.abs(weights).max(initial=0)
        if not largest:
            return None
        self._model.set_costs(np.arange(len(weights)), -weights / largest)
        values = self._model.solve(Request(tight=True)).values
        return None if values is None else self._set.nearest(values)


def _slopes(search: Search, plan: Vector, outcome: Outcome) -> Vector:
    """How the cost, or the violation of an infeasible scenario, grows with each parameter."""
    form, duals = search.form, outcome.duals
    uncertainty, terms = parts_of(form)
    if duals is None:
        return np.zeros(uncertainty.size)
    response = np.zeros(len(form.twin)) if outcome.response is None else outcome.response
    weights = np.append(-duals, not outcome.infeasible)
    slopes: Vector = weights @ terms.slopes(plan, response, uncertainty.size)
    reduced = weights[-1] * form.response.cost - duals @ form.rows.matrix
    slopes[form.copies.parameter] += reduced[form.copies.column]
    # Switching a column off costs at least what it would save if it is off now, and may if in use.
    switches = form.switches[~form.is_copy[form.switches.column]]
    harm = np.maximum(-reduced, 0)[switches.column] * np.maximum(response[switches.column], 1)
    harm += 1e-6 * (response[switches.column] > 0)
    return slopes + np.bincount(switches.parameter, (2 * switches.value - 1) * harm, len(slopes))
