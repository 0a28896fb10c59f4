"""The true recourse problem of a form, at any plan and scenario."""

import math

import numpy as np
from attrs import evolve

from lagro._plugins.calling import Dispatcher
from lagro._solve.live_recourse import LiveRecourse, Setting
from lagro.arrays import Vector
from lagro.formulation.algebra import chosen
from lagro.formulation.form import Form
from lagro.formulation.misses import leeway_of
from lagro.formulation.recourse import Recourse
from lagro.program import Ending, Request, Rows
from lagro.search import Outcome
from lagro.tolerances import RECOURSE_GAP


class RecourseSolver:
    """Solves the recourse, or with `relaxed` its LP relaxation."""

    def __init__(self, form: Form, dispatcher: Dispatcher, relaxed: bool) -> None:
        self._form, self._dispatcher = form, dispatcher
        # Copies move to the sides: as columns, their tolerance would be multiplied by a big-M.
        self._kept = np.flatnonzero(~form.is_copy)
        self._moved = form.rows.matrix[:, form.copies.column]
        switches = form.switches[~form.is_copy[form.switches.column]]
        self._switches = evolve(switches, column=np.searchsorted(self._kept, switches.column))
        columns = chosen(form.response, self._kept)
        columns = evolve(columns, integer=columns.integer & (not relaxed))
        rows = Rows(form.rows.matrix[:, self._kept], form.rows.lower, form.rows.upper)
        self._live = LiveRecourse(form, dispatcher, Recourse(columns, rows, self._switches, 0.0))
        self._lower, self._plan_sizes = columns.lower, abs(form.technology)
        self._copy_sizes = abs(self._moved).sum(axis=1)
        self._plan: Vector | None = None

    def solve(
        self, plan: Vector, scenario: Vector, enough: float = -math.inf, fixed: Vector | None = None
    ) -> Outcome:
        """The best response, or any that costs at most `enough`, with the integers of `fixed`."""
        form = self._form
        setting, constant = self._setting(plan, scenario)
        if fixed is not None:
            integer = form.response.integer[self._kept]
            setting.bounds[:, integer] = fixed[self._kept][integer]
        request = Request(absolute_gap=RECOURSE_GAP, target=enough - constant)
        solution = self._live.solve(setting, request)
        if solution.values is None:
            value = -math.inf if solution.ending == Ending.UNBOUNDED else math.inf
            return Outcome(scenario, value, duals=solution.duals)
        response = np.empty(len(form.is_copy))
        response[self._kept] = solution.values
        response[form.copies.column] = scenario[form.copies.parameter]
        return Outcome(scenario, constant + solution.value, response, solution.duals)

    def _setting(self, plan: Vector, scenario: Vector) -> tuple[Setting, float]:
        """The bounds and sides, and the part of the cost that no response changes."""
        form = self._form
        if self._plan is None or not np.array_equal(plan, self._plan):
            at = Recourse.at(form, plan)
            self._plan, self._constant = plan.copy(), at.constant
            self._bounds = np.stack([self._lower, at.columns.upper[self._kept]])
            self._sides = np.stack([at.rows.lower, at.rows.upper])
            whole = self._plan_sizes @ np.abs(plan * form.plan.integer) + self._copy_sizes
            self._leeway = leeway_of(
                form, self._plan_sizes @ np.abs(plan * ~form.plan.integer), whole
            )
        bounds, sides, constant = self._bounds.copy(), self._sides, self._constant
        bounds[1, self._switches.column[self._switches.active(scenario)]] = 0
        if len(form.copies):
            copies = scenario[form.copies.parameter]
            sides = sides - self._moved @ copies
            constant += float(form.response.cost[form.copies.column] @ copies)
        return Setting(bounds, sides, self._leeway), constant
