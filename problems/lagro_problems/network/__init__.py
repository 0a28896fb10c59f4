"""Network design when links may fail."""

import os
from pathlib import Path
from typing import Any

from attrs import field, frozen

from lagro.contracts import ProblemType
from lagro.problem import Problem
from lagro.result import Result
from lagro_problems.answering import Tables
from lagro_problems.network import answer, tables
from lagro_problems.network.files import read
from lagro_problems.options import SpreadsheetOptions, whole
from lagro_problems.reading import Notes
from lagro_toolkit.tables import Spreadsheet


@frozen(kw_only=True)
class Network(SpreadsheetOptions, ProblemType):
    """Add capacity to links so that all demand is met when some of the links fail."""

    name = "network"

    budget: int = field(
        default=1, validator=whole(), metadata={"help": "The most links that fail at once."}
    )

    def load(self, path: str | os.PathLike[str] | None) -> Problem:
        from lagro_problems.network.model import build

        notes = Notes()
        spreadsheet = self.open(Path(__file__).with_name("example.txt") if path is None else path)
        return build(read(spreadsheet, notes), self.budget, notes)

    def describe(self, result: Result) -> list[str]:
        return answer.describe(result)

    def draw(self, result: Result, figure: Any) -> bool:
        return answer.draw(result, figure)

    def tables(self, result: Result) -> Tables:
        return tables.tables(result)

    def read_plan(self, table: Spreadsheet, problem: Problem) -> dict[str, float] | None:
        return tables.read_plan(table, problem)
