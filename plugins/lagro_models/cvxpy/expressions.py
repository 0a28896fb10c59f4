"""CVXPY's expressions as sparse matrices.

CVXPY itself finds the matrix of an affine expression. So each part that is not affine is first
replaced by a new variable, each of whose entries stands for a polynomial in the problem's columns.
Entries are in CVXPY's order, in which the first index runs fastest.
"""

from collections.abc import Callable, Sequence
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.affine_atom import AffAtom
from cvxpy.atoms.affine.binary_operators import DivExpression, MulExpression
from cvxpy.cvxcore.python.canonInterface import get_problem_matrix
from cvxpy.lin_ops.lin_op import CONSTANT_ID
from scipy import sparse

from lagro.arrays import Matrix
from lagro.errors import InputError
from lagro_models.polynomials import NotPolynomial, Polynomial, negated, power, product, total

Largest = Callable[[Sequence[Polynomial]], int]
"""Gives a column that stands for the largest of some affine functions."""


class Expander:
    """Knows what each entry of each variable stands for.

    Attributes:
        columns: By the `id` of a variable or an uncertain parameter, the column of each entry.
    """

    def __init__(self) -> None:
        self.columns: dict[int, Any] = {}
        self._stand_ins: dict[int, Any] = {}
        self._meanings: dict[int, list[Polynomial]] = {}

    def stand_in_for(self, parameter: Any, columns: Any) -> None:
        self._stand_ins[parameter.id] = variable = cp.Variable(parameter.shape)
        self.columns[variable.id] = self.columns[parameter.id] = columns

    def affine(self, expression: Any, largest: Largest) -> Any:
        """The same as an affine expression with no parameters, or `NotPolynomial`."""
        if isinstance(expression, cp.Parameter):
            if expression.id not in self._stand_ins and expression.value is None:
                raise InputError(f"The parameter {expression.name()!r} has no value.")
            if expression.id in self._stand_ins:
                return self._stand_ins[expression.id]
            return cp.Constant(expression.value)
        if not expression.args:
            return expression
        arguments = [self.affine(argument, largest) for argument in expression.args]
        varying = [not argument.is_constant() for argument in arguments]
        same = all(new is old for new, old in zip(arguments, expression.args, strict=True))
        node = expression if same else expression.copy(arguments)
        if not any(varying):
            return cp.Constant(node.value)
        if isinstance(node, cp.cumsum):
            return _running_sum(arguments[0], node.axis)
        if isinstance(node, AffAtom) and node.is_affine():
            return node
        variable = cp.Variable(node.shape)
        self._meanings[variable.id] = list(_flat(self._nonlinear(node, largest), node.shape))
        return variable

    def split(self, affines: Sequence[Any]) -> tuple[Matrix, Any, list[tuple[int, Polynomial]]]:
        """The entries of affine expressions: linear terms, constants, and by row the rest."""
        variables = list({v.id: v for each in affines for v in each.variables()}.values())
        starts = np.cumsum([0, *(variable.size for variable in variables)]).tolist()
        offsets = {variable.id: start for variable, start in zip(variables, starts, strict=False)}
        height, width = sum(each.size for each in affines), starts[-1]
        quick = all(_is_flat(each) for each in affines)
        tensor = get_problem_matrix(
            [each.canonical_form[0] for each in affines],
            *(width, offsets, {CONSTANT_ID: 1}, {CONSTANT_ID: 0}, height),
            canon_backend="CPP" if quick else "SCIPY",
        ).tocoo()
        entry, row = np.divmod(tensor.row.astype(np.intp), height)
        blocks = [self.columns.get(v.id, np.full(v.size, -1)) for v in variables]
        column = np.concatenate([*blocks, [-1]]).astype(np.intp)[entry]
        meanings = {
            offsets[v.id] + k: meaning
            for v in variables
            for k, meaning in enumerate(self._meanings.get(v.id, ()))
        }
        rest = [
            (int(row[k]), product([meanings[entry[k]], {(): tensor.data[k]}]))
            for k in np.flatnonzero((column < 0) & (entry < width))
        ]
        linear, constants = column >= 0, np.bincount(row, tensor.data * (entry == width), height)
        terms = tensor.data[linear], (row[linear], column[linear])
        return sparse.csr_array(terms, (height, column.max(initial=0) + 1)), constants, rest

    def _entries(self, affine: Any) -> Any:
        """An array of polynomials, in the expression's shape."""
        matrix, constants, rest = self.split([affine])
        found = np.empty(affine.size, object)
        for row, (start, end) in enumerate(zip(matrix.indptr, matrix.indptr[1:], strict=False)):
            terms = zip(matrix.indices[start:end].tolist(), matrix.data[start:end], strict=True)
            found[row] = {(): constants[row]} | {(column,): value for column, value in terms}
        for row, polynomial in rest:
            found[row] = total([found[row], polynomial])
        return found.reshape(affine.shape, order="F")

    def _nonlinear(self, node: Any, largest: Largest) -> Any:
        """The polynomials of an atom whose arguments are affine."""
        kind, arguments = type(node).__name__.lower(), node.args

        def top(pieces: Sequence[Polynomial], sign: float = 1) -> Polynomial:
            return {(largest([product([piece, {(): sign}]) for piece in pieces]),): sign}

        if isinstance(node, DivExpression):
            raise NotPolynomial
        if kind == "quadform" and arguments[1].is_constant():
            x, weights = self._entries(arguments[0]).ravel(), sparse.coo_array(arguments[1].value)
            terms = zip(x[weights.row], x[weights.col], weights.data, strict=True)
            return total(product([one, other, {(): weight}]) for one, other, weight in terms)
        first, *others = entries = [self._entries(argument) for argument in arguments]
        if kind == "multiply":
            return _each(lambda *factors: product(factors), *entries)
        if isinstance(node, MulExpression) and max(first.ndim, others[0].ndim) <= 2:
            lefts, rights = np.atleast_2d(first), np.atleast_2d(others[0].T)
            sums = [[total(map(product, zip(a, b, strict=True))) for b in rights] for a in lefts]
            return np.array(sums, object).reshape(node.shape)
        if kind.startswith("power") and not isinstance(node.p, cp.Parameter):
            exponent = float(getattr(node.p, "value", node.p))
            return _each(lambda base: power(base, {(): exponent}), first)
        if kind == "abs":
            return _each(lambda value: top([value, negated(value)]), first)
        if kind in ("maximum", "minimum"):
            return _each(lambda *pieces: top(pieces, 1 if kind == "maximum" else -1), *entries)
        if kind == "quad_over_lin" and arguments[1].is_constant() and arguments[1].value > 0:
            scale: Polynomial = {(): 1 / arguments[1].value.item()}
            return _along(node, first, lambda line: total(product([v, v, scale]) for v in line))
        if kind == "norm1":
            return _along(node, first, lambda line: total(top([v, negated(v)]) for v in line))
        if kind == "norm_inf":
            return _along(node, first, lambda line: top([*line, *map(negated, line)]))
        if kind in ("max", "min"):
            return _along(node, first, lambda line: top(line, 1 if kind == "max" else -1))
        raise NotPolynomial


