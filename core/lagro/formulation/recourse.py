"""The recourse problem as a block of a program: for a fixed plan, or for a fixed scenario."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from attrs import evolve, frozen
from scipy import sparse

from lagro._released import keep_released
from lagro.arrays import Mask, Vector
from lagro.formulation.algebra import Affine, Builder, diagonal, joined, new_columns, picking
from lagro.formulation.cuts import Cut
from lagro.formulation.form import Form, Switches
from lagro.formulation.intervals import least, most
from lagro.program import Columns, Program, Rows
from lagro.tolerances import FEASIBLE


@frozen(eq=False)
class Recourse:
    """`constant + min dᵀy` at one plan, with the switches still to be set.

    Attributes:
        columns: `y`, with costs `d` and the bounds that this plan gives it.
        rows: `W`, with the sides less `T x`.
        switches: Those of the form.
        constant: The plan's own cost, and the form's constant.
    """

    columns: Columns
    rows: Rows
    switches: Switches
    constant: float

    @staticmethod
    def at(form: Form, plan: Vector, loose: Mask | None = None) -> Recourse:
        """The recourse of a plan, without the `loose` upper bounds that leave a column room."""
        upper, shift = form.upper_at(plan), form.technology @ plan
        if loose is not None:
            upper = np.where(loose & (upper > form.response.lower), np.inf, upper)
        return Recourse(
            evolve(form.response, upper=upper),
            Rows(form.rows.matrix, form.rows.lower - shift, form.rows.upper - shift),
            form.switches,
            form.constant + float(form.plan.cost @ plan),
        )

    def fixing(self, response: Vector) -> Recourse:
        """The continuous remainder, once the integer columns are those of a response."""
        columns = self.columns
        lower = np.where(columns.integer, response, columns.lower)
        upper = np.where(columns.integer, response, columns.upper)
        return evolve(self, columns=evolve(columns, lower=lower, upper=upper))

    def costless(self) -> Recourse:
        """The same rows, at no cost."""
        columns = evolve(self.columns, cost=np.zeros_like(self.columns.cost))
        return evolve(self, columns=columns, constant=0.0)

    def within(self, limit: float) -> Recourse:
        """The same, with one more row: the cost is at most `limit`."""
        cost = sparse.csr_array(self.columns.cost[None])
        rows = Rows(
            sparse.vstack([self.rows.matrix, cost], format="csr"),
            np.append(self.rows.lower, -np.inf),
            np.append(self.rows.upper, limit - self.constant),
        )
        return evolve(self, rows=rows)

    def elastic(self, penalty: float) -> Recourse:
        """The same, where each row may be missed in either direction at `penalty` a unit."""
        count = len(self.rows.lower)
        parts = [self.rows.matrix, diagonal(count), diagonal(count, -1.0)]
        return evolve(
            self,
            columns=joined([self.columns, new_columns(2 * count, cost=penalty)]),
            rows=evolve(self.rows, matrix=sparse.hstack(parts, format="csr")),
        )

    def binding_sides(self) -> tuple[Vector, Vector]:
        """The sides of the rows, with infinity for those that the bounds already keep."""
        box = (self.rows.matrix, self.columns.lower, self.columns.upper)
        low, high = least(*box), most(*box)
        slack = np.where(low == high, FEASIBLE, 0.0)
        lower, upper = self.rows.lower, self.rows.upper
        idle_lower, idle_upper = low >= lower - slack, high <= upper + slack
        whole = (lower == upper) & ~(idle_lower & idle_upper)  # an equation has one free dual
        return (
            np.where(idle_lower & ~whole, -np.inf, lower),
            np.where(idle_upper & ~whole, np.inf, upper),
        )


def plan_block(builder: Builder, form: Form, integer: Mask | bool = True) -> Affine:
    """Add `x ∈ X` to a program, and relax the columns that `integer` leaves out."""
    columns, rows = form.plan, form.plan_rows
    plan = builder.columns(
        len(columns.cost), columns.lower, columns.upper, columns.integer & integer
    )
    builder.require(rows.matrix @ plan, rows.lower, rows.upper)
    return plan


def response_block(
    builder: Builder, form: Form, plan: Affine, scenario: Vector, integer: bool = True
) -> Affine:
    """Add a response to one scenario, and return the total cost in that scenario."""
    form = (form.tighter or form).at(scenario)
    columns, held = form.response, form.switches[form.switches.active(scenario)]
    lower, upper = columns.lower.copy(), form.upper_range[1].copy()
    lower[held.column] = upper[held.column] = held.level
    free = np.flatnonzero(lower != upper)
    live = builder.columns(len(free), lower[free], upper[free], columns.integer[free] & integer)
    response = picking(free, len(lower)).T @ live + np.where(lower == upper, lower, 0.0)

    rows, plans = form.rows, (form.technology, form.plan.lower, form.plan.upper)
    binding = least(rows.matrix, lower, upper) + least(*plans) < rows.lower
    binding |= most(rows.matrix, lower, upper) + most(*plans) > rows.upper
    activity = rows.matrix[binding] @ response + form.technology[binding] @ plan
    builder.require(activity, rows.lower[binding], rows.upper[binding])
    moving = free[np.diff(form.upper_slope.indptr)[free] > 0]
    builder.require(response[moving] - form.upper_slope[moving] @ plan, upper=columns.upper[moving])
    total: Affine = form.plan.cost @ plan + columns.cost @ response + form.constant
    return total


def cut_from_duals(form: Form, scenario: Vector, duals: Vector, feasibility: bool) -> Cut | None:
    """The cut of row duals for one scenario, or None if it needs a missing bound. Provisional."""
    form, weight = form.at(scenario), float(not feasibility)
    rows, columns = form.rows, form.response
    sides = np.where(duals > 0, rows.lower, rows.upper)
    duals, sides = np.where(np.isfinite(sides), [duals, sides], 0.0)
    reduced = weight * columns.cost - rows.matrix.T @ duals
    ends, at_upper = np.where(reduced > 0, columns.lower, columns.upper), np.minimum(reduced, 0)
    held = form.switches[form.switches.active(scenario)]
    ends[held.column], at_upper[held.column] = held.level, 0.0
    missing = np.isinf(ends)
    if (np.abs(reduced[missing]) > FEASIBLE).any():
        return None
    ends[missing] = at_upper[missing] = 0.0
    constant = weight * form.constant + float(duals @ sides + reduced @ ends)
    slope = weight * form.plan.cost - form.technology.T @ duals + form.upper_slope.T @ at_upper
    return Cut(constant, slope, scenario, feasibility)


def joint_program(form: Form, scenarios: Iterable[Vector], integer: bool = True) -> Program:
    """Minimise the worst of the scenarios' costs. The plan takes the first columns."""
    builder = Builder()
    plan = plan_block(builder, form, integer)
    worst = builder.columns(1, lower=-np.inf)
    for scenario in scenarios:
        builder.require(worst - response_block(builder, form, plan, scenario, integer), lower=0.0)
    return builder.program(worst)


keep_released(__name__)
