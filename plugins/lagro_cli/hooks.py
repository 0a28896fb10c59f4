"""How a solve and its result are shown to a Python program. Each imports only once it is used."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any
from warnings import warn

from lagro.hookspecs import hookimpl
from lagro.plugins import registry
from lagro.problem import Problem
from lagro.result import Progress, Result

Tables = dict[str, list[dict[str, Any]]]


@hookimpl
def lagro_display(problem: Problem) -> AbstractContextManager[Callable[[Progress], None]]:
    from lagro_toolkit.display import watching

    return watching(problem)


@hookimpl
def lagro_tables(result: Result) -> Tables:
    from lagro_toolkit.tables.variables import value_rows

    own = _own_tables(result)
    parts = {
        "plan": result.first_stage,
        "worst_case": result.worst_case,
        "response": result.response,
    }
    return {n: own[n] if n in own else value_rows(values) for n, values in parts.items()} | own


@hookimpl
def lagro_report(result: Result, simulation: Any, time_limit: float) -> str:
    from lagro_toolkit.extras import require

    require("report", "jinja2", "matplotlib")
    from lagro_cli.reporting import page

    return page(result, simulation, time_limit)


def _own_tables(result: Result) -> Tables:
    name = result.about.get("problem")
    if name not in registry().names("problem"):
        return {}
    try:
        return dict(registry().create("problem", name, result.about.get("options")).tables(result))
    except Exception as error:  # the values matter more than their headings
        warn(f"The problem {name!r} could not make its tables: {error!r}", stacklevel=1)
        return {}
