"""The recourse problems of one solve: their recent outcomes, and the pools of their duals."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from lagro._plugins.calling import Dispatcher
from lagro._solve.real_recourse import RealRecourseSolver
from lagro._solve.recourse_solver import RecourseSolver
from lagro.arrays import Vector
from lagro.formulation.cuts import CutFormula, DualPool
from lagro.formulation.form import Form
from lagro.search import Outcome
from lagro.tolerances import INTEGRAL, RECOURSE_GAP, ROUNDING

_BATCH = 200  # scenarios that a thread takes at once; neighbours warm-start each other
_CACHED = 500  # outcomes

_Solver: TypeAlias = RecourseSolver | RealRecourseSolver
_Kind: TypeAlias = Literal["relaxed", "exact", "remainder"]


class Recourses:
    """Implements the recourse methods of `Search`, and passes each true cost to `note`."""

    def __init__(
        self, form: Form, dispatcher: Dispatcher, note: Callable[[Vector, Outcome], None]
    ) -> None:
        self.form, self._dispatcher, self._note = form, dispatcher, note
        self.largest_dual = 0.0
        self._outcomes: dict[tuple[bool, bytes, bytes], Outcome] = {}
        self._idle: dict[_Kind, list[_Solver]] = defaultdict(list)
        self._plan = b""

    def solve(self, plan: Vector, scenario: Vector, enough: float = -math.inf) -> Outcome:
        if not self.form.integer_recourse:
            outcome = self.relax(plan, scenario)
        elif cached := self._outcomes.get(key := self._key(plan, scenario, relaxed=False)):
            outcome = cached
        else:
            outcome = self.relax(plan, scenario)
            if not outcome.infeasible:
                outcome = self._rounded(plan, outcome) or self.exact(plan, scenario, enough)
            if outcome.response is not None:
                outcome = evolve(outcome, response=outcome.response[: len(self.form.twin)])
            if -math.inf < outcome.value <= enough:  # it may not be the least cost
                return outcome
            self._store(key, outcome)
        self._note(plan, outcome)
        return outcome

    def relax(self, plan: Vector, scenario: Vector) -> Outcome:
        outcome = self._outcomes.get(key := self._key(plan, scenario, relaxed=True))
        if outcome is None:
            with self._solver("relaxed") as solver:
                outcome = solver.solve(plan, scenario)
            if (duals := outcome.duals) is not None:
                self.largest_dual = max(self.largest_dual, np.abs(duals).max(initial=0))
            if duals is not None and not self.form.real_scenarios:
                coefficients = self.formula.coefficients(plan, scenario, duals, outcome.infeasible)
                (self.rays if outcome.infeasible else self.duals).add(coefficients)
                outcome = Outcome(scenario, outcome.value, outcome.response, duals, coefficients)
            self._store(key, outcome)
        return outcome

    def cost(self, plan: Vector, scenario: Vector, enough: float) -> float:
        return self.exact(plan, scenario, enough).value

    def costs(self, plan: Vector, scenarios: NDArray[Any], enough: float) -> Iterator[float]:
        if self.form.real_scenarios:
            with self._solver("exact") as solver:
                assert isinstance(solver, RealRecourseSolver)
                for value in solver.costs(plan, scenarios, enough):
                    yield value
                    self._dispatcher.clock.check()
            return
        threaded = self._dispatcher.spare_threads > 1 and self._dispatcher.backend.concurrent
        if threaded and not self.form.integer_recourse and len(scenarios) > 2 * _BATCH:
            yield from self._threaded_costs(plan, scenarios)
            return
        for scenario in scenarios:
            yield (value := self.cost(plan, scenario.astype(np.float64), enough))
            enough = max(enough, value)

    def complete(self, plan: Vector, scenario: Vector, response: Vector) -> Outcome:
        with self._solver("remainder") as solver:
            return solver.solve(plan, scenario, fixed=response)

    @cached_property
    def formula(self) -> CutFormula:
        if self.form.real_scenarios:
            raise ValueError("cuts and pools of duals exist only for binary scenarios")
        return CutFormula(self.form.tighter or self.form)

    @cached_property
    def duals(self) -> DualPool:
        return DualPool(self.formula, feasibility=False)

    @cached_property
    def rays(self) -> DualPool:
        return DualPool(self.formula, feasibility=True)

    def _threaded_costs(self, plan: Vector, scenarios: NDArray[Any]) -> Iterator[float]:
        def solve(solver: RecourseSolver, batch: NDArray[Any]) -> list[float]:
            return [solver.solve(plan, scenario).value for scenario in batch.astype(np.float64)]

        count = self._dispatcher.spare_threads
        solvers = [
            RecourseSolver(self.form, self._dispatcher.for_thread(), relaxed=True)
            for _ in range(count)
        ]
        with ThreadPoolExecutor(count) as threads:
            for start in range(0, len(scenarios), _BATCH * count):
                self._dispatcher.clock.check()
                batches = np.array_split(scenarios[start : start + _BATCH * count], count)
                for costs in list(threads.map(solve, solvers, batches)):
                    yield from costs

    def _rounded(self, plan: Vector, relaxed: Outcome) -> Outcome | None:
        """The LP's outcome with whole integers, if that costs no more. It saves a MILP."""
        if relaxed.response is None:
            return None
        response = relaxed.response[: len(self.form.twin)]
        error = np.abs(response - response.round())[self.form.response.integer].max()
        if error <= ROUNDING:
            return relaxed
        if error > INTEGRAL:
            return None
        whole = self.complete(plan, relaxed.scenario, response.round())
        return evolve(whole, duals=None) if whole.value <= relaxed.value + RECOURSE_GAP else None

    def _key(self, plan: Vector, scenario: Vector, relaxed: bool) -> tuple[bool, bytes, bytes]:
        if (key := plan.tobytes()) != self._plan:  # or else all keys share one copy of the plan
            self._plan = key
        return relaxed, self._plan, scenario.tobytes()

    def _store(self, key: tuple[bool, bytes, bytes], outcome: Outcome) -> None:
        self._outcomes[key] = outcome
        if len(self._outcomes) > _CACHED:
            del self._outcomes[next(iter(self._outcomes))]

    def exact(self, plan: Vector, scenario: Vector, enough: float = -math.inf) -> Outcome:
        with self._solver("exact") as solver:
            return solver.solve(plan, scenario, enough)

    @contextmanager
    def _solver(self, kind: _Kind) -> Iterator[_Solver]:
        """A warm solver, or a new one if other methods are in the middle of using those."""
        self._dispatcher.clock.check()
        form = self.form if kind == "remainder" else self.form.tighter or self.form
        kind = "relaxed" if kind == "exact" and not form.integer_recourse else kind
        make, idle = RealRecourseSolver if form.real_scenarios else RecourseSolver, self._idle[kind]
        solver = idle.pop() if idle else make(form, self._dispatcher, kind != "exact")
        try:
            yield solver
        finally:
            idle.append(solver)
