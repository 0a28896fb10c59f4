"""Energy and reserves under DC power flow, with up to `budget` outages. All power is in MW."""

import math
from collections import defaultdict
from typing import Any

import attrs
from pyomo.environ import Binary, ConcreteModel, Constraint, NonNegativeReals, Objective, Var

import lagro
from lagro.problem import Problem
from lagro.wording import counted
from lagro_problems.answering import total
from lagro_problems.building import annotated
from lagro_problems.power_grid.instance import Branch, Grid, Prices
from lagro_problems.reading import Notes


def build(grid: Grid, budget: int, prices: Prices, notes: Notes) -> Problem:
    m = ConcreteModel()
    m.unit_down = Var([unit.number for unit in grid.units], domain=Binary)
    m.line_down = Var([line.number for line in grid.lines], domain=Binary)
    m.dc_line_down = Var([line.number for line in grid.dc_lines], domain=Binary)
    outages = [m.unit_down, m.line_down, m.dc_line_down]
    m.budget = Constraint(expr=sum(sum(each.values()) for each in outages) <= budget)
    m.cost = Objective(expr=_schedule(m, grid, prices) + _redispatch(m, grid, prices))

    plan = [m.dispatch, m.reserve_up, m.reserve_down, m.block_output, m.base_angle, m.base_dc_flow]
    problem = lagro.from_model(m, first_stage=plan, uncertain=outages)
    penalties = ["shed", "unit_shed", "spill", "bus_spill"]
    return annotated(problem, attrs.asdict(grid), _summary(grid), notes, penalties)


def _summary(grid: Grid) -> str:
    buses = f"{len(grid.buses):,} buses" if grid.buses[1:] else "1 bus"
    dc_lines = f" and {counted(len(grid.dc_lines), 'DC line')}" if grid.dc_lines else ""
    return (
        f"{buses} with a load of {total(b.load for b in grid.buses)} MW, "
        f"{counted(len(grid.units), 'generator')} of {total(g.most for g in grid.units)} MW in "
        f"all, and {counted(len(grid.lines), 'line')}{dc_lines} in service."
    )


def _schedule(m: Any, grid: Grid, prices: Prices) -> Any:
    """Add the first stage, a dispatch that needs no shedding and its reserves. Return its cost."""
    units = {unit.number: unit for unit in grid.units}
    lines = {line.number: line for line in grid.lines}
    G = list(units)
    curved = [g for g in G if len(units[g].blocks) > 1]
    blocks = {(g, k): block for g in curved for k, block in enumerate(units[g].blocks, 1)}
    limits = {e: each for e in lines if (each := _finite(*lines[e].limits)) != (None, None)}
    dc_limits = {line.number: (line.least, line.most) for line in grid.dc_lines}

    m.dispatch = Var(G, bounds=lambda m, g: (units[g].least, units[g].most))
    m.reserve_up = Var(G, domain=NonNegativeReals)
    m.reserve_down = Var(G, domain=NonNegativeReals)
    m.block_output = Var(list(blocks), bounds=lambda m, g, k: (0, blocks[g, k].size))
    m.base_angle = Var(grid.angled_buses())
    m.base_dc_flow = Var(list(dc_limits), bounds=dc_limits)
    flow = {number: _flow_by_angles(line, m.base_angle) for number, line in lines.items()}
    supply = _supply(grid, m.dispatch, flow, m.base_dc_flow)
    load = {bus.number: bus.load for bus in grid.buses}
    above_least = {g: m.dispatch[g] - units[g].least for g in G}
    filled = {g: sum(m.block_output[g, k + 1] for k in range(len(units[g].blocks))) for g in curved}

    m.headroom = Constraint(G, rule=lambda m, g: m.dispatch[g] + m.reserve_up[g] <= units[g].most)
    m.footroom = Constraint(G, rule=lambda m, g: m.reserve_down[g] <= above_least[g])
    m.cost_curve = Constraint(curved, rule=lambda m, g: filled[g] == above_least[g])
    m.base_balance = Constraint(list(load), rule=lambda m, i: supply[i] == load[i])
    m.base_rating = Constraint(
        list(limits), rule=lambda m, e: (limits[e][0], flow[e], limits[e][1])
    )
    return (
        grid.base_cost
        + sum(units[g].blocks[0].price * above_least[g] for g in G if len(units[g].blocks) == 1)
        + sum(block.price * m.block_output[index] for index, block in blocks.items())
        + sum(prices.up * m.reserve_up[g] + prices.down * m.reserve_down[g] for g in G)
    )


