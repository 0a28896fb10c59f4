"""The flags of `lagro bench`. The work is imported on use, to keep `lagro --help` fast."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from lagro.errors import InputError
from lagro_toolkit.extras import require

_PART = "Run a part"
_CLUSTER = "Cluster"


def bench(
    suite: Annotated[Path, Argument(metavar="SUITE.toml", help="The suite to run.")],
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="DIR", help="For the results. Default: results/SUITE."),
    ] = None,
    time_limit: Annotated[
        float | None,
        Option(metavar="SECONDS", help="The limit of each run, in place of the suite's."),
    ] = None,
    retry: Annotated[bool, Option("--retry", help="Repeat the runs that failed.")] = False,
    quick: Annotated[
        bool, Option("--quick", help="Only the suite's quick subset.", rich_help_panel=_PART)
    ] = False,
    pipeline: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Only this pipeline. Repeatable.", rich_help_panel=_PART),
    ] = None,
    instance: Annotated[
        list[str] | None,
        Option(metavar="GLOB", help="Only these instances. Repeatable.", rich_help_panel=_PART),
    ] = None,
    budget: Annotated[
        list[float] | None,
        Option(metavar="K", help="Only this budget. Repeatable.", rich_help_panel=_PART),
    ] = None,
    workers: Annotated[
        int | None,
        Option(
            metavar="N",
            min=1,
            max=1024,
            help="Runs at a time on this machine. The default, 1, keeps timings undisturbed.",
            rich_help_panel=_CLUSTER,
        ),
    ] = None,
    scheduler: Annotated[
        str | None,
        Option(metavar="ADDRESS", help="Use this Dask scheduler.", rich_help_panel=_CLUSTER),
    ] = None,
) -> None:
    """Run a suite of instances, budgets and pipelines. The same command resumes."""
    if workers is not None and scheduler is not None:
        raise InputError("--workers sizes the local cluster, so it cannot go with --scheduler.")
    require("bench", "distributed", "matplotlib")

    from lagro_cli.bench.campaign import conduct
    from lagro_cli.bench.runs import Part
    from lagro_cli.bench.suite import read_suite

    part = Part(instance or (), budget or (), pipeline or (), time_limit)
    status = conduct(
        read_suite(suite).runs(part, quick=quick),
        output or Path("results", suite.stem),
        scheduler=scheduler,
        workers=workers or 1,
        retry=retry,
    )
    raise typer.Exit(status)
