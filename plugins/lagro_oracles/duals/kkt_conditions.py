"""The KKT conditions of a continuous recourse, as a block of the adversary's program."""

import numpy as np
from attrs import evolve, frozen

from lagro.arrays import Vector
from lagro.formulation.algebra import Affine, Builder, picking
from lagro.formulation.dual_bounds import DualBounds
from lagro.formulation.intervals import least, most
from lagro.formulation.recourse import Recourse


@frozen(eq=False)
class Limits:
    """What the big-M values are made from.

    Attributes:
        top: Upper bounds that some optimal response keeps.
        big_m: Stands in for the bounds that are infinite. None means indicators throughout.
        real: Whether a copy may lie between 0 and 1. The dual objective is then not linear.
    """

    dual_bounds: DualBounds
    top: Vector
    big_m: float | None
    real: bool = False


def kkt_block(builder: Builder, recourse: Recourse, scenario: Affine, limits: Limits) -> Affine:
    """Add an optimal response and its duals, and return its cost."""
    conditions = _Conditions(builder, recourse, scenario, limits)
    conditions.primal()
    conditions.row_duals()
    conditions.stationarity()
    return conditions.value()


def elastic_kkt_block(
    builder: Builder, recourse: Recourse, scenario: Affine, limits: Limits, penalty: float
) -> Affine:
    """The same with a penalised slack on each row, so that it is feasible in every scenario."""
    recourse, largest = recourse.elastic(penalty), np.full(len(recourse.rows.lower), penalty)
    repair = abs(recourse.rows.matrix).T @ largest + np.abs(recourse.columns.cost)
    multipliers = repair[recourse.switches.column]
    dual_bounds = evolve(limits.dual_bounds, lower=-largest, upper=largest, multipliers=multipliers)
    top = np.append(limits.top, np.full(2 * len(largest), np.inf))
    return kkt_block(builder, recourse, scenario, Limits(dual_bounds, top, limits.big_m))


class _Conditions:
    def __init__(
        self, builder: Builder, recourse: Recourse, scenario: Affine, limits: Limits
    ) -> None:
        self._builder, self._recourse, self._limits = builder, recourse, limits
        columns, switches = recourse.columns, recourse.switches
        self._columns, self._matrix, self._size = columns, recourse.rows.matrix, len(columns.cost)
        self._copies = switches[switches.level == 1]
        self._parameters = scenario[self._copies.parameter]
        self._literals = switches.literals(scenario)
        is_copy = np.isin(np.arange(self._size), self._copies.column)
        self._free = (columns.lower < columns.upper) & ~is_copy
        self._fixed = np.where(self._free | is_copy, 0.0, columns.lower)
        self._held = self._free[switches.column]
        self._top = np.where(self._free, limits.top, columns.upper)
        self._sides = recourse.binding_sides()
        duals = (self._matrix.T.tocsr(), limits.dual_bounds.lower, limits.dual_bounds.upper)
        self._most_profit, self._most_loss = (
            most(*duals) - columns.cost,
            columns.cost - least(*duals),
        )
        self._dual_value = Affine.fixed(columns.cost @ self._fixed)

    def primal(self) -> None:
        """The response is feasible. A copy is its parameter."""
        free, (lower, upper) = np.flatnonzero(self._free), self._sides
        y = self._builder.columns(len(free), self._columns.lower[free], self._top[free])
        copied = picking(self._copies.column, self._size).T @ self._parameters
        self._response = picking(free, self._size).T @ y + copied + self._fixed
        self._activity = self._matrix @ self._response
        binding = np.isfinite(lower) | np.isfinite(upper)
        self._builder.require(self._activity[binding], lower[binding], upper[binding])
        held = self._recourse.switches.column[self._held]
        self._unless(1.0 - self._literals[self._held], self._response[held], self._top[held])

    def row_duals(self) -> None:
        """Each side has a dual, which is 0 unless the side is tight."""
        (lower, upper), dual_bounds = self._sides, self._limits.dual_bounds
        has_dual = np.diff(self._matrix[:, self._free].indptr) > 0
        shift, box = self._matrix @ self._fixed, (self._matrix, self._columns.lower, self._top)
        rows = np.flatnonzero(has_dual & (lower == upper))
        dual = self._builder.columns(len(rows), -np.inf)
        self._mu = picking(rows, len(lower)).T @ dual
        self._dual_value += (lower - shift)[rows] @ dual
        sides = (
            (1, lower, most(*box), dual_bounds.upper),
            (-1, upper, least(*box), dual_bounds.lower),
        )
        for sign, side, reach, bound in sides:
            rows = np.flatnonzero(has_dual & np.isfinite(side) & (lower < upper))
            dual = self._builder.columns(len(rows))
            slack, widest = self._activity[rows] - side[rows], reach[rows] - side[rows]
            self._either(dual, sign * bound[rows], slack * sign, widest * sign)
            self._mu += picking(rows, len(lower), sign).T @ dual
            self._dual_value += (sign * (side - shift)[rows]) @ dual

    def stationarity(self) -> None:
        """A reduced cost is 0 unless a bound is tight or a switch is active."""
        columns, free, held = self._columns, self._free, self._held
        span = self._top - columns.lower
        excess = self._builder.columns(int(held.sum()))
        self._unless(self._literals[held], excess, self._limits.dual_bounds.multipliers[held])
        capped = np.flatnonzero(free & np.isfinite(columns.upper))
        beta = self._builder.columns(len(capped))
        room = columns.upper[capped] - self._response[capped]
        self._either(beta, self._most_profit[capped], room, span[capped])
        reduced = columns.cost - self._matrix.T @ self._mu + picking(capped, self._size).T @ beta
        reduced += picking(self._recourse.switches.column[held], self._size).T @ excess
        floored = free & np.isfinite(columns.lower)
        self._builder.require(reduced[free], 0.0, np.where(floored, np.inf, 0.0)[free])
        rise = self._response[floored] - columns.lower[floored]
        self._either(reduced[floored], self._most_loss[floored], rise, span[floored])
        self._dual_value += columns.lower[floored] @ reduced[floored] - columns.upper[capped] @ beta

        if self._limits.real:
            return
        copies = self._copies.column
        share = self._builder.columns(len(copies), -np.inf)  # at most ξ times the reduced cost
        self._unless(self._parameters, share, self._most_loss[copies])
        self._unless(1.0 - self._parameters, share - reduced[copies], self._most_profit[copies])
        self._dual_value += np.ones(len(copies)) @ share

    def value(self) -> Affine:
        """The cost. It equals the dual objective, and saying so lets the relaxation prune."""
        cost: Affine = self._columns.cost @ self._response
        if not self._limits.real:
            self._builder.require(cost - self._dual_value, upper=0.0)
        # An integer column that is fixed above 0 pays for each of its active switches.
        amount = self._fixed[self._recourse.switches.column]
        paid = np.where(amount > 0, self._limits.dual_bounds.multipliers, 0.0) * amount
        total: Affine = cost + paid @ self._literals + self._recourse.constant
        return total

    def _either(self, one: Affine, one_top: Vector, other: Affine, other_top: Vector) -> None:
        """Of two expressions that are at least 0, one is 0."""
        choice = self._builder.columns(one.size, 0, 1, integer=True)
        self._unless(choice, one, one_top)
        self._unless(1.0 - choice, other, other_top)

    def _unless(self, literal: Affine, expression: Affine, top: Vector) -> None:
        guess = self._limits.big_m
        big_m = None if guess is None else np.where(np.isfinite(top), np.maximum(top, 0), guess)
        self._builder.require_unless(literal, expression, big_m)
