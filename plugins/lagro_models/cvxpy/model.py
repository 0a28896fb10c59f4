"""Reads a CVXPY problem, and writes results back as values."""

import math
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.constraints import Equality, Inequality, NonNeg, NonPos, Zero

from lagro.errors import InputError
from lagro.problem import OBJECTIVE, Stage
from lagro.result import Result
from lagro_models.cvxpy.expressions import Expander, Largest
from lagro_models.parts import LINEAR, POLYTOPE, REWRITE, distinct
from lagro_models.pieces import stage_of
from lagro_models.polynomials import NotPolynomial
from lagro_models.reading import (
    Reading,
    Roles,
    Selection,
    foreign,
    members,
    not_a_constraint,
    solution_values,
)

_ATTRIBUTES = ("nonneg", "nonpos", "boolean", "integer", "bounds")
_SENSES = {Inequality: "<", NonPos: "<", NonNeg: ">", Equality: "=", Zero: "="}


def read(model: Any, roles: Roles) -> Reading:
    """Read a problem. A parameter is a constant unless it is uncertain or pointed at."""
    reading = _Reading(model)
    listed, deviating = (
        reading.add_parameters(items) for items in (roles.uncertain, roles.pointed)
    )
    reading.assign(roles)
    reading.add_constraints(list(members(roles.uncertainty_set, reading.whole)))
    reading.add_objective()
    reading.release(listed - deviating, roles)
    return reading


def write(model: Any, result: Result) -> None:
    """Set `value` on the variables and the uncertain parameters."""
    names = _names(model)
    values = solution_values(result, {name for each in names.values() for name in each})
    for leaf in [*model.variables(), *model.parameters()]:
        if any(name in values for name in names[leaf.id]):
            old = np.full(leaf.size, np.nan) if leaf.value is None else np.ravel(leaf.value)
            new = [values.get(*pair) for pair in zip(names[leaf.id], old, strict=True)]
            leaf.save_value(np.reshape(new, leaf.shape))


class _Reading(Reading):
    """Columns and rows are in NumPy's order, in which the last index runs fastest."""

    whole = (cp.Expression, cp.Constraint)

    def __init__(self, model: Any) -> None:
        super().__init__()
        self._model, self._names, self._expander = model, _names(model), Expander()
        self._rows: dict[int, list[int]] = {}
        for variable in model.variables():
            self._expander.columns[variable.id] = _by_columns(len(self.parts.names), variable.shape)
            self.parts.add_variables(self._names[variable.id], *_domain(variable))

    def add_parameters(self, items: Any) -> set[int]:
        """Make uncertain the parameters, or the entries of them, in a nest. Returns their columns.

        The other entries of such a parameter stay fixed at their values.
        """
        parts, found = self.parts, set()
        for item in (
            item for item in members(items, self.whole) if isinstance(item, cp.Expression)
        ):
            for parameter in item.parameters():
                if parameter.id not in self._names:
                    raise foreign("parameter", parameter.name())
                if parameter.id not in self._expander.columns:
                    first, value = len(parts.names), parameter.value
                    values = np.broadcast_to(np.nan if value is None else value, parameter.shape)
                    for name, each in zip(self._names[parameter.id], values.flat, strict=True):
                        parts.add_variable(name, Stage.UNCERTAIN, float(each), float(each), False)
                    self._expander.stand_in_for(parameter, _by_columns(first, parameter.shape))
            if item.parameters() and (selection := self.find(item)):
                found.update(selection.parameters)
        return found

    def find(self, item: Any) -> Selection | None:
        if isinstance(item, cp.Constraint):
            if item.id not in self._rows:
                raise foreign("constraint", _short(item))
            return Selection(rows=self._rows[item.id])
        if not isinstance(item, cp.Expression) or not _is_a_part(item):
            return None
        leaf = (item.variables() or item.parameters())[0]
        if leaf.id not in self._expander.columns:
            raise foreign("variable", leaf.name())
        table = self._expander.columns[leaf.id].reshape(leaf.shape, order="F")
        columns = np.ravel(_picked(item, table)).astype(np.intp).tolist()
        return Selection(parameters=columns) if item.parameters() else Selection(columns)

    def add_constraints(self, listed: list[Any]) -> None:
        parts, known = self.parts, {constraint.id for constraint in self._model.constraints}
        for item in listed:
            if not isinstance(item, cp.Constraint):
                raise not_a_constraint(item)
            if item.id not in known:
                raise foreign("constraint", _short(item))
        in_set = {item.id for item in listed}
        constraints = list({each.id: each for each in self._model.constraints}.values())
        labels = [getattr(c, "label", None) or f"constraint {k}" for k, c in enumerate(constraints)]
        bodies, rows, senses = [], [np.empty(0, np.intp)], []
        for constraint, name in zip(constraints, distinct(labels), strict=True):
            body, sense = _oriented(constraint, name)
            with self._refusing(f"The constraint {name!r}", constraint):
                largest = self._largest(name, constraint, constraint.id in in_set)
                bodies.append(self._expander.affine(body, largest))
            rows.append(_by_columns(parts.height, body.shape))
            senses += [sense] * body.size
            self._rows[constraint.id] = [
                parts.add_row(entry, -math.inf, math.inf, constraint.id in in_set)
                for entry in _entry_names(name, body.shape)
            ]
            # A row of zeros in `A @ x <= demand` must not come to limit the demand.
            moves = any(each.id in self._expander.columns for each in constraint.parameters())
            if moves and self._stage(constraint) != Stage.UNCERTAIN:
                for row in self._rows[constraint.id]:
                    parts.keep_out_of_set(row)
        if bodies:
            place = np.concatenate(rows)
            constants = self._add_terms(bodies, place)
            for row, sense, constant in zip(place.tolist(), senses, constants, strict=True):
                parts.floors[row] = -math.inf if sense == "<" else -constant
                parts.caps[row] = math.inf if sense == ">" else -constant

    def add_objective(self) -> None:
        objective = self._model.objective
        self.parts.maximise = isinstance(objective, cp.Maximize)
        with self._refusing("The objective", objective.expr):
            largest = partial(self.pieces.largest, "objective", None)
            body = self._expander.affine(objective.expr, largest)
        self.parts.constant = self._add_terms([body], np.array([OBJECTIVE]))[0]

    def _add_terms(self, bodies: list[Any], rows: Any) -> list[float]:
        """Add the entries of these expressions to their rows, and return their constants."""
        matrix, constants, rest = self._expander.split(bodies)
        self.parts.add_matrix(matrix, rows=rows)
        for entry, polynomial in rest:
            constants[entry] += polynomial.pop((), 0.0)
            for factors, coefficient in polynomial.items():
                self.parts.add_product(int(rows[entry]), factors, coefficient)
        return list(constants.tolist())

    def _largest(self, name: str, constraint: Any, in_set: bool) -> Largest:
        stage = cache(lambda: Stage.UNCERTAIN if in_set else self._stage(constraint))
        return lambda pieces: self.pieces.largest(name, stage(), pieces)

    def _stage(self, item: Any) -> Stage:
        return stage_of({self.parts.stage[j] for j in self._columns_in(item)})

    def _columns_in(self, item: Any) -> list[int]:
        if isinstance(item, cp.Expression) and _is_a_part(item):
            known = all(parameter.id in self._expander.columns for parameter in item.parameters())
            found = self.find(item) if known else None
            return found.columns + found.parameters if found else []
        return [j for argument in item.args for j in self._columns_in(argument)]

    @contextmanager
    def _refusing(self, place: str, item: Any) -> Iterator[None]:
        if any(constant.is_complex() for constant in [*item.constants(), *item.parameters()]):
            raise InputError(f"{place} holds a complex number.")
        try:
            yield
        except NotPolynomial:
            advice = POLYTOPE if self._stage(item) == Stage.UNCERTAIN else LINEAR
            raise InputError(f"{place} is nonlinear: {_short(item)}. {advice}") from None


