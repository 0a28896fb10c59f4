"""Dispatch and reserves for a power grid in which units and lines may fail."""

import os
from typing import Any

from attrs import field, frozen

from lagro.contracts import ProblemType
from lagro.problem import Problem
from lagro.result import Result
from lagro_problems.answering import Tables
from lagro_problems.options import amount, whole
from lagro_problems.power_grid import answer, tables
from lagro_problems.power_grid.instance import Grid, Prices, example
from lagro_problems.reading import Notes
from lagro_toolkit.tables import Spreadsheet


@frozen(kw_only=True)
class PowerGrid(ProblemType):
    """Dispatch generators and buy reserves against the loss of generators and lines (N-k)."""

    name = "power-grid"

    budget: int = field(
        default=1,
        validator=whole(),
        metadata={"help": "The most generators and lines that fail at once."},
    )
    up_price: float = field(
        default=5.0, validator=amount, metadata={"help": "The price of a MW of upward reserve."}
    )
    down_price: float = field(
        default=2.0, validator=amount, metadata={"help": "The price of a MW of downward reserve."}
    )
    shed_penalty: float = field(
        default=1000.0, validator=amount, metadata={"help": "The cost of a MW of shed load."}
    )
    spill_penalty: float = field(
        default=200.0, validator=amount, metadata={"help": "The cost of a MW of spilled power."}
    )
    segments: int = field(
        default=4,
        validator=whole(1, 1000),
        metadata={"help": "The straight pieces that replace a curved generator cost."},
    )

    def load(self, path: str | os.PathLike[str] | None) -> Problem:
        from lagro_problems.power_grid.matpower import read
        from lagro_problems.power_grid.model import build

        notes = Notes()
        grid = example() if path is None else read(path, int(self.segments), notes)
        prices = Prices(self.up_price, self.down_price, self.shed_penalty, self.spill_penalty)
        return build(grid, self.budget, prices, notes)

    def describe(self, result: Result) -> list[str]:
        return answer.describe(result)

    def draw(self, result: Result, figure: Any) -> bool:
        return answer.draw(result, figure)

    def tables(self, result: Result) -> Tables:
        return tables.tables(result)

    def read_plan(self, table: Spreadsheet, problem: Problem) -> dict[str, float] | None:
        return tables.read_plan(table, problem)

    def why_no_plan(self, problem: Problem) -> str | None:
        from lagro_problems.power_grid.power_flow import shortfall

        return shortfall(Grid.of(problem.about))
