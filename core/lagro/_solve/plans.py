"""What is known about each plan, and the bounds on the optimum that follow.

A plan's worst case lies between its worst known cost, which the core computed, and the least bound
that an oracle certified. Whatever a plugin claims is held against the costs here.
"""

import math
from collections.abc import Callable
from enum import IntEnum

from attrs import define, field

from lagro._plugins.calling import blame
from lagro._plugins.turns import Fatal
from lagro.arrays import Vector
from lagro.contracts import Component, Finding
from lagro.errors import PluginError
from lagro.formulation.form import Form
from lagro.search import Outcome
from lagro.tolerances import CONTRADICTION_MARGIN, PROVED_MARGIN, Gap

_KEPT = 5  # worst scenarios of a plan


class Contradiction(PluginError, Fatal):
    """A claimed bound is refuted. The fault may be the plugin's, or that of its solver."""

    claimant: Component | None = None


def contradiction(claimant: Component, fault: str) -> Contradiction:
    error = Contradiction(str(blame(claimant, fault)))
    error.claimant = claimant
    return error


class PlanState(IntEnum):
    """How sure it is that a plan's worst known cost is its worst case.

    A plan only moves up, until a worse scenario sends it back to `OPEN`.
    """

    OPEN = 0
    """The oracles have not finished with it, or a scenario breaks it."""
    UNREFUTED = 1
    """The heuristic oracles found nothing worse."""
    SCREENED = 2
    """The whole chain of oracles found nothing worse."""
    PROVED = 3
    """An oracle certified that there is nothing worse."""


@define(eq=False)
class PlanRecord:
    """One plan.

    Attributes:
        worst: Its worst known scenarios with their costs, the worst first.
        bound: The least bound on its worst case that came with a `certificate`, from `prover`.
        proposer: The master that first showed it to the oracles.
        proof_seconds: The time that exact oracles spent on it without finding anything worse.
    """

    plan: Vector
    worst: list[tuple[float, Vector]] = field(factory=list)
    state: PlanState = PlanState.OPEN
    bound: float = math.inf
    certificate: str | None = None
    prover: Component | None = None
    proposer: Component | None = None
    proof_seconds: float = 0.0

    @property
    def value(self) -> float:
        """The worst known cost."""
        return self.worst[0][0] if self.worst else -math.inf


