"""Asks the oracles about a plan. No scenario's cost is taken from them: the core solves each."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeAlias

import numpy as np
from attrs import evolve

from lagro._plugins.calling import Dispatcher, blame
from lagro._plugins.lanes import Lane
from lagro._solve.components import Components, names
from lagro._solve.plans import PlanRecord, Plans, PlanState
from lagro._solve.racing import Racing
from lagro._solve.recourse import Recourses
from lagro.arrays import Vector
from lagro.contracts import Component, Finding, Oracle
from lagro.errors import Unproved
from lagro.search import Method, Outcome, Search

_AFTER_A_FIND = 2.0  # seconds of work, besides as much again as the find took

Question: TypeAlias = tuple[Component, Callable[[Search, Vector, float], Finding]]


class Certification:
    """Moves plans through their states. It hands `search` to the oracles, and never calls it."""

    def __init__(
        self,
        search: Search,
        components: Components,
        dispatcher: Dispatcher,
        plans: Plans,
        recourses: Recourses,
        racing: Racing,
    ) -> None:
        self._search, self._components, self._dispatcher = search, components, dispatcher
        self._plans, self._recourses, self._racing = plans, recourses, racing
        self._chain: list[Question] = [(oracle, oracle.find) for oracle in components.chain]
        self._heuristics: list[Question] = [(o, o.find) for o in components.chain if o.heuristic]

    def examine(self, plan: Vector, threshold: float, quick: bool) -> list[Outcome]:
        """Ask the chain, and return what it finds above the threshold, the worst first."""
        record = self._plans.record(plan)
        for scenario in reversed(self._plans.scenarios):  # oracles start from a finite cost
            if record.value > -math.inf:
                break
            self._recourses.solve(plan, scenario)
        questions = (quick and self._heuristics) or self._chain
        state = PlanState.SCREENED if questions == self._chain else PlanState.UNREFUTED
        return self._settle(record, threshold, questions if record.state < state else [], state)

    def prove(self, record: PlanRecord, threshold: float, verify: bool) -> bool:
        """Prove a plan's worst case, or return False on finding a scenario above the threshold."""
        strategy, prover = self._components.multiplier, self._components.prover
        threshold = max(threshold, self._plans.level(record))
        if record.state < PlanState.SCREENED and self._settle(record, threshold, self._chain):
            return False
        last: list[Question] = [(strategy, strategy.verify), (prover, prover.find)]
        if verify and record.state < PlanState.PROVED and self._settle(record, threshold, last):
            return False
        if record.state == PlanState.PROVED:
            return True
        if not verify:
            raise Unproved("No oracle proved the plan's worst case, and verification is off.")
        raise Unproved(
            f"The prover {names(prover)!r} could not prove the plan's worst case. If the "
            "problem's numbers are too far apart for it, trying every scenario still can."
        )

    def recheck(self, record: PlanRecord, prover: Oracle) -> None:
        """Have a proved plan proved again. A scenario that refutes the first proof is an error."""
        while True:
            level = self._plans.level(record)
            finding, _ = self._call(record, prover, prover.find, level)
            if finding.certificate and finding.bound <= self._plans.level(record):
                record.certificate = f"{record.certificate}, and again {finding.certificate}"
                return
            if record.value <= level:
                raise Unproved(f"The prover {names(prover)!r} could not repeat the proof.")

    def bound(self, record: PlanRecord) -> None:
        """Ask the prover for a bound that is quick to prove, though it may not be tight."""
        self._bound(record, self._components.prover)

    def certify(self, record: PlanRecord, oracle: Component, bound: float, words: str) -> None:
        """Take in a bound that an oracle has proved on its way."""
        if math.isnan(bound):
            raise blame(oracle, "reported a bound that is not a number")
        self._dispatcher.clock.lane.pace.note_bound(-bound)
        self._plans.note_finding(record, oracle, Finding(bound=bound, certificate=words))

    def race(self, methods: Sequence[Method], record: PlanRecord, threshold: float) -> Finding:
        """Ask several oracles at once, until one of them decides the threshold."""
        scenarios: list[Vector] = []
        certified: list[Finding] = []
        finder: list[tuple[Lane, float]] = []
        caller = self._dispatcher.clock.lane

        def ask(oracle: Oracle) -> None:
            finding, outcomes = self._call(record, oracle, oracle.find, threshold, timed=False)
            self._plans.note_finding(record, oracle, finding)
            scenarios.extend(outcome.scenario for outcome in outcomes)
            certified.extend([finding] if finding.certificate else [])

        def best() -> Finding:
            mine = [Finding(bound=record.bound, certificate=record.certificate)]
            return min(certified if again else mine, key=lambda f: f.bound, default=Finding())

        def settled() -> bool:
            if not _exceeds(record.value, threshold):
                return best().bound <= self._plans.level(record)
            # The oracle that refuted the plan may go on a little, for a scenario that is worse yet.
            if not finder:
                lane = self._dispatcher.clock.lane
                finder.append((lane, 2 * lane.pace.work + _AFTER_A_FIND))
            lane, allowed = finder[0]
            return lane.ended or lane is caller or lane.pace.work > allowed

        # A plan that is proved already is being checked again, and needs a new proof.
        again = record.state == PlanState.PROVED
        race = self._racing.run(
            methods,
            ask,
            settled,
            goal=lambda: -self._plans.level(record),
            favouring=True,
        )
        if not _exceeds(record.value, threshold):
            self._racing.favour(race)
        return evolve(best(), scenarios=scenarios)

    def race_bounds(self, methods: Sequence[Method], record: PlanRecord) -> Finding:
        """Ask several oracles at once for their quick bounds."""
        self._racing.run(
            methods,
            partial(self._bound, record),
            settled=lambda: record.state == PlanState.PROVED or record.value == math.inf,
            goal=lambda: -self._plans.level(record),
        )
        return Finding(bound=record.bound, certificate=record.certificate)

    def _bound(self, record: PlanRecord, oracle: Oracle) -> None:
        timed = oracle is self._components.prover
        finding, _ = self._call(record, oracle, lambda s, x, _: oracle.bound(s, x), math.inf, timed)
        self._plans.note_finding(record, oracle, finding)

    def _settle(
        self,
        record: PlanRecord,
        threshold: float,
        questions: Sequence[Question],
        state: PlanState = PlanState.SCREENED,
    ) -> list[Outcome]:
        """Ask until a scenario exceeds the threshold, or none exceeds the worst known cost.

        In the second case the plan reaches `state`.
        """
        asked = threshold
        while True:
            found, claimed = self._ask(record, asked, questions)
            level = self._plans.level(record)
            if claimed <= level < math.inf:  # an oracle says that the worst case is known
                self._plans.promote(record, PlanState.SCREENED)
            if _exceeds(record.value, threshold):
                return self._above(record, threshold, found)
            if claimed <= level or (asked <= level and record.value <= asked):
                self._plans.promote(record, state)
                return []
            asked = level

    def _ask(
        self, record: PlanRecord, threshold: float, questions: Sequence[Question]
    ) -> tuple[list[Outcome], float]:
        """Ask in turn until the threshold is decided. Returns the finds, and the least bound."""
        found: list[Outcome] = []
        claimed = record.bound
        for component, method in questions:
            finding, outcomes = self._call(record, component, method, threshold)
            self._plans.note_finding(record, component, finding)
            found += outcomes
            claimed = min(record.bound if record.value > claimed else claimed, finding.bound)
            if _exceeds(record.value, threshold) or (
                record.certificate and record.bound <= threshold
            ):
                break
        return found, claimed

    def _call(
        self,
        record: PlanRecord,
        component: Component,
        method: Callable[[Search, Vector, float], Finding],
        threshold: float,
        timed: bool = True,
    ) -> tuple[Finding, list[Outcome]]:
        """One oracle's finding, and the true outcome of each of its scenarios."""
        clock, plan = self._dispatcher.clock, record.plan
        start = clock.elapsed
        try:
            finding = self._dispatcher.call(component, method, self._search, plan.copy(), threshold)
            scenarios = self._scenarios(component, finding)
            return finding, [self._recourses.solve(plan, scenario) for scenario in scenarios]
        finally:
            exact = timed and not getattr(component, "heuristic", False)
            if exact and not _exceeds(record.value, threshold):
                record.proof_seconds += clock.elapsed - start

    def _above(self, record: PlanRecord, threshold: float, found: list[Outcome]) -> list[Outcome]:
        """The distinct outcomes above the threshold, the worst first. The master will need them."""
        worst = self._recourses.solve(record.plan, record.worst[0][1])
        ranked = [worst, *sorted(found, key=lambda outcome: -outcome.value)]
        distinct = {o.scenario.tobytes(): o for o in ranked if _exceeds(o.value, threshold)}
        for outcome in distinct.values():
            self._plans.remember(outcome.scenario)
        return list(distinct.values())

    def _scenarios(self, component: Component, finding: Finding) -> list[Vector]:
        """The scenarios of a finding, once they are known to be members of `Ξ`."""
        uncertainty = self._recourses.form.uncertainty
        if not isinstance(finding, Finding):
            raise blame(component, f"returned {type(finding).__name__}, not a Finding")
        try:
            given = [np.asarray(scenario, dtype=np.float64) for scenario in finding.scenarios]
            broken = math.isnan(finding.bound)
        except (TypeError, ValueError):
            broken = True
        if broken:
            raise blame(component, "returned scenarios or a bound that are not numbers")
        members = []
        for scenario in given:
            if scenario.shape != (uncertainty.size,):
                shapes = f"{scenario.shape}, not ({uncertainty.size},)"
                raise blame(component, f"returned a scenario of the wrong shape: {shapes}")
            if (member := uncertainty.nearest(scenario)) is None:
                raise blame(component, "returned a scenario outside the uncertainty set Ξ")
            members.append(member)
        return members


def _exceeds(value: float, threshold: float) -> bool:
    return value > threshold or value == math.inf
