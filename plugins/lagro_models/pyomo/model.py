"""Reads a Pyomo model through its standard representation."""

import math
import textwrap
from collections import deque
from collections.abc import Iterable, Sequence
from functools import cached_property, partial
from itertools import chain
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.common.errors import PyomoException
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.param import ParamData
from pyomo.core.base.var import VarData
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression
from pyomo.core.expr.visitor import ExpressionReplacementVisitor, identify_variables
from pyomo.repn import generate_standard_repn

from lagro.errors import InputError
from lagro.problem import OBJECTIVE, Stage
from lagro_models.parts import LINEAR, POLYTOPE
from lagro_models.pieces import OrderedSet, stage_of
from lagro_models.polynomials import NotPolynomial, Polynomial, total
from lagro_models.pyomo.components import (
    WHOLE,
    refuse_unsupported,
    set_rows,
    singles,
    variables_in,
)
from lagro_models.pyomo.nonlinear import expanded
from lagro_models.pyomo.solutions import drift
from lagro_models.pyomo.solutions import write as write
from lagro_models.reading import Reading, Roles, Selection, foreign

_FAILURES = (ArithmeticError, PyomoException, RecursionError, TypeError, ValueError)


def read(model: Any, roles: Roles) -> Reading:
    """Read the active part of a model."""
    if not model.parent_component().is_constructed():
        raise InputError("The model is abstract. Pass the result of its `create_instance()`.")
    refuse_unsupported(model)
    reading = _Reading(model)
    for item in variables_in(roles.first_stage):
        if isinstance(item, ParamData):
            raise InputError(f"{item.name!r} is a Param, and so no decision. Make it a Var.")
        reading.declare(item, Stage.FIRST)
    uncertain = list(variables_in(roles.uncertain))
    for item in uncertain:
        reading.declare(item, Stage.UNCERTAIN)
    for variable in model.component_data_objects(pyo.Var, active=True):
        reading.column(variable)
    deviating = reading.keep_apart(roles.pointed)
    reading.add_bounds()
    reading.add_objective()
    in_set = set_rows(model, roles.uncertainty_set)
    for constraint in model.component_data_objects(pyo.Constraint, active=True):
        reading.add_constraint(constraint, id(constraint) in in_set)
    for constraint in model.component_data_objects(pyo.SOSConstraint, active=True):
        ordered = sorted(constraint.get_items(), key=lambda pair: pair[1])
        columns = [reading.column(variable) for variable, _ in ordered]
        reading.pieces.sets.append(OrderedSet(constraint.name, columns, constraint.level))
    reading.add_bounds()  # of variables that inactive blocks own
    parameters = {reading.column(item) for item in uncertain if isinstance(item, ParamData)}
    reading.release(parameters - deviating, roles)
    reading.parts.warnings += drift(model, uncertain, roles.scenarios)
    return reading


class _Terms(NamedTuple):
    """An expression: its constant, its linear terms, and the rest."""

    constant: float
    columns: list[int]
    coefficients: Sequence[float]
    products: Polynomial


