"""Piecewise-linear parts of a model as rows: maxima, curves, ordered sets and indicators.

Those with binaries need bounds, so they are written last, and each big-M is a proved bound.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
from attrs import evolve, frozen

from lagro.arrays import Vector
from lagro.errors import InputError
from lagro.problem import OBJECTIVE, Problem, Stage
from lagro.tolerances import FEASIBLE
from lagro_models.indicators import Indicator, add_big_m
from lagro_models.parts import ProblemParts, Scenarios
from lagro_models.polynomials import NotPolynomial, Polynomial, negated, total
from lagro_models.reach import reach_of, stretched, sure_bounds
from lagro_toolkit.ranges import implied_bounds


@frozen
class OrderedSet:
    """At most `width` of these columns are not 0, and they are neighbours."""

    name: str
    columns: Sequence[int]
    width: int


@frozen
class Curve:
    """A function of `column` through these points, whose first and last pieces go on for ever.

    It equals the column `result`, or with None it is a cost. Two points at one `x` are a jump.
    """

    name: str
    column: int
    x: Sequence[float]
    y: Sequence[float]
    result: int | None = None


class Pieces:
    """Collects the piecewise-linear parts, until `write`.

    Attributes:
        own_rows: The rows that define maxima, and so are not those of a user's constraint.
        reach: After `write`, the `Problem.reach` that its big-Ms need.
    """

    def __init__(self, parts: ProblemParts) -> None:
        self.indicators: list[Indicator] = []
        self.sets: list[OrderedSet] = []
        self.curves: list[Curve] = []
        self.own_rows: set[int] = set()
        self.reach: dict[str, tuple[float, float]] = {}
        self._parts = parts
        self._bounded: list[int] = []  # the columns whose bounds were used outside the set's rows
        self._scenarios: Scenarios | None = None
        self._maxima: dict[object, int] = {}
        self._epigraphs: dict[int, range] = {}

    def absolute(self, name: str, stage: Stage | None, argument: Polynomial) -> int:
        return self.largest(name, stage, [argument, negated(argument)])

    def largest(self, name: str, stage: Stage | None, pieces: Sequence[Polynomial]) -> int:
        """A column that is at least each of these affine functions, and stands for the largest.

        `stage` is that of the row which uses it, or None for the objective.
        """
        parts = self._parts
        if any(len(factors) > 1 for piece in pieces for factors in piece):
            raise NotPolynomial
        stages = {parts.stage[factors[0]] for piece in pieces for factors in piece if factors}
        if stage is None:
            stage = Stage.FIRST if stages == {Stage.FIRST} else Stage.RECOURSE
        if stage == Stage.UNCERTAIN and stages - {stage}:
            raise NotPolynomial
        key = stage, frozenset(frozenset(piece.items()) for piece in pieces)
        if key not in self._maxima:
            mirrored = len(pieces) == 2 and pieces[0] == negated(pieces[1])
            lower = 0 if mirrored else -math.inf
            self._maxima[key] = parts.add_auxiliary(f"{name}#max", stage, lower, math.inf, pieces)
            self.at_least(name, self._maxima[key], pieces)
        return self._maxima[key]

    def at_least(self, name: str, column: int, pieces: Sequence[Polynomial]) -> None:
        """Let a column stand for the largest piece. `write` checks that more of it never helps."""
        first = self._parts.height
        for piece in pieces:
            self._parts.require(name, 0, total([{(column,): 1}, negated(piece)]), math.inf)
        self._epigraphs[column] = range(first, self._parts.height)
        self.own_rows.update(self._epigraphs[column])

    def add_indicator(self, indicator: Indicator) -> int | None:
        """Its row, if an uncertain variable controls it, and so it needs no big-M."""
        parts = self._parts
        if parts.stage[indicator.control] != Stage.UNCERTAIN:
            self.indicators.append(indicator)
            return None
        row = parts.add_row(indicator.name, indicator.lower, indicator.upper, indicator.in_set)
        parts.add_terms(row, indicator.columns, indicator.coefficients)
        parts.add_condition(row, indicator.control, indicator.value)
        return row

    def tangled(self) -> set[int]:
        """The columns of indicators, and those of the plan that a piece ties to a later stage."""
        stage = self._parts.stage
        groups = [each.columns for each in self.sets]
        groups += [[each.column, each.result] for each in self.curves if each.result is not None]
        mixed = [group for group in groups if len({stage[j] for j in group}) > 1]
        planned = {j for group in mixed for j in group if stage[j] == Stage.FIRST}
        return planned | {j for each in self.indicators for j in (each.control, *each.columns)}

    def write(self, scenarios: Scenarios | None) -> None:
        self._scenarios = scenarios
        for indicator in self.indicators:
            add_big_m(
                self._parts, indicator, *self._bounds_for(indicator.columns, indicator.in_set)
            )
        for ordered in self.sets:
            self._write_set(ordered)
        idle = self._in_no_row() if self.curves else set()
        for curve in self.curves:
            self._write_curve(curve, curve.result is None or curve.result in idle)
        if self._epigraphs:
            self._check_maxima()
        if columns := self._bounded:
            used, sure = np.array(self._bounds[False]), sure_bounds(self._wide)
            if (used[:, columns] != sure[:, columns]).any():
                self.reach = reach_of(self._wide, columns)

    @cached_property
    def _problem(self) -> Problem:
        """As it is before any big-M. A range of the set is marked, since its slack hides it."""
        problem = self._parts.problem(self._scenarios)
        return evolve(problem, uncertainty_set=np.flatnonzero(self._parts.of_set()))

    @cached_property
    def _wide(self) -> Problem:
        return stretched(self._problem)

    @cached_property
    def _bounds(self) -> dict[bool, tuple[Vector, Vector]]:
        """Those that all rows imply, and under True those of `X` and `Ξ` alone."""
        parts, problem = self._parts, self._problem
        planned, uncertain, recourse = map(parts.rows_with, Stage)
        own = np.flatnonzero(problem.binds_adversary | (planned & ~uncertain & ~recourse))
        every = np.arange(parts.height)
        return {False: implied_bounds(self._wide, every), True: implied_bounds(problem, own)}

    def _bounds_for(self, columns: list[int], in_set: bool) -> tuple[Vector, Vector]:
        self._bounded += [] if in_set else columns
        return self._bounds[in_set]

    def _range(self, what: str, column: int, stage: Stage) -> tuple[float, float]:
        bounds = self._bounds_for([column], stage == Stage.UNCERTAIN)
        lower, upper = (float(bound[column]) for bound in bounds)
        for word, bound in (("a lower", lower), ("an upper", upper)):
            if math.isinf(bound):
                name = self._parts.names[column]
                raise InputError(f"The {what} needs a proved big-M. Give {name!r} {word} bound.")
        return lower, upper

    def _write_set(self, ordered: OrderedSet) -> None:
        """The binary `past[i]` says that the columns which are not 0 begin after the i-th."""
        parts, name, columns, width = self._parts, ordered.name, ordered.columns, ordered.width
        if len(columns) <= width:
            return
        stage = stage_of([parts.stage[j] for j in columns])
        ranges = [self._range(f"SOS constraint {name!r}", j, stage) for j in columns]
        past: dict[int, Polynomial] = {i: {(): 1.0} for i in range(-width, 0)}
        for i in reversed(range(len(columns) - width)):
            last, later = columns[i + width], past.get(i + 1, {(): 0.0})
            formula: list[Polynomial] = [{(last,): 1.0}, {(last,): -1.0}, later]
            past[i] = {(parts.add_auxiliary(f"{name}#past", stage, 0, 1, formula, True),): 1.0}
            if i + 1 in past:
                parts.require(name, 0, total([past[i], negated(later)]), math.inf)
        for i, (column, (lower, upper)) in enumerate(zip(columns, ranges, strict=True)):
            allowed = total([past[i - width], negated(past.get(i, {}))])
            for sign, bound in ((1, upper), (-1, -lower)):
                if bound:
                    room = {key: -bound * value for key, value in allowed.items()}
                    parts.require(name, -math.inf, total([{(column,): sign}, room]), 0)

    def _in_no_row(self) -> set[int]:
        parts = self._parts
        used = {*parts.table()[:-1].indices.tolist(), *(j for _, j in parts.factors())}
        used |= {*parts.squares, *(curve.column for curve in self.curves)}
        results = [curve.result for curve in self.curves if curve.result is not None]
        return {j for j in results if j not in used and results.count(j) == 1}

    def _write_curve(self, curve: Curve, only_a_cost: bool) -> None:
        """A line, plus at each bend `b` the change of slope times `max(0, x − b)`.

        A binary holds that term exact, unless the objective does so by pressing it down.
        """
        parts, x, result = self._parts, curve.column, curve.result
        stage = stage_of(
            [parts.stage[x], Stage.RECOURSE if result is None else parts.stage[result]]
        )
        stage = Stage.FIRST if parts.stage[x] == Stage.FIRST else stage
        # A result that is settled before `x` cannot be pressed down to it.
        follows = result is None or parts.stage[result] in (stage, Stage.RECOURSE)
        pressed = (
            self._pressure(curve) if only_a_cost and follows and stage != Stage.UNCERTAIN else 0
        )
        points = list(dict.fromkeys(zip(curve.x, curve.y, strict=True)))
        slopes = [(d - b) / (c - a) if c > a else None for (a, b), (c, d) in pairwise(points)]
        self._check_jumps(curve, slopes)
        slope = next(slope for slope in slopes if slope is not None)
        value: Polynomial = {(x,): slope, (): points[0][1] - slope * points[0][0]}
        for (bend, height), (_, after), new in zip(points, points[1:], slopes, strict=False):
            jump, turn = (after - height, 0.0) if new is None else (0.0, new - slope)
            if not (jump or turn):
                continue
            slope += turn
            beyond: Polynomial = {(x,): 1.0, (): -bend}
            excess = parts.add_auxiliary(f"{curve.name}#excess", stage, 0, math.inf, [beyond])
            parts.require(curve.name, 0, total([{(excess,): 1}, negated(beyond)]), math.inf)
            value[excess,] = turn
            if jump or turn * pressed <= 0:
                lower, upper = self._range(f"piecewise-linear {curve.name!r}", x, stage)
                # At the bend itself, a plan takes the better side of a jump.
                formula = total([beyond, {(): 2 * FEASIBLE * (jump * pressed < 0)}])
                on = parts.add_auxiliary(f"{curve.name}#past", stage, 0, 1, [formula], True)
                parts.require(curve.name, -math.inf, {(excess,): 1, (on,): bend - upper}, 0)
                terms: Polynomial = {(excess,): 1, (x,): -1, (on,): bend - lower}
                parts.require(curve.name, -math.inf, terms, -lower)
                value[on,] = jump
        if result is None:
            parts.add_cost(value)
        else:
            parts.require(curve.name, 0, total([value, {(result,): -1}]), 0)

    def _pressure(self, curve: Curve) -> float:
        """1 if the objective wants the curve low, -1 if high, or 0 if a bound may interfere."""
        parts, x, result = self._parts, curve.column, curve.result
        sense = -1.0 if parts.maximise else 1.0
        if result is None:
            return sense
        sense *= float(np.sign(self._costs[result]))
        bound = parts.lower[result] if sense > 0 else -parts.upper[result]
        if parts.integer[result] or bound > min(sense * y for y in curve.y):
            return 0
        # Beyond its points, a curve can cross the bound only at an end where it falls.
        first, last = (
            sense * (curve.y[end] - curve.y[near]) <= 0 for end, near in ((0, 1), (-1, -2))
        )
        if bound == -math.inf or not (first or last):
            return sense
        lower, upper = (ends[x] for ends in self._bounds_for([x], in_set=False))
        return 0 if (first and lower < curve.x[0]) or (last and upper > curve.x[-1]) else sense

    @cached_property
    def _costs(self) -> Vector:
        costs: Vector = self._parts.table()[[OBJECTIVE]].toarray()[0]
        return costs

    def _check_jumps(self, curve: Curve, slopes: list[float | None]) -> None:
        lower, upper = self._parts.lower[curve.column], self._parts.upper[curve.column]
        if (
            all(slope is None for slope in slopes)
            or (None, None) in pairwise(slopes)
            or (slopes[0] is None and lower < curve.x[0])
            or (slopes[-1] is None and upper > curve.x[-1])
        ):
            raise InputError(
                f"The piecewise-linear {curve.name!r} has a single point, three points at one x, "
                "or a jump at an end that its variable's bounds do not share."
            )

    def _check_maxima(self) -> None:
        """The column equals the maximum only if nothing gains from raising it."""
        parts = self._parts
        table, sense = parts.table().tocsc(), -1 if parts.maximise else 1
        of_set = parts.of_set()
        faults = [(row, j) for row, j in parts.factors() if j in self._epigraphs]
        faults += [(OBJECTIVE, j) for j in self._epigraphs if j in parts.squares and parts.lower[j]]
        for j, own in self._epigraphs.items():
            span, adversary = slice(*table.indptr[j : j + 2]), parts.stage[j] == Stage.UNCERTAIN
            for row, value in zip(table.indices[span], table.data[span], strict=True):
                if row == parts.height:
                    faults += [(OBJECTIVE, j)] if adversary or sense * value < 0 else []
                elif row not in own:
                    side = parts.floors[row] if value > 0 else parts.caps[row]
                    misplaced = adversary and not of_set[row]
                    faults += [(row, j)] if math.isfinite(side) or misplaced else []
        for row, _ in faults[:1]:
            raise InputError(
                f"{parts.place(row)} has an absolute value or a maximum that is not convex there. "
                "One can only be limited from above, or be a cost, and multiplies no variable."
            )


def stage_of(stages: Sequence[Stage] | set[Stage]) -> Stage:
    """Who must satisfy a row on variables of these stages."""
    return min(stages) if len({*stages}) == 1 else Stage.RECOURSE
