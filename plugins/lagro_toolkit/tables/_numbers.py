"""Numbers as people write them: with either decimal mark, in groups, with a currency or degrees."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from attrs import frozen

from lagro.arrays import Vector
from lagro_toolkit.tables._cells import UNCALCULATED, Cell, Line, quoted
from lagro_toolkit.tables._headings import Column

_ROUND_OFF = 1e-6  # by which solvers let an integer miss
_EMPTY = {"", "-", "--", "–", "—", "n/a", "n.a.", "na", "none", "null"}
_PLAIN = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_EVIDENT = re.compile(r"-?\d+(?:\.(?:\d{1,2}|\d{4,}))?", re.ASCII)  # it cannot be in groups
_MONEY = r"(?:US|[RAC])?\$|[€£¥₹₩₽₺₪]|EUR|USD|GBP|CHF|CAD|AUD|JPY|PLN|SEK|NOK|DKK|zł|kr"
_CURRENCY = re.compile(rf"^(?:{_MONEY})|(?:{_MONEY})$")
_TO_ASCII = str.maketrans("−＋，－．０１２３４５６７８９", "-+,-.0123456789")

# For each decimal mark, a number in groups of three digits.
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{other} '’])\d{{3}}(?:\1\d{{3}})*(?:[{mark}]\d*)?")
    for mark, other in (".,", ",.")
}
_THREE_PLACES = re.compile(r"[-+]?\d*[.,]\d{3}")
_HEMISPHERES = {"latitude": "NS", "longitude": "EW"}
_SEXAGESIMAL = re.compile(
    r"([-+]?\d{1,3}) ?[°º] ?([0-5]?\d(?:[.,]\d+)?) ?['′’]"
    r"(?: ?([0-5]?\d(?:[.,]\d+)?) ?(?:[\"″”]|''))?"
)


def is_empty(cell: Cell) -> bool:
    """Whether a cell of a numeric column holds nothing, or a sign for nothing such as `n/a`."""
    return isinstance(cell, str) and _bare(cell).casefold() in _EMPTY


def is_number(cell: Cell) -> bool:
    return bool(_readings(cell, "number"))


def whole_number(text: str) -> int | None:
    """What `1`, `1,0`, `1e+00` or a solver's `0.9999999` stands for, if it is a whole number."""
    for value in _decimals(_bare(text), grouped=False).values():
        if math.isfinite(value) and abs(value - round(value)) <= _ROUND_OFF:
            return round(value)
    return None


def plain_columns(lines: Sequence[Line], positions: Sequence[int], most: float) -> Vector | None:
    """The columns at once, if a program wrote them with decimal points and nothing is in doubt."""
    cells = [line[position] for line in lines for position in positions]
    texts = [cell for cell in cells if isinstance(cell, str)]
    if not all(map(_PLAIN.fullmatch, texts)):
        return None
    pointed = [text for text in texts if "." in text]
    doubtful = [text for text in pointed if text[-4:-3] == "."]  # it might be in groups
    if doubtful and (len(doubtful) == len(pointed) or any(text[-1] == "0" for text in doubtful)):
        return None
    table = np.array(list(map(float, cells))).reshape(len(lines), len(positions))
    return table.T if (abs(table) <= most).all() else None


@frozen
class Numbers:
    """Reads a table's numbers. `marks` holds the decimal marks that its cells leave possible."""

    marks: str

    @classmethod
    def of(
        cls, lines: Sequence[Line], columns: Mapping[int, Column], warnings: list[str]
    ) -> "Numbers":
        """Find the decimal mark of the columns at these positions, and check what is left."""
        shown: dict[str, str] = {}
        for position, column in columns.items():
            _check_one_currency(lines, position, column)
        for line in lines:
            for position, column in columns.items():
                if len(readings := _readings(line[position], column.kind)) == 1:
                    (mark,) = readings
                    if mark not in shown:
                        shown[mark] = f"{quoted(line[position])} ({line.where(position)})"
                    if len(shown) > 1:
                        raise line.error(
                            f"decimal marks are mixed: {shown['.']} needs a decimal point, "
                            f"and {shown[',']} a decimal comma"
                        )
        texts = [_bare(text) for position in columns for _, text in _texts(lines, position)]
        if shown and all(map(_THREE_PLACES.fullmatch, texts)):
            return cls("".join(shown))  # a program has padded every number
        # Where commas separate the cells and stand in no number, the decimal mark is the point.
        by_commas = lines and lines[0].origin.separator == "," and "," not in "".join(texts)
        mark = "".join(shown) or ("." if by_commas else "")
        if mark:
            for position, column in columns.items():
                _check_three_places(lines, position, column, mark, warnings)
        return cls(mark or ".,")

    def read(self, line: Line, position: int, column: Column) -> float:
        cell = line[position]
        readings = _readings(cell, column.kind)
        values = {readings[mark] for mark in self.marks if mark in readings}
        if not values:
            cause = f"the {column.name} is {quoted(cell)}, which is not a number"
            if str(cell).startswith("="):
                cause += f" but {UNCALCULATED}"
            raise line.error(cause, position)
        if len(values) > 1:
            raise line.error(_ambiguity(cell, column), position)
        return values.pop()


