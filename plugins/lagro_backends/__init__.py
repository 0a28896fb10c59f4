"""Connections to LP and MILP solvers. A solver is imported when it is first used."""

from lagro.backend import Backend
from lagro.hookspecs import hookimpl
from lagro_backends.backends import Auto, Gurobi, Highs, Pyomo, Scip

__all__ = ["Auto", "Gurobi", "Highs", "Pyomo", "Scip"]


@hookimpl
def lagro_backends() -> list[type[Backend]]:
    return [Auto, Highs, Scip, Gurobi, Pyomo]
