"""`lagro simulate`: a plan on each of some days."""

import json
import math
import sys
from contextlib import redirect_stdout

import lagro
from lagro.clock import Stopped
from lagro.errors import InputError
from lagro.files import FORMAT_VERSION
from lagro.wording import counted, number
from lagro_cli import UNPROVED
from lagro_cli.exporting import check_tables, write_tables
from lagro_cli.flags import Flags
from lagro_cli.job import cluster, read_job
from lagro_cli.plan_file import PlanFile
from lagro_cli.summary import print_rows, scenario_cost
from lagro_cli.text import strict, warn
from lagro_studies.simulation import Simulation

_SHOWN = 5  # days


def simulate(
    flags: Flags, plan: str | None, samples: str | None, output: str | None, scheduler: str | None
) -> int:
    job, file = read_job(flags), PlanFile.read(plan)
    if samples is None:
        raise InputError("Give the days with --samples FILE: a CSV file or a workbook.")
    if output is not None:
        check_tables(output, ["days", "summary", "responses"], (*job.inputs, plan, samples))
    try:
        loaded = job.load()
    except Stopped:
        warn("The time limit ran out while reading the problem.")
        return UNPROVED
    values, doubts = file.plan(job.problem_type(), loaded.problem)
    with redirect_stdout(sys.stderr), cluster(scheduler) as client:
        run = lagro.simulate(loaded.problem, values, samples, loaded.pipeline, client=client)
    warnings = [*loaded.problem.warnings, *doubts, *run.warnings]
    if flags.json:
        summary = {name.replace(" ", "_"): value for name, value in run.summary().items()}
        days = [strict(day) for day in run.days()]
        data = {"summary": strict(summary), "days": days, "warnings": warnings}
        print(json.dumps({"format_version": FORMAT_VERSION, **data}, indent=2))
    else:
        print(headline(run), end="\n\n")
        worst = [
            (
                f"Day {run.samples.labels[day]}",
                f"{scenario_cost(run.costs[day])}: {run.what_happens(day, 6)}",
            )
            for day in worst_days(run)[:_SHOWN]
        ]
        print_rows([*figures(run), *worst, *(("Warning", warning) for warning in warnings)])
    if output is not None:
        warn(write_tables(output, run.tables()))
    return 0 if run.complete else UNPROVED


def headline(run: Simulation) -> str:
    solved = sum(not math.isnan(cost) for cost in run.costs)
    days, measure = counted(solved, "day"), "value" if run.maximise else "cost"
    if not solved:
        return "No day was solved."
    if run.broken:
        return f"The plan has no feasible response on {len(run.broken):,} of {days}."
    return f"Over {days}, the plan's mean {measure} is {number(run.mean)}, and none breaks it."


def figures(run: Simulation) -> list[tuple[str, str]]:
    """The means and quantiles that are finite, each with its label."""
    skipped = (
        "days",
        "days that break the plan",
        *(() if run.broken else ["mean of the days served"]),
    )
    summary = run.summary().items()
    return [
        (k.capitalize(), number(v)) for k, v in summary if k not in skipped and math.isfinite(v)
    ]


def worst_days(run: Simulation) -> list[int]:
    """The positions of the days that were solved, the worst first."""
    solved = [day for day, cost in enumerate(run.costs) if not math.isnan(cost)]
    return sorted(solved, key=lambda day: run.costs[day], reverse=not run.maximise)
