"""The plan for `lagro evaluate`: a result, a JSON object of values, or a spreadsheet."""

import math
import os
import shlex
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from attrs import frozen

from lagro.contracts import ProblemType
from lagro.errors import InputError
from lagro.files import parse_json, read_text
from lagro.plugins import Option, options_of
from lagro.problem import Problem, Stage
from lagro.result import Result
from lagro_cli.job import as_typed, flag_of
from lagro_toolkit.tables import Column, Layout, Spreadsheet
from lagro_toolkit.tables.variables import read_values


@frozen
class PlanFile:
    """A plan as it was saved. Only the problem can make sense of a spreadsheet's headings."""

    path: str
    content: Result | Spreadsheet | Mapping[str, float]

    @classmethod
    def read(cls, path: str | None) -> "PlanFile":
        if path is None:
            raise InputError(
                "Give the plan with --plan FILE: a result, a spreadsheet or a JSON object."
            )
        if path.lower().endswith(".json"):
            text = read_text(path)
        else:
            book = Spreadsheet.read(path)
            if not (text := book.text or "").lstrip().startswith("{"):
                return cls(path, book)
        try:
            data = parse_json(text)
        except (InputError, RecursionError) as error:
            raise InputError(f"{path}: {error}") from None
        if "format_version" in data and os.path.isfile(path):  # a pipe can be read only once
            result = Result.load(path)
            if not result.first_stage and not math.isfinite(result.objective):
                raise InputError(f"{path}: this result ({result.status}) holds no plan.")
            return cls(path, result)
        values = data["first_stage"] if isinstance(data.get("first_stage"), dict) else data
        for name, value in values.items():
            if not isinstance(value, int | float):
                raise InputError(f"{path}: the value of {name!r} must be a number, not {value!r}.")
        return cls(path, values)

    def plan(self, kind: ProblemType, problem: Problem) -> tuple[Mapping[str, float], list[str]]:
        """The values by name, and what the user should be warned of."""
        match self.content:
            case Result(first_stage=values, about=about):
                if not isinstance(options := about.get("options"), Mapping):
                    return values, []
                origin = {**options, "problem": about.get("problem")}
                return values, self._other_options(origin, kind, problem)
            case Spreadsheet() as book:
                own, warnings = kind.read_plan(book, problem), list(book.warnings)
                if own is None:
                    own, warnings = read_values(book, problem.own_names(Stage.FIRST))
                return own, warnings + self._other_options(_summary(book), kind, problem)
            case values:
                return values, []

    def _other_options(
        self, origin: Mapping[str, Any], kind: ProblemType, problem: Problem
    ) -> list[str]:
        """A warning if the plan was made with other options than those now in use."""
        if origin.get("problem") != kind.name:
            return []
        changed = []
        for option in options_of(type(kind)).values():
            old, new = _setting(option, origin), _setting(option, problem.about["options"])
            if old != new:
                changed.append((option, old, new))
        if not changed:
            return []
        olds = " and ".join(_in_words(option, old) for option, old, _ in changed)
        news = " and ".join(_in_words(option, new) for option, _, new in changed)
        add = " ".join(_typed(option, old) for option, old, _ in changed if old is not None)
        drop = " ".join(flag_of(option) for option, old, _ in changed if old is None)
        advice = " and ".join(filter(None, [add and f"add {add}", drop and f"leave out {drop}"]))
        return [
            f"{self.path} was made with {olds}, but this evaluation has {news}. "
            f"To match it, {advice}."
        ]


def _summary(book: Spreadsheet) -> dict[str, str]:
    """The problem and options that `lagro export` noted, if that sheet is still there and whole."""
    layout = Layout("summary", [Column("item", kind="text"), Column("value", kind="text")])
    with suppress(InputError):
        return {row.text("item"): row.text("value") for row in book.table(layout).rows}
    return {}


def _setting(option: Option, recorded: Mapping[str, Any]) -> str | None:
    """An option as it is typed. A file leaves out one that is unset, or is newer than the file."""
    value = recorded.get(option.name, option.default)
    if value is None:
        return None
    return as_typed(value).lower() if option.type is bool else as_typed(value)


def _in_words(option: Option, setting: str | None) -> str:
    return f"no {option.name}" if setting is None else f"{option.name} {setting}"


def _typed(option: Option, setting: str) -> str:
    flag = flag_of(option)
    if option.type is bool:
        return flag if setting == "true" else f"--no-{flag[2:]}"
    return f"{flag} {shlex.quote(setting)}"
