"""Writes each program that a backend solves to a folder."""

import itertools
import re
import threading
from collections.abc import Iterator
from pathlib import Path
from weakref import WeakKeyDictionary

from attrs import fields

from lagro.clock import Clock
from lagro.errors import InputError
from lagro.program import Program, Request
from lagro_toolkit.writing.formats import NamedProgram, write_program

_NOTED = ("gap", "absolute_gap", "cutoff", "target", "tight", "node_limit", "seed")

# Each solve has a clock of its own, which is the key to its files' numbers.
_numbers: WeakKeyDictionary[Clock, Iterator[int]] = WeakKeyDictionary()
_lock = threading.Lock()


def record(folder: Path, clock: Clock, program: Program, request: Request) -> None:
    """Write a file such as `000012-master.mps`. Numbers go on from those in the folder."""
    with _lock:
        if clock not in _numbers:
            _numbers[clock] = itertools.count(_last_number(folder) + 1)
        number = next(_numbers[clock])
    usual = {field.name: field.default for field in fields(Request)}
    notes = [
        f"{key} = {getattr(request, key)}" for key in _NOTED if getattr(request, key) != usual[key]
    ]
    if request.separator is not None:
        notes.append("The cuts that a separator adds in the tree are not in this file.")
    write_program(
        NamedProgram(program, comments=notes), folder / f"{number:06}-{program.purpose}.mps"
    )


def _last_number(folder: Path) -> int:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        found = [re.fullmatch(r"(\d+)-\w+\.mps", path.name) for path in folder.iterdir()]
    except OSError as error:
        raise InputError(f"{folder}: cannot write programs there: {error.strerror}.") from None
    return max((int(match[1]) for match in found if match), default=0)