def _redispatch(m: Any, grid: Grid, prices: Prices) -> Any:
    """Add the recourse, and return its cost.

    Every load can be shed and every supply spilled, so an island always balances.
    """
    units = {unit.number: unit for unit in grid.units}
    lines = {line.number: line for line in grid.lines}
    load = {bus.number: bus.load for bus in grid.buses}
    dc_lines = {line.number: line for line in grid.dc_lines}
    G, E, D = list(units), list(lines), list(dc_lines)

    m.output = Var(G, bounds=lambda m, g: _with_zero(units[g].least, units[g].most))
    m.flow = Var(E, bounds=lambda m, e: _with_zero(*lines[e].limits))
    m.dc_flow = Var(D, bounds=lambda m, d: _with_zero(dc_lines[d].least, dc_lines[d].most))
    m.angle = Var(grid.angled_buses())
    m.shed = Var([i for i in load if load[i] > 0], bounds=lambda m, i: (0, load[i]))
    m.spill = Var(G, domain=NonNegativeReals)
    # Their mirror images, for a bus that supplies power and a unit that can consume it.
    m.bus_spill = Var([i for i in load if load[i] < 0], bounds=lambda m, i: (0, -load[i]))
    m.unit_shed = Var(
        [g for g in G if units[g].least < 0], bounds=lambda m, g: (0, -units[g].least)
    )
    supply = _supply(grid, m.output, m.flow, m.dc_flow)
    for i in m.shed:
        supply[i] += m.shed[i]
    for i in m.bus_spill:
        supply[i] -= m.bus_spill[i]

    def floor(m: Any, g: int) -> Any:
        lowest = m.dispatch[g] - m.reserve_down[g]
        return (1 - m.unit_down[g]) * (m.output[g] + m.spill[g] - lowest) >= 0

    def ceiling(m: Any, g: int) -> Any:
        highest = m.dispatch[g] + m.reserve_up[g]
        if g in m.unit_shed:
            return (1 - m.unit_down[g]) * (m.output[g] - m.unit_shed[g] - highest) <= 0
        return m.output[g] <= highest  # also true of a failed unit, whose output is 0

    def power_flow(m: Any, e: int) -> Any:
        return (1 - m.line_down[e]) * (m.flow[e] - _flow_by_angles(lines[e], m.angle)) == 0

    def forced_flow(m: Any, e: int) -> Any:
        """The limit of a line that must carry power, which its bounds had to give up for 0."""
        least, most = lines[e].limits
        if least <= 0 <= most:
            return Constraint.Skip
        return (1 - m.line_down[e]) * (m.flow[e] - least if least > 0 else most - m.flow[e]) >= 0

    m.floor = Constraint(G, rule=floor)
    m.ceiling = Constraint(G, rule=ceiling)
    m.power_flow = Constraint(E, rule=power_flow)
    m.forced_flow = Constraint(E, rule=forced_flow)
    m.unit_failure = Constraint(G, rule=lambda m, g: m.unit_down[g] * m.output[g] == 0)
    m.line_failure = Constraint(E, rule=lambda m, e: m.line_down[e] * m.flow[e] == 0)
    m.dc_line_failure = Constraint(D, rule=lambda m, d: m.dc_line_down[d] * m.dc_flow[d] == 0)
    m.balance = Constraint(list(load), rule=lambda m, i: supply[i] == load[i])
    shed = sum(m.shed.values()) + sum(m.unit_shed.values())
    spilled = sum(m.spill.values()) + sum(m.bus_spill.values())
    return prices.shed * shed + prices.spill * spilled


def _flow_by_angles(line: Branch, angle: Any) -> Any:
    ends = ((line.source, 1), (line.target, -1))
    difference = sum(sign * angle[i] for i, sign in ends if i in angle)  # a reference's angle is 0
    return line.susceptance * (difference - line.shift)


def _finite(least: float, most: float) -> tuple[float | None, float | None]:
    return None if least == -math.inf else least, None if most == math.inf else most


def _with_zero(least: float, most: float) -> tuple[float | None, float | None]:
    """The range of something that may also fail."""
    return _finite(min(least, 0), max(most, 0))


def _supply(grid: Grid, output: Any, flow: Any, dc_flow: Any) -> dict[int, Any]:
    """What the units and lines bring to each bus."""
    supply: dict[int, Any] = defaultdict(int)
    for unit in grid.units:
        supply[unit.bus] += output[unit.number]
    for line in grid.lines:
        supply[line.source] -= flow[line.number]
        supply[line.target] += flow[line.number]
    for dc_line in grid.dc_lines:
        supply[dc_line.source] -= dc_flow[dc_line.number]
        supply[dc_line.target] += (1 - dc_line.loss) * dc_flow[dc_line.number]
    return supply
