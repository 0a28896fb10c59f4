"""gurobipy's nonlinear expressions, which is what it makes of any term with three factors."""

from collections.abc import Callable, Sequence
from typing import Any

from gurobipy import GRB

from lagro_models.polynomials import (
    NotPolynomial,
    Polynomial,
    negated,
    power,
    product,
    quotient,
    total,
)

_OPERATIONS: dict[int, Callable[[list[Polynomial]], Polynomial]] = {
    GRB.OPCODE_PLUS: total,
    GRB.OPCODE_MINUS: lambda parts: total([parts[0], negated(parts[1])]),
    GRB.OPCODE_UMINUS: lambda parts: negated(parts[0]),
    GRB.OPCODE_MULTIPLY: product,
    GRB.OPCODE_DIVIDE: lambda parts: quotient(*parts),
    GRB.OPCODE_SQUARE: lambda parts: product(parts * 2),
    GRB.OPCODE_POW: lambda parts: power(*parts),
}


def expanded(opcodes: Sequence[int], data: Sequence[Any], parents: Sequence[int]) -> Polynomial:
    """An expression tree, in which each node comes after its parent, as a polynomial."""
    children: dict[int, list[Polynomial]] = {}
    for node in reversed(range(len(opcodes))):
        if opcodes[node] == GRB.OPCODE_CONSTANT:
            value: Polynomial = {(): data[node]}
        elif opcodes[node] == GRB.OPCODE_VARIABLE:
            value = {(data[node].index,): 1.0}
        elif opcodes[node] in _OPERATIONS:
            value = _OPERATIONS[opcodes[node]](children.pop(node)[::-1])
        else:
            raise NotPolynomial
        children.setdefault(parents[node], []).append(value)
    return children[-1][0]
