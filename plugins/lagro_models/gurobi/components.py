"""Finds the variables and constraints that a user names in a gurobipy model."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import gurobipy as gp
import numpy as np
from gurobipy import GRB

from lagro.arrays import Indices
from lagro.errors import InputError
from lagro.problem import Stage
from lagro_models.parts import POLYTOPE, REWRITE, not_a_constraint, not_a_variable

_EXPRESSIONS = (gp.MLinExpr, gp.MQuadExpr)


def stages_of(model: Any, first_stage: Any, uncertain: Any) -> Indices:
    variables = model.getVars()
    stages = np.full(len(variables), Stage.RECOURSE)
    for stage, items in ((Stage.FIRST, first_stage), (Stage.UNCERTAIN, uncertain)):
        for item in _members(items):
            if not isinstance(item, gp.Var):
                raise not_a_variable(item)
            if not (0 <= item.index < len(variables) and variables[item.index].sameAs(item)):
                raise InputError(f"The variable {item!r} belongs to another model, or was removed.")
            if stages[item.index] not in (stage, Stage.RECOURSE):
                raise InputError(f"{item.VarName!r} is in both `first_stage` and `uncertain`.")
            stages[item.index] = stage
    return stages


def set_rows(model: Any, uncertainty_set: Any) -> set[int]:
    """The `id` of each constraint that is named. A model keeps one object for each."""
    items = list(_members(uncertainty_set))
    kinds = model.getConstrs, model.getQConstrs, model.getGenConstrs, lambda: nonlinear_rows(model)
    known = {id(row) for rows in kinds for row in rows()} if items else set()
    for item in items:
        if id(item) in known:
            continue
        if type(item).__name__ not in ("Constr", "QConstr", "GenConstr", "NLConstr"):
            raise not_a_constraint(item)
        raise InputError(f"The constraint {item!r} belongs to another model, or was removed.")
    return set(map(id, items))


def nonlinear_rows(model: Any) -> list[Any]:
    return list(model.getNLConstrs()) if getattr(model, "NumNLConstrs", 0) else []


def general_rows(model: Any, kind: int) -> list[Any]:
    return [row for row in model.getGenConstrs() if row.GenConstrType == kind]


def _members(item: Any) -> Iterator[Any]:
    """The single items in a tupledict, a matrix object, or any nest of them."""
    if hasattr(type(item), "tolist") and not isinstance(item, _EXPRESSIONS):
        item = item.tolist()
    if isinstance(item, Iterable) and not isinstance(item, (str, *_EXPRESSIONS)):
        for member in item.values() if isinstance(item, Mapping) else item:
            yield from _members(member)
    elif item is not None:
        yield item


def refuse_unsupported(model: Any, stages: Indices) -> None:
    """Refuse whatever constrains the model and is not read."""
    for constraint in model.getSOSs():
        names = [variable.VarName for variable in model.getSOS(constraint)[1]]
        raise InputError(f"The SOS constraint on {names[:5]} is not supported. {REWRITE}")
    for constraint in model.getGenConstrs():
        kind, name = constraint.GenConstrType, constraint.GenConstrName
        if kind == GRB.GENCONSTR_NORM:
            arguments = model.getGenConstrNorm(constraint)[1]
            if all(stages[variable.index] == Stage.UNCERTAIN for variable in arguments):
                raise InputError(f"The norm constraint {name!r} is not supported. {POLYTOPE}")
        if kind not in (GRB.GENCONSTR_INDICATOR, GRB.GENCONSTR_NL):
            raise InputError(f"The general constraint {name!r} is not supported. {REWRITE}")
    if model.NumPWLObjVars:
        name = next(v.VarName for v in model.getVars() if model.getPWLObj(v))
        raise InputError(f"The piecewise-linear objective of {name!r} is not supported. {REWRITE}")
    if model.IsMultiObj:
        raise InputError("The model has several objectives. Give it one, with `setObjective`.")
    if model.NumScenarios:
        raise InputError("Gurobi's own scenarios (NumScenarios) are not read. Pass `scenarios`.")
