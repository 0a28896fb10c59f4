"""The words of an LP file."""

import re
from collections.abc import Iterator
from typing import NamedTuple

_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_SYMBOLS = r"(?P<arrow><?->)|(?P<sense>[<>]=?|=[<>=]?)|(?P<sign>[-+])|(?P<colon>:)"
_NAME_START = r"[^\s0-9.,;:<>=+\-*^\[\]]"

# An operator ends a name, unless it stands in an index, as in x[-1].
_TOKEN = re.compile(
    rf"{_SYMBOLS}|(?P<number>{_NUMBER})(?![.,])"
    rf"|(?P<name>{_NAME_START}(?:\[[^\s\]]*\]|[^\s:<>=+\-*^\[]+)*)|(?P<other>\S+)"
)
# Gurobi writes names such as ship-a as they are, and puts blanks around every operator.
_GUROBI_TOKEN = re.compile(
    rf"{_SYMBOLS}|(?P<number>{_NUMBER})(?![.,])|(?P<name>{_NAME_START}[^\s:]*)|(?P<other>\S+)"
)
_GUROBI_SIGNATURE = "\\ LP format - for model browsing"
# A backslash inside a name, or text after what was meant to close a comment.
_DOUBTFUL = re.compile(r"[^\\]*(?:[^\s\\]\\[^\s*]|\\\*.*\*\\\s*[^\s\\])")


class Token(NamedTuple):
    """`indent` is None unless the token is the first of its line."""

    kind: str
    text: str
    line: int
    indent: int | None


def written_by_gurobi(lines: list[str]) -> bool:
    return any(line.startswith(_GUROBI_SIGNATURE) for line in lines[:10])


def doubtful_comments(lines: list[str]) -> list[int]:
    """The lines whose comment may have been meant as data."""
    return [n for n, line in enumerate(lines, 1) if "\\" in line and _DOUBTFUL.match(line)]


def tokens(lines: list[str]) -> Iterator[Token]:
    """Each token outside comments, and then without end one of the kind "nothing"."""
    pattern, last = _GUROBI_TOKEN if written_by_gurobi(lines) else _TOKEN, 0
    for number, line in enumerate(lines, start=1):
        for match in pattern.finditer(line.partition("\\")[0]):
            indent, last = match.start() if number != last else None, number
            yield Token(match.lastgroup or "", match[0], number, indent)
    while True:
        yield Token("nothing", "", last, 0)
