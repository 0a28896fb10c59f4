"""Exact two-stage robust optimization."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from lagro import _released
from lagro.errors import IncompatibleError, InputError, LagroError, PluginError, SolverError, Stop

if TYPE_CHECKING:
    from lagro._loading import from_model as from_model
    from lagro._loading import load as load
    from lagro._loading import load_solution as load_solution
    from lagro._matrices import from_matrices as from_matrices
    from lagro._plugins.registry import register as register
    from lagro._solve.evaluation import evaluate as evaluate
    from lagro._solve.optimization import solve as solve
    from lagro.hookspecs import hookimpl as hookimpl
    from lagro.pipeline import Pipeline as Pipeline
    from lagro.problem import Problem as Problem
    from lagro.result import Result as Result
    from lagro.result import Status as Status
    from lagro_models.deviation import deviate as deviate
    from lagro_models.failure import fail as fail
    from lagro_studies.simulating import simulate as simulate
    from lagro_studies.sweeping import sweep as sweep
    from lagro_toolkit.writing.extensive import write as write

# Imported on first use, so that `lagro --help` does not wait for SciPy.
_MODULES = {
    "Pipeline": "pipeline",
    "Problem": "problem",
    "Result": "result",
    "Status": "result",
    "evaluate": "_solve.evaluation",
    "from_matrices": "_matrices",
    "from_model": "_loading",
    "hookimpl": "hookspecs",
    "load": "_loading",
    "load_solution": "_loading",
    "register": "_plugins.registry",
    "solve": "_solve.optimization",
}
# Conveniences that live in plugin packages. Nothing in the core uses them.
_ELSEWHERE = {
    "deviate": "lagro_models.deviation",
    "fail": "lagro_models.failure",
    "simulate": "lagro_studies.simulating",
    "sweep": "lagro_studies.sweeping",
    "write": "lagro_toolkit.writing.extensive",
}

__all__ = ["IncompatibleError", "InputError", "LagroError", "PluginError", "SolverError", "Stop"]
__all__ += [*_MODULES, *_ELSEWHERE]

sys.meta_path.append(_released.MovedModules())


def __getattr__(name: str) -> Any:
    if f"lagro.{name}" in _released.MODULES:
        return import_module(f"lagro.{name}")
    if name in _ELSEWHERE:
        return getattr(import_module(_ELSEWHERE[name]), name)
    if name not in _MODULES:
        raise AttributeError(f"module 'lagro' has no attribute {name!r}")
    return getattr(import_module(f"lagro.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
