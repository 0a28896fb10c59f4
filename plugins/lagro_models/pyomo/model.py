"""Reads a Pyomo model through its standard representation, and writes results back."""

import math
import textwrap
from collections import deque
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.common.errors import PyomoException
from pyomo.core.base.param import ParamData
from pyomo.core.base.var import VarData
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression
from pyomo.core.expr.visitor import ExpressionReplacementVisitor, identify_variables
from pyomo.repn import generate_standard_repn

from lagro.errors import InputError
from lagro.problem import OBJECTIVE, Problem, Stage
from lagro.result import Result
from lagro_models.parts import LINEAR, POLYTOPE, ProblemParts, Scenarios, solution_values
from lagro_models.polynomials import NotPolynomial, Polynomial, total
from lagro_models.pyomo.components import refuse_unsupported, set_rows, variables_in
from lagro_models.pyomo.nonlinear import expanded

_FAILURES = (ArithmeticError, PyomoException, RecursionError, TypeError, ValueError)


def read(
    model: Any, first_stage: Any, uncertain: Any, scenarios: Scenarios | None, uncertainty_set: Any
) -> Problem:
    """Read the active part of a model."""
    if not model.parent_component().is_constructed():
        raise InputError("The model is abstract. Pass the result of its `create_instance()`.")
    refuse_unsupported(model)
    reading = _Reading(model)
    for stage, items in ((Stage.FIRST, first_stage), (Stage.UNCERTAIN, uncertain)):
        for item in variables_in(items):
            if isinstance(item, ParamData) and (stage == Stage.FIRST or scenarios is None):
                raise InputError(
                    f"{item.name!r} is a Param. Make it a Var, or name it in `uncertain` "
                    "and give its values in `scenarios`."
                )
            reading.declare(item, stage)
    for variable in model.component_data_objects(pyo.Var, active=True):
        reading.column(variable)
    reading.add_bounds()
    reading.add_objective()
    in_set = set_rows(model, uncertainty_set)
    for constraint in model.component_data_objects(pyo.Constraint, active=True):
        reading.add_constraint(constraint, id(constraint) in in_set)
    reading.add_bounds()  # of variables that inactive blocks own
    return reading.parts.problem(scenarios)


def write(model: Any, result: Result) -> None:
    """Set the values of variables and uncertain parameters: all of them, or none."""
    top = model.model()
    targets = {variable.name: variable for variable in top.component_data_objects(pyo.Var)}
    for parameter in top.component_objects(pyo.Param):
        if parameter.mutable:
            targets |= {member.name: member for member in parameter.values()}
    for name, value in solution_values(result, targets).items():
        if isinstance(targets[name], VarData):
            targets[name].set_value(value, skip_validation=True)
        else:
            targets[name].set_value(int(value) if value % 1 == 0 else value)


class _Terms(NamedTuple):
    """An expression: its constant, its linear terms, and the rest."""

    constant: float
    columns: list[int]
    coefficients: Sequence[float]
    products: Polynomial


class _Reading:
    """One pass over a model. Pyomo folds parameters and fixed variables into constants, so the
    uncertain ones are replaced by free stand-ins, in copies of the expressions."""

    def __init__(self, model: Any) -> None:
        self.parts = ProblemParts()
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
                self._stand_ins[id(item)] = stand_in = pyo.Var(name=item.name)
                stand_in.construct()
                self._columns[id(stand_in)] = self._columns[id(item)]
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

    def add_objective(self) -> None:
        objectives = list(self._model.component_data_objects(pyo.Objective, active=True))
        if not objectives:
            raise InputError("The model has no active objective.")
        if len(objectives) > 1:
            names = ", ".join(repr(objective.name) for objective in objectives[:5])
            raise InputError(f"The model has several active objectives: {names}. Keep one.")
        (objective,) = objectives
        terms = self._terms(objective.expr, f"The objective {objective.name!r}")
        self.parts.maximise = objective.sense == pyo.maximize
        self.parts.constant = terms.constant
        self._add_terms(OBJECTIVE, terms)

    def add_constraint(self, constraint: Any, in_set: bool) -> None:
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
                    elif part is not None:
                        value = self._value(part, place)
                        bounds[column] = sign * max(sign * value, sign * bounds[column])

    def _add_row(self, name: str, lower: Any, body: Any, upper: Any, in_set: bool = False) -> None:
        place = f"The constraint {name!r}"
        terms = self._terms(body, place)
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

    def _terms(self, expression: Any, place: str) -> _Terms:
        try:
            found = generate_standard_repn(self._replaced(expression))
            pairs = zip(found.quadratic_vars, found.quadratic_coefs, strict=True)
            summands = [{tuple(sorted(map(self.column, pair))): value} for pair, value in pairs]
            if found.nonlinear_expr is not None:
                summands.append(expanded(found.nonlinear_expr, self.column))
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
