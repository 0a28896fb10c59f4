"""Finds the variables and constraints that a user names in a gurobipy model."""

from typing import Any

import gurobipy as gp
from gurobipy import GRB

from lagro.errors import InputError
from lagro.problem import Stage
from lagro_models.parts import POLYTOPE, REWRITE
from lagro_models.reading import foreign, members, not_a_constraint

EXPRESSIONS = (gp.MLinExpr, gp.MQuadExpr)
CONSTRAINTS = ("Constr", "QConstr", "GenConstr", "NLConstr")
_READ = (GRB.GENCONSTR_INDICATOR, GRB.GENCONSTR_NL, GRB.GENCONSTR_PWL)


def set_rows(model: Any, uncertainty_set: Any) -> set[int]:
    """The `id` of each constraint that is named. A model keeps one object for each."""
    items = list(members(uncertainty_set, EXPRESSIONS))
    kinds = model.getConstrs, model.getQConstrs, model.getGenConstrs, lambda: nonlinear_rows(model)
    known = {id(row) for rows in kinds for row in rows()} if items else set()
    for item in (item for item in items if id(item) not in known):
        named = type(item).__name__ in CONSTRAINTS
        raise foreign("constraint", item) if named else not_a_constraint(item)
    return set(map(id, items))


def nonlinear_rows(model: Any) -> list[Any]:
    return list(model.getNLConstrs()) if getattr(model, "NumNLConstrs", 0) else []


def general_rows(model: Any, kind: int) -> list[Any]:
    return [row for row in model.getGenConstrs() if row.GenConstrType == kind]


def refuse_unsupported(model: Any, stages: list[Stage]) -> None:
    """Refuse whatever constrains the model and is not read."""
    for constraint in model.getGenConstrs():
        kind, name = constraint.GenConstrType, constraint.GenConstrName
        if kind == GRB.GENCONSTR_NORM:
            arguments = model.getGenConstrNorm(constraint)[1]
            if all(stages[variable.index] == Stage.UNCERTAIN for variable in arguments):
                raise InputError(f"The norm constraint {name!r} is not supported. {POLYTOPE}")
        if kind == GRB.GENCONSTR_ABS:
            size, value = model.getGenConstrAbs(constraint)
            free = size.LB <= 0 and size.VType == GRB.CONTINUOUS
            if (
                free
                and stages[value.index] == Stage.UNCERTAIN
                and stages[size.index] != Stage.FIRST
            ):
                continue
        if kind not in _READ:
            raise InputError(f"The general constraint {name!r} is not supported. {REWRITE}")
    if model.IsMultiObj:
        raise InputError("The model has several objectives. Give it one, with `setObjective`.")
    if model.NumScenarios:
        raise InputError("Gurobi's own scenarios (NumScenarios) are not read. Pass `scenarios`.")
