"""`lagro solve` and `lagro evaluate`: run, show progress, and give the answer."""

import math
from collections.abc import Callable
from contextlib import suppress

import lagro
from lagro.errors import InputError, LagroError
from lagro.files import parse_json, reading
from lagro.result import Result, Status
from lagro_cli import UNPROVED
from lagro_cli.flags import Flags
from lagro_cli.job import check_output, read_job
from lagro_cli.progress import Observer, watching
from lagro_cli.summary import show
from lagro_cli.text import warn


def solve(flags: Flags, output: str | None, start: str | None) -> int:
    job = read_job(flags)
    check_output(output, job.inputs)
    earlier = None if start is None else Result.load(start)

    def run(observer: Observer) -> Result:
        problem = job.load()
        return lagro.solve(
            problem, job.pipeline, start=earlier, observers=[observer], output=output
        )

    return _answer(run, flags, output)


def evaluate(
    flags: Flags, plan: str | None, top: int, scenario: list[str] | None, output: str | None
) -> int:
    job = read_job(flags)
    if plan is None:
        raise InputError("Give the plan with --plan FILE: a result, or a JSON object of values.")
    check_output(output, (*job.inputs, plan))
    values = _read_plan(plan)
    named = None if scenario is None else dict(map(_assignment, scenario))

    def run(observer: Observer) -> Result:
        problem = job.load()
        return lagro.evaluate(
            problem, values, job.pipeline, scenario=named, top=top, observers=[observer]
        )

    return _answer(run, flags, output)


def _answer(run: Callable[[Observer], Result], flags: Flags, output: str | None) -> int:
    failed = False
    try:
        with watching() as observer:
            result = run(observer)
    except LagroError as error:
        if error.result is None:
            raise
        warn(f"Error: {error}")
        result, failed = error.result, True
    except KeyboardInterrupt:  # before the solve began, or a second Ctrl-C: keep the file as it is
        result = Result(
            status=Status.INTERRUPTED, objective=math.inf, objective_proved=False, bound=-math.inf
        )
        output = None
    try:
        if output is not None:
            result.save(output)
    finally:  # a full disk must not also cost the answer on the screen
        if flags.json:
            print(result.to_json())
        else:
            show(result)
    return 0 if result.status.proved and not failed else UNPROVED


def _read_plan(path: str) -> dict[str, float]:
    """The plan of a result file, or a file that is just `{"name": value, ...}`."""
    with reading(path) as text:
        data = parse_json(text)
        if "format_version" not in data:
            values = data["first_stage"] if isinstance(data.get("first_stage"), dict) else data
            for name, value in values.items():
                if not isinstance(value, int | float):
                    raise InputError(f"the value of {name!r} must be a number, not {value!r}.")
            return dict(values)
    result = Result.load(path)
    if not result.first_stage and not math.isfinite(result.objective):
        raise InputError(f"{path}: this result ({result.status}) holds no plan.")
    return dict(result.first_stage)


def _assignment(text: str) -> tuple[str, float]:
    """`NAME=VALUE`, or `NAME` for the value 1. A name may itself hold an equals sign."""
    name, equals, value = text.rpartition("=")
    with suppress(ValueError):
        if equals:
            return name.strip(), float(value)
    return text.strip(), 1.0
