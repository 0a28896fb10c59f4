"""Find the plan whose worst case is best."""

import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from attrs import evolve

from lagro._solve.criteria.search import goal_of
from lagro._solve.criteria.status import optimum
from lagro._solve.driver import Driver
from lagro._solve.setup import Setup
from lagro._solve.status import Conclusion, close_search, open_search, recheck
from lagro.contracts import Criterion
from lagro.errors import InputError
from lagro.pipeline import Pipeline
from lagro.problem import Problem
from lagro.result import Progress, Result


def solve(
    problem: Problem,
    pipeline: Pipeline | None = None,
    *,
    criterion: str | Criterion | None = None,
    samples: Any = None,
    weights: Sequence[float] | None = None,
    start: Result | Mapping[str, float] | None = None,
    observers: Iterable[Callable[[Progress], None]] = (),
    output: str | os.PathLike[str] | None = None,
    progress: bool = False,
    **choices: Any,
) -> Result:
    """Solve a problem. A time limit or Ctrl-C returns the best result so far.

    Args:
        problem: The problem.
        pipeline: The components and limits to use.
        criterion: What to optimise in place of the worst case: a name, whose options are in the
            pipeline's, or an instance such as `lagro_criteria.Mean()`.
        samples: The criterion's samples: a list of dicts, a data frame, a CSV file or a workbook.
            A name that is left out has its nominal value.
        weights: A weight for each sample. By default they are equal.
        start: A plan, by its variables' names. Or a result of this problem or a related one, whose
            plan and scenarios are used where they fit this problem; its bounds are not.
        observers: Functions to call with the progress. One may raise `lagro.Stop`.
        output: A result file to keep up to date while the solve runs.
        progress: Whether to show the command line's display, in a script or a notebook.
        **choices: Fields of `Pipeline`, which override `pipeline`.
    """
    if start is not None and not isinstance(start, Result | Mapping):
        kind = type(start).__name__
        raise InputError(f"start must be a Result or a plan's dict, not a {kind}: see Result.load.")
    pipeline = pipeline_of(pipeline, choices)
    goal = goal_of(problem, pipeline, criterion, samples, weights)
    driver = Driver(problem, pipeline, observers, output, goal=goal)
    if isinstance(start, Result):
        _resume(driver, start)
    elif start is not None:
        plan = driver.setup.search.admitted(driver.setup.naming.read_plan(start))
        if plan is None:
            raise InputError("The plan in `start` breaks a first-stage bound or constraint.")
        driver.setup = evolve(driver.setup, start=plan)

    def work(setup: Setup) -> Conclusion:
        if goal:
            return optimum(setup, driver.enter)
        search = setup.search
        if search.lower == -math.inf:
            driver.enter("start")
            if conclusion := open_search(search):
                return conclusion
            if setup.start is not None and not search.closed:
                search.worst_case(setup.start, math.inf, quick=True)
        conclusion = close_search(search, setup.pipeline.verify, driver.enter)
        if setup.pipeline.recheck and conclusion.record:
            recheck(search, conclusion.record)
            return evolve(conclusion, certificate=conclusion.record.certificate)
        return conclusion

    return evolve(driver.finish(work, progress), problem=problem)


def pipeline_of(pipeline: Pipeline | None, choices: dict[str, Any]) -> Pipeline:
    if pipeline is not None and not isinstance(pipeline, Pipeline):
        raise InputError(f"pipeline must be a Pipeline, not a {type(pipeline).__name__}.")
    for name in {"verbose", "tee"} & set(choices):
        raise InputError(f"There is no setting {name!r}. To watch a solve, use progress=True.")
    return (pipeline or Pipeline()).replace(**choices)


def _resume(driver: Driver, start: Result) -> None:
    """Take over the scenarios that fit, and the plan if it does."""
    search, naming = driver.setup.search, driver.setup.naming
    for scenario in start.scenarios:
        with suppress(InputError):
            search.remember(naming.read_scenario(scenario))
    driver.setup = driver.setup.starting_at(start.first_stage)
    plan = driver.setup.start
    used = f"{len(search.scenarios)} of {len(start.scenarios)} scenarios fit this problem"
    driver.notes["start"] = f"{used}, and {'no' if plan is None else 'the'} plan does"
