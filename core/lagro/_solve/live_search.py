"""The `Search` that plugins are handed. It checks their arguments, and passes each call on."""

import math
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from lagro._plugins.calling import Dispatcher, blame
from lagro._plugins.turns import Turns
from lagro._solve.certification import Certification
from lagro._solve.components import Components
from lagro._solve.live_recourse import Imprecise
from lagro._solve.plans import Plans, contradiction
from lagro._solve.racing import Racing
from lagro._solve.recourse import Recourses
from lagro.arrays import Vector
from lagro.backend import Model
from lagro.clock import Stopped
from lagro.contracts import Component, Finding, Master
from lagro.formulation.cuts import CutFormula, DualPool
from lagro.formulation.form import Form
from lagro.program import Program
from lagro.search import Method, Multiplier, Outcome, Search
from lagro.tolerances import Gap

T = TypeVar("T")

_PER_LOOK = 1e-4  # the work of a round of a master's loop, besides its solves


class LiveSearch(Search):
    """Calls run one way: from here to `certification`, then to `recourses`, then to `plans`.

    Attributes:
        iterations: The masters' rounds.
        max_rounds: The rounds after which the search is interrupted.
        suggested: The latest plan that was offered without being examined.
    """

    clock: Turns

    def __init__(
        self,
        form: Form,
        components: Components,
        dispatcher: Dispatcher,
        gap: float | Gap,
        changed: Callable[[], None] = lambda: None,
    ) -> None:
        gap = gap if isinstance(gap, Gap) else Gap(gap)
        super().__init__(form, dispatcher.backend, dispatcher.clock, dispatcher.threads, gap)
        self.random = np.random.default_rng(dispatcher.seed)
        self.components, self.dispatcher, self._changed = components, dispatcher, changed
        self.plans = Plans(form, self._master, gap)
        self.scenarios = self.plans.scenarios
        self._recourses = Recourses(form, dispatcher, self._note_cost)
        self._racing = Racing(form, dispatcher)
        self.certification = Certification(
            self, components, dispatcher, self.plans, self._recourses, self._racing
        )
        self.iterations, self.max_rounds = 0, math.inf
        self.suggested: Vector | None = None
        self._kept: dict[Hashable, Any] = {}
        self._own_lane, self._closings = self.clock.lane, 0

    def _note_cost(self, plan: Vector, outcome: Outcome) -> None:
        self.plans.note_cost(plan, outcome)

    def _master(self) -> Component:
        return self.dispatcher.caller("master") or self.components.master

    @property
    def lower(self) -> float:
        return self.plans.lower

    @property
    def upper(self) -> float:
        return self._incumbent()[0]

    @property
    def best_plan(self) -> Vector | None:
        return self._incumbent()[1]

    def _incumbent(self) -> tuple[float, Vector | None]:
        """The best plan, as the running method is to see it.

        A master may prune by `cutoff` and then report `cutoff` as its bound. That would be false if
        a rival had refuted the best plan in between, so it learns of that only after it reports.
        """
        lane, best = self.clock.lane, self.plans.best
        now = (best.value, best.plan) if best else (math.inf, None)
        if self.alone:
            return now
        if lane.incumbent is None or now[0] < lane.incumbent[0]:
            lane.incumbent = now
        return lane.incumbent

    def _catch_up(self) -> None:
        lane = self.clock.lane
        lane.misled |= lane.incumbent is not None and lane.incumbent[0] < self.plans.upper
        lane.incumbent = None

    @property
    def closed(self) -> bool:
        self.clock.spend(_PER_LOOK)
        closed = self._closed()
        self._closings += closed
        if not (closed or self.alone) and self.clock.expired:
            raise Stopped
        return closed

    def _closed(self) -> bool:
        return self._meet(self.plans.lower, self.plans.upper)

    def raise_bound(self, bound: float) -> None:
        if math.isnan(bound):
            raise blame(self._master(), "reported a bound that is not a number")
        self._catch_up()
        for lane in self.clock.lane.lineage():
            if lane is self._own_lane:
                break
            lane.pace.note_bound(bound)
        if bound > self.lower:
            was_closed = self._closed()
            self.plans.raise_bound(bound, self.dispatcher.caller("master"))
            if self._closed() and not was_closed:  # a last round, which needs no oracle
                self.iterations += self.iterations < self.max_rounds
            self._changed()

    def stall(self, reason: str) -> None:
        self._catch_up()
        if self.clock.lane.misled:  # its cutoff came from a plan that has been refuted since
            self.clock.lane.misled = False
            return
        if self.dispatcher.tight:
            raise Imprecise(f"The search stalled, even with tighter tolerances: {reason}.")
        self.dispatcher.tight = True

    def worst_case(self, plan: Vector, threshold: float, quick: bool = False) -> list[Outcome]:
        shaped = np.shape(plan) == self.form.plan.cost.shape
        admitted = self.admitted(np.asarray(plan, dtype=np.float64)) if shaped else None
        if admitted is None:
            fault = "breaks the first-stage constraints" if shaped else "has the wrong shape"
            raise blame(self._master(), f"proposed a plan that {fault}")
        if self.iterations >= self.max_rounds:
            self.clock.interrupted = True
            raise Stopped
        self.iterations += 1
        record, before = self.plans.record(admitted), self.plans.best
        record.proposer = record.proposer or self.dispatcher.caller("master")
        outcomes = self.certification.examine(admitted, threshold, quick)
        self._catch_up()
        if before is not record is self.plans.best:
            self.clock.lane.pace.note_find()
        self._changed()
        return outcomes

    def certify(self, plan: Vector, bound: float, certificate: str) -> None:
        if oracle := self.dispatcher.caller("oracle"):
            self.certification.certify(self.plans.record(plan), oracle, bound, certificate)

    def worst_known(self, plan: Vector) -> Outcome:
        return self.solve_recourse(plan, self.plans.record(plan).worst[0][1])

    def worst_cost(self, plan: Vector) -> float:
        return self.plans.record(plan).value

    def suggest(self, values: Vector) -> None:
        if (plan := self.admitted(values)) is not None:
            self.suggested = plan

    def remember(self, scenario: Vector) -> None:
        self.plans.remember(scenario)

    def solve_recourse(self, plan: Vector, scenario: Vector, enough: float = -math.inf) -> Outcome:
        return self._recourses.solve(plan, scenario, enough)

    def relax(self, plan: Vector, scenario: Vector) -> Outcome:
        return self._recourses.relax(plan, scenario)

    def cost(self, plan: Vector, scenario: Vector, enough: float = -math.inf) -> float:
        return self._recourses.cost(plan, scenario, enough)

    def costs(self, plan: Vector, scenarios: NDArray[Any], enough: float) -> Iterator[float]:
        return self._recourses.costs(plan, scenarios, enough)

    def complete(self, plan: Vector, scenario: Vector, response: Vector) -> Outcome:
        return self._recourses.complete(plan, scenario, response)

    def solver_for(self, part: Form) -> Callable[[Vector, Vector], Outcome]:
        return Recourses(part, self.dispatcher, lambda plan, outcome: None).exact

    @property
    def formula(self) -> CutFormula:
        return self._recourses.formula

    @property
    def duals(self) -> DualPool:
        return self._recourses.duals

    @property
    def rays(self) -> DualPool:
        return self._recourses.rays

    @property
    def largest_dual(self) -> float:
        return self._recourses.largest_dual

    def multiplier(self, plan: Vector, failed: Multiplier | None = None) -> Multiplier:
        strategy = self.components.multiplier
        if failed is None:
            offer = self.dispatcher.call(strategy, strategy.propose, self, plan)
        elif failed.proof is None:
            offer = self.dispatcher.call(strategy, strategy.revise, self, plan, failed)
        else:
            fault = "called a multiplier proved, but a scenario shows it is too small"
            raise contradiction(strategy, fault)
        count = len(self.form.switches)
        try:
            values = np.full(count, offer.values, dtype=np.float64)
        except (AttributeError, TypeError, ValueError):
            raise blame(
                strategy, f"did not return a Multiplier of one number, or of {count}"
            ) from None
        if not (np.isfinite(values) & (values >= 0)).all():
            raise blame(strategy, "returned a multiplier that is negative or not finite")
        return Multiplier(values, offer.proof)

    def load(self, program: Program) -> Model:
        return self.dispatcher.load(program)

    @property
    def work(self) -> float:
        return self.clock.lane.desk.work

    def keep(self, key: Hashable, make: Callable[[], T], shared: bool = False) -> T:
        lane = self.clock.lane
        kept = self._kept if shared or self.alone else lane.desk.kept
        key = self, key  # under a criterion, one method asks several searches
        state: T = kept[key] if key in kept else kept.setdefault(key, make())
        return state

    @property
    def alone(self) -> bool:
        return self.clock.lane is self._own_lane

    def offered(self, role: str) -> Mapping[str, Any]:
        return self.keep(("offered", role), lambda: self.components.offer(role), shared=True)

    def run_masters(self, methods: Sequence[Method]) -> None:
        def run(master: Master) -> None:
            # A master that saw the gap closed goes on if a rival has opened it again since.
            closings = -1
            while closings != self._closings and not self._closed():
                closings, self.clock.lane.incumbent = self._closings, None
                self.dispatcher.call(master, master.solve, self)

        while self._racing.run(methods, run, self._closed, lambda: self.plans.upper).winner:
            if self._closed():
                return

    def run_provers(self, methods: Sequence[Method], plan: Vector, threshold: float) -> Finding:
        return self.certification.race(methods, self.plans.record(plan), threshold)

    def run_bounds(self, methods: Sequence[Method], plan: Vector) -> Finding:
        return self.certification.race_bounds(methods, self.plans.record(plan))
