"""LPs on SoPlex, SCIP's LP solver. A SCIP model would give wrong duals, and start cold."""

import math
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt.scip import PY_SCIP_LPPARAM as Parameter

from lagro.arrays import Indices, Vector
from lagro.program import Columns, Ending, Request, Rows, Solution
from lagro_backends.engine import Doubt, Engine, NoMinimum, Setup, entries

# SoPlex cannot be interrupted, so it runs in slices of about this many iterations times nonzeros.
_SLICE = 50_000_000


class SoplexEngine(Engine):
    solver_name = "scip"

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._lp: Any = pyscipopt.LP()
        self._lp.setIntParam(Parameter.PRESOLVING, 0)
        if setup.seed:
            self._lp.setIntParam(Parameter.RANDOMSEED, setup.solver_seed)
        self._size = 0
        self._cold = False

    def _finite(self, values: Vector) -> Any:
        infinity = self._lp.infinity()
        return np.where(np.abs(values) < 1e20, values, np.copysign(infinity, values)).tolist()

    def add_columns(self, columns: Columns) -> None:
        lower, upper = self._finite(columns.lower), self._finite(columns.upper)
        self._lp.addCols([[]] * len(lower), columns.cost.tolist(), lower, upper)
        self._size += len(lower)

    def add_rows(self, rows: Rows) -> None:
        lower, upper = self._finite(rows.lower), self._finite(rows.upper)
        self._lp.addRows(list(entries(rows.matrix)), lower, upper)
        self._size += rows.matrix.nnz + len(lower)

    def set_bounds(self, columns: Indices, lower: Vector, upper: Vector) -> None:
        for change in zip(columns.tolist(), self._finite(lower), self._finite(upper), strict=True):
            self._lp.chgBound(*change)

    def set_sides(self, rows: Indices, lower: Vector, upper: Vector) -> None:
        for change in zip(rows.tolist(), self._finite(lower), self._finite(upper), strict=True):
            self._lp.chgSide(*change)
        # From a basis in which a row is tight that is now free, SoPlex calls a wrong point optimal.
        self._cold |= bool(((lower == -np.inf) & (upper == np.inf)).any())

    def set_costs(self, columns: Indices, cost: Vector) -> None:
        for change in zip(columns.tolist(), cost.tolist(), strict=True):
            self._lp.chgObj(*change)

    def solve(self, request: Request) -> Solution:
        lp, iterations = self._lp, max(50, _SLICE // self._size // 10)
        lp.setRealParam(Parameter.FEASTOL, self._setup.tolerance(request.tight))
        lp.setRealParam(Parameter.DUALFEASTOL, self._setup.tolerance(request.tight))
        lp.setIntParam(Parameter.LPITLIM, iterations)
        spent = 0
        while not self._setup.clock.expired:
            lp.setIntParam(Parameter.FROMSCRATCH, self._cold)
            self._cold = False
            try:
                value = lp.solve()
            except Exception as error:  # PySCIPOpt raises nothing more specific
                raise Doubt(f"SoPlex failed: {error}") from None
            spent += lp.getNIterations()
            if lp.isOptimal():
                values, duals = np.array(lp.getPrimal()), np.array(lp.getDual())
                return Solution(Ending.OPTIMAL, value, value, values, duals, spent)
            if lp.getNIterations() < iterations:
                return self._without_solution(spent)
        return Solution(Ending.STOPPED, iterations=spent)

    def _without_solution(self, iterations: int) -> Solution:
        if self._lp.getDualRay() is not None:
            return Solution(Ending.INFEASIBLE, bound=math.inf, iterations=iterations)
        if self._lp.getPrimalRay() is not None:
            raise NoMinimum("SoPlex cannot tell whether a program is infeasible or unbounded.")
        raise Doubt("SoPlex failed: it ended with neither a solution nor a ray.")
