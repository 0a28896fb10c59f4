"""`lagro sweep`: calls `lagro.sweep`, and shows how each plan differs from the one before."""

import json
import sys
from contextlib import redirect_stdout, suppress
from typing import Any

from attrs import frozen

import lagro
from lagro.clock import Stopped
from lagro.errors import InputError, LagroError
from lagro.files import FORMAT_VERSION, write_text
from lagro.plugins import registry
from lagro.result import Result, Status
from lagro.wording import listing, nonzero, number, plain, terms
from lagro_cli import UNPROVED
from lagro_cli.budgets import read_budgets
from lagro_cli.flags import Flags
from lagro_cli.job import Job, check_output, cluster, read_job
from lagro_cli.summary import has_plan, measure, print_rows, what_happens
from lagro_cli.text import csv_text, strict, warn
from lagro_studies.steps import Step, Sweep, check_plot, figure

_COLUMNS = "{:>6}  {:<11}{:>17}{:>15}{:>20}  {}"


@frozen
class Days:
    """The file of the history, and the file or the share of the held-out days."""

    samples: str | None
    held_out: str | None

    def keywords(self) -> dict[str, Any]:
        with suppress(ValueError):
            return {"samples": self.samples, "held_out": float(self.held_out or "")}
        return {"samples": self.samples, "held_out": self.held_out}


def sweep(
    flags: Flags,
    budgets: str,
    criterion: str | None,
    option: str | None,
    days: Days,
    output: str | None,
    plot: str | None,
    scheduler: str | None,
) -> int:
    job = read_job(flags)
    if option is None:
        values = _budgets(job, budgets)
    elif criterion is None or "=" not in option:
        raise InputError("Sweep an option as in --criterion wasserstein --option radius=0..1:0.2.")
    else:
        option, _, typed = option.partition("=")
        values = read_budgets(typed, "--option")
    inputs = (*job.inputs, days.samples, days.held_out)
    check_output(output, inputs)
    if plot is not None:
        check_plot(plot)
        check_output(plot, (*inputs, output))

    done = Sweep(option=option or "budget")

    def keep(so_far: Sweep) -> None:
        nonlocal done
        done = so_far
        if output is not None:
            records = _records(done)
            write_text(output, csv_text([records[0], *(record.values() for record in records)]))

    try:
        with redirect_stdout(sys.stderr), cluster(scheduler) as client:  # plugins may print
            lagro.sweep(
                job.load().problem if option else lambda budget: job.load(budget=budget).problem,
                values,
                job.pipeline,
                criterion=criterion,
                option=option,
                client=client,
                observers=[keep],
                progress=True,
                **days.keywords(),
            )
        if not done.complete:
            warn("Interrupted.")
    except Stopped:
        warn("The time limit ran out while reading the problem.")
    except KeyboardInterrupt:
        warn("Interrupted.")
    except LagroError as error:
        if not done.steps and error.result is None:
            raise
        warn(f"Error: {error}")

    if flags.json:
        others = [strict(done.row(step)) for step in done.comparisons]
        data = {"budgets": _records(done), "comparisons": others, "warnings": done.warnings}
        print(json.dumps({"format_version": FORMAT_VERSION, **data}, indent=2))
    elif done.steps:
        _print_tables(done, budgets_alone=criterion is None)
    if plot is not None and done.steps:
        done.plot(plot)
    proved = all(step.proved for step in (*done.steps, *done.comparisons))
    return 0 if done.complete and proved else UNPROVED


def _budgets(job: Job, text: str) -> list[float]:
    budgets = read_budgets(text)
    if "budget" not in registry().options("problem", job.name):
        raise InputError(f"The problem {job.name!r} has no budget to sweep.")
    if "budget" in job.options:
        raise InputError("A sweep takes --budgets, such as --budgets 0..4, and no --budget.")
    for budget in budgets:  # refuse now a fraction that the problem does not take
        job.problem_type(budget=budget)
    return budgets


def _pairs(done: Sweep) -> list[tuple[Result | None, Step]]:
    """Each step, with the result of the one before."""
    return list(zip([None, *(step.result for step in done.steps)], done.steps, strict=False))


def _records(done: Sweep) -> list[dict[str, object]]:
    """The rows of the CSV file and of the JSON object."""
    records = []
    for before, step in _pairs(done):
        robust, usual, row = step.result, step.deterministic, done.row(step)
        values = {
            done.option: step.value,
            "status": robust.status,
            "objective": robust.objective,
            "bound": robust.bound,
            "change": _change(before, robust),
            "budget_0_plan_status": usual and usual.status,
            "budget_0_plan_objective": usual and usual.objective,
            "seconds": round(robust.seconds, 3),
            "worst_case": _worst_case(step, most=100),
            "worst_case_bound": robust.worst_case_bound,
            "plan": terms(robust.first_stage, most=100) if step.has_plan else None,
            "plan_change": _plan_change(before, robust, most=100),
        }
        more = ("worst", "nominal", "mean", "worst_day", "broken_days")
        records.append(strict(values | {name: row[name] for name in more}))
    return records


def _worst_case(step: Step, most: int) -> str | None:
    worst = step.worst
    return what_happens(worst, worst.worst_case, most) if worst and step.has_plan else None


def _change(before: Result | None, result: Result) -> float | None:
    """The objective less that of the step before, where both are optimal."""
    if before and before.status == result.status == Status.OPTIMAL:
        return result.objective - before.objective
    return None


def _plan_change(before: Result | None, result: Result, most: int) -> str | None:
    """How the plan differs from that of the step before, where both have one."""
    if not (before and has_plan(before) and has_plan(result)):
        return None
    old, new = (
        {name: number(value) for name, value in nonzero(each.first_stage).items()}
        for each in (before, result)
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


def _print_tables(done: Sweep, budgets_alone: bool) -> None:
    if budgets_alone:
        robust = f"robust {measure(done.steps[0].result)}"
        print(
            _COLUMNS.format(
                "budget", "status", robust, "change", "deterministic plan", "worst case"
            )
        )
        for before, step in _pairs(done):
            change = _signed(_change(before, step.result), step.result.objective)
            figures = figure(step.result), change, figure(step.deterministic)
            worst = plain(_worst_case(step, most=3) or "")
            print(_COLUMNS.format(step.value, step.result.status, *figures, worst).rstrip())
        print()
    print(done)
    plans = [
        (
            f"{step.value:>6}",
            _plan_change(before, step.result, most=6) or terms(step.result.first_stage, most=12),
        )
        for before, step in _pairs(done)
        if step.has_plan
    ]
    if plans:
        print()
        print_rows([(done.option, "plan, and how it changes"), *plans])


def _signed(change: float | None, objective: float) -> str:
    if change is None:
        return ""
    shown = nonzero({"change": change, "objective": objective}).get("change", 0)
    return ("+" if shown >= 0 else "") + number(shown)
