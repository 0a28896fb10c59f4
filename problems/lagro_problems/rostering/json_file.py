"""Rosters in JSON: one object, whose keys are the fields of `Instance`."""

import difflib
import json
import re
from typing import Any

from lagro_problems.reading import Line, Source, quoted
from lagro_problems.rostering.instance import Instance, too_large

# What the lists under each key run over, from the outside in.
_SHAPES = {
    "shift_hours": (),
    "demand": ("shift",),
    "demand_deviation": ("shift",),
    "shortage_cost": ("shift",),
    "regular_min_shifts": ("regular",),
    "regular_max_shifts": ("regular",),
    "regular_cost": ("regular", "shift"),
    "part_time_min_shifts": ("part-timer",),
    "part_time_max_shifts": ("part-timer",),
    "part_time_fixed_cost": ("part-timer", "shift"),
    "part_time_hourly_cost": ("part-timer", "shift"),
}
_COUNTED_BY = {
    "shift": "demand",
    "regular": "regular_min_shifts",
    "part-timer": "part_time_min_shifts",
}


def read_json(source: Source) -> Instance:
    data = _entries(source)
    sizes = {}
    for kind, key in _COUNTED_BY.items():
        if not isinstance(data[key], list):
            raise _line_of(source, key).error(
                f"{key} must be a list, with a number for each {kind}"
            )
        sizes[kind] = len(data[key])
    if not sizes["shift"]:
        raise _line_of(source, "demand").error("demand is empty, so there is no shift")
    if reason := too_large(sizes["regular"] + sizes["part-timer"], sizes["shift"]):
        raise _line_of(source, "demand").error(reason)

    for key, shape in _SHAPES.items():
        data[key] = _numbers(_line_of(source, key), key, data[key], shape, sizes)
    for kind in ("regular", "part_time"):
        low, high = f"{kind}_min_shifts", f"{kind}_max_shifts"
        for person, (least, most) in enumerate(zip(data[low], data[high], strict=True), 1):
            if least > most:
                cause = f"{low} of person {person} is {least:g}, above {high}, which is {most:g}"
                raise _line_of(source, low).error(cause)
    return Instance(**{key: data[key] for key in _SHAPES})


def _entries(source: Source) -> dict[str, Any]:
    """The file's object, with its keys in lower case."""
    text = re.sub(r"(?m)^[ \t]*(//|```).*", "", source.text)  # comments, and a code fence
    text = re.sub(r",(?=\s*[\]}])", " ", text)  # a comma may trail the last entry
    try:
        pairs = json.loads(text, object_pairs_hook=tuple, parse_int=float)
    except json.JSONDecodeError as error:
        cut = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        cause = "it ends too soon, and may be cut short" if cut else error.msg.lower()
        raise Line(source.path, error.lineno).error(
            f"the file is not valid JSON: {cause}"
        ) from None
    except RecursionError:
        raise source.error("the file's lists are nested too deeply") from None
    if not isinstance(pairs, tuple):
        raise source.line_at(0).error("expected a JSON object, with keys such as 'demand'")

    data: dict[str, Any] = {}
    for key, value in pairs:
        key = key.strip().lower()
        if key in data:
            raise _line_of(source, key).error(f"duplicate key {quoted(key)}")
        data[key] = value
    for key in _SHAPES:
        if key not in data:
            for near in difflib.get_close_matches(key, data.keys() - _SHAPES.keys(), n=1):
                raise _line_of(source, near).error(f"found {quoted(near)}, but no key {key!r}")
            raise source.error(f"the key {key!r} is missing")
    return data


def _numbers(
    line: Line, what: str, value: Any, shape: tuple[str, ...], sizes: dict[str, int]
) -> Any:
    """A number of 0 or more, or lists of them in this shape."""
    if not shape:
        if isinstance(value, list | tuple):
            raise line.error(f"{what} must be a single number")
        return line.parse(what, value.strip() if isinstance(value, str) else json.dumps(value))
    kind = shape[0]
    if not isinstance(value, list):
        raise line.error(f"{what} must be a list, with an entry for each {kind}")
    if len(value) != sizes[kind]:
        raise line.error(
            f"{what} has {len(value)} entries, but {_COUNTED_BY[kind]} has {sizes[kind]}; "
            f"both need one for each {kind}"
        )
    return [
        _numbers(line, f"{what}, {kind} {position}", entry, shape[1:], sizes)
        for position, entry in enumerate(value, 1)
    ]


def _line_of(source: Source, key: str) -> Line:
    """The last line that gives this key."""
    matches = re.finditer(rf'"\s*{re.escape(key)}\s*"\s*:', source.text, re.IGNORECASE)
    return source.line_at(max((match.start() for match in matches), default=0))
