"""Find the plan whose worst case is best."""

import math
import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

from lagro._solve.driver import Driver
from lagro._solve.status import Conclusion, close_search, open_search
from lagro.arrays import Vector
from lagro.errors import InputError
from lagro.pipeline import Pipeline
from lagro.problem import Problem
from lagro.result import Progress, Result


def solve(
    problem: Problem,
    pipeline: Pipeline | None = None,
    *,
    start: Result | None = None,
    observers: Iterable[Callable[[Progress], None]] = (),
    output: str | os.PathLike[str] | None = None,
    **choices: Any,
) -> Result:
    """Solve a problem. A time limit or Ctrl-C returns the best result so far.

    Args:
        problem: The problem.
        pipeline: The components and limits to use.
        start: A result of this problem or a related one. Its plan and those of its scenarios that
            fit this problem are used; its bounds are not.
        observers: Functions to call with the progress.
        output: A result file to keep up to date while the solve runs.
        **choices: Fields of `Pipeline`, which override `pipeline`.
    """
    if start is not None and not isinstance(start, Result):
        raise InputError(f"start must be a Result, not a {type(start).__name__}: see Result.load.")
    driver = Driver(problem, pipeline_of(pipeline, choices), observers, output)
    plan = driver.given = _resume(driver, start) if start else None

    def work() -> Conclusion:
        search = driver.setup.search
        driver.enter("start")
        if conclusion := open_search(search):
            return conclusion
        if plan is not None and not search.closed:
            search.worst_case(plan, math.inf, quick=True)
        return close_search(search, driver.setup.pipeline.verify, driver.enter)

    return driver.finish(work)


def pipeline_of(pipeline: Pipeline | None, choices: dict[str, Any]) -> Pipeline:
    if pipeline is not None and not isinstance(pipeline, Pipeline):
        raise InputError(f"pipeline must be a Pipeline, not a {type(pipeline).__name__}.")
    return (pipeline or Pipeline()).replace(**choices)


def _resume(driver: Driver, start: Result) -> Vector | None:
    """Take over the scenarios that fit, and return the plan if it does."""
    search, naming = driver.setup.search, driver.setup.naming
    for scenario in start.scenarios:
        with suppress(InputError):
            search.remember(naming.read_scenario(scenario))
    plan = None
    with suppress(InputError):
        plan = search.admitted(naming.read_plan(start.first_stage))
    used = f"{len(search.scenarios)} of {len(start.scenarios)} scenarios fit this problem"
    driver.notes["start"] = f"{used}, and {'no' if plan is None else 'the'} plan does"
    return plan
