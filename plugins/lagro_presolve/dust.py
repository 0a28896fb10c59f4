"""Coefficients that rounding has left where there should be a 0, as in `1 − 0.7 − 0.3`."""

import numpy as np
from attrs import evolve, frozen
from scipy import sparse

from lagro.arrays import Indices, Mask, Matrix, Vector
from lagro.contracts import Reformulated, Reformulation
from lagro.formulation.intervals import entry_rows, row_maxima, row_sums
from lagro.problem import OBJECTIVE, Problem, Stage
from lagro.program import Columns, Rows
from lagro.tolerances import DUST, EVIDENT_DUST
from lagro_presolve.sizes import needs, usual_sizes
from lagro_toolkit.ranges import implied_bounds

_PLAIN = 1e4  # continuous coefficients no further apart than this hold no dust
_DISGUISED = 1e-3  # an entry above this share of its row's largest is never dust in disguise
_PLAUSIBLE = 1e-5, 1e8  # sizes, in the user's units. A fit beyond them may have been misled.
_STRAY = 1e-8  # of its column's largest entry, or of 1 for an integer: no row's units explain it


@frozen
class Dust(Reformulation):
    """Drops the terms that are too small beside the rest of their row to be anything but rounding.

    Left in, one could switch a column off, or hide a network. Sizes are compared in fitted units,
    so a real coefficient of 1e-15 stays. So does one whose parameter has a large enough range.
    """

    name = "dust"
    order = 10

    def accepts(self, problem: Problem) -> bool:
        matrix, integer = _terms(problem), problem.variables.integer
        size = np.abs(matrix.data)
        continuous = size[~integer[matrix.indices]]
        spread = continuous.size and continuous.max() > _PLAIN * continuous.min()
        costs = np.abs(problem.cost[problem.cost != 0])
        spread = spread or (costs.size and costs.min() < EVIDENT_DUST * costs.max())
        return bool(spread or (size < DUST * row_maxima(matrix, size)[entry_rows(matrix)]).any())

    def apply(self, problem: Problem, real_scenarios: bool) -> Reformulated:
        rows, products = problem.constraints, problem.products
        judge = _Judge(problem)
        kept = rows.matrix.copy()
        kept.data[judge.is_dust(entry_rows(kept), kept.indices, kept.data)] = 0
        real = ~(
            _comparable(problem)
            & judge.is_dust(products.row, products.variable, products.coefficient)
        )
        products = evolve(
            products,
            row=products.row[real],
            parameter=products.parameter[real],
            variable=products.variable[real],
            coefficient=products.coefficient[real],
        )
        cleaned = evolve(
            problem,
            cost=np.where(judge.is_dusty_cost(problem.cost), 0, problem.cost),
            constraints=evolve(rows, matrix=kept),
            products=products,
        )
        return Reformulated(problem=cleaned)


