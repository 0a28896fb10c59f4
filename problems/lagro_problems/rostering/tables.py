"""A rostering result as tables, and a plan from its table."""

from collections.abc import Mapping
from typing import Any

from lagro.problem import Problem
from lagro.result import Result
from lagro_problems.answering import Tables, entry, value
from lagro_problems.plans import plan_rows
from lagro_problems.reading import Name
from lagro_toolkit.tables import Column, Spreadsheet

_PLAN = [
    Column("person", "name, employee, regular", kind="text"),
    Column("shift", kind="text"),
    Column("work", "works, working", kind="text"),
]


def names(about: Mapping[str, Any], kind: str) -> list[Name]:
    """The names of the "regulars", "part_timers" or "shifts", made up if the file has none."""
    if about.get("names"):
        return list(about["names"][kind])
    if kind == "shifts":
        return list(range(1, len(about["demand"]) + 1))
    title = "regular" if kind == "regulars" else "part-timer"
    return [f"{title} {number}" for number in range(1, about[kind] + 1)]


def _numbers(about: Mapping[str, Any], kind: str) -> dict[Name, int]:
    """For each name, its index in the model."""
    return {name: number for number, name in enumerate(names(about, kind), 1)}


def tables(result: Result) -> Tables:
    plan, scenario, response = result.first_stage, result.worst_case, result.response
    about, shifts = result.about, _numbers(result.about, "shifts")
    regulars = _numbers(about, "regulars")
    surge = {t: round(value(scenario, "surge", t)) for t in shifts.values()}
    demand = {
        t: about["demand"][t - 1] + surge[t] * about["demand_deviation"][t - 1] for t in surge
    }
    return {
        "plan": [
            {"person": person, "shift": shift, "work": round(value(plan, "work", i, t))}
            for person, i in regulars.items()
            for shift, t in shifts.items()
            if plan
        ],
        "worst_case": [
            {"shift": shift, "surge": surge[t], "demand": demand[t]}
            for shift, t in shifts.items()
            if scenario
        ],
        "response": [
            {"person": person, "shift": shift, "hours": value(response, "hours", j, t)}
            for person, j in _numbers(about, "part_timers").items()
            for shift, t in shifts.items()
            if round(value(response, "call", j, t))
        ],
        "shifts": [
            {
                "shift": shift,
                "demand": demand[t],
                "regulars": round(sum(value(plan, "work", i, t) for i in regulars.values())),
                "shortage": value(response, "shortage", t),
            }
            for shift, t in shifts.items()
            if response
        ],
    }


def read_plan(spreadsheet: Spreadsheet, problem: Problem) -> dict[str, float] | None:
    people, shifts = _numbers(problem.about, "regulars"), _numbers(problem.about, "shifts")
    rows = plan_rows(spreadsheet, _PLAN, {"person": list(people), "shift": list(shifts)})
    if rows is None:
        return None
    return {
        entry("work", people[person], shifts[shift]): float(row.flag("work"))
        for (person, shift), row in rows.items()
    }
