"""The short table by which a problem prints: a line for each indexed variable or constraint."""

import html
import re
from collections.abc import Callable, Iterable, Sequence

from lagro.arrays import Mask, Vector
from lagro.wording import number, plain

Line = tuple[str, str, str, str]
_HEADINGS = ("part", "name", "count", "values")
_MOST = 8  # lines for one part
_WIDTH = 50  # of a name
# An index is in brackets. Some libraries have none, and join it on, as in `ship_a_3` or `x17`.
_INDEX = re.compile(r"\[.*?\]|#\d+$")
_JOINED = re.compile(r"(?<=[^\W\d_])[_ (]?\d.*|(?<=\w)_.*")


def lines_of(
    part: str,
    names: Sequence[str],
    chosen: Iterable[int],
    describe: Callable[[list[int]], str] = lambda members: "",
) -> list[Line]:
    """A line for each component among the chosen positions, and one for those past the limit."""
    groups: dict[str, list[int]] = {}
    for position in chosen:
        groups.setdefault(_INDEX.sub("", names[position]), []).append(position)
    if len(groups) > _MOST:
        joined, groups = groups, {}
        for name, members in joined.items():
            groups.setdefault(name if members[1:] else _JOINED.sub("", name), []).extend(members)
    shown = list(groups.items())
    if len(shown) > _MOST:
        rest = [position for _, members in shown[_MOST - 1 :] for position in members]
        shown[_MOST - 1 :] = [(f"and {len(shown) - _MOST + 1:,} more", rest)]
    return [
        ("" if k else part, plain(name)[:_WIDTH], f"{len(members):,}", describe(members))
        for k, (name, members) in enumerate(shown)
    ]


def domain(lower: Vector, upper: Vector, integer: Mask, nominal: Vector | None) -> str:
    """The kind and the range of some variables. Data are known by their nominal values."""
    if integer.all() and lower.min() >= 0 and upper.max() <= 1:
        return "binary"
    ends = (lower.min(), upper.max()) if nominal is None else (nominal.min(), nominal.max())
    span = " to ".join(dict.fromkeys(map(number, ends)))
    kind = "integer" if integer.all() else "mixed" if integer.any() else "real"
    return f"{kind}, {span}" if nominal is None else f"nominal {span}"


def as_text(title: str, lines: list[Line], warnings: Sequence[str]) -> str:
    a, b, c = (max(len(line[k]) for line in [_HEADINGS, *lines]) for k in range(3))
    table = [f"{p:{a}}  {n:{b}}  {k:>{c}}  {v}".rstrip() for p, n, k, v in [_HEADINGS, *lines]]
    return "\n".join([title, *table, *(f"Warning: {plain(warning)}" for warning in warnings)])


def as_html(title: str, lines: list[Line], warnings: Sequence[str]) -> str:
    def row(tag: str, line: Line) -> str:
        cells = (f'<{tag} style="text-align: left">{html.escape(cell)}</{tag}>' for cell in line)
        return f"<tr>{''.join(cells)}</tr>"

    rows = "".join([row("th", _HEADINGS), *(row("td", line) for line in lines)])
    notes = "".join(f"<p>Warning: {html.escape(plain(warning))}</p>" for warning in warnings)
    return f"<table><caption>{html.escape(title)}</caption>{rows}</table>{notes}"
