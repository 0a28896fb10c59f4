"""Writes results into a Pyomo model, and remembers which of its data that changed."""

from typing import Any
from weakref import WeakKeyDictionary

import pyomo.environ as pyo
from pyomo.core.base.var import VarData

from lagro.result import Result
from lagro.wording import listing
from lagro_models.reading import solution_values

# By model and name: the value that a parameter had before any result, and the one it was given.
_CHANGED: WeakKeyDictionary[Any, dict[str, tuple[Any, float]]] = WeakKeyDictionary()


def write(model: Any, result: Result) -> None:
    """Set the values of variables and uncertain parameters: all of them, or none."""
    top = model.model()
    targets, changed = _targets(top), _CHANGED.setdefault(top, {})
    for name, value in solution_values(result, targets).items():
        target, before = targets[name], targets[name](exception=False)
        if isinstance(target, VarData):
            target.set_value(value, skip_validation=True)
        else:
            target.set_value(int(value) if value % 1 == 0 else value)
        if name in result.worst_case and target.is_fixed():
            first, loaded = changed.get(name, (before, before))
            changed[name] = first if loaded == before else before, value


def drift(model: Any, uncertain: list[Any], scenarios: Any) -> list[str]:
    """A warning if data still hold a worst case, and the scenarios do not all replace them."""
    if not (changed := _CHANGED.get(model.model())):
        return []
    targets, replaced = _targets(model.model()), set()
    if isinstance(scenarios, list | tuple) and all(isinstance(s, dict) for s in scenarios):
        replaced = {item.name for item in uncertain}.intersection(*scenarios)
    stale = [
        f"{name!r} is {loaded:g} and was {first:g}"
        for name, (first, loaded) in changed.items()
        if name in targets and name not in replaced and first not in (None, loaded)
        if targets[name].is_fixed() and targets[name](exception=False) == loaded
    ]
    if not stale:
        return []
    return [
        f"The model still holds a worst case from `load_solution`: {listing(stale, 3)}. To leave "
        "the data as they are, use `load_solution(model, result, parameters=False)`."
    ]


def _targets(top: Any) -> dict[str, Any]:
    targets = {variable.name: variable for variable in top.component_data_objects(pyo.Var)}
    for parameter in top.component_objects(pyo.Param):
        if parameter.mutable:
            targets |= {member.name: member for member in parameter.values()}
    return targets
