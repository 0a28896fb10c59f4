"""Reads the models of Pyomo, gurobipy, linopy, PuLP and CVXPY, and MPS files."""

from lagro.contracts import ModelReader, ProblemType
from lagro.hookspecs import hookimpl
from lagro_models.mps import Mps
from lagro_models.python_file import PythonFile
from lagro_models.readers import Cvxpy, Gurobipy, Linopy, Pulp, Pyomo


@hookimpl
def lagro_readers() -> list[type[ModelReader]]:
    return [Pyomo, Gurobipy, Linopy, Pulp, Cvxpy]


@hookimpl
def lagro_problems() -> list[type[ProblemType]]:
    return [Mps, PythonFile]
