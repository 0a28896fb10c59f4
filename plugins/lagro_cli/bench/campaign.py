"""Does the runs that the journal lacks, shows progress, and writes the results."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from attrs import evolve
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

from lagro.files import write_text
from lagro.wording import plain
from lagro_cli import UNPROVED
from lagro_cli.bench import latex, summary
from lagro_cli.bench.checks import Row, check, fits_reference
from lagro_cli.bench.cluster import connect, dispatch
from lagro_cli.bench.convergence import draw_convergence
from lagro_cli.bench.digests import changed_modules, code_of, installed_code
from lagro_cli.bench.journal import Journal, Measurement
from lagro_cli.bench.profile import draw_profile
from lagro_cli.bench.runs import SuiteRun

CONTRADICTED = 1


def conduct(
    runs: Sequence[SuiteRun], output: Path, *, scheduler: str | None, workers: int, retry: bool
) -> int:
    """Bring the results in `output` up to date, and return the exit status."""
    journal = Journal(output / "runs.jsonl")
    installed_code()  # as it is now, whatever is edited while the runs go on
    changes = {
        run.key: changed_modules(journal.records[run.key].code)
        for run in runs
        if run.key in journal.records
    }
    records = {key: journal.records[key] for key, changed in changes.items() if not changed}
    done = {key for key, record in records.items() if not (retry and record.failed)}
    remaining = [run for run in runs if run.key not in done]
    console = Console(stderr=True, markup=False, emoji=False, highlight=False, soft_wrap=True)
    console.print(plain(f"{len(runs)} runs, {len(remaining)} to do. Results go to {output}."))
    for modules, count in Counter(
        ", ".join(changed) for changed in changes.values() if changed
    ).items():
        due = "1 run is" if count == 1 else f"{count} runs are"
        console.print(plain(f"{due} done again, because the code of {modules} has changed."))
    columns = BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    bar = Progress(
        *columns,
        console=console,
        transient=True,
        refresh_per_second=1,
        disable=not console.is_terminal,
    )
    task = bar.add_task("", total=len(runs), completed=len(runs) - len(remaining))

    def finished(run: SuiteRun, record: Measurement) -> None:
        records[run.key] = record = evolve(record, code=record.code or code_of(run))
        journal.add(record)
        bar.advance(task)
        console.print(plain(f"{bar.tasks[0].completed:.0f}/{len(runs)}  {_line(run, record)}"))
        if other := ", ".join(changed_modules(record.code)):
            advice = "Give the worker the same code, and restart it."
            console.print(plain(f"Warning: {record.worker} ran other code of {other}. {advice}"))

    try:
        if remaining:
            with bar, connect(scheduler, workers) as client:
                dispatch(client, remaining, finished, console.print)
    except KeyboardInterrupt:
        console.print("Interrupted. Finished runs are saved, and the same command resumes.")
    finally:
        if rows := check(runs, records):
            _report(rows, output)
    if len(rows) == len(runs):  # after Ctrl-C nobody wants to wait for a plot of each case
        draw_convergence(rows, output / "convergence")
    if any(row.agrees is False or row.disagrees_with for row in rows):
        return CONTRADICTED
    return UNPROVED if len(rows) < len(runs) or any(row.record.failed for row in rows) else 0


def _line(run: SuiteRun, record: Measurement) -> str:
    line = f"{run.case}, {run.name}: {record.status}"
    if record.objective is not None:
        line += f" {record.objective:.10g}"
    if record.seconds is not None:
        line += f" in {record.seconds:.2f} s"
    if record.gap is not None and not record.solved:
        line += f", gap {record.gap:.2%}"
    if fits_reference(run.case, record) is False:
        line += ", DIFFERS from the reference"
    return f"{line}. {record.message}" if record.message and not record.solved else line


def _report(rows: Sequence[Row], output: Path) -> None:
    write_text(output / "runs.csv", summary.as_csv(rows))
    write_text(output / "summary.md", summary.as_markdown(rows))
    write_text(output / "traces.csv", summary.traces_as_csv(rows))
    write_text(output / "times.csv", summary.times_as_csv(rows))
    write_text(output / "tables.tex", latex.document(rows))
    for name, table in latex.tables(rows).items():
        write_text(output / f"{name}.tex", table)
    print(summary.as_text(rows), flush=True)
    draw_profile(rows, output / "profile")
