"""The names of earlier releases, and where each lives now. They work without a warning."""

import functools
import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

MOVED = {
    "lagro.algorithms": "lagro_toolkit",
    "lagro.algorithms.adversary": "lagro_toolkit.proofs.adversary",
    "lagro.algorithms.adversary_program": "lagro_toolkit.proofs.adversary_program",
    "lagro.algorithms.master": "lagro_toolkit.master",
    "lagro.display": "lagro_toolkit.display",
    "lagro.formulation.duals": "lagro_toolkit.proofs.duals",
    "lagro.formulation.ranges": "lagro_toolkit.ranges",
    "lagro.tables": "lagro_toolkit.tables",
    "lagro.tables.variables": "lagro_toolkit.tables.variables",
}
"""Modules whose names all live in another one."""

_STEPS = "lagro_toolkit.proofs._steps"
RELEASED = {
    "lagro.algorithms.adversary:costliest_steps": f"{_STEPS}:costliest_steps",
    "lagro.algorithms.adversary:violation_steps": f"{_STEPS}:violation_steps",
    "lagro.algorithms.adversary_program:SlowBlock": f"{_STEPS}:SlowBlock",
    "lagro.algorithms.adversary_program:at_once": f"{_STEPS}:at_once",
    "lagro.pricing:Outcome": "lagro.search:Outcome",
    "lagro.registry:registry": "lagro.plugins:registry",
    "lagro.formulation.adversary:certified": "lagro_toolkit.proofs.adversary:certified",
    "lagro.formulation.adversary:find_breach": "lagro_toolkit.proofs.adversary:find_violation",
    "lagro.formulation.adversary:find_costliest": "lagro_toolkit.proofs.adversary:find_costliest",
    "lagro.formulation.cuts:CutFormula.dual": "coefficients",
    "lagro.formulation.cuts:CutFormula.dual(prices)": "duals",
    "lagro.formulation.duals:excused_block": "lagro_toolkit.proofs.duals:indicator_dual_block",
    "lagro.formulation.form:Form.steep": "badly_scaled",
    "lagro.formulation.prices:Prices": "lagro.formulation.dual_bounds:DualBounds",
    "lagro.formulation.recourse:FEASIBLE": "lagro.tolerances:FEASIBLE",
    "lagro.search:Outcome.dual": "cut_coefficients",
    "lagro.search:Outcome.prices": "duals",
    "lagro.search:Outcome.__init__(dual)": "cut_coefficients",
    "lagro.search:Outcome.__init__(prices)": "duals",
    "lagro.search:Search.largest_price": "largest_dual",
    "lagro.search:Search.price": "solve_recourse",
    "lagro.search:Search.prices": "dual_bounds",
}
"""`module:name` gives the new path, `module:Class.member` the member's new name, and
`module:Class.method(keyword)` the keyword's."""

MODULES = {old.partition(":")[0] for old in RELEASED} | set(MOVED)


def keep_released(name: str) -> None:
    """Give a module its old names. One that still exists calls this on its last line."""
    module = sys.modules[name]
    if name in MOVED:
        names = vars(import_module(MOVED[name])).items()
        vars(module).update({key: it for key, it in names if key == "__all__" or key[0] != "_"})
    for old, new in RELEASED.items():
        home, _, path = old.partition(":")
        if home != name:
            continue
        owner, _, member = path.rstrip(")").partition(".")
        member, _, keyword = member.partition("(")
        if not member:
            setattr(module, owner, resolve_name(new))
            continue
        kind = getattr(module, owner)
        alias = _renaming(getattr(kind, member), keyword, new) if keyword else _member(kind, new)
        setattr(kind, member, alias)


def _member(kind: type, new: str) -> Any:
    """A method or property that looks the new name up on each use, so subclasses are heard."""
    method = getattr(kind, new, None)
    if not callable(method):
        return property(lambda self: getattr(self, new), lambda self, v: setattr(self, new, v))

    @functools.wraps(method, updated=())
    def forward(self: object, *args: Any, **kwargs: Any) -> Any:
        return getattr(self, new)(*args, **kwargs)

    return forward


def _renaming(method: Callable[..., Any], old: str, new: str) -> Callable[..., Any]:
    @functools.wraps(method)
    def renamed(*args: Any, **kwargs: Any) -> Any:
        if old in kwargs:
            kwargs[new] = kwargs.pop(old)
        return method(*args, **kwargs)

    return renamed


class MovedModules:
    """An import finder and loader, asked last, for the modules that no longer have a file."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        if name not in MODULES:
            return None
        is_package = any(other.startswith(f"{name}.") for other in MODULES)
        return ModuleSpec(name, self, is_package=is_package)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        keep_released(module.__name__)