class Plans:
    """The record of every plan that has been examined.

    Attributes:
        lower: No plan costs less.
        bounder: The master that showed this, or None if it is the first relaxation's bound.
        scenarios: The scenarios that have mattered, oldest first.
        best: The cheapest plan that is not `OPEN`.
        safest: The plan with the least certified bound.
    """

    def __init__(self, form: Form, master: Callable[[], Component], gap: Gap) -> None:
        """`master` gives the one whose code is running."""
        self._form, self._master, self._gap = form, master, gap
        self._records: dict[bytes, PlanRecord] = {}
        self._remembered: set[bytes] = set()
        self.lower = -math.inf
        self.bounder: Component | None = None
        self.scenarios: list[Vector] = []
        self.best: PlanRecord | None = None
        self.safest: PlanRecord | None = None

    @property
    def upper(self) -> float:
        return best.value if (best := self.best) else math.inf

    def record(self, plan: Vector) -> PlanRecord:
        """The record of a plan, which is new if the plan is."""
        return self._records.setdefault(plan.tobytes(), PlanRecord(plan))

    def most_promising(self) -> PlanRecord | None:
        """The best plan, or failing that the open one whose worst known cost is least."""
        unbroken = (record for record in self._records.values() if math.isfinite(record.value))
        return self.best or min(unbroken, key=lambda record: record.value, default=None)

    def cheapest(self, count: int) -> list[PlanRecord]:
        """The cheapest few plans that are not `OPEN`."""
        standing = (record for record in self._records.values() if record.state > PlanState.OPEN)
        return sorted(standing, key=lambda record: record.value)[:count]

    def bounded(self) -> list[PlanRecord]:
        """The plans that have a certified bound."""
        return [record for record in self._records.values() if record.bound < math.inf]

    def worst_scenarios(self) -> list[Vector]:
        """The worst known scenario of each plan."""
        return [record.worst[0][1] for record in self._records.values() if record.worst]

    def level(self, record: PlanRecord) -> float:
        """A bound that is at most this proves the plan's worst known cost."""
        return record.value + PROVED_MARGIN * self._gap.precision(record.value)

    def remember(self, scenario: Vector) -> None:
        key = scenario.tobytes()
        if key not in self._remembered:
            if scenario not in self._form.uncertainty:
                raise blame(self._master(), "used a scenario outside the uncertainty set Ξ")
            self._remembered.add(key)
            self.scenarios.append(scenario)

    def promote(self, record: PlanRecord, state: PlanState) -> None:
        if record.value == math.inf:  # a rival broke it while the caller was paused
            return
        record.state = max(record.state, state)
        if self.best is None or record.value < self.best.value:
            self.best = record

    def note_cost(self, plan: Vector, outcome: Outcome) -> None:
        """Take in the true cost of a plan in one scenario."""
        record = self._records.get(plan.tobytes())
        if record is None or (record.worst[_KEPT - 1 :] and outcome.value <= record.worst[-1][0]):
            return
        if outcome.scenario not in self._form.uncertainty:  # which may take a solver
            return
        worse, key = outcome.value > self.level(record), outcome.scenario.tobytes()
        if worse or all(key != known.tobytes() for _, known in record.worst):
            others = [pair for pair in record.worst if pair[1].tobytes() != key]
            pairs = [*others, (outcome.value, outcome.scenario)]
            record.worst = sorted(pairs, key=lambda pair: -pair[0])[:_KEPT]
        if worse:
            self.reopen(record)
            self._weigh_certificate(record)

    def note_finding(self, record: PlanRecord, oracle: Component, finding: Finding) -> None:
        """Take in an oracle's bound, if it comes with a certificate."""
        if finding.certificate and finding.bound < record.bound:
            record.bound, record.certificate = finding.bound, finding.certificate
            record.prover = oracle
            self._weigh_certificate(record)
            if self.safest is None or record.bound < self.safest.bound:
                self.safest = record
            self.raise_bound(self.lower, self.bounder)

    def reopen(self, record: PlanRecord) -> None:
        if record.state > PlanState.OPEN:
            record.state = PlanState.OPEN
            standing = (other for other in self._records.values() if other.state > PlanState.OPEN)
            self.best = min(standing, key=lambda other: other.value, default=None)

    def raise_bound(self, bound: float, master: Component | None) -> None:
        """Take in a master's bound, unless a plan is certified to cost less."""
        safest, self.bounder = self.safest, master
        if safest and safest.prover and self._contradicts(bound, safest.bound):
            raise self.false_bound(
                f"reported the bound {self._shown(bound)}, but the {safest.prover.role} "
                f"{safest.prover.name!r} proved that a plan reaches {self._shown(safest.bound)}"
            )
        self.lower = float(bound)

    def false_bound(self, fault: str) -> PluginError:
        """Withdraw the master's bound, and return the error that says why."""
        self.lower = -math.inf
        return contradiction(self.bounder or self._master(), fault)

    def _weigh_certificate(self, record: PlanRecord) -> None:
        """The one place where a plan becomes `PROVED`."""
        if record.prover and self._contradicts(record.value, record.bound):
            claimed, record.bound, record.certificate = record.bound, math.inf, None
            fault = (
                f"claimed that no scenario is worse than {self._shown(claimed)}, "
                f"but one costs {self._shown(record.value)}"
            )
            raise contradiction(record.prover, fault)
        if record.bound <= self.level(record) < math.inf:
            self.promote(record, PlanState.PROVED)

    def _contradicts(self, value: float, bound: float) -> bool:
        return value > bound + CONTRADICTION_MARGIN * self._gap.precision(bound)

    def _shown(self, value: float) -> str:
        return f"{value * self._form.units.cost:.10g}"
