"""Reads the rows of `uncertainty_set` as guards: decisions that rule an event out."""

import math
from collections import defaultdict
from typing import NoReturn

import numpy as np
from attrs import evolve, frozen

from lagro.arrays import Vector
from lagro.errors import InputError
from lagro.problem import Problem, Stage
from lagro_toolkit.ranges import NEAR_WHOLE, implied_bounds, snapped
from lagro_uncertainty.region import least_over, rows_with, uncertain_ranges


@frozen
class Row:
    """A constraint, with its terms by the positions of their variables."""

    name: str
    lower: float
    upper: float
    linear: dict[int, float]
    products: dict[tuple[int, int], float]
    condition: tuple[int, int] | None = None

    @property
    def variables(self) -> set[int]:
        return {*self.linear, *sum(self.products, ()), *(self.condition or ())[:1]}

    def fixing(self, column: int, value: float) -> "Row":
        """The row at one value of a variable."""
        condition = self.condition
        if condition and condition[0] == column:
            if condition[1] != value:
                return Row(self.name, -math.inf, math.inf, {}, {})
            condition = None
        linear, products = defaultdict(float, self.linear), {}
        for (one, other), coefficient in self.products.items():
            if column in (one, other):
                linear[one + other - column] += coefficient * value
            else:
                products[one, other] = coefficient
        shift = linear.pop(column, 0.0) * value
        terms = {variable: entry for variable, entry in linear.items() if entry}
        return Row(self.name, self.lower - shift, self.upper - shift, terms, products, condition)

    def sides_that_bind(self, lower: Vector, upper: Vector) -> list["Row"]:
        """Each side of a linear row that the box does not imply, as a row `≥ lower`."""
        found = []
        for sign, side in ((1, self.lower), (-1, -self.upper)):
            terms = {j: sign * entry for j, entry in self.linear.items()}
            least = sum(entry * (lower if entry > 0 else upper)[j] for j, entry in terms.items())
            if least < side - NEAR_WHOLE * min(map(abs, terms.values()), default=1.0):
                found.append(Row(self.name, side, math.inf, terms, {}))
        return found


@frozen
class Guard:
    """An uncertain variable is held at `rest`, unless the plan satisfies `allowed`.

    That row has whole coefficients on integer decisions, and only a lower side.
    """

    parameter: int
    rest: float
    allowed: Row


