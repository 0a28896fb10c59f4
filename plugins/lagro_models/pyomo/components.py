"""Finds the variables and constraints that a user names in a Pyomo model."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ActiveComponent, Component
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.param import ParamData
from pyomo.core.base.var import VarData

from lagro.errors import InputError
from lagro_models.parts import REWRITE, not_a_constraint, not_a_variable


def variables_in(items: Any) -> Iterator[Any]:
    """The single variables and parameters in a component, a block, or any nest of them."""
    for item in _members(items, pyo.Var):
        if not isinstance(item, VarData | ParamData):
            raise not_a_variable(item)
        yield item


def set_rows(model: Any, uncertainty_set: Any) -> set[int]:
    """The `id` of each constraint that is named."""
    rows = set()
    for item in _members(uncertainty_set, pyo.Constraint):
        if not isinstance(item, ConstraintData):
            raise not_a_constraint(item)
        if item.model() is not model.model():
            raise InputError(f"The constraint {item.name!r} belongs to another model.")
        rows.add(id(item))
    return rows


def _members(item: Any, kind: type) -> Iterator[Any]:
    """The single items in a nest. A block stands for its components of this kind."""
    if kind is pyo.Var and isinstance(item, pyo.Param) and not item.mutable:
        raise InputError(f"The Param {item.name!r} cannot vary. Declare it with mutable=True.")
    indexed = pyo.Var | pyo.Param if kind is pyo.Var else pyo.Constraint
    if isinstance(item, VarData | ParamData | ConstraintData):
        yield item
    elif isinstance(item, BlockData):
        yield from item.component_data_objects(kind, active=True)
    elif isinstance(item, Mapping | pyo.Block | indexed):
        for member in item.values():
            yield from _members(member, kind)
    elif isinstance(item, Iterable) and not isinstance(item, str | Component):
        for member in item:
            yield from _members(member, kind)
    elif item is not None:
        yield item


def refuse_unsupported(model: Any) -> None:
    """Refuse whatever may constrain the model and is not read."""
    for component in model.component_objects(active=True):
        kind = component.ctype
        if kind is pyo.Suffix:
            names = [component.name] if component.local_name in ("sos", "sosno") else []
        elif isinstance(component, ActiveComponent):
            understood = kind in (pyo.Block, pyo.Constraint, pyo.Objective)
            names = [] if understood else [item.name for item in component.values() if item.active]
        else:
            names = [component.name] if kind.__name__ == "DerivativeVar" else []
        if names:
            raise InputError(f"The {kind.__name__} {names[0]!r} is not supported. {REWRITE}")
