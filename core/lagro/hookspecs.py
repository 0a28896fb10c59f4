"""The hooks that a plugin implements. Most return component classes.

Those derive from the contract of `lagro.contracts` that the hook names. The last hooks show a solve
and its result to the user.
"""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from typing import Any

import pluggy

from lagro.component import Component
from lagro.problem import Problem
from lagro.progress import Progress

hookspec = pluggy.HookspecMarker("lagro")
hookimpl = pluggy.HookimplMarker("lagro")


@hookspec
def lagro_masters() -> Iterable[type[Component]]:
    """`Master`: searches over plans."""


@hookspec
def lagro_oracles() -> Iterable[type[Component]]:
    """`Oracle`: searches over scenarios."""


@hookspec
def lagro_multipliers() -> Iterable[type[Component]]:
    """`MultiplierStrategy`: strategies for the Lagrange multiplier."""


@hookspec
def lagro_criteria() -> Iterable[type[Component]]:
    """`Criterion`: what is minimised, where that is not the worst case. Provisional."""


@hookspec
def lagro_backends() -> Iterable[type[Component]]:
    """`Backend`: connections to LP and MILP solvers."""


@hookspec
def lagro_reformulations() -> Iterable[type[Component]]:
    """`Reformulation`: rewritings of a problem, one for each kind of uncertainty set."""


@hookspec
def lagro_presolves() -> Iterable[type[Component]]:
    """`Presolve`: steps that strengthen the switched form."""


@hookspec
def lagro_selectors() -> Iterable[type[Component]]:
    """`Selector`: rules that pick components from a problem's structure."""


@hookspec
def lagro_problems() -> Iterable[type[Component]]:
    """`ProblemType`: named problems, for `lagro.load` and the command line."""


@hookspec
def lagro_readers() -> Iterable[type[Component]]:
    """`ModelReader`: modelling libraries, for `lagro.from_model` and `lagro.load_solution`."""


@hookspec
def lagro_progress(progress: Progress) -> None:
    """Observe every solve."""


@hookspec(firstresult=True)
def lagro_history(problem: Problem, samples: Any, weights: Any) -> Any:
    """The `History` that a criterion gets, from the arguments of `solve`. Provisional."""


@hookspec(firstresult=True)
def lagro_display(problem: Problem) -> AbstractContextManager[Callable[[Progress], None]]:
    """The observer that `progress=True` asks for, open while the solve runs. Provisional."""


@hookspec(firstresult=True)
def lagro_tables(result: Any) -> dict[str, list[dict[str, Any]]]:
    """What `Result.tables` returns. Provisional."""


@hookspec(firstresult=True)
def lagro_report(result: Any, simulation: Any, time_limit: float) -> str:
    """The page that `Result.report` writes. Provisional."""
