"""What masters, oracles and multiplier strategies may ask of a solve."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Protocol, TypeVar

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from lagro._released import keep_released
from lagro.arrays import Vector
from lagro.backend import Backend, Model
from lagro.clock import Clock
from lagro.component import Component
from lagro.formulation.cuts import CutFormula, DualPool
from lagro.formulation.dual_bounds import DualBounds, dual_bounds
from lagro.formulation.form import Form
from lagro.program import Program, Rows
from lagro.tolerances import (
    AIM_MARGIN,
    CLOSED_MARGIN,
    FEASIBLE,
    INTEGRAL,
    RESPONSE_SHARE,
    ROUNDING,
    Gap,
)

T = TypeVar("T")


@frozen(eq=False)
class Outcome:
    """A plan in one scenario.

    Attributes:
        scenario: The scenario.
        value: The total cost: infinite if there is no response, minus infinity if no best one.
        response: The best response, if there is one.
        duals: The row duals of an LP. If it is infeasible, those of the least violation.
        cut_coefficients: What `CutFormula` makes of the duals, if they went into a pool.
    """

    scenario: Vector
    value: float
    response: Vector | None = None
    duals: Vector | None = None
    cut_coefficients: Vector | None = None

    @property
    def infeasible(self) -> bool:
        """Whether the plan has no response to the scenario."""
        return self.value == math.inf


@frozen(eq=False)
class Multiplier:
    """The penalty `λ` for each unit of a column that is used although it is switched off.

    Attributes:
        values: One number, or one for each of `form.switches`.
        proof: Why it is large enough, in words; None for a guess.
    """

    values: float | Vector
    proof: str | None = None


@frozen
class Method:
    """A master or an oracle that runs beside others. Provisional.

    Attributes:
        component: The master or the oracle.
        share: Its part of the work to begin with, at most 1. Progress on the gap then changes it.
        delay: The seconds of work that a method with a share of 1 does before this one starts.
    """

    component: Component
    share: float = 1.0
    delay: float = 0.0


class Names(Protocol):
    """Between the form's scaled vectors and the user's names and units. Provisional."""

    def plan(self, plan: Vector) -> dict[str, float]:
        """A plan by name."""

    def scenario(self, scenario: Vector) -> dict[str, float]:
        """A scenario by name."""

    def cost(self, value: float) -> float:
        """A cost as a value of the user's objective."""

    def read_plan(self, plan: Mapping[str, float]) -> Vector:
        """The form's plan, or `InputError`. `Search.admitted` says whether it meets the rows."""

    def read_scenario(self, scenario: Mapping[str, float]) -> Vector:
        """The form's scenario, or `InputError` if it is not in `Ξ`. Names left out are 0."""


