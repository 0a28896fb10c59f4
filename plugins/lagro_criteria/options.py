"""The checks of the criteria's options."""

import json
import math
import numbers
from collections.abc import Mapping
from typing import Any

from attrs import NOTHING, Attribute, field

from lagro.errors import InputError, unknown_name
from lagro.problem import INFINITE, Problem, Stage


def is_number(value: Any, least: float = -math.inf, most: float = math.inf) -> bool:
    """Whether it is a finite number in this range."""
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    return bool(real and abs(value) < INFINITE and least <= value <= most)


def number(
    help: str, default: Any = NOTHING, least: float = -math.inf, most: float = math.inf
) -> Any:
    """An option that is a finite number in this range, or None if that is its default."""

    def check(criterion: Any, option: "Attribute[Any]", value: Any) -> None:
        if not (is_number(value, least, most) or value is default is None):
            rule = f", {least:g} or more" if least > -math.inf else ""
            rule = f" from {least:g} to {most:g}" if most < math.inf else rule
            raise InputError(
                f"{criterion.name}.{option.name} must be a finite number{rule}, not {value!r}."
            )

    return field(default=default, validator=check, metadata={"help": help})


def from_json(value: Any) -> Any:
    """A dict or a list of lists, which a command line gives as JSON."""
    if not isinstance(value, str):
        return value
    try:
        return json.loads(value)
    except ValueError as error:
        raise InputError(f"The option {value!r} is not valid JSON: {error}.") from None


def by_variable(problem: Problem, given: Any, option: str) -> list[tuple[str, int, Any]]:
    """Each name of a dict, with its place among the uncertain variables, and its value."""
    given = {} if given is None else given
    if not hasattr(given, "items"):
        raise InputError(f"{option} must be a dict by uncertain variable, not {given!r}.")
    entries: Mapping[str, Any] = {str(name): value for name, value in given.items()}
    places = {name: place for place, name in enumerate(problem.names(Stage.UNCERTAIN))}
    for name in entries:
        if name not in places or name in problem.auxiliary:
            known = problem.own_names(Stage.UNCERTAIN)
            raise InputError(f"{option}: {unknown_name('uncertain variable', name, known)}")
    return [(name, places[name], value) for name, value in entries.items()]


def require_exact_costs(problem: Problem, what: str) -> None:
    """Refuse a problem whose costs are approximated, where no bound on that error carries over."""
    if problem.approximation:
        raise InputError(
            f"{what} needs exact costs, and this model's quadratic costs are written as linear "
            "pieces. Write those pieces in the model itself."
        )