class _Reading(Reading):
    """One pass over a model. Pyomo folds parameters and fixed variables into constants, so the
    uncertain ones are replaced by free stand-ins, in copies of the expressions."""

    whole = WHOLE

    def __init__(self, model: Any) -> None:
        super().__init__()
        self._rows: dict[int, list[int]] = {}
        self._model, self._top = model, model.model()
        self._columns: dict[int, int] = {}
        self._awaiting_bounds: deque[Any] = deque()
        self._replacer = ExpressionReplacementVisitor()
        self._stand_ins: dict[int, Any] = self._replacer.substitute

    def declare(self, item: Any, stage: Stage) -> None:
        if id(item) in self._columns:
            if self.parts.stage[self._columns[id(item)]] != stage:
                raise InputError(f"{item.name!r} is in both `first_stage` and `uncertain`.")
            return
        if item.model() is not self._top:
            raise InputError(f"The variable {item.name!r} belongs to another model.")
        if isinstance(item, ParamData) or item.fixed:
            value = item(exception=False)
            value = math.nan if value is None else float(value)
            if math.isnan(value) and stage != Stage.UNCERTAIN:
                raise InputError(f"The variable {item.name!r} is fixed, but not to a number.")
            whole = stage == Stage.UNCERTAIN and isinstance(item, VarData) and item.is_integer()
            self._columns[id(item)] = self.parts.add_variable(item.name, stage, value, value, whole)
            if stage == Stage.UNCERTAIN:
                self._stand_in_for(item)
            return
        if not (item.is_continuous() or item.is_integer()):
            raise InputError(
                f"The domain of {item.name!r} is not a range of reals or integers. "
                "Give each of its values a binary, and make them sum to 1."
            )
        column = self.parts.add_variable(item.name, stage, -math.inf, math.inf, item.is_integer())
        self._columns[id(item)] = column
        self._awaiting_bounds.append(item)

    def column(self, variable: Any) -> int:
        if id(variable) not in self._columns:
            self.declare(variable, Stage.RECOURSE)
        return self._columns[id(variable)]

    def keep_apart(self, pointed: Any) -> set[int]:
        """Keep what is pointed at from being folded. Returns the columns of its parameters."""
        parameters = set()
        for item in singles(pointed, pyo.Var, pyo.Constraint):
            if isinstance(item, str):
                parameters |= self.keep_apart(self._model.find_component(item))
            elif isinstance(item, ParamData):
                self.declare(item, Stage.UNCERTAIN)
                parameters.add(self.column(item))
            elif isinstance(item, VarData | ConstraintData):
                for variable in (
                    [item] if isinstance(item, VarData) else identify_variables(item.expr)
                ):
                    if variable.fixed:
                        self._stand_in_for(variable)
        return parameters

    def find(self, item: Any) -> Selection | None:
        found = Selection()
        for single in singles(item, pyo.Var, pyo.Constraint):
            if not isinstance(single, VarData | ParamData | ConstraintData):
                return None
            if single.model() is not self._top:
                raise foreign("component", single.name)
            if isinstance(single, ConstraintData):
                if id(single) not in self._rows:
                    raise InputError(f"The constraint {single.name!r} is not active in the model.")
                found.rows.extend(self._rows[id(single)])
            else:
                kind = found.columns if isinstance(single, VarData) else found.parameters
                kind.append(self.column(single))
        return found

    def is_mentioned(self, name: str) -> bool:
        return name in self._mentioned

    @cached_property
    def _mentioned(self) -> set[str]:
        found: set[int] = set()
        for item in self._model.component_data_objects(
            (pyo.Constraint, pyo.Objective), active=True
        ):
            variables = list(identify_variables(self._replaced(item.expr)))
            if item.ctype is pyo.Objective or self._decides(variables):
                found.update(map(self.column, variables))
        return {self.parts.names[j] for j in found}

    def _stand_in_for(self, item: Any) -> None:
        if id(item) not in self._stand_ins:
            self._stand_ins[id(item)] = stand_in = pyo.Var(name=item.name)
            stand_in.construct()
            self._columns[id(stand_in)] = self.column(item)

    def add_objective(self) -> None:
        objectives = list(self._model.component_data_objects(pyo.Objective, active=True))
        if not objectives:
            if any(True for _ in self._model.component_data_objects(pyo.Objective)):
                self.parts.warnings.append("No objective is active, so any feasible plan will do.")
            return
        if len(objectives) > 1:
            names = ", ".join(repr(objective.name) for objective in objectives[:5])
            raise InputError(f"The model has several active objectives: {names}. Keep one.")
        (objective,) = objectives
        terms = self._terms(
            objective.expr, f"The objective {objective.name!r}", objective.name, None
        )
        self.parts.maximise = objective.sense == pyo.maximize
        self.parts.constant = terms.constant
        self._add_terms(OBJECTIVE, terms)

    def add_constraint(self, constraint: Any, in_set: bool) -> None:
        first = self.parts.height
        self._add_sides(constraint, in_set)
        rows = range(first, self.parts.height)
        self._rows[id(constraint)] = [row for row in rows if row not in self.pieces.own_rows]

    def _add_sides(self, constraint: Any, in_set: bool) -> None:
        name = constraint.name
        try:
            lower, body, upper = constraint.to_bounded_expression()
        except _FAILURES:  # a range with variables in its sides
            lower, body, upper = constraint.expr.args
        if constraint.equality and self._varies(upper):
            self._add_row(name, 0, body - upper, 0, in_set)
            return
        if self._varies(lower):
            self._add_row(name, 0, body - lower, None, in_set)
            lower = None
        if self._varies(upper):
            self._add_row(name, None, body - upper, 0, in_set)
            upper = None
        if lower is not None or upper is not None:
            self._add_row(name, lower, body, upper, in_set)

    def add_bounds(self) -> None:
        """Read the bounds not yet read. One that holds an uncertain parameter is a row."""
        while self._awaiting_bounds:
            variable = self._awaiting_bounds.popleft()
            column = self._columns[id(variable)]
            place = f"A bound of {self.parts.names[column]!r}"
            for sign, bounds in ((1, self.parts.lower), (-1, self.parts.upper)):
                try:
                    bound = variable.lower if sign > 0 else variable.upper
                except _FAILURES as error:
                    raise InputError(f"{place} cannot be evaluated: {error}") from None
                # Pyomo joins a bound to that of the domain by max or min.
                joined = isinstance(bound, MaxExpression if sign > 0 else MinExpression)
                for part in bound.args if joined else [bound]:
                    if self._varies(part):
                        name = f"bound of {variable.name}"
                        self._add_row(name, 0, sign * (variable - part), None)
                        self.parts.bound_rows[column].append((-sign, self.parts.height - 1))
                    elif part is not None:
                        value = self._value(part, place)
                        bounds[column] = sign * max(sign * value, sign * bounds[column])

    def _add_row(self, name: str, lower: Any, body: Any, upper: Any, in_set: bool = False) -> None:
        place = f"The constraint {name!r}"
        terms = self._terms(body, place, name, in_set)
        lower = -math.inf if lower is None else self._value(lower, place)
        upper = math.inf if upper is None else self._value(upper, place)
        row = self.parts.add_row(name, lower - terms.constant, upper - terms.constant, in_set)
        self._add_terms(row, terms)
        # Decisions that are fixed, or have a coefficient of 0, are not among the terms.
        stages = {self.parts.stage[j] for j in chain(terms.columns, *terms.products)}
        if stages == {Stage.UNCERTAIN} and self._decides(identify_variables(body)):
            self.parts.keep_out_of_set(row)

    def _decides(self, variables: Iterable[Any]) -> bool:
        return any(self.parts.stage[self.column(item)] != Stage.UNCERTAIN for item in variables)

    def _add_terms(self, row: int, terms: _Terms) -> None:
        self.parts.add_terms(row, terms.columns, terms.coefficients)
        for factors, coefficient in terms.products.items():
            self.parts.add_product(row, factors, coefficient)

    def _terms(self, expression: Any, place: str, name: str, in_set: bool | None) -> _Terms:
        """`in_set` is None for the objective."""
        try:
            found = generate_standard_repn(replaced := self._replaced(expression))
            pairs = zip(found.quadratic_vars, found.quadratic_coefs, strict=True)
            summands = [{tuple(sorted(map(self.column, pair))): value} for pair, value in pairs]
            if found.nonlinear_expr is not None:
                stages = {self.parts.stage[self.column(v)] for v in identify_variables(replaced)}
                stage = None if in_set is None else Stage.UNCERTAIN if in_set else stage_of(stages)
                size = partial(self.pieces.absolute, name, stage)
                summands.append(expanded(found.nonlinear_expr, self.column, size))
            products = {key: value for key, value in total(summands).items() if value != 0}
            constant = float(found.constant) + products.pop((), 0.0)
        except NotPolynomial:
            shown = textwrap.shorten(str(found.nonlinear_expr), 80, placeholder=" ...")
            curved = "constraint" in place and not self._decides(identify_variables(expression))
            advice = POLYTOPE if curved else LINEAR
            raise InputError(f"{place} has the nonlinear term {shown}. {advice}") from None
        except _FAILURES as error:
            raise InputError(f"{place} cannot be evaluated: {error}") from None
        if not math.isfinite(constant):
            raise InputError(f"{place} holds a number that is NaN or infinite.")
        columns = list(map(self.column, found.linear_vars))
        return _Terms(constant, columns, found.linear_coefs, products)

    def _value(self, expression: Any, place: str) -> float:
        try:
            return float(pyo.value(expression))
        except _FAILURES as error:
            raise InputError(f"{place} cannot be evaluated: {error}") from None

    def _varies(self, side: Any) -> bool:
        return bool(pyo.is_potentially_variable(self._replaced(side)))

    def _replaced(self, expression: Any) -> Any:
        return self._replacer.walk_expression(expression) if self._stand_ins else expression