class Dependence:
    """The rows of `uncertainty_set` that hold a decision.

    Attributes:
        rows: Their positions.
        guards: What they rule out.
        remaining: What they say of the uncertain variables when nothing is ruled out.
        lower: With `upper`, bounds on the plans and on `Ξ` without these rows.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, variables = problem, problem.variables
        stage, given = variables.stage, np.unique(problem.uncertainty_set)
        self.rows = given[rows_with(problem, stage != Stage.UNCERTAIN)[given]]
        self._plan_rows = np.flatnonzero(~rows_with(problem, stage != Stage.FIRST))
        self.lower, self.upper = implied_bounds(problem, self._plan_rows)
        uncertain = variables.of(Stage.UNCERTAIN)
        self.lower[uncertain], self.upper[uncertain] = uncertain_ranges(problem)
        self._binary = variables.integer & (self.lower >= 0) & (self.upper <= 1)
        self.guards: list[Guard] = []
        self.remaining: list[Row] = []
        groups: dict[tuple[int, frozenset[int]], list[Row]] = defaultdict(list)
        for row in self._read():
            decisions = [j for j in row.variables if stage[j] == Stage.FIRST]
            parameters = frozenset(row.variables.difference(decisions))
            if not decisions:
                self.remaining.append(row)
            elif len(parameters) == 1 and self._binary[min(parameters)]:
                self._one_event(row, min(parameters))
            elif len(decisions) == 1 and self._binary[decisions[0]] and not row.condition:
                groups[decisions[0], parameters].append(row)
            else:
                _refuse(row)
        for (decision, parameters), rows in groups.items():
            self._one_decision(rows, decision, sorted(parameters))

    def _read(self) -> list[Row]:
        """The rows, with each fixed decision as a number."""
        problem, variables = self._problem, self._problem.variables
        old, products, conditions = problem.constraints, problem.products, problem.conditions
        found = []
        for place in self.rows:
            span = slice(*old.matrix.indptr[place : place + 2])
            linear = dict(zip(old.matrix.indices[span], old.matrix.data[span], strict=True))
            terms: dict[tuple[int, int], float] = defaultdict(float)
            for k in np.flatnonzero(products.row == place):
                terms[products.parameter[k], products.variable[k]] += products.coefficient[k]
            row = Row(old.names[place], old.lower[place], old.upper[place], linear, dict(terms))
            for k in np.flatnonzero(conditions.row == place):
                row = evolve(row, condition=(conditions.parameter[k], conditions.value[k]))
            stages = {variables.stage[j]: variables.names[j] for j in row.variables}
            if Stage.RECOURSE in stages or Stage.UNCERTAIN not in stages:
                fault = "has no uncertain variable"
                if Stage.RECOURSE in stages:
                    fault = f"holds {stages[Stage.RECOURSE]!r}, which is decided after the scenario"
                raise InputError(
                    f"The constraint {row.name!r} is in `uncertainty_set`, but {fault}."
                )
            for j in row.variables:
                if variables.stage[j] == Stage.FIRST and variables.lower[j] == variables.upper[j]:
                    row = row.fixing(j, variables.lower[j])
            found.append(row)
        return found

    def _one_event(self, row: Row, event: int) -> None:
        """With one binary event, one of its values must be open to every plan."""
        needs = [row.fixing(event, v).sides_that_bind(self.lower, self.upper) for v in (0, 1)]
        rests = [value for value in (0, 1) if not needs[value]]
        rests = rests or [v for v in (0, 1) if all(map(self._holds_for_all_plans, needs[v]))]
        if not rests:
            _refuse(row)
        for side in needs[1 - rests[0]]:
            columns, entries = list(side.linear), np.array(list(side.linear.values()))
            unit = min(abs(entries), default=1.0)
            whole = snapped(entries / unit)
            countable = self._problem.variables.integer & np.isfinite(self.upper - self.lower)
            if not countable[columns].all() or (whole != np.round(whole)).any():
                _refuse(row)
            least = math.ceil(side.lower / unit - NEAR_WHOLE)
            allowed = evolve(side, lower=least, linear=dict(zip(columns, whole, strict=True)))
            self.guards.append(Guard(event, rests[0], allowed))

    def _holds_for_all_plans(self, row: Row) -> bool:
        weights = np.zeros(len(self.lower))
        weights[list(row.linear)] = list(row.linear.values())
        least = least_over(self._problem, self._plan_rows, weights, integer=True)
        return least >= row.lower - NEAR_WHOLE * min(map(abs, row.linear.values()), default=1.0)

    def _one_decision(self, rows: list[Row], decision: int, parameters: list[int]) -> None:
        """With one binary decision, one of its values must leave each variable a single value."""
        versions = [[row.fixing(decision, value) for row in rows] for value in (0, 1)]
        if any(row.products for row in versions[0]):
            _refuse(rows[0])
        sides = [
            [s for r in v for s in r.sides_that_bind(self.lower, self.upper)] for v in versions
        ]
        for closed in (0, 1):
            if rests := self._only_values(sides[closed], parameters):
                allowed = Row(rows[0].name, 1 - closed, math.inf, {decision: 1 - 2 * closed}, {})
                self.guards += [Guard(j, rest, allowed) for j, rest in rests.items()]
                self.remaining += versions[1 - closed]
                return
        if any(sides):
            _refuse(rows[0])

    def _only_values(self, rows: list[Row], parameters: list[int]) -> dict[int, float] | None:
        """The one point that these `≥` rows and the bounds leave, if that is plain to see."""
        lower, upper = self.lower.copy(), self.upper.copy()
        for row in sorted(rows, key=lambda row: len(row.linear)):
            most = {j: a * (upper if a > 0 else lower)[j] for j, a in row.linear.items()}
            for j, entry in row.linear.items():
                limit = (row.lower - sum(term for k, term in most.items() if k != j)) / entry
                if self._problem.variables.integer[j]:
                    limit = float((np.ceil if entry > 0 else np.floor)(snapped(np.array(limit))))
                bounds, tighter = (lower, max) if entry > 0 else (upper, min)
                bounds[j] = tighter(bounds[j], limit)
        span = (self.upper - self.lower)[parameters]
        noise = NEAR_WHOLE * np.where(np.isfinite(span), span, 1)
        single = (abs(upper - lower)[parameters] <= noise).all()
        upper[parameters] = lower[parameters]
        if not single or any(row.sides_that_bind(lower, upper) for row in rows):
            return None
        return {j: float(lower[j]) + 0.0 for j in parameters}


def _refuse(row: Row) -> NoReturn:
    raise InputError(
        f"The constraint {row.name!r} makes the uncertainty set depend on the plan in a way that "
        "cannot be solved. Binary decisions may rule an event out or allow it, as in "
        "`hit <= 1 - guard` or `down <= open`, and every plan must leave some scenario. A decision "
        "that moves a budget, or limits a quantity without removing it, is not covered."
    )