class Search(ABC):
    """The bounds, scenarios and duals of one solve, in the form's scaled units.

    Attributes:
        form: The problem.
        backend: The solver, for its `features`. Programs go to it through `load`.
        clock: Call `clock.check()` in a long loop that solves nothing.
        threads: The threads that the user allows.
        gap: The relative gap to close.
        scenarios: The scenarios that have mattered so far, oldest first.
        random: A seeded generator, so that runs repeat.
        names: Turns plans and scenarios into the user's names, and back. Provisional.
    """

    scenarios: list[Vector]
    names: Names

    def __init__(self, form: Form, backend: Backend, clock: Clock, threads: int, gap: Gap) -> None:
        self.form, self.backend, self.clock, self.threads = form, backend, clock, threads
        self.gap, self._gap = gap.share, gap
        self.random = np.random.default_rng(0)

    # Bounds

    @property
    @abstractmethod
    def lower(self) -> float:
        """No plan costs less."""

    @property
    @abstractmethod
    def upper(self) -> float:
        """The cost of the best plan in which the oracles found nothing worse."""

    @property
    @abstractmethod
    def best_plan(self) -> Vector | None:
        """That plan."""

    def tolerance(self, value: float) -> float:
        """The absolute gap that is allowed where the objective has this value."""
        return self._gap.amount(value)

    def precision(self, value: float) -> float:
        """The absolute accuracy to which a worst case of this size must be proved."""
        return self._gap.precision(value)

    @property
    def threshold(self) -> float:
        """A plan whose worst case is at most this closes the gap."""
        return self.lower + self._gap.room(self.lower, AIM_MARGIN)

    @property
    def cutoff(self) -> float:
        """A lower bound of at least this closes the gap, so only cheaper plans matter."""
        return self.upper - self._gap.room(self.upper, AIM_MARGIN)

    @property
    def closed(self) -> bool:
        """Whether the master's work is done."""
        return self._meet(self.lower, self.upper)

    def _meet(self, lower: float, upper: float) -> bool:
        allowed = max(self._gap.room(lower, CLOSED_MARGIN), self._gap.room(upper, CLOSED_MARGIN))
        return lower == math.inf or upper - lower <= allowed

    @abstractmethod
    def raise_bound(self, bound: float) -> None:
        """Report that no plan costs less. An infinite bound says that none is feasible."""

    @abstractmethod
    def stall(self, reason: str) -> None:
        """Report that nothing moves. That tightens tolerances; a second report ends the search."""

    # Plans

    def admitted(self, values: Vector) -> Vector | None:
        """The plan that these values round to, or None if that is not in `X`."""
        columns, rows = self.form.plan, self.form.plan_rows
        plan: Vector = np.where(columns.integer, np.round(values), values)
        plan = np.clip(plan, columns.lower, columns.upper) + 0.0
        if not (np.abs(plan - values) <= INTEGRAL).all():
            return None
        if not ((missed := _missed(rows, plan)) > 0).any():
            return plan
        sizes = abs(rows.matrix)
        # Rounding `x` to 0 in `z ≤ M x` leaves a trace of `z`, which must go too.
        leaking = missed > RESPONSE_SHARE * (sizes @ np.abs(plan))
        if leaking.any():
            trace = (leaking @ sizes > 0) & (np.abs(plan) <= FEASIBLE)
            plan = np.clip(np.where(trace, 0.0, plan), columns.lower, columns.upper) + 0.0
            missed = _missed(rows, plan)
        return plan if (missed <= FEASIBLE + ROUNDING * (sizes @ np.abs(plan))).all() else None

    @abstractmethod
    def worst_case(self, plan: Vector, threshold: float, quick: bool = False) -> list[Outcome]:
        """Ask the oracles about a plan of `X`.

        Returns the outcomes they found above `threshold`, the worst first. If there are none, the
        plan is a candidate for the optimum. With `quick`, the chain's exact oracles may be put
        off until the master is done.
        """

    @abstractmethod
    def worst_known(self, plan: Vector) -> Outcome:
        """The worst outcome so far of a plan that the oracles were asked about."""

    @abstractmethod
    def worst_cost(self, plan: Vector) -> float:
        """The value of `worst_known`, with nothing solved. Provisional."""

    @abstractmethod
    def suggest(self, values: Vector) -> None:
        """Offer a plan that there was no time to examine. It is looked at if the solve stops."""

    @abstractmethod
    def certify(self, plan: Vector, bound: float, certificate: str) -> None:
        """Report a proved bound on a plan's worst case, as a `Finding` would. Provisional.

        An oracle calls this as it goes, so that its bound stands if it is stopped.
        """

    # Scenarios

    @abstractmethod
    def remember(self, scenario: Vector) -> None:
        """Add to `scenarios`. A master does this for each feasibility cut from a pool."""

    @abstractmethod
    def solve_recourse(self, plan: Vector, scenario: Vector, enough: float = -math.inf) -> Outcome:
        """Solve the true recourse. A response that costs at most `enough` may not be the best."""

    @abstractmethod
    def relax(self, plan: Vector, scenario: Vector) -> Outcome:
        """Solve the recourse LP at any point within the plan's bounds, and pool its duals."""

    @abstractmethod
    def cost(self, plan: Vector, scenario: Vector, enough: float = -math.inf) -> float:
        """The value of `solve_recourse`, with nothing kept: for trying very many scenarios."""

    @abstractmethod
    def costs(self, plan: Vector, scenarios: NDArray[Any], enough: float) -> Iterator[float]:
        """The `cost` in each scenario, on several threads where that pays.

        A cost that is at most `enough`, or at most an earlier one, may not be the least.
        """

    @abstractmethod
    def complete(self, plan: Vector, scenario: Vector, response: Vector) -> Outcome:
        """The best response that has the integer part of this one."""

    @abstractmethod
    def solver_for(self, part: Form) -> Callable[[Vector, Vector], Outcome]:
        """A warm `solve_recourse` for a part of the recourse, which keeps nothing. Provisional."""

    # Duals and multipliers

    @property
    @abstractmethod
    def formula(self) -> CutFormula:
        """Turns an outcome's `cut_coefficients` into a cut."""

    @property
    @abstractmethod
    def duals(self) -> DualPool:
        """The duals of feasible LPs, which give optimality cuts."""

    @property
    @abstractmethod
    def rays(self) -> DualPool:
        """The duals of infeasible LPs, which give feasibility cuts."""

    @property
    @abstractmethod
    def largest_dual(self) -> float:
        """The largest dual, in size, that any recourse LP has had."""

    @cached_property
    def dual_bounds(self) -> DualBounds:
        """What the matrices prove about the duals, for every plan and scenario."""
        return dual_bounds(self.form)

    @abstractmethod
    def multiplier(self, plan: Vector, failed: Multiplier | None = None) -> Multiplier:
        """The strategy's first multiplier for a plan, or its next after one that `failed`."""

    # Solvers and state

    @abstractmethod
    def load(self, program: Program) -> Model:
        """Give a program to the backend. Its `solve` raises `Stopped` when the clock expires."""

    @property
    @abstractmethod
    def work(self) -> float:
        """This method's seconds so far, estimated from the solvers' counts: it repeats exactly."""

    @abstractmethod
    def keep(self, key: Hashable, make: Callable[[], T], shared: bool = False) -> T:
        """A component's state for this solve: `make()` the first time, and that object after.

        Methods that run side by side each have their own, unless it is `shared`. Share no `Model`,
        since another method may be paused in the middle of solving it.
        """

    # Methods side by side. All of these are provisional.

    @property
    @abstractmethod
    def alone(self) -> bool:
        """Whether no other method runs beside this one, to take over if it returns early."""

    @abstractmethod
    def offered(self, role: str) -> Mapping[str, Any]:
        """The installed masters or oracles that accept the form's traits, by name."""

    @abstractmethod
    def run_masters(self, methods: Sequence[Method]) -> None:
        """Let these masters take turns until the gap is closed. One that refuses is left out."""

    @abstractmethod
    def run_provers(self, methods: Sequence[Method], plan: Vector, threshold: float) -> Any:
        """Let these oracles take turns until one decides the threshold. Returns a `Finding`."""

    @abstractmethod
    def run_bounds(self, methods: Sequence[Method], plan: Vector) -> Any:
        """Ask each of these oracles for its quick `bound`, in turns. Returns a `Finding`."""


def _missed(rows: Rows, point: Vector) -> Vector:
    activity = rows.matrix @ point
    missed: Vector = np.maximum(rows.lower - activity, activity - rows.upper)
    return missed


keep_released(__name__)
