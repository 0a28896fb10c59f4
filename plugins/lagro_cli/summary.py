"""A result in words, for the terminal and for the report."""

import math
import shutil
import sys
import textwrap
from collections.abc import Mapping, Sequence
from contextlib import redirect_stdout

import typer

from lagro.contracts import ProblemType
from lagro.errors import LagroError
from lagro.plugins import registry
from lagro.result import Result, Status
from lagro.wording import counted, differences, nonzero, number, percent, plain, terms
from lagro_cli.job import as_typed
from lagro_cli.text import warn

_STOPS = {
    Status.TIME_LIMIT: "The time limit was reached",
    Status.INTERRUPTED: "The run was interrupted",
    Status.UNVERIFIED: "The answer is not proved",
}
_TELLING = ("size", "seed", "budget")  # the options that a heading shows
# The roles that take part in an evaluation. A solve also has a master.
_ROLES = {"scenario": ("backend",), "worst case": ("oracle", "multiplier", "prover", "backend")}


def has_plan(result: Result) -> bool:
    return bool(result.first_stage) or math.isfinite(result.objective)


def measure(result: Result) -> str:
    return "value" if result.maximise else "cost"


def goal(result: Result) -> str:
    """What the objective is, such as "worst-case cost" or "cost under cvar (level 0.95)"."""
    if not (criterion := result.criterion):
        return f"worst-case {measure(result)}"
    options = criterion.get("options", {}).items()
    shown = [
        f"{name} {as_typed(value)}"
        for name, value in options
        if isinstance(value, int | float) and value
    ]
    return f"{measure(result)} under {criterion['name']}" + (
        f" ({', '.join(shown)})" if shown else ""
    )


def subject(result: Result) -> str:
    """Which problem this is, such as "facility, sites.csv, budget 4"."""
    about = result.about
    parts = [about.get("problem"), about.get("source")]
    if isinstance(options := about.get("options"), Mapping):
        parts += [f"{key} {as_typed(options[key])}" for key in _TELLING if key in options]
    return ", ".join(str(part) for part in parts if part)


def heading(result: Result) -> str:
    """The status, but that a plan which was only evaluated is not called optimal."""
    only_evaluated = result.about.get("evaluated") and result.status == Status.OPTIMAL
    return "evaluated" if only_evaluated else result.status


def is_ranked(result: Result) -> bool:
    """Whether `worst_scenarios` holds the plan's true worst few, and not those a search met."""
    return result.about.get("evaluated") == "worst case" and result.status.proved


def headline(result: Result) -> str:
    """The answer in a sentence or two."""
    evaluated = result.about.get("evaluated")
    amount = f"{goal(result)} is {number(result.objective)}"
    match result.status:
        case Status.OPTIMAL if evaluated == "scenario":
            return f"In this scenario, the plan's {measure(result)} is {number(result.objective)}."
        case Status.OPTIMAL if evaluated:
            return f"This plan's {amount}."
        case Status.OPTIMAL:
            return f"The best plan's {amount}."
        case Status.INFEASIBLE | Status.UNBOUNDED:
            return result.message or f"The problem is {result.status}."
    stop = _STOPS[result.status]
    if not math.isfinite(result.objective):
        return f"{stop}. No plan is known to survive every scenario."
    plan = "this plan" if evaluated else "the best plan so far"
    if result.objective_proved:
        return f"{stop}. For {plan}, the {amount}."
    known = f"The worst that is known is {number(result.objective)}."
    if not _is_capped(result):
        return f"{stop}. For {plan}, no limit on the {goal(result)} is proved. {known}"
    limit = f"at {'least' if result.maximise else 'most'} {number(result.worst_case_bound)}"
    return f"{stop}. For {plan}, the {goal(result)} is {limit}. {known}"


def _is_capped(result: Result) -> bool:
    """Whether the plan's worst case is not known, but is proved to lie within a bound."""
    return not result.objective_proved and math.isfinite(result.worst_case_bound)


def facts(result: Result, described: bool) -> list[tuple[str, str]]:
    """The figures behind the headline, each with its label.

    Only a problem that describes itself can be taken to have said which costs are penalties.
    """
    rows = []
    if _is_capped(result):
        rows.append(("At worst", f"{number(result.worst_case_bound)} (proved for this plan)"))
    elif math.isfinite(result.objective) and not result.objective_proved:
        rows.append(("At worst", "not known"))
    if math.isfinite(result.objective):
        doubt = "" if result.objective_proved else " (unproved)"
        rows.append(("Objective", number(result.objective) + doubt))
    if parts := {k: v for k, v in result.costs.items() if v or described or k != "penalties"}:
        rows.append(("Breakdown", "; ".join(f"{k} {number(v)}" for k, v in _tidy(parts).items())))
    if math.isfinite(result.bound) and not result.about.get("evaluated"):
        gap = f"; gap {percent(result.gap)}" if math.isfinite(result.gap) else ""
        rows.append(("Bound", f"{number(result.bound)} (no plan does better{gap})"))
    if result.message and result.message != headline(result):
        rows.append(("Note", result.message))
    if result.certificate:
        rows.append(("Proved by", result.certificate))
    if result.credits:
        rows.append(
            ("Credits", "; ".join(f"{part} by {by}" for part, by in result.credits.items()))
        )
    work = f"{counted(result.iterations, 'round')} and {counted(len(result.scenarios), 'scenario')}"
    proof = f", of which {result.proof_seconds:.2f} s for the proof" if result.proof_seconds else ""
    reading = result.components.get(f"problem:{result.about.get('problem')}")
    read = f"; {reading.seconds:.2f} s more for reading" if reading else ""
    return [*rows, ("Time", f"{result.seconds:.2f} s{proof}; {work}{read}")]


