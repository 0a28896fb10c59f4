"""What Pyomo's standard representation leaves over, which includes any term with three factors."""

from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import numeric_expr as nodes

from lagro_models.polynomials import (
    NotPolynomial,
    Polynomial,
    negated,
    power,
    product,
    quotient,
    total,
)

_OPERATIONS: dict[type, Callable[[list[Polynomial]], Polynomial]] = {
    nodes.SumExpression: total,
    nodes.NegationExpression: lambda parts: negated(parts[0]),
    nodes.ProductExpression: product,
    nodes.DivisionExpression: lambda parts: quotient(*parts),
    nodes.PowExpression: lambda parts: power(*parts),
}


def expanded(
    expression: Any, column: Callable[[Any], int], size: Callable[[Polynomial], int]
) -> Polynomial:
    """An expression as a polynomial.

    `column` gives the position of a variable, and `size` one that stands for an absolute value.
    """
    if pyo.is_potentially_variable(expression):
        if expression.is_variable_type() and not expression.fixed:
            return {(column(expression),): 1.0}
        if expression.is_named_expression_type():
            return expanded(expression.expr, column, size)
        if isinstance(expression, nodes.AbsExpression) and not expression.is_fixed():
            return {(size(expanded(expression.args[0], column, size)),): 1.0}
        for kind, operation in _OPERATIONS.items():
            if issubclass(type(expression), kind):
                return operation([expanded(argument, column, size) for argument in expression.args])
    if not pyo.is_fixed(expression):
        raise NotPolynomial
    return {(): float(pyo.value(expression))}
