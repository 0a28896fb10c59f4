"""The lines of the four files, without the separators with which a spreadsheet pads them."""

import re
from collections.abc import Sequence
from pathlib import Path

from lagro.files import read_text
from lagro_models.mps.linear_model import listed

_PADDING = " \t\xa0,;"
_BOUNDARY = re.compile(r"[\s<>=+\-:]+(?:[\d.]+(?=[^\W\d]))?")  # in LP, `+2y` holds the name `y`


def read_lines(paths: Sequence[Path], encoding: str | None, warnings: list[str]) -> list[list[str]]:
    """A name may end in a comma or a semicolon. It keeps it if it also has it inside a line."""
    files = [read_text(path, encoding=encoding, warnings=warnings).split("\n") for path in paths]
    bare = [[line.rstrip(_PADDING) for line in lines] for lines in files]
    if not any(line.rstrip().endswith((",", ";")) for lines in files for line in lines):
        return bare
    names = {
        word
        for lines in bare
        for line in lines
        if not line.startswith("*")
        for word in _BOUNDARY.split(line.partition("\\")[0])
        if word.endswith((",", ";"))
    }
    for path, lines, stripped in zip(paths, files, bare, strict=True):
        if doubtful := _restore(lines, stripped, names):
            warnings.append(
                f"{path.name}: a comma or a semicolon that ends a line may belong to a name. "
                f"These were read: {listed(doubtful)}."
            )
    return bare


def _restore(lines: list[str], stripped: list[str], names: set[str]) -> list[str]:
    """Put the endings of these names back, and return the names whose ending is in doubt."""
    last = next((line.rstrip() for line in reversed(lines) if line.strip()), "")
    padded, doubtful = last.endswith((",", ";")), dict[str, None]()
    for number, (line, bare) in enumerate(zip(lines, stripped, strict=True)):
        ending = re.split(r"\s", line[len(bare) :])[0]
        if not ending or bare.startswith("*") or "\\" in bare:
            continue
        word = _BOUNDARY.split(bare)[-1]
        kept = next(
            (ending[:k] for k in range(len(ending), 0, -1) if word + ending[:k] in names), ""
        )
        stripped[number] += kept
        if padded == bool(kept) and re.match(r"[^\d.]", word):
            doubtful[word + kept] = None
    return list(doubtful)
