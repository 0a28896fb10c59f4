"""Numbers and users' names as text for people: rounded, and safe to show in a terminal."""

import math
import unicodedata
from collections.abc import Mapping

# Control codes, lone surrogates and line breaks; marks that reorder a line or that XML forbids.
_HIDDEN_CATEGORIES = ("Cc", "Cs", "Zl", "Zp")
_HIDDEN_MARKS = "\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069\ufffe\uffff"
_ROUND_OFF = 1e-9  # a solver's "0" is smaller than this


def plain(text: object) -> str:
    """One line of text, with each control character written out, as in `\\x1b` and `\\n`."""
    if str(text).isprintable():
        return str(text)
    return "".join(
        ascii(character)[1:-1]
        if unicodedata.category(character) in _HIDDEN_CATEGORIES or character in _HIDDEN_MARKS
        else character
        for character in str(text)
    )


def number(value: float) -> str:
    """Six significant digits below a thousand, then two decimals, and from ten million none."""
    if not 1e3 <= abs(value) < 1e15:
        return f"{value + 0.0:,.6g}"
    return f"{value:,.{2 if abs(value) < 1e7 else 0}f}".removesuffix(".00")


def percent(share: float) -> str:
    return f"{round(100 * share, 7):.3g}%" if math.isfinite(share) else "-"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listing(items: list[str], most: int) -> str:
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more


def nonzero(values: Mapping[str, float]) -> dict[str, float]:
    """The values that are more than round-off. Where all are small, that is relative to them."""
    least = _ROUND_OFF * min(1, max(map(abs, values.values()), default=0))
    return {name: value for name, value in values.items() if abs(value) > least}


def terms(values: Mapping[str, float], most: int = 20) -> str:
    """The values that are not 0, on one line. If each of them is 1, their names alone."""
    shown = {name: number(value) for name, value in nonzero(values).items()}
    if set(shown.values()) == {"1"}:
        return listing(list(shown), most)
    return listing([f"{name} = {value}" for name, value in shown.items()], most) or "all 0"


def changed(values: Mapping[str, float], nominal: Mapping[str, float]) -> dict[str, float]:
    """The values that are not nominal, beyond round-off. A name with none has 0."""
    moved = nonzero({name: value - nominal.get(name, 0.0) for name, value in values.items()})
    return {n: values[n] for n in moved if abs(moved[n]) > _ROUND_OFF * abs(nominal.get(n, 0.0))}


def change(value: float, usual: float) -> str:
    """Such as "+20%"."""
    return ("+" if value > usual else "") + percent((value - usual) / abs(usual))


def differences(values: Mapping[str, float], nominal: Mapping[str, float], most: int = 20) -> str:
    """A scenario by the values that are not nominal, on one line."""
    shown = changed(values, nominal)
    if not any(map(nominal.get, shown)):
        return terms(shown, most) if shown or not any(nominal.values()) else "all nominal"
    shares = {n: f" ({change(value, nominal[n])})" for n, value in shown.items() if nominal.get(n)}
    events_first = sorted(shown, key=lambda name: name in shares)
    return listing([f"{n} = {number(shown[n])}{shares.get(n, '')}" for n in events_first], most)
