"""A result as strict JSON, which has no infinity: it is written as null.

The sign of a null follows from the rest. An objective, and the bound on a plan's worst case, are
infinitely bad unless the problem is unbounded. The bound on the optimum is infinitely good unless
the problem is infeasible.
"""

import json
import math
import os
import reprlib
from collections.abc import Callable, Mapping
from enum import StrEnum
from typing import Any, TypeVar

import attrs
import cattrs

from lagro._io.documents import FORMAT_VERSION, check_version, is_whole, parse_json, reading
from lagro.errors import InputError

T = TypeVar("T")


def dumps(result: Any) -> str:
    first = ("status", "objective", "worst_case_bound", "bound", "gap")
    head = {key: getattr(result, key) for key in first}
    data = {"format_version": FORMAT_VERSION, **head, **attrs.asdict(result, recurse=False)}
    del data["problem"]
    return json.dumps(_strict(data), indent=2, allow_nan=False)


def _strict(value: Any) -> Any:
    match value:
        case float():
            return value + 0.0 if math.isfinite(value) else None  # + 0.0 turns -0.0 into 0.0
        case None | int() | str():
            return value
        case Mapping():
            return {str(key): _strict(item) for key, item in value.items()}
        case list() | tuple():
            return [_strict(item) for item in value]
    if hasattr(value, "to_dict"):
        return _strict(value.to_dict())
    if attrs.has(type(value)):
        saved = [field for field in attrs.fields(type(value)) if field.metadata.get("saved", True)]
        return {field.name: _strict(getattr(value, field.name)) for field in saved}
    return _strict(value.tolist()) if hasattr(value, "tolist") else str(value)


def load(path: str | os.PathLike[str], kind: type[T]) -> T:
    with reading(path) as text:
        data = parse_json(text)
        if "format_version" not in data:
            raise InputError("not a lagro result: it has no format_version.")
        check_version(data["format_version"])
        try:
            return _converter.structure(_with_infinities(data), kind)
        except cattrs.BaseValidationError as error:
            first = cattrs.transform_error(error, path="", format_exception=_cause)[0]
            cause, _, place = first.rpartition(" @ ")
            raise InputError(f"{place.lstrip('.')}: {cause}") from None


def _with_infinities(data: dict[str, Any]) -> dict[str, Any]:
    bad = -math.inf if data.get("maximise") is True else math.inf
    running = {"objective": bad, "bound": -bad, "worst_case_bound": bad}
    cost = -bad if data.get("status") == "unbounded" else bad
    bound = bad if data.get("status") == "infeasible" else -bad
    final = {"objective": cost, "bound": bound, "cost": cost, "worst_case_bound": cost}

    def restore(record: Any) -> Any:
        if not isinstance(record, dict):
            return record
        if "phase" in record:  # an early history has no proved bounds
            record = {"worst_case_bound": None, **record}
        nulls = final if record.get("phase", "done") == "done" else running
        return {key: nulls.get(key) if value is None else value for key, value in record.items()}

    data = dict(restore(data))
    for key in ("history", "worst_scenarios"):
        if isinstance(data.get(key), list):
            data[key] = [restore(record) for record in data[key]]
    return data


def _cause(error: BaseException, _: type | None) -> str:
    if isinstance(error, InputError):
        return str(error)
    return "missing." if isinstance(error, KeyError) else "not in the form of a lagro result."


def _expect(kind: type, words: str, holds: Callable[[Any], bool]) -> None:
    """Check values of this kind, where cattrs would make "no" true and 5 a name."""

    def structure(value: Any, _: type) -> Any:
        if not holds(value):
            raise InputError(f"must be {words}, not {reprlib.repr(value)}.")
        return kind(value)

    _converter.register_structure_hook(kind, structure)


def _member(value: Any, kind: type[StrEnum]) -> StrEnum:
    if value not in list(kind):
        raise InputError(f"must be one of {', '.join(kind)}, not {reprlib.repr(value)}.")
    return kind(value)


_converter = cattrs.Converter()
_converter.register_structure_hook_func(
    lambda kind: hasattr(kind, "from_dict"), lambda data, kind: kind.from_dict(data)
)
_expect(float, "a number", lambda value: type(value) in (int, float) and not math.isnan(value))
_expect(int, "a whole number", is_whole)
_expect(bool, "true or false", lambda value: type(value) is bool)
_expect(str, "text", lambda value: type(value) is str)
_converter.register_structure_hook(StrEnum, _member)