class _Judge:
    """Tells dust from real terms. Dropping a real one could cut off the optimum unnoticed."""

    def __init__(self, problem: Problem) -> None:
        rows, variables, matrix = problem.constraints, problem.variables, _terms(problem)
        self._free = free = ~variables.integer
        columns = Columns(problem.cost, variables.lower, variables.upper, variables.integer)
        sizes = usual_sizes(Rows(matrix, rows.lower, rows.upper), columns, free)
        self._usual, entry, column = np.exp(sizes.columns), np.abs(matrix.data), matrix.indices
        self._discrete = row_maxima(matrix, entry * ~free[column])
        self._written = row_maxima(matrix, entry * free[column])
        self._reach = _reach(problem)
        self._usual[self._misled(problem, matrix)] = 1.0
        self._continuous = row_maxima(
            matrix, entry * (self._usual.clip(0, _PLAUSIBLE[1]) * free)[column]
        )
        self._in_column, fills = np.zeros(len(free)), np.full(len(free), np.inf)
        np.maximum.at(self._in_column, column, entry)
        np.minimum.at(
            fills, column, np.maximum(self._continuous, self._discrete)[entry_rows(matrix)] / entry
        )
        # The least of what else is real in each row, so that a big-M sets no standard.
        real = entry > _STRAY * np.where(free, self._in_column, 1)[column]
        steps = -row_maxima(matrix, np.where(real & ~free[column], -entry, -np.inf), -np.inf)
        amounts = row_maxima(matrix, entry * self._usual[column] * (real & free[column]))
        solid = sparse.csr_array((matrix.data * real, column, matrix.indptr), matrix.shape)
        need = np.maximum(*needs(Rows(solid, rows.lower, rows.upper), columns, free))
        found = np.array([steps, amounts, need])
        self._least_real = np.where(found > 0, found, np.inf).min(axis=0)
        # The larger of a variable's usual size and the least value at which it fills a row.
        self._ample = np.maximum(
            self._usual.clip(_PLAUSIBLE[0]), np.where(free & np.isfinite(fills), fills, 0)
        )

    def _misled(self, problem: Problem, matrix: Matrix) -> Mask:
        """The variables that seem huge for their dust alone: no cost, bound or plain row agrees."""
        rows, variables = problem.constraints, problem.variables
        entry, row, column = np.abs(matrix.data), entry_rows(matrix), matrix.indices
        terms = entry * self._usual[column]
        others = row_sums(matrix, terms)[row] - terms + _finite_size(rows.lower, rows.upper)[row]
        plain = entry > DUST * np.maximum(self._written, np.minimum(self._discrete, 1))[row]
        backed = _finite_size(variables.lower, variables.upper)
        np.maximum.at(backed, column[plain], (others / entry)[plain])
        implausible = np.maximum(_PLAUSIBLE[1], backed / _STRAY) < self._usual
        priced = problem.cost != 0
        priced[problem.products.variable[problem.products.row == OBJECTIVE]] = True
        misled: Mask = implausible & ~priced
        return misled

    def is_dust(self, row: Indices, column: Indices, entry: Vector) -> Mask:
        size, written = np.abs(entry), self._written[row]
        usual, ample = size * self._usual[column], size * self._ample[column]
        evident = (size <= DUST * written) & (usual <= EVIDENT_DUST * self._continuous[row])
        disguised = (size <= _DISGUISED * written) & (ample <= DUST * self._continuous[row])
        # An integer term may be a big-M, so beside one a term must be out of place in its column.
        stray = size <= _STRAY * np.where(self._free, self._in_column, 1)[column]
        share = np.where(size <= DUST * self._discrete[row], EVIDENT_DUST, DUST)
        unfelt = EVIDENT_DUST * self._least_real[row]
        beside_integers = stray & (usual <= np.minimum(share * self._discrete[row], unfelt))
        # The adversary uses all of a range, however unusual its end.
        reached = size * self._reach[column] > np.maximum(unfelt, DUST * self._continuous[row])
        dust: Mask = (evident | disguised | beside_integers) & ~reached
        return dust

    def is_dusty_cost(self, cost: Vector) -> Mask:
        size = np.abs(cost)
        usual = (
            np.quantile((size * self._usual.clip(0, _PLAUSIBLE[1]))[size > 0], 0.75)
            if size.any()
            else 0.0
        )
        dust: Mask = (size * self._ample <= DUST * usual) & (size <= _STRAY * size.max(initial=0))
        return dust & (size * self._reach <= EVIDENT_DUST * usual)


def _reach(problem: Problem) -> Vector:
    """The size of each uncertain variable's finite bounds in `Ξ`, and 0 for a decision."""
    rows = np.setdiff1d(np.flatnonzero(problem.binds_adversary), problem.uncertainty_set)
    uncertain = problem.variables.stage == Stage.UNCERTAIN
    return np.where(uncertain, _finite_size(*implied_bounds(problem, rows)), 0.0)


def _finite_size(lower: Vector, upper: Vector) -> Vector:
    ends = np.abs([lower, upper])
    size: Vector = np.where(np.isfinite(ends), ends, 0.0).max(axis=0)
    return size


def _comparable(problem: Problem) -> Mask:
    """The products in rows whose parameter is an integer, and so of a known size."""
    products = problem.products
    found: Mask = (products.row != OBJECTIVE) & problem.variables.integer[products.parameter]
    return found


def _terms(problem: Problem) -> Matrix:
    """The rows, with a product's coefficient in its variable's place where that is larger."""
    matrix, products, which = problem.constraints.matrix, problem.products, _comparable(problem)
    if not which.any():
        return matrix
    place = (products.row[which], products.variable[which])
    added = sparse.csr_array((np.abs(products.coefficient[which]), place), matrix.shape)
    larger = added > abs(matrix)
    return matrix - matrix.multiply(larger) + added.multiply(larger)
