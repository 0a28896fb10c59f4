"""A facility result as tables, and a plan from its table."""

from lagro.problem import Problem
from lagro.result import Result
from lagro_problems.answering import Tables, entry, value
from lagro_problems.plans import plan_rows
from lagro_toolkit.tables import Column, Spreadsheet

_PLAN = [Column("site", "name, id, facility, city", kind="text"), Column("open", "opened", "text")]


def tables(result: Result) -> Tables:
    plan, scenario, response = result.first_stage, result.worst_case, result.response
    sites = [site["name"] for site in result.about["sites"]]
    demand = {customer["name"]: customer["demand"] for customer in result.about["customers"]}
    return {
        "plan": [{"site": j, "open": round(value(plan, "open", j))} for j in sites if plan],
        "worst_case": [
            {"site": j, "down": round(value(scenario, "down", j))} for j in sites if scenario
        ],
        "response": [
            {"site": j, "customer": i, "flow": flow}
            for j in sites
            for i in demand
            if (flow := value(response, "flow", j, i))
        ],
        "customers": [
            {"customer": i, "demand": demand[i], "unmet": value(response, "unmet", i)}
            for i in demand
            if response
        ],
    }


def read_plan(spreadsheet: Spreadsheet, problem: Problem) -> dict[str, float] | None:
    sites = [site["name"] for site in problem.about["sites"]]
    if (rows := plan_rows(spreadsheet, _PLAN, {"site": sites})) is None:
        return None
    return {entry("open", *site): float(row.flag("open")) for site, row in rows.items()}
