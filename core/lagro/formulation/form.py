"""The switched form, which every algorithm works on.

    Q(x, ξ) = constant + cᵀx + min { dᵀy :  T x + W y  within the rows' sides,
                                            lower ≤ y ≤ upper + U x,
                                            y_s = level while a switch on s is active }

A binary scenario acts through the switches alone. Only a component with `Trait.REAL_SCENARIOS`
sees a form that also has `terms`. It is always a minimisation, in scaled units.
"""

from __future__ import annotations

from functools import cached_property
from typing import TypeVar

import numpy as np
from attrs import evolve, frozen

from lagro._released import keep_released
from lagro.arrays import Indices, Mask, Matrix, Vector
from lagro.component import Trait
from lagro.formulation.algebra import Affine, scaled_rows
from lagro.formulation.conditioning import badly_scaled, chain_gain
from lagro.formulation.intervals import least, most, without_dust
from lagro.formulation.projected import ProjectedSet
from lagro.formulation.scenarios import ScenarioSet
from lagro.formulation.terms import Terms
from lagro.program import Columns, Rows
from lagro.tolerances import LARGEST_TERM

T = TypeVar("T")

_TYPICAL = 0.618  # of each parameter's range: a point at which no terms are likely to cancel


@frozen(eq=False)
class Switches:
    """Each holds a column at `level`, one of its bounds, while `ξ[parameter] = value`.

    The level is 0, so that the column is switched off, except on a *copy*: a column in [0, 1]
    whose two switches hold it equal to its parameter.

    Attributes:
        column: The position of each switch's column in `form.response`.
        parameter: The position of its parameter in a scenario.
        value: The parameter's value, 0 or 1, at which the switch is active.
        level: The value at which an active switch holds the column.
    """

    column: Indices
    parameter: Indices
    value: Indices
    level: Vector

    def __len__(self) -> int:
        return len(self.column)

    def __getitem__(self, which: Indices | Mask) -> Switches:
        return Switches(
            self.column[which], self.parameter[which], self.value[which], self.level[which]
        )

    @property
    def sign(self) -> Vector:
        """`sign · (y − level)` is how far a column is from its level."""
        return 1 - 2 * self.level

    def active(self, scenario: Vector) -> Mask:
        """Which switches hold in a scenario."""
        active: Mask = scenario[self.parameter] == self.value
        return active

    def literals(self, scenario: Affine) -> Affine:
        """`ℓ(ξ)`: 1 for a switch that is active, else 0."""
        value = self.value.astype(np.float64)
        return scenario[self.parameter] * (2 * value - 1) + (1 - value)


@frozen(eq=False)
class Units:
    """The way back to the user's variables and objective.

    Attributes:
        cost: The user's objective per unit of the form's; negative when the user maximises.
        plan: The user's first stage is `plan @ x`.
        lift: `x` is `lift @` the user's first stage.
        response: The user's recourse is `response @ y`.
    """

    cost: float
    plan: Matrix
    lift: Matrix
    response: Matrix


@frozen(eq=False)
class Inequalities:
    """Every finite side of the recourse rows, as `T x + W y ≥ side`.

    Attributes:
        row: The position in `form.rows` of each inequality's row.
        sign: 1 for a lower side, and −1 for an upper side, whose row is negated.
        technology: `T`.
        matrix: `W`.
        side: The right-hand sides.
    """

    row: Indices
    sign: Vector
    technology: Matrix
    matrix: Matrix
    side: Vector


