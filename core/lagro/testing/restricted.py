"""A backend that does no more than it must, to show what a plugin takes for granted."""

import math
from copy import deepcopy
from typing import Any

import numpy as np
import pytest
from attrs import define, evolve
from scipy import sparse

from lagro.arrays import Indices, Vector
from lagro.clock import Clock
from lagro.contracts import Backend, Model
from lagro.program import Columns, Ending, Feature, Program, Purpose, Request, Rows, Solution

_PAUSED_GAP = 0.1  # of a tree that is cut short at its node limit
_VISIBLE_GAP = 1e-6  # a smaller one is lost in the solver's tolerances


@define
class RestrictedBackend(Backend):
    """Passes programs on to `solver`.

    Attributes:
        allowed: The features that it offers, of those that `solver` has.
        stop_at: The solve at which the clock expires.
        lax: Whether a MILP's solution is worse than the best, by half of the gap that is allowed.
        solves: The solves so far.
    """

    solver: Backend
    allowed: frozenset[Feature] = frozenset(Feature)
    stop_at: float = math.inf
    lax: bool = False
    solves: int = 0

    @property
    def features(self) -> frozenset[Feature]:
        return self.solver.features & self.allowed

    def load(self, program: Program, clock: Clock, threads: int) -> Model:
        for feature, used in (
            (Feature.INDICATORS, program.indicators is not None),
            (Feature.LAZY_CUTS, program.purpose is Purpose.TREE),
        ):
            if used and feature not in self.features:
                pytest.fail(
                    f"The plugin uses {feature} on a backend without them. "
                    f"Add Feature.{feature.name} to its `needs`."
                )
        return _RestrictedModel(self, program, clock)

    def release(self, clock: Clock) -> None:
        self.solver.release(clock)


class _RestrictedModel(Model):
    """Logs its changes, so that a copy of the program can be asked for a worse solution."""

    def __init__(self, backend: RestrictedBackend, program: Program, clock: Clock) -> None:
        self._backend, self._program, self._clock = backend, program, clock
        self._model = backend.solver.load(program, clock, 1)
        self._changes: list[tuple[str, tuple[Any, ...]]] = []
        self._cost, self._integer = program.columns.cost.copy(), program.columns.integer.any()
        self._paused_at = -1  # the count of changes at the last pause

    def _change(self, method: str, *arguments: Any) -> None:
        getattr(self._model, method)(*arguments)
        self._changes.append((method, deepcopy(arguments) if self._backend.lax else ()))

    def add_columns(self, columns: Columns) -> None:
        self._cost = np.append(self._cost, columns.cost)
        self._integer |= columns.integer.any()
        self._change("add_columns", columns)

    def add_rows(self, rows: Rows) -> None:
        self._change("add_rows", rows)

    def set_bounds(self, columns: Indices, lower: Vector, upper: Vector) -> None:
        self._change("set_bounds", columns, lower, upper)

    def set_sides(self, rows: Indices, lower: Vector, upper: Vector) -> None:
        self._change("set_sides", rows, lower, upper)

    def set_costs(self, columns: Indices, cost: Vector) -> None:
        self._cost[columns] = cost
        self._change("set_costs", columns, cost)

    def solve(self, request: Request) -> Solution:
        backend = self._backend
        backend.solves += 1
        if backend.solves == backend.stop_at:
            self._clock.interrupted = True
            return Solution(Ending.STOPPED)
        if not (backend.lax and self._integer) or self._program.purpose is Purpose.RECOURSE:
            return self._model.solve(request)
        pausing = request.node_limit is not None and self._paused_at < len(self._changes)
        self._paused_at = len(self._changes)
        best = self._model.solve(evolve(request, gap=min(request.gap, _VISIBLE_GAP)))
        if best.ending != Ending.OPTIMAL:
            return best
        gap = _PAUSED_GAP if pausing else request.gap
        room = min(max(gap * abs(best.value), request.absolute_gap), request.cutoff - best.value)
        if room <= _VISIBLE_GAP * max(abs(best.value), 1):
            return best
        if request.separator:  # a copy would lack the tree's cuts, so only the value is raised
            worse = evolve(best, value=best.value + room / 2)
        else:
            worse = self._costing(best.value + room / 2, best.value + 0.9 * room) or best
        ending = Ending.PAUSED if pausing else Ending.OPTIMAL
        return evolve(best, ending=ending, value=worse.value, values=worse.values)

    def _costing(self, least: float, most: float) -> Solution | None:
        """A solution whose cost is in this range, if there is one."""
        copy = self._backend.solver.load(self._program, self._clock, 1)
        for method, arguments in self._changes:
            getattr(copy, method)(*arguments)
        copy.add_rows(Rows(sparse.csr_array(self._cost[None]), np.array([least]), np.array([most])))
        found = copy.solve(Request())
        return found if found.ending == Ending.OPTIMAL else None
