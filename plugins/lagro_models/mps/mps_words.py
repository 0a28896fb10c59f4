"""The words of a line of an MPS file, and whether the line is a comment."""

import re
from collections.abc import Container

NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)([ed][-+]?\d+)?|inf(inity)?)", re.I | re.ASCII)

# A type, two names and a value, then perhaps a third name and a value, each in its own columns.
_FIXED = re.compile(r" (..) (.{8})  (.{8})  (?:(.{12})   (.{8})  (.*)|(.*))")


def fixed_words(line: str) -> list[str]:
    """The fields of the fixed format, in which a name may hold spaces."""
    if not (match := _FIXED.fullmatch(line.ljust(61))):
        return line.split()
    words = []
    for place, text in enumerate(match.groups("")):
        words += [" ".join(text.split())] if place in (1, 2, 4) else text.split()
    return [word for word in words if word]


def is_marker(word: str) -> bool:
    return word.strip("'\"").upper() == "MARKER"


def could_be_data(section: str, words: list[str], rows: Container[str]) -> bool:
    """Whether a line that opens with a star has the form of this section's data."""
    if section == "OBJNAME":
        return len(words) == 1 and words != ["*"]
    if section not in ("COLUMNS", "RHS", "RANGES"):
        return False  # their lines open with a type
    if words[0] in rows:
        return True
    if len(words) < 3 or not (NUMBER.fullmatch(words[2]) or is_marker(words[1])):
        return False
    if is_marker(words[1]):
        return words[2].strip("'\"").upper().startswith("INT")
    return words[1] in rows or (words[0].strip("*") != "" and len(words) in (3, 5))
