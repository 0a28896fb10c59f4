"""What a sweep found, as records, tables and text."""

import html
import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from attrs import frozen

from lagro.errors import InputError
from lagro.result import Result, Status
from lagro.wording import number, plain
from lagro_studies.simulation import Simulation
from lagro_toolkit.extras import require


@frozen(kw_only=True, eq=False)
class Step:
    """One plan of a sweep. What could not be found for it is None.

    Attributes:
        name: Such as "budget 2", "deterministic" or "stochastic".
        value: The budget or the option's value. None for a plan that is there for comparison.
        result: The solve that gave the plan.
        worst: The plan's worst case at its own budget. For a comparison, at the largest budget.
        nominal: The plan in the nominal scenario, or at budget 0.
        simulation: The plan on the held-out days.
        deterministic: The deterministic plan's worst case in this step's problem.
    """

    name: str
    value: float | None
    result: Result
    worst: Result | None = None
    nominal: Result | None = None
    simulation: Simulation | None = None
    deterministic: Result | None = None

    @property
    def has_plan(self) -> bool:
        return bool(self.result.first_stage) or math.isfinite(self.result.objective)

    @property
    def proved(self) -> bool:
        """Whether all of its figures are."""
        complete = self.simulation is None or self.simulation.complete
        return complete and all(result.status.proved for result in self._results())

    @property
    def interrupted(self) -> bool:
        return any(map(was_interrupted, self._results()))

    @property
    def warnings(self) -> list[str]:
        return [*self.result.warnings, *(self.simulation.warnings if self.simulation else ())]

    def _results(self) -> list[Result]:
        return [
            each for each in (self.result, self.worst, self.nominal, self.deterministic) if each
        ]


@frozen(kw_only=True, eq=False, repr=False)
class Sweep:
    """A plan for each budget, and two more for comparison. It prints as a table.

    Attributes:
        option: "budget", or the criterion's option that was swept.
        deterministic: The best plan when nothing is uncertain, if there is a nominal scenario.
        stochastic: The plan with the best mean over the samples, if there are any.
        complete: False if it was interrupted.
    """

    option: str
    steps: tuple[Step, ...] = ()
    deterministic: Step | None = None
    stochastic: Step | None = None
    warnings: tuple[str, ...] = ()
    complete: bool = False

    def __iter__(self) -> Iterator[Step]:
        return iter(self.steps)

    @property
    def comparisons(self) -> list[Step]:
        return [step for step in (self.deterministic, self.stochastic) if step]

    def tables(self) -> dict[str, list[dict[str, Any]]]:
        """The "sweep" has a row for each plan, which a data frame takes."""
        return {"sweep": [self.row(step) for step in (*self.steps, *self.comparisons)]}

    def row(self, step: Step) -> dict[str, Any]:
        """A step's figures. "proved" tells whether all of them are."""
        run = step.simulation
        return {
            "plan": step.name,
            self.option: step.value,
            "status": str(step.result.status),
            "objective": step.result.objective,
            "worst": step.worst and step.worst.objective,
            "nominal": step.nominal and step.nominal.objective,
            "mean": run and run.mean,
            "worst_day": run and run.worst,
            "broken_days": run and len(run.broken),
            "proved": step.proved,
        }

    def plot(self, path: str | os.PathLike[str]) -> None:
        """Draw the table in a .png, .svg or .pdf file. It needs the extra `report`."""
        check_plot(path)
        from lagro_studies.plotting import save_sweep

        save_sweep(self, path)

    def __repr__(self) -> str:
        grid = self._grid()
        widths = [max(map(len, column)) for column in zip(*grid, strict=True)]
        lines = [
            "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
            for row in grid
        ]
        return "\n".join([*lines, *self.notes()])

    def _repr_html_(self) -> str:
        rows = "".join(
            "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) + "</tr>"
            for place, row in enumerate(self._grid())
            for tag in ["td" if place else "th"]
        )
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in self.notes())
        return f"<table>{rows}</table>{notes}"

    def notes(self) -> list[str]:
        """What a reader of the table should know."""
        notes = []
        if not all(step.proved for step in (*self.steps, *self.comparisons)):
            notes.append("? marks a figure that is not proved.")
        if self.option == "budget" and self.comparisons:
            largest = max(step.value or 0 for step in self.steps)
            notes.append(f"The worst cases of the other plans are at budget {largest:g}.")
        return [*notes, *(f"Warning: {plain(warning)}" for warning in self.warnings)]

    def _grid(self) -> list[list[str]]:
        """The headings and the rows, without the columns that would be empty."""
        steps = [*self.steps, *self.comparisons]
        runs = [step.simulation for step in steps]
        under_criterion = any(step.worst is not step.result for step in self.steps)
        columns = {
            "plan": [step.name for step in steps],
            "criterion": [
                figure(s.result if under_criterion and s.value is not None else None) for s in steps
            ],
            "worst case": [figure(step.worst) for step in steps],
            "nominal": [figure(step.nominal) for step in steps],
            "mean": [_of_days(run, run.mean) if run else "-" for run in runs],
            "worst day": [_of_days(run, run.worst) if run else "-" for run in runs],
            "days broken": [f"{len(run.broken):,}" if run else "-" for run in runs],
        }
        shown = [[name, *cells] for name, cells in columns.items() if set(cells) != {"-"}]
        return [list(row) for row in zip(*shown, strict=True)]


def was_interrupted(result: Result) -> bool:
    """Whether Ctrl-C ended a solve. One that reaches `max_rounds` has the same status."""
    most = result.pipeline.max_rounds
    return result.status == Status.INTERRUPTED and (most is None or result.iterations < most)


def figure(result: Result | None) -> str:
    """A result's objective in a cell, with a question mark unless it is proved."""
    if result is None:
        return "-"
    if math.isfinite(result.objective):
        return number(result.objective) + ("" if result.status.proved else "?")
    return result.status if result.status.proved else "?"


def check_plot(path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{path}: the name of a plot must end in .png, .svg or .pdf.")
    require("report", "matplotlib")


def _of_days(run: Simulation, cost: float) -> str:
    return (number(cost) if math.isfinite(cost) else "-") + ("" if run.complete else "?")
