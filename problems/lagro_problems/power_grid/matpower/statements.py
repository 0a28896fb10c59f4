"""MATLAB text as statements, wherever on a line each one stands."""

import re
from collections.abc import Iterator

from attrs import frozen

from lagro_problems.reading import Line, Source, quoted

# A quote right after a value is a transpose, and opens no string.
_STRING_OR_COMMENT = re.compile(r"""(?<![\w)\]}.'])'(?:[^']|'')*'|"[^"]*"|[%#].*|\.\.\..*""")
_BRACKET = re.compile(r"[()\[\]{}]")


@frozen
class Statement:
    """One statement, as its text on each of its lines. Only brackets hold several together."""

    pieces: list[tuple[Line, str]]

    @property
    def line(self) -> Line:
        return self.pieces[0][0]

    @property
    def opening(self) -> str:
        return self.pieces[0][1].strip()


def statements(source: Source) -> Iterator[Statement]:
    depth, pieces = 0, list[tuple[Line, str]]()
    line = Line(source.path, 1)
    for line, text in _code(source):
        if depth and re.match(r"\s*mpc\.\w+\s*=", text, re.IGNORECASE):
            raise line.error(f"the table {_target(pieces)} above is not closed by ']'")
        start = 0
        if not depth or _BRACKET.search(text):  # most lines are rows inside a table
            for mark in re.finditer(r"[()\[\]{};,]", text):
                depth += (mark[0] in "([{") - (mark[0] in ")]}")
                if depth < 0:
                    raise line.error(f"{quoted(mark[0])} closes no bracket")
                if not depth and mark[0] in ";,":
                    yield from _finished([*pieces, (line, text[start : mark.start()])])
                    pieces, start = [], mark.end()
        pieces.append((line, text[start:]))
        if not depth:
            yield from _finished(pieces)
            pieces = []
    if depth:
        raise line.error(f"the file ends inside the table {_target(pieces)}; it may be cut short")


def _finished(pieces: list[tuple[Line, str]]) -> list[Statement]:
    return [Statement(pieces)] if pieces[0][1].strip() else []


def _target(pieces: list[tuple[Line, str]]) -> str:
    return re.sub(r"[^\w.]", "", pieces[0][1].partition("=")[0])[:40]


def _code(source: Source) -> Iterator[tuple[Line, str]]:
    """The lines without comments, each joined to the next where it ends in `...`."""
    depth, pending = 0, list[str]()
    for line, text in source.lines():
        depth = max(0, depth + {"%{": 1, "%}": -1}.get(text.strip(), 0))
        if depth or text.startswith("```") or (pending and text.lstrip().startswith("%")):
            continue
        code = _STRING_OR_COMMENT.sub(_harmless, text)
        pending.append(code.removesuffix("..."))
        if not code.endswith("..."):
            yield line, " ".join(pending)
            pending = []
    if pending:
        yield line, " ".join(pending)


def _harmless(match: re.Match[str]) -> str:
    """Nothing for a comment, and a string without the signs that could pass for code."""
    if match[0][0] in "'\"":
        return "'" + re.sub(r"\W", "_", match[0][1:-1]) + "'"
    return "..." if match[0].startswith("...") else ""
