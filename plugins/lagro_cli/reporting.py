"""`lagro report`: a result as one page that needs no other file and no network."""

import base64
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2

from lagro.files import write_text
from lagro.result import Result
from lagro.wording import counted, nonzero, number, plain, terms
from lagro_cli import charts, summary
from lagro_cli.job import check_output


def report(path: str, output: str | None) -> None:
    result = Result.load(path)
    output = str(Path(path).with_suffix(".html")) if output is None else output
    check_output(output, [path])
    write_text(output, page(result))
    print(f"Wrote {plain(output)}")


def page(result: Result) -> str:
    environment = jinja2.Environment(
        autoescape=True,
        finalize=lambda value: value if hasattr(value, "__html__") else plain(value),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "number": number,
        "terms": terms,
        "counted": counted,
        "nonzero": nonzero,
        "cost": summary.scenario_cost,
        "png": lambda image: "data:image/png;base64," + base64.b64encode(image).decode(),
    }
    template = environment.from_string(
        files("lagro_cli").joinpath("report.html").read_text("utf-8")
    )
    description = summary.description(result)
    return template.render(
        result=result,
        subject=summary.subject(result),
        heading=summary.heading(result),
        headline=summary.headline(result),
        ranked=summary.is_ranked(result),
        tables=_own_tables(result),
        facts=summary.facts(result, described=bool(description)),
        methods=summary.methods(result),
        measure=summary.measure(result),
        description=description,
        picture=charts.picture(result) if summary.has_plan(result) else None,
        bounds=None if result.about.get("evaluated") else charts.bounds(result),
        components=sorted(result.components.items(), key=lambda item: -item[1].seconds),
    )


def _own_tables(result: Result) -> dict[str, list[dict[str, Any]]]:
    """The tables with the problem's own headings. A plain list of variables needs less room."""
    return {n: rows for n, rows in result.tables().items() if rows and "variable" not in rows[0]}
