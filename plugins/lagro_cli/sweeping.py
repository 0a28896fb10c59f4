"""`lagro sweep`: the robust cost at each budget, beside what ignoring failures would cost."""

import csv
import io
import json
import math
import re
from collections.abc import Iterator
from pathlib import Path

import attrs

import lagro
from lagro.errors import InputError, LagroError
from lagro.files import FORMAT_VERSION, write_text
from lagro.plugins import registry
from lagro.problem import Problem
from lagro.result import Result, Status
from lagro_cli import UNPROVED
from lagro_cli.extras import require
from lagro_cli.flags import Flags
from lagro_cli.job import Job, check_output, read_job
from lagro_cli.progress import watching
from lagro_cli.summary import has_plan, measure, terms
from lagro_cli.text import cell, number, plain, warn

MAX_BUDGETS = 1000
_COLUMNS = "{:>6}  {:<11}{:>17}{:>15}{:>17}  {}"


@attrs.frozen
class Step:
    """A budget's result, the result before it, and the worst case there of the budget-0 plan."""

    budget: int
    robust: Result
    before: Result | None
    nominal: Result | None

    @property
    def proved(self) -> bool:
        return all(result.status.proved for result in (self.robust, self.nominal) if result)

    @property
    def change(self) -> float | None:
        """The objective less that of the budget before, where both are optimal."""
        if self.before and self.before.status == self.robust.status == Status.OPTIMAL:
            return self.robust.objective - self.before.objective
        return None

    def record(self) -> dict[str, object]:
        """A row of the CSV file and of the JSON object."""
        robust, nominal = self.robust, self.nominal
        values = {
            "budget": self.budget,
            "status": robust.status,
            "objective": robust.objective,
            "bound": robust.bound,
            "change": self.change,
            "budget_0_plan_status": nominal and nominal.status,
            "budget_0_plan_objective": nominal and nominal.objective,
            "seconds": round(robust.seconds, 3),
            "worst_case": terms(robust.worst_case, most=100) if has_plan(robust) else None,
        }
        return {k: None if v in (math.inf, -math.inf) else v for k, v in values.items()}


def sweep(flags: Flags, budgets: str, output: str | None, plot: str | None) -> int:
    job, wanted = read_job(flags), _budgets(budgets)
    if "budget" not in registry().options("problem", job.name):
        raise InputError(f"The problem {job.name!r} has no budget to sweep.")
    if "budget" in job.options:
        raise InputError("A sweep takes --budgets, such as --budgets 0..4, and no --budget.")
    check_output(output, job.inputs)
    if plot is not None:
        if Path(plot).suffix.lower() not in (".png", ".svg", ".pdf"):
            raise InputError(f"{plot}: the name of a plot must end in .png, .svg or .pdf.")
        check_output(plot, (*job.inputs, output))
        require("report", "matplotlib")

    steps: list[Step] = []
    try:
        for step in _steps(job, wanted):
            steps.append(step)
            if output is not None:
                write_text(output, _csv(steps))
    except KeyboardInterrupt:
        warn("Interrupted.")
    except LagroError as error:
        if not steps and error.result is None:
            raise
        warn(f"Error: {error}")

    if flags.json:
        rows = [step.record() for step in steps]
        print(json.dumps({"format_version": FORMAT_VERSION, "budgets": rows}, indent=2))
    elif steps:
        _print_table(steps)
    if plot is not None and steps:
        from lagro_cli.charts import save_sweep

        save_sweep([(step.budget, step.robust, step.nominal) for step in steps], plot)
    return 0 if len(steps) == len(wanted) and all(step.proved for step in steps) else UNPROVED


def _budgets(text: str) -> list[int]:
    """The whole numbers of a text such as "0..2,5", in rising order."""
    budgets: set[int] = set()
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d{1,9})\s*(?:\.\.\s*(\d{1,9})\s*)?", part)
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
        if not span:
            raise InputError(
                f"--budgets takes whole numbers and rising ranges, as in 0..2,5, not {part!r}."
            )
        if len(budgets) + len(span) > MAX_BUDGETS:
            raise InputError(f"--budgets takes at most {MAX_BUDGETS:,} budgets.")
        budgets.update(span)
    return sorted(budgets)


def _steps(job: Job, budgets: list[int]) -> Iterator[Step]:
    """Solve each budget from the result of the one before. Budget 0 is always solved."""
    base = start = before = None
    for budget in sorted({0, *budgets}):
        with watching(f"Budget {budget}.") as observer:
            problem = job.load(budget=budget)
            start = lagro.solve(problem, job.pipeline, start=start, observers=[observer])
        base = base or start
        nominal = base if budget == 0 else None
        if budget and start.status != Status.INTERRUPTED:
            nominal = _worst_case(base, problem, job, f"The budget-0 plan at budget {budget}.")
        if budget in budgets:
            yield Step(budget, start, before, nominal)
            before = start
        if Status.INTERRUPTED in (start.status, nominal and nominal.status):
            return


def _worst_case(base: Result, problem: Problem, job: Job, title: str) -> Result | None:
    if not math.isfinite(base.objective):
        return None
    try:
        with watching(title) as observer:
            return lagro.evaluate(problem, base.first_stage, job.pipeline, observers=[observer])
    except InputError as error:  # a problem's first stage may depend on its budget
        warn(f"{title} {error}")
        return None


def _csv(steps: list[Step]) -> str:
    records = [step.record() for step in steps]
    text = io.StringIO()
    csv.writer(text).writerows([records[0], *(map(cell, record.values()) for record in records)])
    return text.getvalue()


def _print_table(steps: list[Step]) -> None:
    robust = f"robust {measure(steps[0].robust)}"
    print(_COLUMNS.format("budget", "status", robust, "change", "budget-0 plan", "worst case"))
    for step in steps:
        change = "" if step.change is None else f"{step.change:+,.7g}"
        worst = terms(step.robust.worst_case, most=3) if has_plan(step.robust) else ""
        figures = _figure(step.robust), change, _figure(step.nominal)
        print(_COLUMNS.format(step.budget, step.robust.status, *figures, plain(worst)).rstrip())
    if not all(step.proved for step in steps):
        print("? marks a figure that is not proved.")


def _figure(result: Result | None) -> str:
    if result is None:
        return "-"
    if math.isfinite(result.objective):
        return number(result.objective) + ("" if result.status.proved else "?")
    return result.status if result.status.proved else "?"