def _each(function: Callable[..., Polynomial], *arrays: Any) -> Any:
    return np.frompyfunc(function, len(arrays), 1)(*arrays)


def _along(node: Any, entries: Any, function: Callable[[list[Polynomial]], Polynomial]) -> Any:
    """The function of all entries, or of each line along the node's axis."""
    if (axis := getattr(node, "axis", None)) is None:
        return function(list(entries.ravel()))
    if not isinstance(axis, int):
        raise NotPolynomial
    lines = np.moveaxis(entries, axis, -1).reshape(-1, entries.shape[axis])
    return np.array([function(list(line)) for line in lines], object).reshape(node.shape)


def _flat(entries: Any, shape: tuple[int, ...]) -> Any:
    return np.broadcast_to(np.array(entries, object), shape).ravel(order="F")


def _running_sum(argument: Any, axis: int | None) -> Any:
    """CVXPY has no matrix for `cumsum`."""
    if axis is None:
        argument, axis = cp.vec(argument, order="C"), 0
    if argument.ndim > 2:
        raise NotPolynomial
    lower = sparse.csr_array(np.tri(argument.shape[axis]))
    return lower @ argument if axis % argument.ndim == 0 else argument @ lower.T


def _is_flat(expression: Any) -> bool:
    """Whether CVXPY's quickest way to the matrix takes the expression."""
    kind = type(expression).__name__
    known = expression.ndim <= 2 and kind not in ("broadcast_to", "Concatenate")
    return known and all(map(_is_flat, expression.args))
