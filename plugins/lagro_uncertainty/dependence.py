"""Reads the rows of `uncertainty_set` as guards: decisions that rule an event out."""

import math
from collections import defaultdict
from typing import NoReturn

import numpy as np
from attrs import evolve, frozen

from lagro.arrays import Vector
from lagro.errors import InputError
from lagro.problem import Problem, Stage
from lagro.tolerances import LARGEST_TERM
from lagro_toolkit.ranges import NEAR_WHOLE, implied_bounds
from lagro_uncertainty.region import least_over, uncertain_ranges


@frozen
class Row:
    """A constraint, with its terms by the positions of their variables.

    Attributes:
        slack: The rounding that it forgives, which is well below any term of the row as written.
    """

    name: str
    lower: float
    upper: float
    linear: dict[int, float]
    products: dict[tuple[int, int], float]
    condition: tuple[int, int] | None = None
    slack: float = 0.0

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
        lower, upper = self.lower - shift, self.upper - shift
        return Row(self.name, lower, upper, terms, products, condition, self.slack)

    def sides_that_bind(self, lower: Vector, upper: Vector) -> list["Row"]:
        """Each side of a linear row that the box does not imply, as a row `≥ lower`."""
        found = []
        for sign, side in ((1, self.lower), (-1, -self.upper)):
            terms = {j: sign * entry for j, entry in self.linear.items()}
            least = [entry * (lower if entry > 0 else upper)[j] for j, entry in terms.items()]
            if side > -math.inf and math.fsum([*least, -side]) < -self.slack:
                found.append(Row(self.name, side, math.inf, terms, {}, slack=self.slack))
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
        self.rows = given[problem.rows_with(stage != Stage.UNCERTAIN)[given]]
        self._plan_rows = np.flatnonzero(~problem.rows_with(stage != Stage.FIRST))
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
            row = evolve(row, slack=self._slack(row))
            for j in row.variables:
                if variables.stage[j] == Stage.FIRST and variables.lower[j] == variables.upper[j]:
                    row = row.fixing(j, variables.lower[j])
            found.append(row)
        return found

    def _slack(self, row: Row) -> float:
        """Refuse a row whose smallest term is lost in the rounding of its largest."""
        step = {j: min(abs(self.upper[j] - self.lower[j]), 1) or 1 for j in row.linear}
        terms = [*(a * step[j] for j, a in row.linear.items()), *row.products.values()]
        sizes = [abs(term) for term in terms if term] or [1.0]
        sides = [abs(side) for side in (row.lower, row.upper) if math.isfinite(side)]
        rounding = 2 * math.ulp(max(sizes + sides))
        if 4 * rounding > min(sizes):
            raise InputError(
                f"The numbers in the constraint {row.name!r} are so far apart that rounding hides "
                "one of its terms. Use the smallest big-M that will do."
            )
        return NEAR_WHOLE * min(sizes) + rounding

    def _one_event(self, row: Row, event: int) -> None:
        """With one binary event, one of its values must be open to every plan."""
        needs = [row.fixing(event, v).sides_that_bind(self.lower, self.upper) for v in (0, 1)]
        rests = [value for value in (0, 1) if not needs[value]]
        rests = rests or [v for v in (0, 1) if all(map(self._holds_for_all_plans, needs[v]))]
        if not rests:
            _refuse(row)
        self.guards += [Guard(event, rests[0], self._whole(side)) for side in needs[1 - rests[0]]]

    def _whole(self, row: Row) -> Row:
        """The same `≥` row with whole numbers. Its decisions must be bounded integers."""
        columns, entries = list(row.linear), np.array(list(row.linear.values()))
        reach = np.maximum(abs(self.lower[columns]), abs(self.upper[columns]))
        if not self._problem.variables.integer[columns].all() or np.isinf(reach).any():
            _refuse(row)
        unit = min(abs(entries), default=1.0)
        whole = np.round(entries / unit)
        if abs(entries - whole * unit) @ reach > row.slack:
            _refuse(row)
        if abs(whole) @ reach > LARGEST_TERM:  # a solver could not tell whether the row holds
            raise InputError(
                f"The decisions in the constraint {row.name!r} range too widely for it to rule an "
                "event out. Give them tighter bounds, or let a binary decision do that."
            )
        least = math.ceil((row.lower - row.slack) / unit)
        return Row(row.name, least, math.inf, dict(zip(columns, whole, strict=True)), {})

    def _holds_for_all_plans(self, row: Row) -> bool:
        weights, unit = np.zeros(len(self.lower)), min(map(abs, row.linear.values()), default=1.0)
        weights[list(row.linear)] = list(row.linear.values())
        least = least_over(self._problem, self._plan_rows, weights / unit, integer=True)[0]
        return least * unit >= row.lower - row.slack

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
        noise = np.zeros(len(lower))
        for row in sorted(rows, key=lambda row: len(row.linear)):
            most = {j: a * (upper if a > 0 else lower)[j] for j, a in row.linear.items()}
            for j, entry in row.linear.items():
                limit = math.fsum([row.lower, *(-most[k] for k in most if k != j)]) / entry
                noise[j] = max(noise[j], row.slack / abs(entry))
                if self._problem.variables.integer[j]:
                    limit -= row.slack / entry
                    limit = float((np.ceil if entry > 0 else np.floor)(limit))
                bounds, tighter = (lower, max) if entry > 0 else (upper, min)
                bounds[j] = tighter(bounds[j], limit)
        single = (abs(upper - lower) <= noise)[parameters].all()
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
