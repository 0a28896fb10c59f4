"""Reads a PuLP problem, and writes results back."""

import math
from itertools import count
from typing import Any

import numpy as np
import pulp

from lagro.errors import InputError
from lagro.problem import OBJECTIVE, Stage
from lagro.result import Result
from lagro_models.parts import distinct
from lagro_models.pieces import OrderedSet
from lagro_models.reading import Reading, Roles, Selection, foreign, members, solution_values

_DUMMY = "__dummy"  # a variable that PuLP's solvers put in an empty objective


def read(model: Any, roles: Roles) -> Reading:
    """Read a problem. It knows only the variables that it uses, so any others are passed over."""
    reading = _Reading(model)
    reading.assign(roles)
    for stage, items in ((Stage.FIRST, roles.first_stage), (Stage.UNCERTAIN, roles.uncertain)):
        if stage not in reading.parts.stage:
            for item in members(items, reading.whole):
                raise foreign("variable", item.name)
    reading.mark_set(roles)
    return reading


def write(model: Any, result: Result) -> None:
    """Set `varValue` on the variables."""
    variables = _variables(model)
    targets = dict(zip(distinct([variable.name for variable in variables]), variables, strict=True))
    for name, value in solution_values(result, targets).items():
        targets[name].varValue = value


class _Reading(Reading):
    whole = (pulp.LpAffineExpression, pulp.LpConstraint, pulp.LpVariable)

    def __init__(self, model: Any) -> None:
        super().__init__()
        parts, variables = self.parts, _variables(model)
        self._columns = {id(variable): j for j, variable in enumerate(variables)}
        self._names = {variable.name for variable in variables}
        self._rows: dict[int, list[int]] = {}
        for variable in variables:
            if variable.cat not in (pulp.LpContinuous, pulp.LpInteger):
                raise InputError(f"{variable.name!r} has the unknown category {variable.cat!r}.")
        parts.add_variables(
            [variable.name for variable in variables],
            np.array([-math.inf if v.lowBound is None else v.lowBound for v in variables], float),
            np.array([math.inf if v.upBound is None else v.upBound for v in variables], float),
            np.array([variable.cat == pulp.LpInteger for variable in variables], np.bool_),
        )
        unnamed = (f"_C{number}" for number in count(1))
        for constraint in _constraints(model):
            side, sense = -constraint.constant, constraint.sense
            lower = -math.inf if sense == pulp.LpConstraintLE else side
            upper = math.inf if sense == pulp.LpConstraintGE else side
            row = parts.add_row(constraint.name or next(unnamed), lower, upper)
            self._rows.setdefault(id(constraint), []).append(row)
            self._add(row, constraint)
        parts.row_names = distinct(parts.row_names)
        parts.maximise = model.sense == pulp.LpMaximize
        if model.objective is not None:
            parts.constant = model.objective.constant
            self._add(OBJECTIVE, model.objective)
        for width, sets in ((1, model.sos1), (2, model.sos2)):
            for key, weights in sets.items():
                columns = [self._columns[id(v)] for v in sorted(weights, key=weights.get)]
                self.pieces.sets.append(OrderedSet(f"sos{width}[{key}]", columns, width))

    def find(self, item: Any) -> Selection | None:
        if isinstance(item, pulp.LpVariable):
            if id(item) not in self._columns and item.name in self._names:
                raise foreign("variable", item.name)
            return Selection([self._columns[id(item)]] if id(item) in self._columns else [])
        if isinstance(item, pulp.LpConstraint):
            if id(item) not in self._rows:
                raise foreign("constraint", item.name or str(item)[:80])
            return Selection(rows=self._rows[id(item)])
        return None

    def _add(self, row: int, expression: Any) -> None:
        terms = [(v, a) for v, a in expression.items() if id(v) in self._columns]
        self.parts.add_terms(row, [self._columns[id(v)] for v, _ in terms], [a for _, a in terms])


def _constraints(model: Any) -> list[Any]:
    rows = model.constraints  # a dict, until PuLP 3.3 made it a method
    return list(rows() if callable(rows) else rows.values())


def _variables(model: Any) -> list[Any]:
    ordered = [v for sets in (model.sos1, model.sos2) for weights in sets.values() for v in weights]
    found = {id(v): v for v in [*model.variables(), *ordered] if v.name != _DUMMY}
    return list(found.values())
