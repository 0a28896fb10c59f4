"""The `python` problem: a user's own model, built by a function in a Python file."""

import ast
import inspect
import os
import runpy
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from attrs import field, frozen

import lagro
from lagro.contracts import ProblemType
from lagro.errors import InputError
from lagro.problem import Problem

_EXAMPLE = Path(__file__).parent / "example" / "model.py"


def _literal(value: Any) -> Any:
    """Text as the Python value that it spells, if any. A list, as TOML gives, becomes a tuple."""
    if isinstance(value, str):
        try:
            value = ast.literal_eval(value.strip())
        except (ValueError, SyntaxError, TypeError):
            return value
    return tuple(value) if isinstance(value, list) else value


def _whole_as_int(number: float | None) -> float | None:
    return int(number) if number is not None and number % 1 == 0 else number


@frozen(kw_only=True)
class PythonFile(ProblemType):
    """Your own model: a Python file whose function `build` makes it. The file is run."""

    name = "python"

    size: Any = field(
        default=None,
        converter=_literal,
        metadata={"help": "Passed to build: a value such as 30,8, or a constant of the file."},
    )
    seed: int | None = field(default=None, metadata={"help": "Passed to build. Unset: 0."})
    budget: float | None = field(
        default=None, converter=_whole_as_int, metadata={"help": "Passed to build."}
    )
    data: Path | None = field(default=None, metadata={"help": "Passed to build: a file's path."})

    def load(self, path: str | os.PathLike[str] | None) -> Problem:
        file = _EXAMPLE if path is None else Path(path)
        if not file.is_file():
            raise InputError(f"{file}: cannot read the file: there is no such file.")
        with _running(file):
            names = runpy.run_path(str(file), run_name="lagro_model")
        if not callable(build := names.get("build")):
            raise InputError(f"{file}: it defines no function build(size, seed).")
        arguments = self._arguments(build, names, file)
        with _running(file):
            built = build(**arguments)
        match built:
            case Problem():
                return built
            case (model, Mapping() as stages):
                with _running(file):
                    return lagro.from_model(model, **stages)
        raise InputError(
            f"{file}: build must return the model and a dict of arguments for lagro.from_model, "
            f"or a lagro.Problem, not a {type(built).__name__}."
        )

    def _arguments(
        self, build: Callable[..., Any], names: Mapping[str, Any], file: Path
    ) -> dict[str, Any]:
        """The options that are set, which must be those that `build` takes."""
        size = names.get(self.size, self.size) if isinstance(self.size, str) else self.size
        options = {"size": size, "seed": self.seed, "budget": self.budget, "data": self.data}
        given = {name: value for name, value in options.items() if value is not None}
        signature = inspect.signature(build)
        for name, parameter in signature.parameters.items():
            if name in options and name not in given and parameter.default is parameter.empty:
                if name != "seed":
                    raise InputError(f"{file}: build takes {name}, so give the option --{name}.")
                given[name] = 0
        try:
            signature.bind(**given)
        except TypeError as error:
            raise InputError(f"{file}: cannot call build{signature}: {error}.") from None
        return given


@contextmanager
def _running(file: Path) -> Iterator[None]:
    """Let the file import its neighbours, and give an error in it as bad input, with its line."""
    folder = str(file.resolve().parent)
    sys.path.insert(0, folder)
    try:
        yield
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(file)]
        place = f"{file}, line {lines[-1]}" if lines else str(file)
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        raise InputError(f"{place}: {kind}{error}") from error
    finally:
        sys.path.remove(folder)
