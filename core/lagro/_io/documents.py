"""What result and pipeline files share: a format version, and errors that name the file."""

import json
import os
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from lagro._io.text import MAX_BYTES, read_text
from lagro.errors import InputError

FORMAT_VERSION = 1


@contextmanager
def reading(path: str | os.PathLike[str], max_bytes: int = MAX_BYTES) -> Iterator[str]:
    """Give a file's text, and put its name before any `InputError` that reading it raises."""
    text = read_text(path, max_bytes)
    try:
        yield text
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except RecursionError:
        raise InputError(f"{path}: the file is nested too deeply.") from None


def parse_json(text: str) -> dict[str, Any]:
    """The one JSON object in a text."""
    try:
        data = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: not valid JSON: {error.msg.removesuffix(' at')}.") from None
    except ValueError:
        raise InputError("a number has too many digits.") from None
    if not isinstance(data, dict):
        raise InputError("expected a JSON object, between { and }.")
    return data


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """An object whose keys differ. Python's json would keep the last value without a word."""
    data = dict(pairs)
    if len(data) < len(pairs):
        ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
        raise InputError(f"the key {key[:100]!r} is repeated.")
    return data


def is_whole(value: Any) -> bool:
    return type(value) is int or (type(value) is float and value.is_integer())


def check_version(version: Any) -> None:
    """Refuse a format that this lagro does not know."""
    if not is_whole(version) or version < 1:
        raise InputError(f"format_version must be a whole number from 1, not {version!r}.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"format_version {version} is from a newer lagro: this one reads format version "
            f"{FORMAT_VERSION}. Upgrade lagro to open it."
        )
