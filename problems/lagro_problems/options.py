"""The options that several problems share, and checks of options."""

import math
import os
from collections.abc import Callable
from numbers import Real
from typing import Any

from attrs import Attribute, field, frozen

from lagro.errors import InputError
from lagro_toolkit.tables import Spreadsheet

Validator = Callable[[Any, "Attribute[Any]", Any], None]


@frozen(kw_only=True)
class SpreadsheetOptions:
    """The options of a problem that may come from a spreadsheet."""

    encoding: str | None = field(
        default=None,
        metadata={"help": "The encoding of a text file that is not Unicode, such as cp1250."},
    )
    sheet: str | None = field(
        default=None, metadata={"help": "The one sheet of a workbook to read."}
    )

    def open(self, path: str | os.PathLike[str]) -> Spreadsheet:
        return Spreadsheet.read(path, encoding=self.encoding, sheet=self.sheet)


def whole(least: int = 0, most: int = 10**18) -> Validator:
    """An option that is a whole number in a range, or unset where that is its default."""

    def check(_: Any, option: "Attribute[Any]", value: Any) -> None:
        if value is None and option.default is None:
            return
        if not (_is_number(value) and value >= least and value % 1 == 0):
            raise InputError(
                f"{option.name} must be a whole number, {least} or more, not {value!r}."
            )
        if value > most:
            raise InputError(f"{option.name} is {value:,}, over the limit of {most:,}.")

    return check


def amount(_: Any, option: "Attribute[Any]", value: Any) -> None:
    """An option that is finite and not negative, or unset where that is its default."""
    if value is None and option.default is None:
        return
    if not (_is_number(value) and 0 <= value < math.inf):
        raise InputError(f"{option.name} must be a finite number, 0 or more, not {value!r}.")


def generator_options(path: str | os.PathLike[str] | None, **options: int | None) -> dict[str, int]:
    """The options of a generator that are set. A file leaves no room for any."""
    given = {name: int(value) for name, value in options.items() if value is not None}
    if given and path is not None:
        raise InputError(
            f"{path}: give either a file or the generator's options ({', '.join(given)}), not both."
        )
    return given


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)
