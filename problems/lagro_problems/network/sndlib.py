"""SNDlib's native format for networks."""

import re
from collections.abc import Iterable

from lagro_problems.answering import listing
from lagro_problems.network.builder import Builder
from lagro_problems.reading import MAX_NUMBER, Line, Names, Notes, Source, quoted

MAX_ENTRIES = {"NODES": 100_000, "LINKS": 200_000, "DEMANDS": 1_000_000}
_OPENING = re.compile(r"\?SNDlib|(NODES|LINKS|DEMANDS)\s*\([\s,;)]*(#|$)", re.IGNORECASE)
_STRUCK_OUT = re.compile(r"\s*#[^\s#<(]+\s*\(\s*[^\s()]+\s+[^\s()]+\s*\)")  # or is `#1` a name?

Entry = tuple[Line, list[str]]


def is_sndlib(source: Source) -> bool:
    return any(_OPENING.match(text.strip()) for _, text in source.lines())


def read_sndlib(source: Source, network: Builder, notes: Notes) -> None:
    sections, demands = _sections(source), Names("demand")
    if doubtful := [line.where for line, text in source.lines() if _STRUCK_OUT.match(text)]:
        notes.warnings.append(
            f"{source.path}: an entry that starts with '#' is left out: {listing(doubtful)}."
        )
    for entry in sections["NODES"]:
        _node(entry, network)
    for entry in sections["LINKS"]:
        _link(entry, network)
    for entry in sections["DEMANDS"]:
        _expect(entry, r"w\(ww\)www", "NAME ( SOURCE TARGET ) ROUTING_UNIT VALUE MAX_PATH_LENGTH")
        line, words = entry
        demands.add(line, words[0])
        network.add_demand(line, words[2], words[3], line.parse("the demand", words[6]))


def _sections(source: Source) -> dict[str, list[Entry]]:
    """The lines of each section that the model needs, as words and brackets."""
    sections: dict[str, list[Entry]] = {}
    title, depth, line = "", 0, Line(source.path, 1)
    for line, text in source.lines():
        words = re.findall(r"[()]|[^\s()]+", text.partition("#")[0].rstrip(" \t,;"))
        if not words or (not depth and words[0].startswith("?")):
            continue
        if not depth:
            if words[1:] not in (["("], ["(", ")"]):
                found = quoted(text.strip())
                raise line.error(f"expected an SNDlib section such as 'NODES (', but found {found}")
            title = words[0].upper()
            if title in sections:
                raise line.error(f"a second {title} section")
            sections[title] = []
        elif title in MAX_ENTRIES and words != [")"]:
            if words[1:] == ["("] and words[0].isupper():
                raise line.error(f"the {title} section above is not closed by ')'")
            if len(sections[title]) == MAX_ENTRIES[title]:
                raise line.error(f"{title} is over the limit of {MAX_ENTRIES[title]:,} entries")
            sections[title].append((line, words))
            continue
        depth += words.count("(") - words.count(")")
    if depth:
        raise line.error(f"the file ends inside the section {quoted(title)}; it may be cut short")
    for title in MAX_ENTRIES:
        if title not in sections:
            raise line.error(f"the file ends with no {title} section")
    return sections


def _expect(entry: Entry, shape: str, form: str) -> None:
    """Check the brackets of a line against a pattern in which `w` is any word."""
    line, words = entry
    if not re.fullmatch(shape, "".join(word if word in ("(", ")") else "w" for word in words)):
        raise line.error(f"expected '{form}'")


def _node(entry: Entry, network: Builder) -> None:
    _expect(entry, r"w(\((ww)?\))?", "NAME ( X Y )")
    line, words = entry
    # Many of SNDlib's networks give screen coordinates, so these have no range.
    position = [line.parse("a coordinate", word.rstrip(","), -MAX_NUMBER) for word in words[2:-1]]
    network.add_node(line, words[0], position or None)


def _link(entry: Entry, network: Builder) -> None:
    form = "NAME ( SOURCE TARGET ) CAPACITY COST COST COST ( MODULE_CAPACITY MODULE_COST ... )"
    _expect(entry, r"w\(ww\)wwww\((ww)*\)", form)
    line, words = entry
    installed = line.parse("the pre-installed capacity", words[5])
    for word in words[6:9]:
        line.parse("a cost", word)
    modules = zip(words[10:-1:2], words[11:-1:2], strict=True)
    network.add_link(line, words[0], words[2], words[3], installed, unit_price(line, modules))


def unit_price(line: Line, modules: Iterable[tuple[str, str]]) -> float | None:
    """The first module's cost over its capacity, or None if the link has no module."""
    parsed = [
        (line.parse("a module's capacity", size), line.parse("a module's cost", cost))
        for size, cost in modules
    ]
    if not parsed:
        return None
    size, cost = parsed[0]
    if size < 1 / MAX_NUMBER:
        raise line.error("the first module's capacity is 0, so a unit of capacity has no price")
    return cost / size
