"""`lagro sweep`: the robust cost at each budget, beside what ignoring failures would cost."""

import json
import math
import sys
from collections.abc import Iterator
from contextlib import redirect_stdout
from pathlib import Path

import attrs

import lagro
from lagro.clock import Stopped
from lagro.errors import InputError, LagroError
from lagro.files import FORMAT_VERSION, write_text
from lagro.plugins import registry
from lagro.problem import Problem
from lagro.result import Result, Status
from lagro.wording import listing, nonzero, number, plain, terms
from lagro_cli import UNPROVED
from lagro_cli.budgets import read_budgets
from lagro_cli.extras import require
from lagro_cli.flags import Flags
from lagro_cli.job import Job, check_output, read_job
from lagro_cli.summary import has_plan, measure, print_rows
from lagro_cli.text import csv_text, warn
from lagro_toolkit.display import watching

_COLUMNS = "{:>6}  {:<11}{:>17}{:>15}{:>17}  {}"


@attrs.frozen
class Step:
    """A budget's result, the result before it, and the worst case there of the budget-0 plan."""

    budget: float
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

    def plan_change(self, most: int) -> str | None:
        """How the plan differs from that of the budget before, where both have one."""
        if not (self.before and has_plan(self.before) and has_plan(self.robust)):
            return None
        old, new = (
            {name: number(value) for name, value in nonzero(result.first_stage).items()}
            for result in (self.before, self.robust)
        )
        moves = {name: (old.get(name, "0"), new.get(name, "0")) for name in old | new}
        groups = {
            "adds": [name for name, move in moves.items() if move == ("0", "1")],
            "drops": [name for name, move in moves.items() if move == ("1", "0")],
            "moves": [
                f"{name} from {a} to {b}"
                for name, (a, b) in moves.items()
                if a != b and {a, b} != {"0", "1"}
            ],
        }
        changes = [f"{verb} {listing(names, most)}" for verb, names in groups.items() if names]
        return "; ".join(changes) or "the same plan"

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
            "worst_case_bound": robust.worst_case_bound,
            "plan": terms(robust.first_stage, most=100) if has_plan(robust) else None,
            "plan_change": self.plan_change(most=100),
        }
        return {k: None if v in (math.inf, -math.inf) else v for k, v in values.items()}


def sweep(flags: Flags, budgets: str, output: str | None, plot: str | None) -> int:
    job, wanted = read_job(flags), read_budgets(budgets)
    if "budget" not in registry().options("problem", job.name):
        raise InputError(f"The problem {job.name!r} has no budget to sweep.")
    if "budget" in job.options:
        raise InputError("A sweep takes --budgets, such as --budgets 0..4, and no --budget.")
    for budget in wanted:  # refuse now a fraction that the problem does not take
        job.problem_type(budget=budget)
    check_output(output, job.inputs)
    if plot is not None:
        if Path(plot).suffix.lower() not in (".png", ".svg", ".pdf"):
            raise InputError(f"{plot}: the name of a plot must end in .png, .svg or .pdf.")
        check_output(plot, (*job.inputs, output))
        require("report", "matplotlib")

    steps: list[Step] = []
    try:
        with redirect_stdout(sys.stderr):  # what plugins print is no part of the answer
            for step in _steps(job, wanted):
                steps.append(step)
                if output is not None:
                    write_text(output, _csv(steps))
    except Stopped:
        warn("The time limit ran out while reading the problem.")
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


def _steps(job: Job, budgets: list[float]) -> Iterator[Step]:
    """Solve each budget from the result of the one before. Budget 0 is always solved."""
    base = start = before = None
    for budget in sorted({0, *budgets}):
        loaded = job.load(budget=budget)
        with watching(None if start else loaded.problem, f"Budget {budget}") as observer:
            result = lagro.solve(loaded.problem, loaded.pipeline, start=start, observers=[observer])
        said = start.warnings if start else loaded.problem.warnings
        for warning in (each for each in result.warnings if each not in said):
            warn(f"Warning: {warning}")
        start, base = result, base or result
        nominal = base if budget == 0 else None
        if budget and result.status != Status.INTERRUPTED:
            title = f"The budget-0 plan at budget {budget}"
            nominal = _worst_case(base, loaded.problem, job, title)
        if budget in budgets:
            yield Step(budget, result, before, nominal)
            before = result
        if Status.INTERRUPTED in (result.status, nominal and nominal.status):
            return


def _worst_case(base: Result, problem: Problem, job: Job, title: str) -> Result | None:
    if not math.isfinite(base.objective):
        return None
    try:
        with watching(title=title) as observer:
            return lagro.evaluate(problem, base.first_stage, job.pipeline, observers=[observer])
    except InputError as error:  # a problem's first stage may depend on its budget
        warn(f"{title}: {error}")
        return None


def _csv(steps: list[Step]) -> str:
    records = [step.record() for step in steps]
    return csv_text([records[0], *(record.values() for record in records)])


def _print_table(steps: list[Step]) -> None:
    robust = f"robust {measure(steps[0].robust)}"
    print(_COLUMNS.format("budget", "status", robust, "change", "budget-0 plan", "worst case"))
    for step in steps:
        change = "" if step.change is None else _signed(step.change, step.robust.objective)
        worst = terms(step.robust.worst_case, most=3) if has_plan(step.robust) else ""
        figures = _figure(step.robust), change, _figure(step.nominal)
        print(_COLUMNS.format(step.budget, step.robust.status, *figures, plain(worst)).rstrip())
    if not all(step.proved for step in steps):
        print("? marks a figure that is not proved.")
    plans = [
        (f"{step.budget:>6}", step.plan_change(most=6) or terms(step.robust.first_stage, most=12))
        for step in steps
        if has_plan(step.robust)
    ]
    if plans:
        print()
        print_rows([("budget", "plan, and how it changes"), *plans])


def _signed(change: float, objective: float) -> str:
    shown = nonzero({"change": change, "objective": objective}).get("change", 0)
    return ("+" if shown >= 0 else "") + number(shown)


def _figure(result: Result | None) -> str:
    if result is None:
        return "-"
    if math.isfinite(result.objective):
        return number(result.objective) + ("" if result.status.proved else "?")
    return result.status if result.status.proved else "?"