def _check_one_currency(lines: Sequence[Line], position: int, column: Column) -> None:
    signs, first = {"EUR": "€", "USD": "$", "US$": "$", "GBP": "£"}, None
    for line, text in _texts(lines, position):
        if not _PLAIN.fullmatch(text) and (found := _CURRENCY.search(text)):
            sign = signs.get(found[0], found[0])
            if sign != (first := first or sign):
                raise line.error(
                    f"the {column.name} is in {sign} here, but in {first} above", position
                )


def _check_three_places(
    lines: Sequence[Line], position: int, column: Column, mark: str, warnings: list[str]
) -> None:
    """Doubt `9.000` even though other cells show that the point is the decimal mark.

    Tables are pasted together: coordinates from a map, and costs from accounts that group
    thousands by points. Nobody writes nine as `9.000` unless the whole column is padded to three
    places, and money does not have three places.
    """
    cells = [(line, text, _readings(text, column.kind)) for line, text in _texts(lines, position)]
    doubtful = [(line, t) for line, t, values in cells if mark in t and len({*values.values()}) > 1]
    padded = all(_THREE_PLACES.fullmatch(_bare(text)) for _, text, _ in cells)
    shows_mark = any(len(values) == 1 for *_, values in cells)
    if not doubtful or (padded and shows_mark):
        return
    odd = [(line, text) for line, text in doubtful if text.endswith("0") or _CURRENCY.search(text)]
    if odd and (not padded or 2 * len(odd) >= len(doubtful)):
        line, text = odd[0]
        raise line.error(_ambiguity(text, column), position)
    if not shows_mark:
        line, text = doubtful[0]
        cause = f"the {column.name} {quoted(text)} was read with decimals, not as thousands"
        warnings.append(line.say(cause, position))


def _ambiguity(cell: Cell, column: Column) -> str:
    small, large = sorted(_readings(cell, column.kind).values(), key=abs)
    return (
        f"the {column.name} {quoted(cell)} is ambiguous: it may be {small:g} or {large:g}. "
        "Remove the thousands separator, or write another number of decimal places"
    )


def _texts(lines: Sequence[Line], position: int) -> Iterator[tuple[Line, str]]:
    """A column's cells that are written out as text."""
    for line in lines:
        if isinstance(cell := line[position], str) and not is_empty(cell):
            yield line, cell


def _bare(text: str) -> str:
    """A number's text in ASCII, without its currency."""
    if _PLAIN.fullmatch(text):
        return text
    return " ".join(_CURRENCY.sub("", text, count=1).translate(_TO_ASCII).split())


def _readings(cell: Cell, kind: str) -> dict[str, float]:
    """The value of a cell under each decimal mark that makes sense of it."""
    if not isinstance(cell, str):
        return dict.fromkeys(".,", cell)
    if _EVIDENT.fullmatch(cell):  # most cells, of which a table of samples has millions
        return dict.fromkeys("." if "." in cell else ".,", float(cell))
    if kind in _HEMISPHERES:
        return _degrees(_bare(cell), *_HEMISPHERES[kind])
    return _decimals(_bare(cell), grouped=True)


def _decimals(text: str, grouped: bool) -> dict[str, float]:
    readings = {}
    for mark, other in (".,", ",."):
        groups = _GROUPED[mark].fullmatch(text) if grouped else None
        digits = text.replace(groups[1], "") if groups else text
        if other not in digits and _PLAIN.fullmatch(digits.replace(mark, ".")):
            readings[mark] = float(digits.replace(mark, "."))
    return readings


def _degrees(text: str, *hemispheres: str) -> dict[str, float]:
    """`-3.7`, `3.7° W` or `3°42'0"W`. Degrees are below 1,000, so any mark is a decimal mark."""
    sign = 1
    for letter, direction in zip(hemispheres, (1, -1), strict=True):
        if letter in (text[:1].upper(), text[-1:].upper()):
            text, sign = re.sub(f"(?i)^{letter}|{letter}$", "", text, count=1).strip(), direction
            if text.startswith("-"):  # does the sign repeat the hemisphere, or reverse it?
                return {}
            break
    if parts := _SEXAGESIMAL.fullmatch(text):
        whole, minutes, seconds = (abs(float(part.replace(",", "."))) for part in parts.groups("0"))
        sign = -1 if text.startswith("-") else sign
        return dict.fromkeys(".,", sign * (whole + minutes / 60 + seconds / 3600))
    readings = _decimals(text.rstrip("°º "), grouped=False)
    return {mark: sign * value for mark, value in readings.items()}
