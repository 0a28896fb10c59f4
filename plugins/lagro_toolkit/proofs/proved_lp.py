"""Bounds from an LP that rest on its duals, and not on the solver's word that it has finished."""

import math

import numpy as np
from attrs import evolve
from numpy.typing import ArrayLike
from scipy import sparse

from lagro.arrays import Indices, Vector
from lagro.formulation.algebra import widened
from lagro.formulation.misses import allowed_miss, is_harmless
from lagro.program import Ending, Program, Request, Rows
from lagro.search import Search

_DUST = (0.0, 1e-14, 1e-12, 1e-10)  # shares of the largest dual


class ProvedLp:
    """Maximises one linear function after another, over rows and bounds that may change.

    Attributes:
        values: The last solution, or None.
    """

    def __init__(self, search: Search, program: Program) -> None:
        columns = evolve(program.columns, cost=np.zeros_like(program.columns.cost))
        self._model = search.load(evolve(program, columns=columns))
        self._form, self._matrix = search.form, program.rows.matrix
        self._sizes = abs(self._matrix)
        self._bounds = np.stack([columns.lower, columns.upper])
        self._sides = np.stack([program.rows.lower, program.rows.upper])
        self._cost = columns.cost.copy()
        self.values: Vector | None = None

    @property
    def height(self) -> int:
        """The number of rows."""
        return len(self._sides[0])

    def set_bounds(self, columns: int | Indices, lower: ArrayLike, upper: ArrayLike) -> None:
        which = np.atleast_1d(columns)
        self._bounds[0, which], self._bounds[1, which] = lower, upper
        self._model.set_bounds(which, *self._bounds[:, which])

    def set_sides(self, rows: int | Indices, lower: ArrayLike, upper: ArrayLike) -> None:
        which = np.atleast_1d(rows)
        self._sides[0, which], self._sides[1, which] = lower, upper
        self._model.set_sides(which, *self._sides[:, which])

    def add_rows(self, rows: Rows) -> Indices:
        """Append rows, and return their positions."""
        added = widened(rows.matrix, len(self._cost))
        self._model.add_rows(evolve(rows, matrix=added))
        self._matrix = sparse.vstack([self._matrix, added], format="csr")
        self._sizes = abs(self._matrix)
        self._sides = np.hstack([self._sides, [rows.lower, rows.upper]])
        return np.arange(self.height - len(rows.lower), self.height)

    def highest(self, gains: Vector, wanted: float = math.inf, tight: bool = False) -> float | None:
        """A bound on `gains @ z`, which is infinite if none is proved. None means infeasible.

        It tries again with tight tolerances, unless the LP's value is above what is `wanted`.
        """
        changed = np.flatnonzero(self._cost != -gains)
        self._cost = -gains
        self._model.set_costs(changed, self._cost[changed])
        solution = self._model.solve(Request(tight=tight))
        self.values = solution.values
        if solution.values is None or solution.duals is None:
            return None if solution.ending == Ending.INFEASIBLE else math.inf
        # Any duals give a bound. Often the only fault is in those that should have been 0.
        size = np.abs(solution.duals)
        for dust in _DUST:
            duals = np.where(size > dust * size.max(initial=0), solution.duals, 0.0)
            if (bound := -self._least_cost(duals)) < math.inf:
                return bound
        return math.inf if tight or -solution.value > wanted else self.highest(gains, tight=True)

    def _least_cost(self, duals: Vector) -> float:
        """Weak duality: `cᵀz = yᵀ(A z) + (c − Aᵀy)ᵀz`, with each term at its least.

        A reduced cost counts at its column's bound. With no bound it is a miss, and since the terms
        of an affine rule may cancel in a scenario, it must be both a tiny share and harmless.
        """
        sides = np.where(duals > 0, *self._sides)
        duals = np.where(np.isfinite(sides), duals, 0.0)
        reduced = self._cost - duals @ self._matrix
        bounds = np.where(reduced > 0, *self._bounds)
        open_ended, terms = np.isinf(bounds), np.abs(self._cost) + np.abs(duals) @ self._sizes
        miss = np.abs(reduced[open_ended])
        if (miss > allowed_miss(self._form, terms[open_ended])).any():
            return -math.inf
        if not is_harmless(self._form, miss.max(initial=0)):
            return -math.inf
        charged = reduced[~open_ended] @ bounds[~open_ended]
        return float(duals[duals != 0] @ sides[duals != 0] + charged)
