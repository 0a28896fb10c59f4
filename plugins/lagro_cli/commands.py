"""The commands and their help. Each imports its work only when it runs."""

from typing import Annotated

import typer
from typer import Argument, Option

from lagro_cli.bench.command import bench
from lagro_cli.flags import SETTINGS, Flags, with_flags
from lagro_toolkit.extras import require

app = typer.Typer(
    add_completion=False,
    context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 100},
    epilog="Exit status: 0 when proved, 2 for bad input, 3 when stopped without proof.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


_SavedResult = Annotated[str, Argument(metavar="RESULT", help="A file that --output wrote.")]


def _file(text: str, *names: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = Option(*names, metavar="FILE", help=text)
    return option


def _output(text: str) -> typer.models.OptionInfo:
    return _file(text, "--output", "-o")


_Samples = Annotated[str | None, _file("A CSV file or workbook with a row for each day.")]
_Criterion = Annotated[
    str | None, Option(metavar="NAME", help="What to optimise. Default: the worst case.")
]
_Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Share the work among this Dask cluster's workers.")
]


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"lagro {version('lagro')}")
        raise typer.Exit


@app.callback()
def lagro(
    version: Annotated[
        bool, Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Exact two-stage robust optimization.

    To begin: lagro solve facility --example
    """


@app.command(**SETTINGS)
@with_flags
def solve(
    flags: Flags,
    output: Annotated[str | None, _output("Keep the result in this JSON file as it goes.")] = None,
    start: Annotated[str | None, _file("Resume from an earlier result.")] = None,
    criterion: _Criterion = None,
    samples: _Samples = None,
) -> int:
    """Find the plan whose worst case is best, and prove it."""
    from lagro_cli import answering

    return answering.solve(flags, output, start, criterion, samples)


@app.command(**SETTINGS)
@with_flags
def evaluate(
    flags: Flags,
    plan: Annotated[str | None, _file("A result, spreadsheet or JSON object. Required.")] = None,
    top: Annotated[int, Option(metavar="N", min=1, help="List the N worst scenarios.")] = 1,
    scenario: Annotated[
        list[str] | None,
        Option(metavar="NAME[=VALUE]", help="Respond to this scenario. Repeat for each name."),
    ] = None,
    output: Annotated[str | None, _output("Write the result to this JSON file.")] = None,
    criterion: _Criterion = None,
    samples: _Samples = None,
) -> int:
    """Find a given plan's worst case, or respond to a scenario."""
    from lagro_cli import answering

    return answering.evaluate(flags, plan, top, scenario, output, criterion, samples)


@app.command(**SETTINGS)
@with_flags
def simulate(
    flags: Flags,
    plan: Annotated[str | None, _file("A result, spreadsheet or JSON object. Required.")] = None,
    samples: _Samples = None,
    output: Annotated[str | None, _output("Write a workbook, a CSV file or a folder.")] = None,
    scheduler: _Scheduler = None,
) -> int:
    """Try a plan on given days, inside the uncertainty set or not."""
    from lagro_cli import simulating

    return simulating.simulate(flags, plan, samples, output, scheduler)


@app.command(**SETTINGS)
@with_flags
def sweep(
    flags: Flags,
    budgets: Annotated[
        str, Option(metavar="LIST", help="Such as 0..4, 1,2,5 or 0..2:0.5.")
    ] = "0..3",
    output: Annotated[str | None, _output("Write the table to this CSV file.")] = None,
    plot: Annotated[str | None, _file("Draw it in this PNG, SVG or PDF file.")] = None,
    criterion: _Criterion = None,
    option: Annotated[
        str | None, Option(metavar="NAME=LIST", help="Sweep this option of the criterion instead.")
    ] = None,
    samples: _Samples = None,
    held_out: Annotated[
        str | None, Option(metavar="FILE|SHARE", help="The days on which to judge the plans.")
    ] = None,
    scheduler: _Scheduler = None,
) -> int:
    """Show what each extra failure costs: the price of robustness."""
    from lagro_cli import sweeping

    days = sweeping.Days(samples, held_out)
    return sweeping.sweep(flags, budgets, criterion, option, days, output, plot, scheduler)


@app.command()
def report(
    result: _SavedResult,
    output: Annotated[str | None, _output("The page. Default: RESULT, ending in .html.")] = None,
    source: Annotated[str | None, _file("The problem's file, to compare plans.", "--from")] = None,
    samples: _Samples = None,
    time_limit: Annotated[
        float, Option(metavar="SECONDS", min=0, help="For solving the deterministic plan.")
    ] = 30,
) -> None:
    """Turn a result into one self-contained HTML page."""
    require("report", "jinja2", "matplotlib")
    from lagro_cli import reporting

    reporting.report(result, output, source, samples, time_limit)


@app.command()
def export(
    result: _SavedResult,
    output: Annotated[
        str | None, _output("A workbook, or a folder for CSV files. Default: RESULT, as .xlsx.")
    ] = None,
) -> None:
    """Write a result's plan, worst case and response as tables."""
    from lagro_cli import exporting

    exporting.export(result, output)


app.command()(bench)


@app.command()
def plugins(
    name: Annotated[
        str | None, Argument(metavar="[NAME]", help="Show this plugin's options.")
    ] = None,
    json: Annotated[bool, Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """List the plugins, and why any is unavailable."""
    from lagro_cli import listing

    listing.plugins(name, json)
