"""From what was typed to a problem and a pipeline."""

import math
import os
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, nullcontext, redirect_stdout
from dataclasses import replace
from typing import Any

from attrs import evolve, frozen

import lagro
from lagro.contracts import ProblemType
from lagro.errors import InputError, unknown_name
from lagro.pipeline import Pipeline
from lagro.plugins import Option, options_of, plain_data, registry
from lagro.problem import Problem
from lagro.progress import Timing
from lagro.result import Result
from lagro_cli.flags import Flags
from lagro_cli.stopping import stopping_after
from lagro_toolkit.display import loading
from lagro_toolkit.extras import require

_READING_GRACE = 1.0  # seconds past the time limit, so that a small file is always read whole
_ASKING_FOR_PROGRESS = ("--verbose", "-v", "--tee", "--progress")


@frozen
class Loaded:
    """A problem, and the seconds that reading it took out of the time limit."""

    problem: Problem
    seconds: float
    _asked: Pipeline

    @property
    def pipeline(self) -> Pipeline:
        """The pipeline, with the time that is left."""
        limit = self._asked.time_limit
        return self._asked.replace(time_limit=limit and max(limit - self.seconds, 0))

    def with_reading_time(self, result: Result) -> Result:
        """The result with the reading among its timings, and the time limit that was asked for."""
        reading = {f"problem:{self.problem.about['problem']}": Timing(1, self.seconds)}
        pipeline = result.pipeline.replace(time_limit=self._asked.time_limit)
        return evolve(result, pipeline=pipeline, components={**result.components, **reading})


@frozen
class Job:
    """A kind of problem, its file (None for the example) and options, and how to solve it."""

    name: str
    path: str | None
    options: Mapping[str, str]
    pipeline: Pipeline
    inputs: tuple[str | None, ...]

    def problem_type(self, **options: Any) -> ProblemType:
        kind: ProblemType = registry().create("problem", self.name, {**self.options, **options})
        return kind

    def load(self, **options: Any) -> Loaded:
        """Read the problem. Raises `Stopped` if that alone outlasts the time limit."""
        load, limit = lagro.load, self.pipeline.time_limit  # importing `load` is not reading
        start = time.perf_counter()
        with (
            redirect_stdout(sys.stderr),
            loading(self.path or self.name),
            stopping_after(math.inf if limit is None else limit + _READING_GRACE),
        ):
            problem = load(self.name, self.path, **self.options, **options)
        return Loaded(problem, time.perf_counter() - start, self.pipeline)


def read_job(flags: Flags) -> Job:
    words = iter(flags.words or [])
    name = next(words, "-")
    with redirect_stdout(sys.stderr):  # a plugin may print as it is imported
        known = registry().names("problem")
    if name.startswith("-"):
        raise InputError(f"Name a problem first: {', '.join(known)}.")
    own = options_of(registry().entry("problem", name).factory)
    paths, options = _split(words, {"seed": options_of(Pipeline)["seed"], **own}, flags)
    if "seed" not in own and (seed := options.pop("seed", None)) is not None:
        flags = replace(flags, solver_seed=_whole(seed))
    if len(paths) > 1:
        raise InputError(f"Give one file, not {len(paths)}: {', '.join(paths)}.")
    generated = "seed" in options and not paths
    if flags.example == bool(paths) and not generated:
        raise InputError(f"Give either a {name} FILE or --example.")
    inputs = (*paths, *options.values(), flags.pipeline)
    return Job(name, paths[0] if paths else None, options, _pipeline(flags), inputs)


def cluster(scheduler: str | None) -> AbstractContextManager[Any]:
    """A Dask client of this scheduler, or None."""
    if scheduler is None:
        return nullcontext()
    require("bench", "distributed")
    from lagro_cli.bench.cluster import connect

    return connect(scheduler, workers=0)


def flag_of(option: Option) -> str:
    return "--" + option.name.replace("_", "-")


def as_typed(value: Any) -> str:
    """An option's value as it is written after its flag."""
    match value := plain_data(value):
        case list():
            return ",".join(map(as_typed, value))
        case float():
            return f"{value:.15g}"
    return str(value)


def _split(
    words: Iterator[str], options: Mapping[str, Option], flags: Flags
) -> tuple[list[str], dict[str, str]]:
    """The files among these words, and the values of the problem's own flags."""
    by_flag = {flag_of(option): option for option in options.values()}
    negated = {f"--no-{flag[2:]}": o for flag, o in by_flag.items() if o.type is bool}
    paths, values = [], {}
    for word in words:
        flag, equals, value = word.partition("=")
        if not word.startswith("-"):
            paths.append(word)
        elif word in negated:
            values[negated[word].name] = "false"
        elif flag in by_flag:
            if not equals:
                value = "true" if by_flag[flag].type is bool else next(words, "--")
            if value.startswith("--"):
                raise InputError(f"{flag} needs a value: {by_flag[flag].accepts}.")
            values[by_flag[flag].name] = value
        elif flag in _ASKING_FOR_PROGRESS:
            raise InputError(f"Leave out {flag}: progress is always shown, on standard error.")
        else:
            own = [name for p in flags.context.command.params for name in p.opts + p.secondary_opts]
            raise unknown_name("flag", flag, [*by_flag, *(n for n in own if n.startswith("--"))])
    return paths, values


def _pipeline(flags: Flags) -> Pipeline:
    """The pipeline file, overridden by the flags."""
    if flags.pipeline is None:
        base = Pipeline()
    elif flags.pipeline.lower().endswith(".json"):
        base = Result.load(flags.pipeline).pipeline
    else:
        base = Pipeline.load(flags.pipeline)
    options = {name: dict(values) for name, values in base.options.items()}
    for setting in flags.settings or []:
        key, equals, value = setting.partition("=")
        name, _, option = key.strip().rpartition(".")
        if not (equals and name and option):
            raise InputError(f"--set takes NAME.OPTION=VALUE, not {setting!r}.")
        options.setdefault(name, {})[option] = value
    typed = {name: getattr(flags, name, None) for name in options_of(Pipeline)}
    typed |= {"seed": flags.solver_seed, "threads": flags.threads and _whole(flags.threads)}
    if flags.presolve_steps is not None:
        if flags.presolve is False:
            raise InputError("Give either --no-presolve or --presolve-steps.")
        typed["presolve"] = flags.presolve_steps.replace(",", " ").split()
    return base.replace(**{k: v for k, v in typed.items() if v is not None}, options=options)


def _whole(text: str) -> Any:
    """The whole number that a text spells, or else the text, for `Pipeline` to take or refuse."""
    try:
        return int(text)
    except ValueError:
        return text.lower()


def check_output(path: str | None, inputs: Iterable[str | None]) -> None:
    """Refuse now a file that could not be written after the solve, or that is an input."""
    if path is None:
        return
    target = os.path.realpath(path)
    if os.path.isdir(target) or path.endswith(os.sep):
        raise InputError(f"{path}: cannot write the file: it is a folder.")
    if os.path.exists(path) and not os.path.isfile(path):  # a device or a pipe
        return
    if any(source and os.path.realpath(source) == target for source in inputs):
        raise InputError(f"{path}: this command already uses the file. Write to another.")
    try:
        tempfile.TemporaryFile(dir=os.path.dirname(target)).close()
    except OSError as error:
        raise InputError(f"{path}: cannot write the file: {error.strerror}.") from None
