"""A result as one page for the person who decides. It needs no other file and no network."""

import base64
import math
import sys
from collections.abc import Mapping
from contextlib import redirect_stdout, suppress
from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
from attrs import evolve

import lagro
from lagro.errors import InputError, LagroError
from lagro.files import write_text
from lagro.problem import Problem
from lagro.result import Result, Status
from lagro.wording import change, changed, counted, differences, listing, nonzero, number, plain
from lagro_cli import charts, simulating, summary
from lagro_cli.job import check_output
from lagro_cli.layouts import drawings
from lagro_studies.comparing import Outcome, compare
from lagro_studies.simulation import Simulation

_NAMED = 4  # values of one variable; more are counted
_SAME = 1e-3  # relative; a problem whose worst case costs this much more or less is another one


def report(
    path: str, output: str | None, source: str | None, samples: str | None, time_limit: float
) -> None:
    result = Result.load(path)
    output = str(Path(path).with_suffix(".html")) if output is None else output
    check_output(output, [path, source, samples])
    with redirect_stdout(sys.stderr):
        problem = _problem(result, Path(path), source) if summary.has_plan(result) else None
        if samples is not None and problem is None:
            raise InputError("--samples needs a plan, and the problem's file: give it with --from.")
        run = problem and samples and lagro.simulate(problem, result, samples)
        write_text(output, page(evolve(result, problem=problem), run or None, time_limit))
    print(f"Wrote {plain(output)}")


def _problem(result: Result, path: Path, source: str | None) -> Problem | None:
    """The problem of a saved result. A Python file is run only if the user names it."""
    if source is not None:
        return _reread(result, source)
    name = Path(str(result.about.get("source"))).name
    nearby = [file for file in (path.parent / name, Path(name)) if file.exists()]
    if result.about.get("problem") == "python":
        nearby = []
    for file in [None] if name == "example" else nearby:
        with suppress(LagroError):
            return _reread(result, file)
    return None


def _reread(result: Result, file: str | Path | None) -> Problem:
    name, options = result.about.get("problem", "python"), result.about.get("options")
    problem = lagro.load(str(name), file, **(options if isinstance(options, Mapping) else {}))
    (cost,) = lagro.simulate(problem, result, [result.worst_case]).costs
    if result.costs and not math.isclose(
        cost, sum(result.costs.values()), rel_tol=_SAME, abs_tol=1e-6
    ):
        raise InputError(f"{file}: the plan has another cost here, so this is not its problem.")
    return problem


def page(result: Result, simulation: Simulation | None, time_limit: float) -> str:
    if simulation is not None and not isinstance(simulation, Simulation):
        raise InputError(
            f"Expected what lagro.simulate returns, not a {type(simulation).__name__}."
        )
    has_plan, description = summary.has_plan(result), summary.description(result)
    comparison = compare(result, simulation, time_limit) if has_plan else None
    outcomes = [o for o in (comparison.own, comparison.deterministic) if o] if comparison else []
    picture = charts.picture(result) if has_plan else None
    worst = outcomes[0].worst if outcomes else None
    usual = summary.nominal(result)
    events = changed(result.worst_case, usual)
    events = dict(sorted(events.items(), key=lambda pair: bool(usual.get(pair[0]))))
    moves = {
        name: 100 * (v - usual[name]) / abs(usual[name])
        for name, v in events.items()
        if usual.get(name)
    }
    scaled = {name: moves.get(name, 0.0) for name in result.worst_case if usual.get(name)}
    others = {name: value for name, value in result.worst_case.items() if not usual.get(name)}
    return _template().render(
        result=result,
        happens=partial(summary.what_happens, result),
        gist=partial(_gist, nominal=usual),
        subject=summary.subject(result),
        heading=summary.heading(result),
        headline=summary.headline(result),
        measure=summary.measure(result),
        comparison=comparison,
        figures=_figures(result, outcomes),
        description=description,
        picture=picture,
        plan=[]
        if picture
        else drawings(result.first_stage, outcomes[1].plan if outcomes[1:] else {}),
        events=[
            (n, usual.get(n), v, usual.get(n) and change(v, usual[n])) for n, v in events.items()
        ],
        event_drawings=[(drawings(scaled, {}), "%"), (drawings(others, {}), "")],
        ranked=summary.is_ranked(result),
        simulation=simulation and _days(result, simulation, worst),
        tables=_own_tables(result),
        facts=summary.facts(result, described=bool(description)),
        methods=summary.methods(result),
        bounds=None if result.about.get("evaluated") else charts.bounds(result),
        components=sorted(result.components.items(), key=lambda item: -item[1].seconds),
    )


