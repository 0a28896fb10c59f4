"""Budgets as they are typed."""

import re
from fractions import Fraction

from lagro.errors import InputError

MAX_BUDGETS = 1000

_NUMBER = r"\s*(\d{1,9}(?:\.\d{1,9})?|\.\d{1,9})\s*"
_RANGE = re.compile(rf"{_NUMBER}(?:\.\.(?!\.){_NUMBER}(?::{_NUMBER})?)?")


def as_budget(number: float | Fraction) -> float:
    """A whole budget as an int, so that 2 and 2.0 are one budget in names, paths and keys."""
    return int(number) if number % 1 == 0 else float(number)


def read_budgets(text: str, flag: str = "--budgets") -> list[float]:
    """The numbers of a text such as "0..2,5" or "0..3:0.5", in rising order."""
    budgets: set[Fraction] = set()
    for part in text.split(","):
        first, step, count = _range(part, flag)
        if len(budgets) + count > MAX_BUDGETS:
            raise InputError(f"{flag} takes at most {MAX_BUDGETS:,} budgets.")
        budgets.update(first + index * step for index in range(count))
    return [as_budget(budget) for budget in sorted(budgets)]


def _range(text: str, flag: str) -> tuple[Fraction, Fraction, int]:
    """The first number, the step and the count. Fractions keep 0..0.3:0.1 from missing its end."""
    if match := _RANGE.fullmatch(text):
        first, last, step = map(Fraction, (match[1], match[2] or match[1], match[3] or "1"))
        if first <= last and step > 0:
            return first, step, (last - first) // step + 1
    raise InputError(
        f"{flag} takes numbers and rising ranges, as in 0..2,5 or 0..3:0.5, not {text!r}."
    )
