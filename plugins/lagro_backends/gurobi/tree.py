"""Lazy cuts in Gurobi's tree."""

import math
from collections.abc import Iterator
from typing import Any

import gurobipy
import numpy as np
from gurobipy import GRB

from lagro.arrays import Matrix, Vector
from lagro.program import Rows
from lagro_backends.engine import entries
from lagro_backends.separation import Separation

Where = GRB.Callback

_ODD = math.pi / 4


def infinite(value: float) -> float:
    return value if abs(value) < GRB.INFINITY else math.copysign(math.inf, value)


def sums(matrix: Matrix, variables: list[Any]) -> Iterator[Any]:
    """Each row as a linear expression."""
    for row in entries(matrix):
        yield gurobipy.LinExpr([(value, variables[column]) for column, value in row])


class Tree:
    """The callback of a solve with a separator.

    Attributes:
        best: The value and point of the best candidate that the separator accepted. Gurobi's own
            incumbent may be the one at which the separator raised.
    """

    def __init__(self, variables: list[Any], separation: Separation) -> None:
        self._variables, self._separation = variables, separation
        self.best: tuple[float, Vector | None] = math.inf, None

    def prepare(self, model: Any) -> None:
        """Make a model safe for rows that Gurobi has not seen, and change no optimum.

        Even with lazy cuts on, Gurobi infers from the rows it has that continuous columns will be
        whole, and rounds its bound up. A cost and a row of odd numbers leave nothing to infer.
        """
        model.setParam("LazyConstraints", 1)
        model.setParam("Presolve", 0)  # whatever the user's parameters say
        model.setParam("Symmetry", 0)
        model.addVar(ub=1.0, obj=_ODD)
        continuous = np.flatnonzero(~self._separation.integer).tolist()
        terms = [(_ODD + math.sin(j) / 10, self._variables[j]) for j in continuous]
        model.addLConstr(gurobipy.LinExpr(terms), GRB.EQUAL, model.addVar(lb=-math.inf))
        if not self._separation.integer.any():
            model.addVar(vtype=GRB.BINARY)  # only a MILP has callbacks for cuts

    @property
    def failed(self) -> bool:
        return self._separation.error is not None

    def __call__(self, model: Any, where: int) -> None:
        try:
            if not self.failed:
                if where == Where.MIPSOL:
                    self._check(model)
                elif where == Where.MIPNODE:
                    self._separate(model)
                    self._propose(model)
        except BaseException as error:  # gurobipy would print it
            self._separation.error = error
        if self.failed:
            model.terminate()

    def _check(self, model: Any) -> None:
        values = np.array(model.cbGetSolution(self._variables))
        node, bound = model.cbGet(Where.MIPSOL_NODCNT), infinite(model.cbGet(Where.MIPSOL_OBJBND))
        cuts = self._separation.visit(values, candidate=True, node=node, root=not node, bound=bound)
        if cuts is not None:
            self._add(model, cuts)  # Gurobi accepts a candidate that violates none of them
        elif (value := model.cbGet(Where.MIPSOL_OBJ)) < self.best[0]:
            self.best = value, values

    def _separate(self, model: Any) -> None:
        if model.cbGet(Where.MIPNODE_STATUS) != GRB.OPTIMAL:
            return
        values = np.array(model.cbGetNodeRel(self._variables))
        if self._separation.is_integer(values):
            return
        node, bound = model.cbGet(Where.MIPNODE_NODCNT), infinite(model.cbGet(Where.MIPNODE_OBJBND))
        cuts = self._separation.visit(
            values, candidate=False, node=node, root=not node, bound=bound
        )
        if cuts is not None:
            self._add(model, cuts)

    def _propose(self, model: Any) -> None:
        proposals, self._separation.solutions = self._separation.solutions, []
        for values in proposals:
            model.cbSetSolution(self._variables, values.tolist())
            model.cbUseSolution()

    def _add(self, model: Any, cuts: Rows) -> None:
        rows = sums(cuts.matrix, self._variables)
        for row, lower, upper in zip(rows, cuts.lower.tolist(), cuts.upper.tolist(), strict=True):
            if lower > -math.inf:
                model.cbLazy(row, GRB.GREATER_EQUAL, lower)
            if upper < math.inf:
                model.cbLazy(row, GRB.LESS_EQUAL, upper)
