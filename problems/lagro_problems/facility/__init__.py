"""Facility location when sites may fail."""

import os
from pathlib import Path
from typing import Any

from attrs import field, frozen

from lagro.contracts import ProblemType
from lagro.problem import Problem
from lagro.result import Result
from lagro_problems.answering import Tables
from lagro_problems.facility import answer, tables
from lagro_problems.facility.files import read
from lagro_problems.facility.instance import generate
from lagro_problems.options import SpreadsheetOptions, amount, generator_options, whole
from lagro_problems.reading import Notes
from lagro_toolkit.tables import Spreadsheet


@frozen(kw_only=True)
class Facility(SpreadsheetOptions, ProblemType):
    """Open sites that serve customers at least cost when some of the sites fail."""

    name = "facility"

    budget: int = field(
        default=2, validator=whole(), metadata={"help": "The most sites that fail at once."}
    )
    penalty: float | None = field(
        default=None,
        validator=amount,
        metadata={"help": "The cost of a unit of unmet demand. Unset: the longest distance."},
    )
    capacity: float | None = field(
        default=None,
        validator=amount,
        metadata={"help": "Every site's capacity, in place of those in the file."},
    )
    seed: int | None = field(
        default=None, validator=whole(), metadata={"help": "Generate an instance from this seed."}
    )
    sites: int | None = field(
        default=None, validator=whole(1), metadata={"help": "Generate this many sites."}
    )
    customers: int | None = field(
        default=None, validator=whole(1), metadata={"help": "Generate this many customers."}
    )

    def load(self, path: str | os.PathLike[str] | None) -> Problem:
        from lagro_problems.facility.model import build

        notes = Notes()
        if given := generator_options(
            path, seed=self.seed, sites=self.sites, customers=self.customers
        ):
            instance = generate(**given)
        else:
            spreadsheet = self.open(
                Path(__file__).with_name("example.csv") if path is None else path
            )
            instance = read(spreadsheet, self.capacity, notes)
        if self.capacity is not None:
            instance = instance.with_capacity(self.capacity)
        return build(instance, self.budget, self.penalty, notes)

    def describe(self, result: Result) -> list[str]:
        return answer.describe(result)

    def draw(self, result: Result, figure: Any) -> bool:
        return answer.draw(result, figure)

    def tables(self, result: Result) -> Tables:
        return tables.tables(result)

    def read_plan(self, table: Spreadsheet, problem: Problem) -> dict[str, float] | None:
        return tables.read_plan(table, problem)
