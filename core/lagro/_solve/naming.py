"""Between the form's vectors and the user's names and units."""

import math
import numbers
from collections.abc import Mapping

import numpy as np

from lagro.arrays import Vector
from lagro.contracts import Reformulated
from lagro.errors import InputError, unknown_name
from lagro.formulation.form import Form
from lagro.formulation.intervals import row_maxima
from lagro.problem import Problem, Stage
from lagro.tolerances import TYPED


class Naming:
    """Names vectors for results, and checks and reads back what a user gives by name.

    Attributes:
        rewritten: What the reformulations made of the user's problem.
    """

    def __init__(self, problem: Problem, rewritten: Reformulated, form: Form) -> None:
        self._problem, self.rewritten, self._form = problem, rewritten, form
        self._first, self._recourse = problem.names(Stage.FIRST), problem.names(Stage.RECOURSE)
        self._uncertain = problem.names(Stage.UNCERTAIN)
        self._events: dict[bytes, dict[str, float]] = {}

    def cost(self, value: float) -> float:
        return float(value * self._form.units.cost) + 0.0

    def plan(self, plan: Vector) -> dict[str, float]:
        return _named(self._first, self._form.units.plan @ plan)

    def response(self, response: Vector) -> dict[str, float]:
        return _named(self._recourse, self._form.units.response @ response)

    def scenario(self, scenario: Vector, plan: Vector | None = None) -> dict[str, float]:
        """With a plan, the scenario less the events that this plan rules out."""
        decisions = None if plan is None else self._form.units.plan @ plan
        return _named(self._uncertain, self.rewritten.decode(scenario, decisions))

    def events(self, scenario: Vector, plan: Vector | None = None) -> dict[str, float]:
        """The same by its values that are not 0."""
        plan = plan if self._problem.uncertainty_set.size else None
        key = scenario.tobytes() + (b"" if plan is None else plan.tobytes())
        if key not in self._events:
            self._events[key] = {k: v for k, v in self.scenario(scenario, plan).items() if v}
        return self._events[key]

    def read_plan(self, plan: Mapping[str, float]) -> Vector:
        """The form's plan, or `InputError` if this is not one of `X`."""
        values = self.rewritten.lift(plan_values(self._problem, plan))
        lifted: Vector = self._form.units.lift @ values
        return lifted

    def broken_constraint(self, plan: Vector) -> str:
        """The name of the first-stage constraint that a plan misses by most."""
        rows, variables = self._problem.constraints, self._problem.variables
        values = np.zeros(len(variables.names))
        values[variables.of(Stage.FIRST)] = list(self.plan(plan).values())
        activity = rows.matrix @ values
        size = row_maxima(rows.matrix, np.abs(rows.matrix.data), 1e-300)
        missed = np.maximum(rows.lower - activity, activity - rows.upper) / size
        later = row_maxima(rows.matrix, variables.stage[rows.matrix.indices] * 1.0) > 0
        parts = self._problem.products, self._problem.triples, self._problem.conditions
        special = np.concatenate([part.row for part in parts])
        missed[later | np.isin(np.arange(len(missed)), special)] = -np.inf
        return rows.names[int(np.argmax(missed))]

    def read_scenario(self, scenario: Mapping[str, float]) -> Vector:
        """The form's scenario, or `InputError` if it is not in `Ξ`."""
        encoded = self.rewritten.encode(scenario_values(self._problem, scenario))
        member = None if encoded is None else self._form.uncertainty.nearest(encoded + 0.0)
        if member is None:
            raise outside_the_set(scenario)
        return member


def plan_values(problem: Problem, plan: Mapping[str, float]) -> Vector:
    """A plan by name as the problem's first stage, or `InputError` if it breaks a bound."""
    names, own = problem.names(Stage.FIRST), problem.own_names(Stage.FIRST)
    values = _values(problem, Stage.FIRST, plan, {})
    if missing := [name for name in own if name not in plan]:
        raise InputError(f"The plan has no value for {missing[0]!r}.")
    variables, which = problem.variables, problem.variables.of(Stage.FIRST)
    nearest = np.where(variables.integer[which], np.round(values), values)
    nearest = np.clip(nearest, variables.lower[which], variables.upper[which])
    for index in np.flatnonzero(~np.isclose(values, nearest, *TYPED))[:1]:
        kind = "a whole number" if variables.integer[which][index] else "a number"
        raise InputError(
            f"The plan sets {names[index]!r} to {values[index]:g}, but it must be {kind} "
            f"from {variables.lower[which][index]:g} to {variables.upper[which][index]:g}."
        )
    return nearest


def scenario_values(problem: Problem, scenario: Mapping[str, float]) -> Vector:
    """A scenario by name as the problem's uncertain variables.

    A name that is left out is nominal. In a list of scenarios it is 0, as results leave out zeros.
    """
    usual = problem.nominal if problem.scenarios is None else {}
    return _values(problem, Stage.UNCERTAIN, scenario, usual)


def outside_the_set(scenario: Mapping[str, float], fault: str = "") -> InputError:
    shown = ", ".join(f"{name}={value:g}" for name, value in scenario.items() if value)
    why = f": it {fault}" if fault else ""
    return InputError(f"The scenario {shown or 'of zeros'} is outside the uncertainty set{why}.")


def _named(names: list[str], values: Vector) -> dict[str, float]:
    """The values of the user's variables, which come before any that a reformulation added."""
    return dict(zip(names, (values[: len(names)] + 0.0).tolist(), strict=True))


def _values(
    problem: Problem, stage: Stage, given: Mapping[str, float], defaults: Mapping[str, float]
) -> Vector:
    """One stage's values. An auxiliary variable that is not given follows from the others."""
    kind = "first-stage variable" if stage == Stage.FIRST else "uncertain variable"
    if not isinstance(given, Mapping):
        raise InputError(f"Give each {kind}'s value by name, not a {type(given).__name__}.")
    names, own = problem.names(stage), problem.own_names(stage)
    known = set(names)
    for name, value in given.items():
        if name not in known:
            raise unknown_name(kind, str(name), own)
        if not isinstance(value, numbers.Real) or not math.isfinite(value):
            raise InputError(f"The value of {name!r} must be a finite number, not {value!r}.")
    values = problem.completed(stage, [given.get(name, defaults.get(name, 0.0)) for name in own])
    return np.array([given.get(*pair) for pair in zip(names, values, strict=True)], np.float64)
