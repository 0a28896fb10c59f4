"""Problems from files and from models."""

import inspect
import os
from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from lagro._plugins.options import plain_data, values_of
from lagro._plugins.registry import registry
from lagro._solve.reformulation import reformulated
from lagro.contracts import ModelReader, ProblemType
from lagro.errors import InputError, LagroError, PluginError
from lagro.problem import Problem
from lagro.result import Result


def load(name: str, path: str | os.PathLike[str] | None = None, **options: Any) -> Problem:
    """Read a named problem from a file, or with no file build its example."""
    kind: ProblemType = registry().create("problem", name, options)
    try:
        problem = kind.load(path)
    except LagroError:
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise PluginError(f"The problem {name!r} failed to load: {cause}") from error
    if not isinstance(problem, Problem):
        raise PluginError(f"The problem {name!r} loaded a {type(problem).__name__}, not a Problem.")
    reformulated(problem)  # refuses now what no solve would accept
    source = "example" if path is None else os.path.basename(path)
    used = {key: plain_data(value) for key, value in values_of(kind).items() if value is not None}
    about = {"options": used, **problem.about, "problem": name, "source": source}
    return attrs.evolve(problem, about=about)


def from_model(
    model: Any,
    first_stage: Any = (),
    uncertain: Any = (),
    scenarios: Sequence[Mapping[str, float]] | None = None,
    uncertainty_set: Any = (),
) -> Problem:
    """Read a modelling library's model as a robust problem, and leave the model as it was.

    Args:
        first_stage: The variables that are decided first: single ones, indexed ones, or lists.
        uncertain: What the adversary sets: variables, mutable parameters, and whatever `deviate`
            and `fail` return. Every variable in neither list is recourse.
        scenarios: If given, the whole uncertainty set, as values by name. A name left out is 0,
            but a parameter or a fixed variable keeps its value.
        uncertainty_set: Constraints that bind the adversary although they hold first-stage
            variables, such as `cut <= 1 - guard`: single ones, indexed ones, or lists.
    """
    reader = _reader(model)
    given = not isinstance(uncertainty_set, tuple | list | None) or bool(uncertainty_set)
    if given and "uncertainty_set" not in inspect.signature(reader.read).parameters:
        raise InputError(f"The reader {reader.name!r} does not take `uncertainty_set`.")
    keywords = {"uncertainty_set": uncertainty_set} if given else {}
    problem = reader.read(model, first_stage, uncertain, scenarios, **keywords)
    reformulated(problem)  # refuses now what no solve would accept
    return problem


def load_solution(model: Any, result: Result, parameters: bool | None = None) -> None:
    """Write a result's plan, worst scenario and response into the model.

    Where only a solver may set a variable's value, they become its start value.

    Args:
        parameters: Whether uncertain parameters take their worst values, which the next reading
            of the model takes for the nominal ones. By default only with a list of `scenarios`.
    """
    if not isinstance(result, Result):
        raise InputError(f"load_solution takes a Result, not a {type(result).__name__}.")
    if not (result.about.get("listed") if parameters is None else parameters):
        kept = result.about.get("nominal", ())
        worst = {name: value for name, value in result.worst_case.items() if name not in kept}
        result = attrs.evolve(result, worst_case=worst)
    _reader(model).write(model, result)


def _reader(model: Any) -> ModelReader:
    names = registry().names("reader")
    for name in names:
        reader: ModelReader = registry().create("reader", name)
        if reader.accepts(model):
            return reader
    kind = type(model).__name__
    raise InputError(f"Cannot read a model of type {kind}. Readers: {', '.join(names)}.")
