"""The `Search` that plugins are handed. It checks their arguments, and passes each call on."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lagro._plugins.calling import Dispatcher, blame
from lagro._solve.certification import Certification
from lagro._solve.components import Components
from lagro._solve.live_recourse import Imprecise
from lagro._solve.plans import Contradiction, Plans
from lagro._solve.recourse import Recourses
from lagro.arrays import Vector
from lagro.backend import Model
from lagro.formulation.cuts import CutFormula, DualPool
from lagro.formulation.form import Form
from lagro.program import Program
from lagro.search import Multiplier, Outcome, Search
from lagro.tolerances import Gap


class LiveSearch(Search):
    """Calls run one way: from here to `certification`, then to `recourses`, then to `plans`.

    Attributes:
        iterations: The master's rounds.
        suggested: The latest plan that was offered without being examined.
    """

    def __init__(
        self,
        form: Form,
        components: Components,
        dispatcher: Dispatcher,
        gap: float,
        changed: Callable[[], None] = lambda: None,
    ) -> None:
        super().__init__(form, dispatcher.backend, dispatcher.clock, dispatcher.threads, Gap(gap))
        self.components, self.dispatcher, self._changed = components, dispatcher, changed
        self.plans = Plans(form, components.master, self._gap)
        self.scenarios = self.plans.scenarios
        self._recourses = Recourses(form, dispatcher, self.plans.note_cost)
        self.certification = Certification(
            self, components, dispatcher, self.plans, self._recourses
        )
        self.iterations = 0
        self.suggested: Vector | None = None

    @property
    def lower(self) -> float:
        return self.plans.lower

    @property
    def upper(self) -> float:
        return self.plans.best.value if self.plans.best else math.inf

    @property
    def best_plan(self) -> Vector | None:
        return self.plans.best.plan if self.plans.best else None

    def raise_bound(self, bound: float) -> None:
        if math.isnan(bound):
            raise blame(self.components.master, "reported a bound that is not a number")
        if bound > self.lower:
            self.plans.raise_bound(bound)
            self.iterations += self.closed  # a last round, which needs no oracle
            self._changed()

    def stall(self, reason: str) -> None:
        if self.dispatcher.tight:
            raise Imprecise(f"The search stalled, even with tighter tolerances: {reason}.")
        self.dispatcher.tight = True

    def worst_case(self, plan: Vector, threshold: float, quick: bool = False) -> list[Outcome]:
        shaped = np.shape(plan) == self.form.plan.cost.shape
        admitted = self.admitted(np.asarray(plan, dtype=np.float64)) if shaped else None
        if admitted is None:
            fault = "breaks the first-stage constraints" if shaped else "has the wrong shape"
            raise blame(self.components.master, f"proposed a plan that {fault}")
        self.iterations += 1
        outcomes = self.certification.examine(admitted, threshold, quick)
        self._changed()
        return outcomes

    def worst_known(self, plan: Vector) -> Outcome:
        return self.solve_recourse(plan, self.plans.record(plan).worst[0][1])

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
            raise blame(strategy, fault, Contradiction)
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
        return self.dispatcher.work
