"""The value of a plan under a criterion, by column generation over the distributions.

The worst distribution on the points known so far bounds the value from below. Its program also
gives prices. Once no scenario of `Ξ` exceeds an allowance at those prices, the program's solution
is feasible in all of `Ξ`, and so bounds the value from above. As everywhere, each cost comes from
solving the true recourse.
"""

import math
import sys
from collections.abc import Callable
from functools import cached_property

import numpy as np
from attrs import evolve, frozen

from lagro._solve.criteria import problems
from lagro._solve.criteria.adversary import Adversary, Attack, Effort, PayingAdversaries
from lagro._solve.criteria.region import Region
from lagro._solve.criteria.table import Broken, Costs
from lagro._solve.criteria.weighing import Ledger, Weighing
from lagro._solve.live_recourse import Imprecise
from lagro._solve.live_search import LiveSearch
from lagro._solve.plans import PlanRecord, PlanState
from lagro._solve.setup import Setup
from lagro.arrays import Indices, Vector
from lagro.contracts import Component, Finding
from lagro.errors import InputError
from lagro.problem import Problem, Stage
from lagro.search import Outcome
from lagro.tolerances import CONTRADICTION_MARGIN, DESCENT, NOISE, PROVED_MARGIN, TIGHT_TOLERANCE

_STATES = PlanState.UNREFUTED, PlanState.SCREENED, PlanState.PROVED  # that each effort reaches
_COARSEST = 100  # times the value, for a unit of cost: its proof then errs by 2e-5 of the value
_ROOM = 1e-3  # the share by which a bound on hindsight is widened, so that no tolerance decides it


@frozen(eq=False)
class Distribution:
    """Points of the table, the costliest first. Under regret, a cost is less that of hindsight."""

    numbers: Indices
    probabilities: Vector
    costs: Vector


