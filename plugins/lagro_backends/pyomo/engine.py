"""A program as a Pyomo model, changed in place so that a persistent solver sees only changes."""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo
from attrs import evolve
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from lagro.arrays import Indices, Vector
from lagro.program import Columns, Ending, Request, Rows, Solution
from lagro_backends.engine import Engine, NoMinimum, Setup, entries
from lagro_backends.pyomo.connections import connect


class _Row:
    """A constraint whose finite sides are parameters. It is rebuilt when its kind changes."""

    def __init__(self, model: Any, body: Any, columns: list[int]) -> None:
        self._model, self._body, self.columns = model, body, columns
        self._kind: tuple[bool, bool, bool] = (False, False, False)
        position = len(model.sides)
        model.sides[position] = model.sides[position + 1] = 0.0
        self._lower, self._upper = model.sides[position], model.sides[position + 1]
        self.constraint: Any = None
        self.excess = 0.0  # by how much a row with no terms is broken

    def set_sides(self, lower: float, upper: float) -> None:
        if not self.columns:
            self.excess = max(lower, -upper)
            return
        kind = floored, capped, equal = lower > -math.inf, upper < math.inf, lower == upper
        self._lower.value, self._upper.value = lower if floored else 0.0, upper if capped else 0.0
        if kind == self._kind:
            return
        if self.constraint is not None:
            del self._model.rows[self.constraint.index()]
        self._kind, self.constraint = kind, None
        if equal:
            self.constraint = self._model.rows.add(self._body == self._lower)
        elif floored or capped:
            sides = self._lower if floored else None, self._body, self._upper if capped else None
            self.constraint = self._model.rows.add(sides)


class PyomoEngine(Engine):
    def __init__(self, setup: Setup, solver: str) -> None:
        self._setup = setup
        self._solver = connect(solver, setup)
        self._model = model = pyo.ConcreteModel()
        model.columns, model.rows = pyo.VarList(), pyo.ConstraintList()
        model.sides = pyo.Param(pyo.Any, mutable=True, within=pyo.Any)
        # Solvers drop a column that appears nowhere. This one keeps the program from being empty,
        # and a MILP from turning into an LP.
        model.anchor = pyo.Var(bounds=(0, 1), within=pyo.Reals if setup.linear else pyo.Integers)
        model.anchored = pyo.Constraint(expr=model.anchor >= 0)
        model.cost = pyo.Objective(expr=model.anchor)
        self._variables: list[Any] = []
        self._rows: list[_Row] = []
        self._cost, self._lower, self._upper = np.empty(0), np.empty(0), np.empty(0)

    def _terms(self, row: list[tuple[int, float]]) -> list[Any]:
        return [MonomialTermExpression((value, self._variables[column])) for column, value in row]

    def add_columns(self, columns: Columns) -> None:
        new = len(self._variables) + np.arange(len(columns.cost))
        for integer in columns.integer:
            self._variables.append(variable := self._model.columns.add())
            variable.domain = pyo.Integers if integer else pyo.Reals
        self._cost, self._lower, self._upper = (
            np.pad(values, (0, len(new))) for values in (self._cost, self._lower, self._upper)
        )
        self.set_bounds(new, columns.lower, columns.upper)
        self.set_costs(new, columns.cost)

    def add_rows(self, rows: Rows) -> None:
        new = len(self._rows) + np.arange(len(rows.lower))
        for row in entries(rows.matrix):
            body = LinearExpression(self._terms(row))
            self._rows.append(_Row(self._model, body, [column for column, _ in row]))
        self.set_sides(new, rows.lower, rows.upper)

    def set_bounds(self, columns: Indices, lower: Vector, upper: Vector) -> None:
        self._lower[columns], self._upper[columns] = lower, upper
        for column, low, high in zip(columns, lower.tolist(), upper.tolist(), strict=True):
            self._variables[column].bounds = (
                low if low > -math.inf else None,
                high if high < math.inf else None,
            )

    def set_sides(self, rows: Indices, lower: Vector, upper: Vector) -> None:
        for row, low, high in zip(rows, lower.tolist(), upper.tolist(), strict=True):
            self._rows[row].set_sides(low, high)

    def set_costs(self, columns: Indices, cost: Vector) -> None:
        self._cost[columns] = cost
        costs = [(column, value) for column, value in enumerate(self._cost.tolist()) if value]
        self._model.cost.expr = LinearExpression([*self._terms(costs), self._model.anchor])

    def solve(self, request: Request) -> Solution:
        if any(row.excess > self._setup.tolerance(request.tight) for row in self._rows):
            return Solution(Ending.INFEASIBLE, bound=math.inf)
        for variable in self._variables:
            variable.set_value(None)
        report = self._solver.solve(self._model, request)
        if report.ending is Ending.INFEASIBLE and self._has_loose_ray():
            raise NoMinimum("A column in no row lowers the cost without end.")
        found = Solution(
            report.ending, bound=report.bound, iterations=report.iterations, work=report.work
        )
        if not report.loaded:
            return found
        values = np.array([variable.value for variable in self._variables], np.float64)
        values = np.where(np.isnan(values), np.clip(0.0, self._lower, self._upper), values)
        found = evolve(found, value=float(self._cost @ values), values=values)
        if not self._setup.linear:
            return found
        duals = np.array([report.duals.get(row.constraint, 0.0) for row in self._rows])
        return evolve(found, bound=found.value, duals=duals)

    def _has_loose_ray(self) -> bool:
        """Whether a column in no row improves for ever. CBC calls such a program infeasible."""
        rising, falling = self._upper == np.inf, self._lower == -np.inf
        loose = (rising & (self._cost < 0)) | (falling & (self._cost > 0))
        for row in self._rows:
            if row.constraint is not None:
                loose[row.columns] = False
        return bool(loose.any())
