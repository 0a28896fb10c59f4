"""The options of a component: the fields of its attrs class, set from values or from text."""

import enum
import functools
import math
import numbers
import os
import types
import typing
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, TypeVar

import attrs
import cattrs

from lagro.errors import InputError, unknown_name

T = TypeVar("T")

_TRUTHS = dict.fromkeys(("true", "yes", "on", "1"), True)
_TRUTHS |= dict.fromkeys(("false", "no", "off", "0"), False)
_WORDS = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text",
    Path: "a path",
    os.PathLike: "a path",
    types.NoneType: "none",
}


@attrs.frozen
class Option:
    """One option. A required one has `attrs.NOTHING` as its default."""

    name: str
    type: Any
    default: Any
    help: str

    @property
    def accepts(self) -> str:
        """The values that it takes, in words."""
        return _in_words(self.type)


def options_of(factory: type) -> dict[str, Option]:
    """The options of a component class, by name. A class that is not an attrs class has none."""
    hints = _hints(factory)
    found = {}
    for name, field in _fields(factory).items():
        default: Any = field.default
        if isinstance(default, attrs.Factory):  # type: ignore[arg-type]
            default = None if default.takes_self else default.factory()
        kind = hints.get(field.name, field.type)
        if kind is None or isinstance(kind, str):
            kind = type(default) if isinstance(default, int | float | str) else Any
        found[name] = Option(name, kind, default, field.metadata.get("help", ""))
    return found


def values_of(component: object) -> dict[str, Any]:
    """The value of each of a component's options."""
    return {name: getattr(component, f.name) for name, f in _fields(type(component)).items()}


def changed_values(component: object) -> dict[str, Any]:
    """The options that are not at their defaults, as plain data."""
    options = options_of(type(component))
    values = {name: plain_data(value) for name, value in values_of(component).items()}
    return {name: v for name, v in values.items() if v != plain_data(options[name].default)}


def configure(factory: type[T], name: str, values: Mapping[str, Any]) -> T:
    """An instance with these options, or an `InputError` that names the one that is wrong."""
    options = options_of(factory)
    converted = {}
    for key, value in values.items():
        if key not in options:
            raise unknown_name(f"{name} option", key, options)
        try:
            converted[key] = _convert(value, options[key].type)
        except ValueError:
            raise InputError(
                f"{name}.{key} must be {options[key].accepts}, not {value!r}."
            ) from None
    for option in options.values():
        if option.default is attrs.NOTHING and option.name not in values:
            raise InputError(f"{name} needs the option {option.name!r}.")
    try:
        return factory(**converted)
    except (ValueError, TypeError) as error:  # how attrs validators refuse a value
        raise InputError(f"{name}: {error.args[0] if error.args else repr(error)}") from None


def plain_data(value: Any) -> Any:
    """An option's value in the types that JSON and TOML share, as `configure` reads it back."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    match value:
        case enum.Enum():
            return plain_data(value.value)
        case float() if not math.isfinite(value):
            return str(value)
        case bool() | int() | float() | str():
            return value
        case None:
            return "none"
        case Mapping():
            return {str(key): plain_data(item) for key, item in value.items()}
        case list() | tuple() | set() | frozenset():
            return [plain_data(item) for item in value]
    return str(value)


@functools.cache
def _hints(factory: type) -> dict[str, Any]:
    try:
        return typing.get_type_hints(factory)
    except (NameError, TypeError):  # an annotation names something imported only for type checkers
        return {}


def _fields(factory: type) -> "dict[str, attrs.Attribute[Any]]":
    fields = attrs.fields(factory) if attrs.has(factory) else ()
    return {field.alias: field for field in fields if field.init}


def _convert(value: Any, kind: Any) -> Any:
    """`value` as a `kind`, with nothing lost, or a `ValueError`."""
    origin, members = typing.get_origin(kind) or kind, typing.get_args(kind)
    word = str(value).strip().lower()
    if origin in (typing.Union, types.UnionType):
        for member in sorted(members, key=lambda member: member is not types.NoneType):
            with suppress(ValueError):
                return _convert(value, member)
    elif origin is Literal:
        for member in members:
            if word == str(member).lower():
                return member
    elif origin is types.NoneType:
        if word == "none":
            return None
    elif origin is bool:
        if word in _TRUTHS:
            return _TRUTHS[word]
    elif origin in (int, float):
        return _number(value, origin)
    elif origin in (str, Path, os.PathLike):
        if isinstance(value, str | os.PathLike):
            return os.fspath(value) if origin is str else Path(value)
    else:
        return _structure(value, kind)
    raise ValueError(value)


def _number(value: Any, kind: type) -> float:
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
        raise ValueError(value)
    if kind is int:
        with suppress(ValueError):
            return int(str(value))  # exact, where a float would round a long seed
    number = float(str(value))
    if math.isnan(number) or (kind is int and not number.is_integer()):
        raise ValueError(value)
    return int(number) if kind is int else number


def _structure(value: Any, kind: Any) -> Any:
    """Enums and collections. Any other object is the component's to check."""
    origin, members = typing.get_origin(kind) or kind, typing.get_args(kind)
    try:
        if origin in (list, tuple, set, frozenset) and members[1:] in ((), (...,)):
            items = value.split(",") if isinstance(value, str) else value
            return origin(_convert(item, members[0]) if members else item for item in items)
        return cattrs.structure(value, kind) if isinstance(value, str | list) else value
    except cattrs.StructureHandlerNotFoundError:
        return value
    except (TypeError, cattrs.BaseValidationError):
        raise ValueError(value) from None


def _in_words(kind: Any) -> str:
    origin, members = typing.get_origin(kind) or kind, typing.get_args(kind)
    if origin in (typing.Union, types.UnionType):
        return " or ".join(dict.fromkeys(map(_in_words, members)))
    if origin is Literal:
        return " or ".join(map(str, members))
    if isinstance(origin, enum.EnumType):
        return " or ".join(str(member.value) for member in origin.__members__.values())  # type: ignore[var-annotated]
    return _WORDS.get(origin, "a list" if origin in (list, tuple, set, frozenset) else "a value")
