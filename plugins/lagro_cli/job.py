"""From what was typed to a problem and a pipeline."""

import os
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import redirect_stdout
from typing import Any

from attrs import frozen

import lagro
from lagro.errors import InputError, unknown_name
from lagro.pipeline import Pipeline
from lagro.plugins import Option, options_of, registry
from lagro.problem import Problem
from lagro.result import Result
from lagro_cli.flags import Flags


@frozen
class Job:
    """A kind of problem, its file (None for the example) and options, and how to solve it."""

    name: str
    path: str | None
    options: Mapping[str, str]
    pipeline: Pipeline
    inputs: tuple[str | None, ...]

    def load(self, **options: Any) -> Problem:
        with redirect_stdout(sys.stderr):
            return lagro.load(self.name, self.path, **self.options, **options)


def read_job(flags: Flags) -> Job:
    words = iter(flags.words or [])
    name = next(words, "-")
    with redirect_stdout(sys.stderr):  # a plugin may print as it is imported
        known = registry().names("problem")
    if name.startswith("-"):
        raise InputError(f"Name a problem first: {', '.join(known)}.")
    paths, options = _split(words, options_of(registry().entry("problem", name).factory), flags)
    if len(paths) > 1:
        raise InputError(f"Give one file, not {len(paths)}: {', '.join(paths)}.")
    generated = "seed" in options and not paths
    if flags.example == bool(paths) and not generated:
        raise InputError(f"Give either a {name} FILE or --example.")
    inputs = (*paths, *options.values(), flags.pipeline)
    return Job(name, paths[0] if paths else None, options, _pipeline(flags), inputs)


def flag_of(option: Option) -> str:
    return "--" + option.name.replace("_", "-")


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
    return base.replace(**{k: v for k, v in typed.items() if v is not None}, options=options)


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
