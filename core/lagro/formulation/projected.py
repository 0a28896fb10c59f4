"""Binary scenarios in a set that takes more variables to describe. Provisional.

    Ξ = { ξ binary :  some w within its bounds and domains has  A ξ + B w  within the sides }

The auxiliaries `w` stand in no recourse row and no cost, so they are no part of a scenario.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
from attrs import field, frozen
from numpy.typing import NDArray
from scipy import sparse

from lagro.arrays import Mask, Matrix, Vector
from lagro.backend import Model
from lagro.clock import Stopped
from lagro.errors import Unproved
from lagro.formulation.algebra import Affine, Builder, chosen, diagonal, scaled_rows, stacked
from lagro.formulation.intervals import entry_rows, least, most, propagate, row_maxima
from lagro.formulation.scenarios import ScenarioSet
from lagro.problem import OBJECTIVE, Problem, Stage
from lagro.program import Columns, Program, Request, Rows, Solution
from lagro.tolerances import FEASIBLE, INTEGRAL, NOISE, RESPONSE_SHARE, ROUNDING, TIGHT_TOLERANCE

Load = Callable[[Program], Model]

_NODES = 200  # of a tree whose bound or solution is only a help
_ROUNDS = 3  # of propagation, before a solver is asked


def auxiliaries(problem: Problem) -> Mask:
    """Which of the uncertain variables stand in nothing but the rows that bind the adversary.

    None counts as an auxiliary where the scenarios are listed, or must stay whole.
    """
    planner = np.append(~problem.binds_adversary, True)
    acts = (abs(problem.constraints.matrix).T @ planner[:OBJECTIVE] > 0) | (problem.cost != 0)
    products, triples, conditions = problem.products, problem.triples, problem.conditions
    for row, column in (
        (products.row, products.parameter),
        (products.row, products.variable),
        (triples.row, triples.parameter),
        (conditions.row, conditions.parameter),
    ):
        acts[column[planner[row]]] = True
    found: Mask = ~acts[problem.variables.of(Stage.UNCERTAIN)]
    return found & (problem.scenarios is None and not problem.whole_scenarios)


def worth_hiding(problem: Problem) -> Mask:
    """The auxiliaries, if all others are binary, and unless the set is as simple with them.

    It is if each is a binary that its rows push only one way, as an idle parameter in a budget is.
    """
    variables, rows, found = problem.variables, problem.constraints, auxiliaries(problem)
    binary = variables.integer & (variables.lower > -1) & (variables.upper < 2)
    row, rising = entry_rows(rows.matrix), rows.matrix.data > 0
    pushed = [
        np.bincount(rows.matrix.indices, np.isfinite(np.where(rising, a[row], b[row])), len(binary))
        for a, b in ((rows.lower, rows.upper), (rows.upper, rows.lower))
    ]
    columns = variables.of(Stage.UNCERTAIN)
    simple = (binary & (np.minimum(*pushed) == 0))[columns]
    return found & bool(binary[columns[~found]].all() and not simple[found].all())


class Description:
    """The rows over `(ξ, w)`, and a solver that finds `w` for a given `ξ`.

    Attributes:
        hidden: Which of the problem's uncertain variables are auxiliaries.
        columns: The auxiliaries, in units in which the solver sees every row.
    """

    def __init__(self, rows: Rows, columns: Columns, hidden: Mask, load: Load) -> None:
        self.hidden, self.load = hidden, load
        unit = _units(rows, columns, hidden)
        matrix = sparse.csr_array(rows.matrix @ diagonal(len(unit), unit))
        factor = row_maxima(matrix, 1 / abs(matrix.data))  # the least coefficient becomes 1
        matrix = scaled_rows(matrix, factor)
        self.on_scenario: Matrix = matrix[:, ~hidden]
        self.rows = Rows(matrix[:, hidden], rows.lower * factor, rows.upper * factor)
        self._unit, own = unit[hidden], chosen(columns, hidden)
        self.columns = Columns(
            0 * own.cost, own.lower / self._unit, own.upper / self._unit, own.integer
        )
        self._both = stacked([self.rows.matrix, -self.rows.matrix], len(own.cost))
        self._idle: list[Model] = []  # one each for the methods that are paused in a solve
        self._found: dict[bytes, Vector | None] = {}

    def require(self, builder: Builder, scenario: Affine) -> None:
        """Add the auxiliaries and their rows to a program."""
        own, rows = self.columns, self.rows
        added = builder.columns(len(own.cost), own.lower, own.upper, own.integer)
        builder.require(self.on_scenario @ scenario + rows.matrix @ added, rows.lower, rows.upper)

    def witness(self, scenario: Vector) -> Vector | None:
        """Values of the auxiliaries that satisfy the rows beside this scenario, or None."""
        key = np.packbits(scenario == 1).tobytes()
        if key not in self._found:
            shift = self.on_scenario @ scenario
            sides = self.rows.lower - shift, self.rows.upper - shift
            if (values := self._guessed(*sides)) is None:
                values = self._solved(*sides)
            self._found[key] = None if values is None else values * self._unit
        return self._found[key]

    def _guessed(self, lower: Vector, upper: Vector) -> Vector | None:
        """The point nearest 0 within the bounds that the rows imply, if it satisfies them."""
        own = self.columns
        low, high = propagate(self._both, np.append(upper, -lower), own.lower, own.upper, _ROUNDS)
        values = np.clip(0, low, high)
        whole = np.sign(values) * np.ceil(abs(values) - TIGHT_TOLERANCE)
        values = np.clip(np.where(own.integer, whole, values), own.lower, own.upper)
        activity = self.rows.matrix @ values
        missed = np.maximum(lower - activity, activity - upper)
        return values + 0.0 if (missed <= NOISE).all() else None

    def _solved(self, lower: Vector, upper: Vector) -> Vector | None:
        own, matrix = self.columns, self.rows.matrix
        model = self._idle.pop() if self._idle else self.load(Program(own, self.rows))
        model.set_sides(np.arange(len(lower)), lower, upper)
        values = model.solve(Request(tight=True)).values
        self._idle.append(model)
        if values is None:
            return None
        whole = own.integer | (abs(values - values.round()) <= ROUNDING)
        values = np.clip(np.where(whole, values.round(), values), own.lower, own.upper)
        activity, size = matrix @ values, abs(matrix) @ (abs(values) * ~own.integer)
        if (
            np.maximum(lower - activity, activity - upper) > FEASIBLE + RESPONSE_SHARE * size
        ).any():
            raise Unproved("The solver's tolerance decides whether a scenario is in the set.")
        return values + 0.0


@frozen(eq=False)
class ProjectedSet(ScenarioSet):
    """The members of the `ScenarioSet` of `rows` for which `description` has a witness.

    So `rows`, `budget` and `ceilings` are those of a larger set. All other methods are exact.

    Attributes:
        description: The rows that hold an auxiliary.
    """

    description: Description = field(kw_only=True)
    _chosen: dict[bytes, Vector] = field(init=False, factory=dict)
    _misses: Iterator[int] = field(init=False, factory=itertools.count)

    @staticmethod
    def of(rows: Rows, columns: Columns, hidden: Mask, load: Load) -> ProjectedSet:
        """The set of these rows over all uncertain variables, of which some are hidden."""
        theirs, box = rows.matrix[:, hidden], (columns.lower[hidden], columns.upper[hidden])
        described = np.diff(theirs.indptr) > 0
        own = Rows(rows.matrix[described], rows.lower[described], rows.upper[described])
        description = Description(own, columns, hidden, load)
        # Each row, with the auxiliaries at the values that suit it.
        matrix, ends = rows.matrix[:, ~hidden], (columns.lower[~hidden], columns.upper[~hidden])
        margin = ROUNDING * (abs(theirs) @ np.nan_to_num(abs(np.array(box)), posinf=0).max(axis=0))
        lower = rows.lower - most(theirs, *box) - margin
        upper = rows.upper - least(theirs, *box) + margin
        binding = ~described | (lower > least(matrix, *ends)) | (upper < most(matrix, *ends))
        loose = Rows(matrix[binding], lower[binding], upper[binding])
        found = ProjectedSet(loose, *ends, description=description)
        with suppress(Stopped):
            return found._with_count()
        return found

    def _with_count(self) -> ProjectedSet:
        """The same set with a row on the number of ones, which the auxiliaries may have hidden."""
        ones, ends = np.ones(self.size), []
        for sign in (1, -1):
            bound = self._cheapest(sign * ones, Request(absolute_gap=0.9, node_limit=_NODES)).bound
            ends.append(sign * np.clip(np.ceil(bound - 100 * INTEGRAL), -self.size, self.size + 1))
        rows = Rows(
            stacked([self.rows.matrix, sparse.csr_array(ones[None])], self.size),
            np.append(self.rows.lower, ends[0] if ends[0] > 0 else -np.inf),
            np.append(self.rows.upper, ends[1]),
        )
        return ProjectedSet(rows, self.lower, self.upper, description=self.description)

    def __contains__(self, scenario: Vector) -> bool:
        return scenario in self._relaxed and self.description.witness(scenario) is not None

    def completed(self, scenario: Vector) -> Vector:
        """A member with its auxiliaries, as all uncertain variables of the rewritten problem."""
        hidden = self.description.hidden
        values = np.empty(len(hidden))
        values[~hidden], values[hidden] = scenario, self.description.witness(scenario)
        return values

    def block(self, builder: Builder) -> Affine:
        scenario = self._relaxed.block(builder)
        self.description.require(builder, scenario)
        return scenario

    def members(self, limit: int) -> NDArray[Any] | None:
        """Every member, or None if the larger set of `rows` has too many to try."""
        listed = self._relaxed.members(limit)
        if listed is None:
            return None
        return listed[[self.description.witness(each * 1.0) is not None for each in listed]]

    @property
    def is_budget(self) -> bool:
        """False, since a vector within the budget may have no witness."""
        return False

    def best(self, weights: Vector) -> Vector | None:
        """The choice within `rows` if that is a member, and otherwise the best one found so far.

        A short tree looks for more, but only √n times in n, as it takes as long as many LPs.
        """
        scenario = self._relaxed.best(weights)
        if scenario is None or scenario not in self:
            misses = next(self._misses)
            if misses != math.isqrt(misses) ** 2:
                return max(self._chosen.values(), key=lambda known: known @ weights, default=None)
            cost = -weights / max(abs(weights).max(initial=0), TIGHT_TOLERANCE)
            values = self._cheapest(cost, Request(gap=0.05, node_limit=_NODES)).values
            scenario = None if values is None else self.nearest(values[: self.size])
        if scenario is not None:
            self._chosen[scenario.tobytes()] = scenario.copy()
        return scenario

    @cached_property
    def _relaxed(self) -> ScenarioSet:
        return ScenarioSet(self.rows, self.lower, self.upper)

    def _cheapest(self, cost: Vector, request: Request) -> Solution:
        builder = Builder()
        program = builder.program(cost @ self.block(builder))
        return self.description.load(program).solve(request)


def _units(rows: Rows, columns: Columns, hidden: Mask) -> Vector:
    """For each continuous auxiliary, the least amount that matches another term or a side."""
    matrix, size = rows.matrix, abs(rows.matrix.data)
    sides = abs(np.array([rows.lower, rows.upper]))
    side = np.where(sides > 0, sides, np.inf).min(axis=0)
    span = columns.upper - columns.lower
    unit = np.where(hidden & ~columns.integer, np.inf, 1.0)
    while np.isinf(unit).any():
        smallest = np.minimum(side, -row_maxima(matrix, -size * unit[matrix.indices], -np.inf))
        found = np.full(len(unit), np.inf)
        np.minimum.at(found, matrix.indices, smallest[entry_rows(matrix)] / size)
        new = np.isinf(unit) & np.isfinite(found)
        if not new.any():
            break
        unit[new] = np.minimum(found, np.where(span > 0, span, np.inf))[new]
    powers: Vector = 2.0 ** np.log2(np.where(np.isinf(unit), 1, unit)).round()
    return powers
