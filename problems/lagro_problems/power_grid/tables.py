"""A power grid result as tables, and a plan from its table."""

from typing import Any

from lagro.errors import InputError
from lagro.problem import Problem
from lagro.result import Result
from lagro_problems.answering import Tables, entry, value
from lagro_problems.plans import plan_rows
from lagro_problems.power_grid.answer import by_bus
from lagro_problems.power_grid.instance import Grid
from lagro_toolkit.tables import Column, Spreadsheet

_DECISIONS = {"dispatch": "dispatch", "reserve up": "reserve_up", "reserve down": "reserve_down"}
_PLAN = [Column("generator", "unit, gen", kind="text"), *map(Column, _DECISIONS)]


def tables(result: Result) -> Tables:
    plan, scenario, response = result.first_stage, result.worst_case, result.response
    grid = Grid.of(result.about)
    parts: list[tuple[str, str, list[Any]]] = [
        ("generator", "unit_down", [(g.number, g.bus, None) for g in grid.units]),
        ("line", "line_down", [(e.number, e.source, e.target) for e in grid.lines]),
        ("DC line", "dc_line_down", [(d.number, d.source, d.target) for d in grid.dc_lines]),
    ]
    flows = [("line", "flow", e, e.rating) for e in grid.lines]
    dc_flows = [("DC line", "dc_flow", d, max(-d.least, d.most)) for d in grid.dc_lines]
    shed, spilled = by_bus(result, "shed", "unit_shed"), by_bus(result, "bus_spill", "spill")
    return {
        "plan": [
            {"generator": g.number, "bus": g.bus}
            | {heading: value(plan, name, g.number) for heading, name in _DECISIONS.items()}
            for g in grid.units
            if plan
        ],
        "worst_case": [
            {"failed": kind, "number": number, "bus": bus, "to bus": other}
            for kind, variable, each in parts
            for number, bus, other in each
            if value(scenario, variable, number)
        ],
        "response": [
            {"generator": g.number, "bus": g.bus}
            | {name: value(response, name, g.number) for name in ("output", "spill")}
            for g in grid.units
            if response
        ],
        "lines": [
            {"kind": kind, "number": line.number, "bus": line.source, "to bus": line.target}
            | {"flow": value(response, variable, line.number), "rating": rating}
            for kind, variable, line, rating in flows + dc_flows
            if response
        ],
        "buses": [
            {"bus": bus.number, "load": bus.load}
            | {"shed": shed.get(bus.number, 0.0), "spilled": spilled.get(bus.number, 0.0)}
            for bus in grid.buses
            if response
        ],
    }


def read_plan(spreadsheet: Spreadsheet, problem: Problem) -> dict[str, float] | None:
    """The table holds what a planner decides. The blocks, angles and DC flows follow from it."""
    from lagro_problems.power_grid.power_flow import least_overload, shortfall

    grid = Grid.of(problem.about)
    rows = plan_rows(spreadsheet, _PLAN, {"generator": [unit.number for unit in grid.units]})
    if rows is None:
        return None
    plan, dispatch = {}, {}
    for unit in grid.units:
        g, row = unit.number, rows[unit.number,]
        dispatch[g] = plan[entry("dispatch", g)] = row.number("dispatch")
        for heading in ("reserve up", "reserve down"):
            plan[entry(_DECISIONS[heading], g)] = row.number(heading) if row.has(heading) else 0.0
        left = dispatch[g] - unit.least
        for k, block in enumerate(unit.blocks if len(unit.blocks) > 1 else [], 1):
            plan[entry("block_output", g, k)] = min(max(left, 0), block.size)
            left -= block.size

    reason, flow = shortfall(grid, dispatch), least_overload(grid, dispatch)
    if reason or flow is None:
        reason = reason or "The dispatch must add up to the load exactly; round it less."
        raise InputError(f"{spreadsheet.path}: {reason}")
    plan |= {entry("base_angle", bus): angle for bus, angle in flow.angles.items()}
    dc_flows = zip(grid.dc_lines, flow.dc_flows.tolist(), strict=True)
    return plan | {entry("base_dc_flow", line.number): size for line, size in dc_flows}
