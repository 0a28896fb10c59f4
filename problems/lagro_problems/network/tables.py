"""A network result as tables, and a plan from its table."""

from collections.abc import Mapping
from typing import Any

from lagro.problem import Problem
from lagro.result import Result
from lagro_problems.answering import Tables, entry, value
from lagro_problems.plans import plan_rows
from lagro_problems.reading import quoted
from lagro_toolkit.tables import Column, Spreadsheet

_PLAN = [Column("link", "name, id", kind="text"), Column("extra", "extra capacity, added capacity")]


def tables(result: Result) -> Tables:
    plan, scenario, response = result.first_stage, result.worst_case, result.response
    links = {link["name"]: link for link in result.about["links"]}
    flow = {e: value(response, "forward", e) - value(response, "backward", e) for e in links}
    return {
        "plan": [
            _named(link) | {"installed": link["installed"], "extra": value(plan, "extra", e)}
            for e, link in links.items()
            if plan or response
        ],
        "worst_case": [
            _named(link) | {"down": round(value(scenario, "down", e))}
            for e, link in links.items()
            if scenario
        ],
        "response": [
            _named(link, reverse=flow[e] < 0) | {"flow": abs(flow[e])}
            for e, link in links.items()
            if flow[e]
        ],
    }


def _named(link: Mapping[str, Any], reverse: bool = False) -> dict[str, Any]:
    source, target = ("target", "source") if reverse else ("source", "target")
    return {"link": link["name"], "source": link[source], "target": link[target]}


def read_plan(spreadsheet: Spreadsheet, problem: Problem) -> dict[str, float] | None:
    price = {link["name"]: link["price"] for link in problem.about["links"]}
    if (rows := plan_rows(spreadsheet, _PLAN, {"link": list(price)})) is None:
        return None
    plan = {}
    for (link,), row in rows.items():
        extra = row.number("extra", 0) if row.has("extra") else 0.0
        if price[link] is not None:
            plan[entry("extra", link)] = extra
        elif extra:
            raise row.error(f"link {quoted(link)} has no price, so it cannot be enlarged", "extra")
    return plan