def _oriented(constraint: Any, name: str) -> tuple[Any, str]:
    """The expression that is compared with 0, with the sign of the side that has the variables."""
    if (sense := _SENSES.get(type(constraint))) is None:
        kind = type(constraint).__name__
        raise InputError(f"The {kind} constraint {name!r} is not supported. {REWRITE}")
    if len(constraint.args) == 2 and not constraint.args[0].variables():
        return -constraint.expr, ">" if sense == "<" else sense
    return constraint.expr, sense


def _domain(variable: Any) -> tuple[Any, Any, Any]:
    """The bounds of a variable's entries, and which are integers."""
    attributes, shape = variable.attributes, variable.shape or (1,)
    for key, value in attributes.items():
        if key not in _ATTRIBUTES and value is not None and value is not False:
            raise InputError(f"{variable.name()!r} is declared {key}, which is not supported.")
    lower, upper = np.full(shape, -np.inf), np.full(shape, np.inf)
    for ends, bound in zip((lower, upper), attributes.get("bounds") or (), strict=False):
        if isinstance(bound, cp.Expression):
            raise InputError(f"A bound of {variable.name()!r} is no number. Make it a constraint.")
        ends[...] = ends if bound is None else bound
    binary, integer = np.zeros((2, *shape), np.bool_)
    for chosen, key in ((binary, "boolean"), (integer, "integer")):
        if attributes[key] is not False:
            chosen[... if attributes[key] is True else tuple(getattr(variable, f"{key}_idx"))] = (
                True
            )
    lower = np.where(binary | attributes["nonneg"], np.maximum(lower, 0), lower)
    upper = np.minimum(upper, np.where(attributes["nonpos"], 0, np.where(binary, 1, np.inf)))
    return lower.ravel(), upper.ravel(), (binary | integer).ravel()


def _is_a_part(item: Any) -> bool:
    """Whether an expression only picks entries of one variable or parameter."""
    if type(item).__name__ in ("index", "special_index", "transpose", "reshape"):
        return _is_a_part(item.args[0])
    return isinstance(item, cp.Variable | cp.Parameter)


def _picked(item: Any, table: Any) -> Any:
    return item.numeric([_picked(item.args[0], table)]) if item.args else table


def _by_columns(first: int, shape: tuple[int, ...]) -> Any:
    """Positions from `first` on, which follow NumPy's order, listed in CVXPY's."""
    return first + np.arange(math.prod(shape)).reshape(shape).ravel(order="F")


def _entry_names(name: str, shape: tuple[int, ...]) -> list[str]:
    return [f"{name}[{','.join(map(str, at))}]" if at else name for at in np.ndindex(shape)]


def _names(model: Any) -> dict[int, list[str]]:
    """By `id`, the names of the entries of each variable and parameter."""
    leaves = [*model.variables(), *model.parameters()]
    named = zip(leaves, distinct([leaf.name() for leaf in leaves]), strict=True)
    return {leaf.id: _entry_names(name, leaf.shape) for leaf, name in named}


def _short(item: Any) -> str:
    return textwrap.shorten(str(item), 80, placeholder=" ...")