@frozen(eq=False, kw_only=True)
class Form:
    """A problem in switched form, with the structure that presolve has found in it.

    Attributes:
        plan: The columns `x`, with costs `c`.
        plan_rows: The rows of `X`.
        uncertainty: `Ξ`.
        response: The columns `y`, with costs `d`.
        rows: `W` and the sides.
        technology: `T`.
        upper_slope: `U`. It never takes an upper bound below the lower one.
        switches: Which columns each scenario holds at a bound.
        constant: The part of the cost that depends on nothing.
        units: The way back to the user's variables and objective.
        twin: For each column, one that is on exactly when it is off, or −1.
        network: Whether the recourse is continuous and, copies aside, `W` is a network matrix.
        tenders: Integer plan columns that total others, and are all that the recourse sees of them.
        owner: If fixing the integer recourse leaves parts with one parameter each, the parameter
            of each column's part, or −1.
        tighter: The same problem with a tighter LP relaxation, and more columns after these.
        terms: Where scenarios are real vectors, what they add to the rows and the cost.
        facts: What else presolve has found, at most one object of each type. See `fact`.
    """

    plan: Columns
    plan_rows: Rows
    uncertainty: ScenarioSet
    response: Columns
    rows: Rows
    technology: Matrix
    upper_slope: Matrix
    switches: Switches
    twin: Indices
    constant: float
    units: Units
    network: bool = False
    tenders: Indices | None = None
    owner: Indices | None = None
    tighter: Form | None = None
    terms: Terms | None = None
    facts: tuple[object, ...] = ()

    def fact(self, kind: type[T]) -> T | None:
        """The fact of this type that a presolve step has left, or None."""
        return next((fact for fact in self.facts if isinstance(fact, kind)), None)

    def with_fact(self, fact: object) -> Form:
        """The form with one more fact, which replaces any of the same type."""
        others = (other for other in self.facts if type(other) is not type(fact))
        return evolve(self, facts=(*others, fact))

    @property
    def integer_recourse(self) -> bool:
        """Whether any column of the response is integer."""
        return bool(self.response.integer.any())

    @property
    def real_scenarios(self) -> bool:
        """Whether `Ξ` is a `Polytope` or a `ScenarioList`, rather than a set of binary vectors."""
        return self.terms is not None

    @property
    def traits(self) -> frozenset[Trait]:
        """What a component must accept, to be shown this form. Provisional."""
        has = {
            Trait.INTEGER_RECOURSE: self.integer_recourse,
            Trait.REAL_SCENARIOS: self.real_scenarios,
            Trait.AUXILIARIES: isinstance(self.uncertainty, ProjectedSet),
        }
        has |= {fact.trait: True for fact in self.facts if hasattr(fact, "trait")}
        return frozenset(trait for trait in has if has[trait])

    @cached_property
    def on_response(self) -> Mask:
        """Which of `terms` multiply a column of the response."""
        column = self.terms.column if self.terms else np.empty(0)
        size = len(self.plan.cost)
        found: Mask = (column >= size) & (column < size + len(self.twin))
        return found

    def at(self, scenario: Vector) -> Form:
        """The form with one scenario's `terms` added in. Its switches are still to be set."""
        if self.terms is None:
            return self
        size, gain = len(self.plan.cost), self.terms.at(scenario)
        cost, shift = gain[[-1]].toarray()[0], gain[:-1, [-1]].toarray()[:, 0]
        return evolve(
            self,
            plan=evolve(self.plan, cost=self.plan.cost + cost[:size]),
            response=evolve(self.response, cost=self.response.cost + cost[size:-1]),
            constant=self.constant + float(cost[-1]),
            technology=_summed(self.technology, gain[:-1, :size]),
            rows=Rows(
                _summed(self.rows.matrix, gain[:-1, size:-1]),
                self.rows.lower - shift,
                self.rows.upper - shift,
            ),
            terms=None,
        )

    @property
    def typical(self) -> Form:
        """The form with `terms` of a typical size added in, for judging its numbers."""
        lower, upper = self.uncertainty.lower, self.uncertainty.upper
        return self.at(lower + _TYPICAL * (upper - lower))

    @cached_property
    def copies(self) -> Switches:
        """For each copy, the switch that holds it at 1."""
        return self.switches[self.switches.level == 1]

    @cached_property
    def is_copy(self) -> Mask:
        """Which columns of the response are copies of a parameter."""
        return np.isin(np.arange(len(self.twin)), self.copies.column)

    @cached_property
    def is_switched(self) -> Mask:
        """Which columns of the response have a switch."""
        return np.isin(np.arange(len(self.twin)), self.switches.column)

    @cached_property
    def upper_range(self) -> tuple[Vector, Vector]:
        """The least and the greatest upper bound of each column, over the plans' bounds."""
        box = (self.upper_slope, self.plan.lower, self.plan.upper)
        upper = self.response.upper
        return upper + np.where(np.isinf(upper), 0, least(*box)), upper + most(*box)

    @cached_property
    def badly_scaled(self) -> bool:
        """Whether a row's coefficients are so far apart that a tolerance can hide one."""
        return badly_scaled(self.typical.rows.matrix, self.response.integer, self.is_copy)

    @cached_property
    def chain_gain(self) -> float:
        """The most by which a chain of rows is seen to multiply an amount. Provisional."""
        return chain_gain(self.typical.rows.matrix, ~self.response.integer & ~self.is_copy)

    @cached_property
    def has_long_chain(self) -> bool:
        """Whether a chain of rows multiplies a tolerance into a real amount. Provisional."""
        return self.chain_gain > LARGEST_TERM

    @cached_property
    def inequalities(self) -> Inequalities:
        """The recourse rows, with each finite side as a row `≥`."""
        sides = np.concatenate([self.rows.lower, -self.rows.upper])
        count = len(self.rows.lower)
        finite = np.flatnonzero(np.isfinite(sides))
        row, sign = finite % max(count, 1), np.where(finite < count, 1.0, -1.0)
        technology = scaled_rows(self.technology[row], sign)
        matrix = scaled_rows(self.rows.matrix[row], sign)
        return Inequalities(row, sign, technology, matrix, sides[finite])

    def upper_at(self, plan: Vector) -> Vector:
        """The upper bounds of the response to a plan."""
        upper: Vector = self.response.upper + self.upper_slope @ plan
        return np.maximum(upper, self.response.lower)

    def keeping_rows(self, keep: Mask) -> Form:
        """The form with only some of its recourse rows."""
        rows = Rows(self.rows.matrix[keep], self.rows.lower[keep], self.rows.upper[keep])
        terms = self.terms and self.terms.keeping_rows(keep)
        return evolve(self, rows=rows, technology=self.technology[keep], terms=terms)

    def scaling_rows(self, factors: Vector) -> Form:
        """The form with each recourse row multiplied by a factor, which may be negative."""
        one, other = self.rows.lower * factors, self.rows.upper * factors
        lower, upper = np.where(factors > 0, one, other), np.where(factors > 0, other, one)
        rows = Rows(scaled_rows(self.rows.matrix, factors), lower, upper)
        terms = self.terms and self.terms.scaled(factors, 1.0, 1.0)
        return evolve(
            self, rows=rows, technology=scaled_rows(self.technology, factors), terms=terms
        )


def _summed(nominal: Matrix, gain: Matrix) -> Matrix:
    """The sum, without the dust of entries that should cancel."""
    if not gain.nnz:
        return nominal
    return without_dust(nominal + gain, abs(nominal))


keep_released(__name__)
