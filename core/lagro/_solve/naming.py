"""Between the form's vectors and the user's names and units."""

import math
import numbers
from collections.abc import Mapping

import numpy as np

from lagro.arrays import Vector
from lagro.contracts import ScenarioMap
from lagro.errors import InputError, unknown_name
from lagro.formulation.form import Form
from lagro.formulation.intervals import row_maxima
from lagro.problem import Problem, Stage


class Naming:
    """Names vectors for results, and checks and reads back what a user gives by name."""

    def __init__(self, problem: Problem, scenario_map: ScenarioMap, form: Form) -> None:
        self._problem, self._map, self._form = problem, scenario_map, form
        self._first, self._recourse = problem.names(Stage.FIRST), problem.names(Stage.RECOURSE)
        self._uncertain = problem.names(Stage.UNCERTAIN)
        self._events: dict[bytes, dict[str, float]] = {}

    def cost(self, value: float) -> float:
        return float(value * self._form.units.cost) + 0.0

    def plan(self, plan: Vector) -> dict[str, float]:
        return _named(self._first, self._form.units.plan @ plan)

    def response(self, response: Vector) -> dict[str, float]:
        return _named(self._recourse, self._form.units.response @ response)

    def scenario(self, scenario: Vector) -> dict[str, float]:
        return _named(self._uncertain, self._map.decode(scenario))

    def events(self, scenario: Vector) -> dict[str, float]:
        """A scenario by its values that are not 0."""
        key = scenario.tobytes()
        if key not in self._events:
            self._events[key] = {k: v for k, v in self.scenario(scenario).items() if v}
        return self._events[key]

    def read_plan(self, plan: Mapping[str, float]) -> Vector:
        """The form's plan, or `InputError` if this is not one of `X`."""
        values = _values("first-stage variable", self._first, plan)
        if missing := [name for name in self._first if name not in plan]:
            raise InputError(f"The plan has no value for {missing[0]!r}.")
        variables, which = self._problem.variables, self._problem.variables.of(Stage.FIRST)
        nearest = np.where(variables.integer[which], np.round(values), values)
        nearest = np.clip(nearest, variables.lower[which], variables.upper[which])
        for index in np.flatnonzero(~np.isclose(values, nearest, 1e-9, 1e-6))[:1]:
            kind = "a whole number" if variables.integer[which][index] else "a number"
            raise InputError(
                f"The plan sets {self._first[index]!r} to {values[index]:g}, but it must be {kind} "
                f"from {variables.lower[which][index]:g} to {variables.upper[which][index]:g}."
            )
        lifted: Vector = self._form.units.lift @ nearest
        return lifted

    def broken_constraint(self, plan: Vector) -> str:
        """The name of the first-stage constraint that a plan misses by most."""
        rows, variables = self._problem.constraints, self._problem.variables
        values = np.zeros(len(variables.names))
        values[variables.of(Stage.FIRST)] = self._form.units.plan @ plan
        activity = rows.matrix @ values
        size = row_maxima(rows.matrix, np.abs(rows.matrix.data), 1e-300)
        missed = np.maximum(rows.lower - activity, activity - rows.upper) / size
        later = row_maxima(rows.matrix, variables.stage[rows.matrix.indices] * 1.0) > 0
        special = np.concatenate([self._problem.products.row, self._problem.conditions.row])
        missed[later | np.isin(np.arange(len(missed)), special)] = -np.inf
        return rows.names[int(np.argmax(missed))]

    def read_scenario(self, scenario: Mapping[str, float]) -> Vector:
        """The form's scenario, or `InputError` if it is not in `Ξ`. Names left out are 0."""
        values = _values("uncertain variable", self._uncertain, scenario)
        encoded = self._map.encode(values)
        if encoded is None or encoded not in self._form.uncertainty:
            shown = ", ".join(f"{name}={value:g}" for name, value in scenario.items() if value)
            raise InputError(f"The scenario {shown or 'of zeros'} is outside the uncertainty set.")
        return np.asarray(encoded, dtype=np.float64) + 0.0


def _named(names: list[str], values: Vector) -> dict[str, float]:
    return dict(zip(names, (values + 0.0).tolist(), strict=True))


def _values(kind: str, names: list[str], given: Mapping[str, float]) -> Vector:
    if not isinstance(given, Mapping):
        raise InputError(f"Give each {kind}'s value by name, not a {type(given).__name__}.")
    known = set(names)
    for name, value in given.items():
        if name not in known:
            raise unknown_name(kind, str(name), names)
        if not isinstance(value, numbers.Real) or not math.isfinite(value):
            raise InputError(f"The value of {name!r} must be a finite number, not {value!r}.")
    return np.array([given.get(name, 0.0) for name in names], dtype=np.float64)