class Appraisal:
    """Stands in for `Certification`. A record's one worst cost is the criterion's value.

    Attributes:
        survival: The adversary who only tries to break a plan.
        distributions: The worst that is known of each plan, by its bytes.
        over_cap: The plans that a scenario takes above the cap, likewise.
    """

    def __init__(
        self,
        search: LiveSearch,
        criterion: Component,
        ledger: Ledger,
        region: Region,
        samples: Vector,
        survival: Adversary,
        make: Callable[[Problem], Setup],
    ) -> None:
        self._search, self._criterion, self._make = search, criterion, make
        self.ledger, self.region, self.survival = ledger, region, survival
        self._table, self._valuation = ledger.table, ledger.valuation
        self._samples = self._table.add(samples)
        self._unit = abs(search.form.units.cost)
        self._paying = PayingAdversaries(region.problem, region, make, self._unit)
        self._regretting: Adversary | None = None
        self.distributions: dict[bytes, Distribution] = {}
        self.over_cap: set[bytes] = set()

    def start(self) -> bool:
        """Find the first limits, or return False if `Ξ` is empty."""
        valuation, ledger, table = self._valuation, self.ledger, self._table
        if len(ledger.limits):
            return True
        listed = ledger.listed
        if listed is None and (point := self.survival.any_point()) is not None:
            listed = table.add(point[None], inside=True)
        if listed is None or not len(listed):
            return False
        numbers = np.full(valuation.roaming.size, listed[0])
        if valuation.centres is not None:
            inside = np.array([centre in self.region for centre in valuation.centres])
            numbers[inside] = table.add(valuation.centres[inside], inside=True)
        if valuation.points is not None:
            numbers = np.r_[table.add(valuation.points), numbers]
        ledger.first = np.arange(len(numbers)), numbers
        if valuation.priced:
            ledger.first = self._any_distribution()
        ledger.show(*ledger.first)
        return True

    def _any_distribution(self) -> tuple[Indices, Indices]:
        """Limits that carry one of the criterion's distributions, and so keep the prices finite."""
        cone = evolve(self._valuation.scaled(0.0), hindsight=None)
        old = cone.program.columns
        boxed = evolve(old, lower=np.maximum(old.lower, -1), upper=np.minimum(old.upper, 1))
        cone = evolve(cone, program=evolve(cone.program, columns=boxed))
        weighing = Weighing(self._search, self.ledger, cone, lambda at: np.zeros(len(at)))
        problem = problems.only_the_set(self.region.problem)
        adversaries = PayingAdversaries(problem, self.region, self._make, 1.0)
        plan = np.zeros(len(problem.variables.of(Stage.FIRST)))
        while weighing.value < -TIGHT_TOLERANCE:
            numbers = self.ledger.listed
            if numbers is None:
                attacks = self._priced_attacks(adversaries, plan, weighing, Effort.PROOF)
                numbers = self._added(attacks)
            if not weighing.offer(numbers):
                break
        if weighing.value < -DESCENT:
            raise InputError(self._valuation.emptiness)
        return weighing.blocks, weighing.numbers

    def examine(self, plan: Vector, threshold: float, quick: bool) -> list[Outcome]:
        """Return the plan's costliest scenario, with the plan's value, if that is too much."""
        record = self._search.plans.record(plan)
        if self._appraise(record, threshold, Effort.QUICK if quick else Effort.CHAIN):
            return []
        return [Outcome(record.worst[0][1], record.value)]

    def prove(self, record: PlanRecord, threshold: float, verify: bool) -> bool:
        clock, threshold = self._search.clock, max(threshold, self._search.plans.level(record))
        start = clock.elapsed
        try:
            return self._appraise(record, threshold, Effort.PROOF)
        finally:
            record.proof_seconds += clock.elapsed - start

    def bound(self, record: PlanRecord) -> None:
        """There is no bound that is quicker than the proof."""

    def _appraise(self, record: PlanRecord, threshold: float, effort: Effort) -> bool:
        """Whether the plan's value is at most the threshold, as far as this effort shows."""
        if record.state < _STATES[effort] and record.value < math.inf:
            costs = Costs(self._search, self._table, record.plan)
            try:
                self._generate(record, costs, threshold, effort)
            except Broken as broken:
                self._note_break(record, broken)
        return record.value <= threshold and record.value < math.inf

    def _generate(self, record: PlanRecord, costs: Costs, threshold: float, effort: Effort) -> None:
        """Look in ever dearer places, until the value is above the threshold or none is left."""
        table, listed = self._table, self.ledger.listed
        weighing = Weighing(self._search, self.ledger, self._valuation, costs)

        def too_dear() -> bool:
            self._note(record, weighing)
            return record.value > threshold

        costs(self._samples)
        for numbers in (np.flatnonzero(table.inside & (table.place >= 0)), listed):
            if numbers is not None:
                self._keep_cap(costs, numbers)
                weighing.offer(numbers)
            if too_dear():
                return None
        proofs: list[Attack] = []
        for stage in sorted({Effort.QUICK, effort}) if listed is None else []:
            survived = self._survive(costs, stage)
            while weighing.offer(self._added(proofs := self._attacks(weighing, costs, stage))):
                if too_dear():
                    return None
            self._confirm(weighing, proofs)
            proofs += survived
        if effort < Effort.PROOF and listed is None:
            return self._search.plans.promote(record, _STATES[effort])
        words = dict.fromkeys(str(proof.record.certificate) for proof in proofs)
        certificate = "; ".join(words) or "the recourse was solved in every scenario"
        prover = proofs[0].record.prover if proofs else None
        finding = Finding(bound=record.value, certificate=certificate)
        return self._search.plans.note_finding(record, prover or self._criterion, finding)

    def _survive(self, costs: Costs, effort: Effort) -> list[Attack]:
        """Raise `Broken` if a scenario breaks the plan or the cap. Roaming blocks find one too."""
        valuation, plan = self._valuation, self._first_stage(costs.plan)
        if valuation.cap < math.inf:
            attack = self._worst_case.attack(plan, effort)
        elif valuation.hindsight or not valuation.roaming.size:
            attack = self.survival.attack(plan, effort)
        else:
            return []
        self._keep_cap(costs, self._added([attack]))
        self._agree(attack, valuation.cap if valuation.cap < math.inf else 0.0)
        return [attack]

    def _keep_cap(self, costs: Costs, numbers: Indices) -> None:
        cap, found = self._valuation.cap, costs(numbers)
        if found.max(initial=-math.inf) > cap + PROVED_MARGIN * self._search.precision(cap):
            raise Broken(int(numbers[found.argmax()]), capped=True)

    def _attacks(self, weighing: Weighing, costs: Costs, effort: Effort) -> list[Attack]:
        """One for each roaming block."""
        plan, valuation = self._first_stage(costs.plan), self._valuation
        if not valuation.roaming.size:
            return []
        if valuation.hindsight:
            return [self._regret(plan, costs).attack(plan, effort)] * valuation.roaming.size
        return self._priced_attacks(self._paying, plan, weighing, effort)

    def _priced_attacks(
        self,
        adversaries: PayingAdversaries,
        plan: Vector,
        at: Weighing,
        effort: Effort,
    ) -> list[Attack]:
        valuation, prices = self._valuation, at.prices()
        priced = np.zeros(prices.shape, np.bool_)
        for row, part in zip(priced, (valuation.slope, valuation.spread), strict=True):
            if part is not None:
                row[:] = (np.diff(part.matrix.indptr) > 0) | (part.constant != 0)
        centres = valuation.centres
        if centres is None:
            centres = np.zeros((valuation.roaming.size, prices.shape[1]))
        return [adversaries.attack(plan, prices, priced, centre, effort) for centre in centres]

    @cached_property
    def _worst_case(self) -> Adversary:
        return Adversary(self._make(self.region.problem), self.region)

    def _regret(self, plan: Vector, costs: Costs) -> Adversary:
        """Hindsight loses no more than a plan that survives, which bounds its variables."""
        if self._regretting is None:
            assert self._valuation.hindsight
            worst = self._worst_case.attack(plan, Effort.PROOF)
            costs(self._added([worst]))
            self._agree(worst, sys.float_info.max)
            most = worst.loss + _ROOM * max(abs(worst.loss), self._unit)
            problem = self._valuation.hindsight(self.region.problem, most)
            self._regretting = Adversary(self._make(problem), self.region)
        return self._regretting

    def _confirm(self, weighing: Weighing, attacks: list[Attack]) -> None:
        for attack, level in zip(attacks, self._valuation.roaming.at(weighing.z), strict=True):
            self._agree(attack, level)
            if attack.unit > _COARSEST * self._unit * max(abs(weighing.value), 1):
                raise Imprecise("The criterion's value is too small beside the prices of its set.")

    def _agree(self, attack: Attack, allowed: float) -> None:
        """No point of the attack costs too much here, so none may in the adversary's own form."""
        noise = max(attack.precision / self._unit, self._search.precision(allowed))
        if not attack.loss / self._unit - allowed <= CONTRADICTION_MARGIN * noise < math.inf:
            raise Imprecise("Two ways of solving the recourse disagree on the cost of a scenario.")

    def _added(self, attacks: list[Attack]) -> Indices:
        points = np.vstack([self._table.points[:0], *(attack.points for attack in attacks)])
        return np.unique(self._table.add(points, inside=True))

    def _first_stage(self, plan: Vector) -> Vector:
        count = len(self.region.problem.variables.of(Stage.FIRST))
        values: Vector = (self._search.form.units.plan @ plan)[:count]
        return values

    def _note(self, record: PlanRecord, weighing: Weighing) -> None:
        """Take in a distribution, and show its limits to the masters."""
        plans, used = self._search.plans, weighing.probabilities > NOISE
        self.ledger.show(weighing.blocks[used], weighing.numbers[used])
        if record.worst and weighing.value <= record.value:
            return
        used[0] |= not used.any()  # in a search for any plan at all, nothing has a weight
        numbers, group = np.unique(weighing.numbers[used], return_inverse=True)
        costs = weighing.costs(numbers)
        costs = costs - self._table.least(numbers) if self._valuation.hindsight else costs
        order = np.argsort(-costs, kind="stable")
        probabilities = np.bincount(group, weighing.probabilities[used]).astype(np.float64)
        found = Distribution(numbers[order], probabilities[order], costs[order])
        self.distributions[record.plan.tobytes()] = found
        worse = weighing.value > plans.level(record)
        record.worst = [(weighing.value, self._table.scenarios[found.numbers[0]].copy())]
        if worse:
            plans.reopen(record)

    def _note_break(self, record: PlanRecord, broken: Broken) -> None:
        number = np.array([broken.number])
        if broken.capped:
            self.ledger.show(np.array([self._valuation.levels.size - 1]), number)
            self.over_cap.add(record.plan.tobytes())
        self.distributions.pop(record.plan.tobytes(), None)
        record.worst = [(math.inf, self._search.scenarios[self._table.remember(number)[0]])]
        self._search.plans.reopen(record)
