"""Users' text, made safe for a terminal's messages and for a spreadsheet."""

import csv
import io
import math
import numbers
import re
import sys
from collections.abc import Iterable, Mapping

from lagro.wording import plain

_LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


def csv_text(rows: Iterable[Iterable[object]], line_end: str = "\r\n") -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator=line_end).writerows(map(cell, row) for row in rows)
    return text.getvalue()


def cell(value: object) -> str:
    """A CSV cell that no spreadsheet runs as a formula. None and infinite numbers are empty."""
    if value is None:
        return ""
    if isinstance(value, numbers.Real):
        text = str(value) if math.isfinite(value) else ""
        return f"{text}0" if _LIKE_THOUSANDS.fullmatch(text) else text  # 9.125 is 9,125 to some
    text = plain(value)
    return f"'{text}" if is_like_formula(text) else text


def is_like_formula(text: str) -> bool:
    return text.lstrip().startswith(("=", "+", "-", "@"))


def warn(message: str) -> None:
    """Print a message on standard error."""
    print(*map(plain, message.split("\n")), sep="\n", file=sys.stderr)


def strict(record: Mapping[str, object]) -> dict[str, object]:
    """With None for each number that is not finite, which JSON cannot hold."""
    return {
        name: None if isinstance(value, float) and not math.isfinite(value) else value
        for name, value in record.items()
    }
