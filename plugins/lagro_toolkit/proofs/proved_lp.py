"""Bounds from an LP that rest on its duals, and not on the solver's word that it has finished."""

import math

import numpy as np
from attrs import evolve

from lagro.arrays import Vector
from lagro.program import Ending, Program, Request
from lagro.search import Search
from lagro.tolerances import REDUCED_COST_NOISE


class ProvedLp:
    """Maximises one linear function after another over the same rows.

    Attributes:
        largest: The largest entry of the last solution that gave a bound.
    """

    def __init__(self, search: Search, program: Program) -> None:
        columns = evolve(program.columns, cost=np.zeros_like(program.columns.cost))
        self._model = search.load(evolve(program, columns=columns))
        self._transposed = program.rows.matrix.T.tocsr()
        self._sizes = abs(self._transposed)
        self._bounds = np.stack([columns.lower, columns.upper])
        self._sides = np.stack([program.rows.lower, program.rows.upper])
        self._cost = columns.cost.copy()
        self.largest = 0.0

    def set_bounds(self, column: int, lower: float, upper: float) -> None:
        self._bounds[:, column] = lower, upper
        self._model.set_bounds(np.array([column]), np.array([lower]), np.array([upper]))

    def set_sides(self, row: int, lower: float, upper: float) -> None:
        self._sides[:, row] = lower, upper
        self._model.set_sides(np.array([row]), np.array([lower]), np.array([upper]))

    def highest(self, gains: Vector) -> float | None:
        """A bound on `gains @ z`, which is infinite if none is proved. None means infeasible."""
        changed = np.flatnonzero(self._cost != -gains)
        self._cost = -gains
        self._model.set_costs(changed, self._cost[changed])
        for tight in (False, True):
            solution = self._model.solve(Request(tight=tight))
            if solution.values is None or solution.duals is None:
                return None if solution.ending == Ending.INFEASIBLE else math.inf
            if (bound := -self._least_cost(solution.duals)) < math.inf:
                self.largest = float(np.abs(solution.values).max(initial=0))
                break
        return bound

    def _least_cost(self, duals: Vector) -> float:
        """Weak duality: `cᵀz = yᵀ(A z) + (c − Aᵀy)ᵀz`, with each term at its least."""
        sides = np.where(duals > 0, *self._sides)
        duals = np.where(np.isfinite(sides), duals, 0.0)
        reduced = self._cost - self._transposed @ duals
        bounds = np.where(reduced > 0, *self._bounds)
        share, amount = REDUCED_COST_NOISE
        rounding = share * (np.abs(self._cost) + self._sizes @ np.abs(duals)) + amount
        counted = np.isfinite(bounds) | (np.abs(reduced) > rounding)
        return float(duals[duals != 0] @ sides[duals != 0] + reduced[counted] @ bounds[counted])
