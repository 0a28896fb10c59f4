"""`lagro solve` and `lagro evaluate`: run, show progress, and give the answer."""

import math
import sys
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from typing import Any

from attrs import evolve

import lagro
from lagro.clock import Stopped
from lagro.errors import InputError, LagroError
from lagro.result import Result, Status
from lagro_cli import UNPROVED
from lagro_cli.flags import Flags
from lagro_cli.job import Job, Loaded, check_output, read_job
from lagro_cli.plan_file import PlanFile
from lagro_cli.summary import show
from lagro_cli.text import warn
from lagro_toolkit.display import watching


def solve(
    flags: Flags, output: str | None, start: str | None, criterion: str | None, samples: str | None
) -> int:
    job = read_job(flags)
    check_output(output, (*job.inputs, samples))
    earlier = None if start is None else Result.load(start)

    def run(loaded: Loaded) -> Result:
        with watching(loaded.problem) as observer:
            return lagro.solve(
                loaded.problem,
                loaded.pipeline,
                start=earlier,
                observers=[observer],
                output=output,
                **_goal(criterion, samples),
            )

    return _answer(job, run, flags.json, output)


def evaluate(
    flags: Flags,
    plan: str | None,
    top: int,
    scenario: list[str] | None,
    output: str | None,
    criterion: str | None,
    samples: str | None,
) -> int:
    job = read_job(flags)
    file = PlanFile.read(plan)
    check_output(output, (*job.inputs, plan, samples))
    named = None if scenario is None else _scenario(scenario)

    def run(loaded: Loaded) -> Result:
        values, warnings = file.plan(job.problem_type(), loaded.problem)
        problem = evolve(loaded.problem, warnings=(*loaded.problem.warnings, *warnings))
        with watching(problem) as observer:
            return lagro.evaluate(
                problem,
                values,
                loaded.pipeline,
                scenario=named,
                top=top,
                observers=[observer],
                **_goal(criterion, samples),
            )

    return _answer(job, run, flags.json, output)


def _goal(criterion: str | None, samples: str | None) -> dict[str, Any]:
    if samples is not None and criterion is None:
        raise InputError("--samples needs a criterion, such as --criterion mean.")
    return {} if criterion is None else {"criterion": criterion, "samples": samples}


def _answer(job: Job, run: Callable[[Loaded], Result], as_json: bool, output: str | None) -> int:
    failed, loaded = False, None
    try:
        loaded = job.load()
        with redirect_stdout(sys.stderr):  # what plugins print is no part of the answer
            result = loaded.with_reading_time(run(loaded))
    except LagroError as error:
        if error.result is None or loaded is None:
            raise
        warn(f"Error: {error}")
        result, failed = loaded.with_reading_time(error.result), True
    except Stopped:
        result, output = _no_answer(job, Status.TIME_LIMIT, "It ran out while reading."), None
    except KeyboardInterrupt:  # before the solve began, or a second Ctrl-C: keep the file as it is
        result, output = _no_answer(job, Status.INTERRUPTED), None
    try:
        if output is not None:
            result.save(output)
    finally:  # a full disk must not also cost the answer on the screen
        if as_json:
            print(result.to_json())
        else:
            show(result)
    return 0 if result.status.proved and not failed else UNPROVED


def _no_answer(job: Job, status: Status, message: str | None = None) -> Result:
    return Result(
        status=status,
        objective=math.inf,
        objective_proved=False,
        bound=-math.inf,
        message=message,
        pipeline=job.pipeline,
    )


def _scenario(assignments: list[str]) -> dict[str, float]:
    values: dict[str, float] = {}
    for name, value in map(_assignment, assignments):
        if values.setdefault(name, value) != value and not math.isnan(value):
            raise InputError(f"--scenario gives {name!r} two values.")
    return values


def _assignment(text: str) -> tuple[str, float]:
    """`NAME=VALUE`, or `NAME` for the value 1. A name may itself hold an equals sign."""
    name, equals, value = text.rpartition("=")
    with suppress(ValueError):
        if equals:
            return name.strip(), float(value)
    return text.strip(), 1.0