def _template() -> jinja2.Template:
    folder = files("lagro_cli").joinpath("page")
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: folder.joinpath(name).read_text("utf-8")),
        autoescape=True,
        finalize=lambda value: value if hasattr(value, "__html__") else plain(value),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "number": number,
        "counted": counted,
        "nonzero": nonzero,
        "cost": summary.scenario_cost,
        "png": lambda image: "data:image/png;base64," + base64.b64encode(image).decode(),
    }
    return environment.get_template("report.html")


def _gist(scenario: Mapping[str, float], nominal: Mapping[str, float]) -> str:
    """A scenario in few words: many values of one variable that move alike are counted."""
    groups: dict[tuple[str, str], dict[str, float]] = {}
    for name, value in changed(scenario, nominal).items():
        move = change(value, nominal[name]) if nominal.get(name) else ""
        variable = name.rpartition("[")[0] if move else ""
        groups.setdefault((move, variable), {})[name] = value
    words = [
        f"{len(values)} values of {variable} ({move})"
        if variable and len(values) > _NAMED
        else differences(values, nominal, most=2 * _NAMED)
        for (move, variable), values in sorted(groups.items(), key=lambda group: bool(group[0][0]))
    ]
    return listing(words, most=_NAMED) or "everything is nominal"


def _figures(result: Result, outcomes: list[Outcome]) -> list[list[str]]:
    """The comparison: each row has a label, a cell for each plan, and the difference."""
    measure, runs = summary.measure(result), [outcome.simulation for outcome in outcomes]
    rows = {
        f"Nominal {measure}": [_cost(outcome.nominal) for outcome in outcomes],
        f"Worst-case {measure}": [_cost(outcome.worst) for outcome in outcomes],
        f"Mean {measure} of the simulated days": [_mean(run) for run in runs],
    }
    figures = []
    for label, cells in rows.items():
        own, other, *_ = [*(value for value, _ in cells), None, None]
        difference = change(own, other) if own is not None and other else ""
        if any(text for _, text in cells):
            figures.append([label, *(text for _, text in cells), difference])
    return figures


def _cost(result: Result | None) -> tuple[float | None, str]:
    """The figure if it is proved and finite, and what is known in words."""
    if result is None:
        return None, ""
    if result.status == Status.INFEASIBLE:
        return None, "no feasible response"
    if not math.isfinite(result.objective):
        return None, "not known"
    if result.objective_proved:
        caveat = (
            " (the best found)"
            if not (result.status.proved or result.about.get("evaluated"))
            else ""
        )
        return result.objective, number(result.objective) + caveat
    if math.isfinite(result.worst_case_bound):
        low, high = sorted((result.objective, result.worst_case_bound))
        return None, f"from {number(low)} to {number(high)}"
    return None, f"{number(result.objective)} or worse"


def _mean(run: Simulation | None) -> tuple[float | None, str]:
    if run is None or not run.complete:
        return None, "" if run is None else "not known"
    if not math.isfinite(run.mean):
        return None, f"no feasible response on {counted(len(run.broken), 'day')}"
    return run.mean, number(run.mean)


def _days(result: Result, run: Simulation, worst: Result | None) -> dict[str, Any]:
    proved = worst.objective if worst and worst.objective_proved else None
    return {
        "run": run,
        "headline": simulating.headline(run),
        "figures": simulating.figures(run),
        "worst_days": simulating.worst_days(run),
        "histogram": charts.histogram(result, run, proved),
    }


def _own_tables(result: Result) -> dict[str, list[dict[str, Any]]]:
    """The tables with the problem's own headings. A plain list of variables needs less room."""
    return {n: rows for n, rows in result.tables().items() if rows and "variable" not in rows[0]}