def _tidy(values: Mapping[str, float]) -> dict[str, float]:
    """The values, with round-off made 0."""
    return dict.fromkeys(values, 0.0) | nonzero(values)


def methods(result: Result) -> list[tuple[str, str]]:
    """The component of each role, with the reason where it was picked automatically."""
    given = result.pipeline.to_dict()
    roles = _ROLES.get(str(result.about.get("evaluated")), ("master", *_ROLES["worst case"]))
    rows = [(role.capitalize(), result.choices.get(role, as_typed(given[role]))) for role in roles]
    return rows + [
        (key.capitalize(), why) for key, why in result.choices.items() if key not in given
    ]


def problem_type(result: Result) -> ProblemType | None:
    """The plugin that read this result's problem, if it is installed."""
    name, options = result.about.get("problem"), result.about.get("options")
    if not isinstance(name, str):
        return None
    try:
        kind: ProblemType = registry().create(
            "problem", name, options if isinstance(options, Mapping) else None
        )
    except LagroError:
        return None
    return kind


def description(result: Result) -> list[str]:
    """The plan in its problem's own words, where a plugin has any."""
    try:
        with redirect_stdout(sys.stderr):
            kind = problem_type(result) if has_plan(result) else None
            return [str(line) for line in kind.describe(result)] if kind else []
    except Exception as error:  # the answer matters more than its wording
        warn(f"The problem {result.about['problem']!r} could not describe the result: {error!r}")
        return []


def show(result: Result) -> None:
    colour = "green" if result.status == Status.OPTIMAL else "yellow"
    status = typer.style(heading(result), fg=colour, bold=True)
    typer.echo(f"{status}: {plain(subject(result))}".removesuffix(": "))
    print_rows([("", headline(result))])
    words = description(result)
    for rows in (
        [("", line) for line in words],
        _values(result, described=bool(words)),
        facts(result, described=bool(words)),
        methods(result) if result.history else [],
        [("Warning", warning) for warning in result.warnings],
    ):
        if rows:
            print()
            print_rows(rows)


def _values(result: Result, described: bool) -> list[tuple[str, str]]:
    """What the description leaves out, by the variables' names."""
    rows = []
    evaluated = result.about.get("evaluated")
    if result.first_stage and not described:
        rows.append(("Plan", terms(result.first_stage)))
    if result.worst_case and not described:
        label = "Scenario" if evaluated == "scenario" else "Worst case"
        label = "Worst day" if result.criterion else label
        rows.append((label, what_happens(result, result.worst_case)))
    if result.response and evaluated == "scenario":
        rows.append(("Response", terms(result.response)))
    if evaluated and len(result.worst_scenarios) > 1:
        label = "Worst" if is_ranked(result) else "Found"
        rows += [
            (
                f"{label} {rank}",
                f"{scenario_cost(worst.cost)}: {what_happens(result, worst.scenario)}",
            )
            for rank, worst in enumerate(result.worst_scenarios, 1)
        ]
    rows += [
        (f"Scenario {rank}", what_happens(result, each))
        for rank, each in enumerate(result.conflict, 1)
    ]
    return [*rows, ("Direction", terms(result.ray))] if result.ray else rows


def nominal(result: Result) -> Mapping[str, float]:
    usual = result.about.get("nominal")
    return usual if isinstance(usual, Mapping) else {}


def whole_scenario(result: Result, scenario: Mapping[str, float]) -> dict[str, float]:
    """With the names put back that a result leaves out: those that are nominal, or in a list 0."""
    listed = result.about.get("listed")
    return {**(dict.fromkeys(nominal(result), 0.0) if listed else {}), **scenario}


def what_happens(result: Result, scenario: Mapping[str, float], most: int = 20) -> str:
    """One of a result's scenarios, by how it differs from the nominal one."""
    return differences(whole_scenario(result, scenario), nominal(result), most)


def scenario_cost(cost: float) -> str:
    return number(cost) if math.isfinite(cost) else "no finite cost"


def print_rows(rows: Sequence[tuple[str, str]], indent: str = "") -> None:
    """Labels and texts in two columns. Only a terminal gets its lines wrapped."""
    width = max(len(plain(label)) for label, _ in rows)
    for label, text in rows:
        head = indent + (f"{plain(label):<{width}}  " if width else "")
        lines = [plain(text)]
        if sys.stdout.isatty():
            room = max(shutil.get_terminal_size().columns - len(head), 30)
            lines = textwrap.wrap(lines[0], room, break_on_hyphens=False)
        print((head + f"\n{' ' * len(head)}".join(lines)).rstrip())
