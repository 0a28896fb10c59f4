"""Finds the variables and constraints that a user names in a Pyomo model."""

from collections.abc import Iterator
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ActiveComponent, Component, ComponentData
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.param import ParamData
from pyomo.core.base.var import VarData

from lagro.errors import InputError
from lagro_models.parts import REWRITE
from lagro_models.reading import members, not_a_constraint, not_a_variable

WHOLE = (Component, ComponentData)


def variables_in(items: Any) -> Iterator[Any]:
    """The single variables and parameters in a component, a block, or any nest of them."""
    for item in singles(items, pyo.Var):
        if not isinstance(item, VarData | ParamData):
            raise not_a_variable(item)
        yield item


def set_rows(model: Any, uncertainty_set: Any) -> set[int]:
    """The `id` of each constraint that is named."""
    rows = set()
    for item in singles(uncertainty_set, pyo.Constraint):
        if not isinstance(item, ConstraintData):
            raise not_a_constraint(item)
        if item.model() is not model.model():
            raise InputError(f"The constraint {item.name!r} belongs to another model.")
        rows.add(id(item))
    return rows


def singles(items: Any, *kinds: type) -> Iterator[Any]:
    """The single items in a nest. A block stands for its components of these kinds."""
    for item in members(items, WHOLE):
        if pyo.Var in kinds and isinstance(item, pyo.Param) and not item.mutable:
            raise InputError(f"The Param {item.name!r} cannot vary. Declare it with mutable=True.")
        if isinstance(item, BlockData):
            yield from item.component_data_objects(kinds, active=True)
        elif isinstance(item, ComponentData):
            yield item
        elif isinstance(item, pyo.Block | pyo.Var | pyo.Param | pyo.Constraint):
            yield from singles(item.values(), *kinds)
        else:
            yield item


def refuse_unsupported(model: Any) -> None:
    """Refuse whatever may constrain the model and is not read."""
    for component in model.component_objects(active=True):
        kind = component.ctype
        if kind is pyo.Suffix:
            names = [component.name] if component.local_name in ("sos", "sosno") else []
        elif isinstance(component, ActiveComponent):
            understood = kind in (pyo.Block, pyo.Constraint, pyo.Objective, pyo.SOSConstraint)
            names = [] if understood else [item.name for item in component.values() if item.active]
        else:
            names = [component.name] if kind.__name__ == "DerivativeVar" else []
        if names:
            raise InputError(f"The {kind.__name__} {names[0]!r} is not supported. {REWRITE}")
