"""Staff rostering when demand may surge."""

import os
from pathlib import Path
from typing import Any

from attrs import field, frozen

from lagro.contracts import ProblemType
from lagro.problem import Problem
from lagro.result import Result
from lagro_problems.answering import Tables
from lagro_problems.options import SpreadsheetOptions, generator_options, whole
from lagro_problems.reading import Notes
from lagro_problems.rostering import answer, tables
from lagro_problems.rostering.files import read
from lagro_problems.rostering.instance import MAX_SCALE, generate
from lagro_toolkit.tables import Spreadsheet


@frozen(kw_only=True)
class Rostering(SpreadsheetOptions, ProblemType):
    """Roster regular staff, and call in part-time staff when demand surges in some shifts."""

    name = "rostering"

    budget: int = field(
        default=3, validator=whole(), metadata={"help": "The most shifts in which demand surges."}
    )
    seed: int | None = field(
        default=None, validator=whole(), metadata={"help": "Generate an instance from this seed."}
    )
    scale: int | None = field(
        default=None,
        validator=whole(1, MAX_SCALE),
        metadata={"help": "Generate this many times 12 regulars, 3 part-timers and 21 shifts."},
    )

    def load(self, path: str | os.PathLike[str] | None) -> Problem:
        from lagro_problems.rostering.model import build

        notes = Notes()
        if given := generator_options(path, seed=self.seed, scale=self.scale):
            instance = generate(**given)
        else:
            file = Path(__file__).with_name("example.json") if path is None else path
            instance = read(self.open(file), notes)
        return build(instance, self.budget, notes)

    def describe(self, result: Result) -> list[str]:
        return answer.describe(result)

    def draw(self, result: Result, figure: Any) -> bool:
        return answer.draw(result, figure)

    def tables(self, result: Result) -> Tables:
        return tables.tables(result)

    def read_plan(self, table: Spreadsheet, problem: Problem) -> dict[str, float] | None:
        return tables.read_plan(table, problem)
