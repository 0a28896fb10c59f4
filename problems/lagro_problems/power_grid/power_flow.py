"""DC power flow with no outage, to complete a plan from its dispatch and to say what is short."""

from collections.abc import Mapping

import numpy as np
from attrs import frozen
from scipy import sparse
from scipy.optimize import linprog

from lagro.arrays import Vector
from lagro.wording import counted
from lagro_problems.answering import amount, listing
from lagro_problems.power_grid.instance import Grid

ROUND_OFF = 1e-6  # of the load; a smaller imbalance or overload is left to the solve's own check
MAX_NAMED = 3


@frozen(eq=False)
class PowerFlow:
    """Angles by bus, and flows in the order of the grid's lines and DC lines."""

    angles: dict[int, float]
    flows: Vector
    dc_flows: Vector


def shortfall(grid: Grid, dispatch: Mapping[int, float] | None = None) -> str | None:
    """Why no dispatch, or not this one, meets the load within the lines' limits; or None."""
    tiny = ROUND_OFF * max(sum(abs(bus.load) for bus in grid.buses), 1)
    if reason := _imbalance(grid, dispatch, tiny):
        return reason
    if (flow := least_overload(grid, dispatch)) is None:
        return None
    lines = [
        (f"line {e.number} (bus {e.source} to {e.target})", value, *e.limits)
        for e, value in zip(grid.lines, flow.flows, strict=True)
    ] + [
        (f"DC line {d.number} (bus {d.source} to {d.target})", value, d.least, d.most)
        for d, value in zip(grid.dc_lines, flow.dc_flows, strict=True)
    ]
    excess = [max(least - value, value - most, 0) for _, value, least, most in lines]
    over = [lines[k] for k in np.argsort(excess)[::-1] if excess[k] > tiny]
    if not over:
        return None
    named = [
        f"{name} carries {amount(value)} MW, against a limit of {amount(np.clip(value, *limits))}"
        for name, value, *limits in over[:MAX_NAMED]
    ]
    more = f"; and {counted(len(over) - MAX_NAMED, 'more line')}" if over[MAX_NAMED:] else ""
    opening = (
        "The lines cannot carry the load, even with no outage. The best dispatch exceeds"
        if dispatch is None
        else "The lines cannot carry this dispatch. It exceeds"
    )
    return (
        f"{opening} their ratings and angle limits by {amount(sum(excess))} MW in all: "
        f"{'; '.join(named)}{more}."
    )


def _imbalance(grid: Grid, dispatch: Mapping[int, float] | None, tiny: float) -> str | None:
    """The first island whose generators cannot match its load."""
    islands, ranges = grid.islands(with_dc_lines=True), _ranges(grid, dispatch)
    for island in islands:
        load = sum(bus.load for bus in grid.buses if bus.number in island)
        least, most = ranges[[unit.bus in island for unit in grid.units]].sum(axis=0)
        dc_lines = [line for line in grid.dc_lines if line.source in island]
        lost = sum(line.loss * max(-line.least, line.most) for line in dc_lines)
        where = "" if len(islands) == 1 else f" on the island of buses {listing(sorted(island))}"
        opening = f"The load{where} is {amount(load)} MW, but the generators"
        if load - most > tiny + lost:
            made = "can make only" if dispatch is None else "are dispatched at"
            return f"{opening} {made} {amount(most)} MW: {amount(load - most)} MW is short."
        if least - load > tiny + lost:
            made = "must make at least" if dispatch is None else "are dispatched at"
            return f"{opening} {made} {amount(least)} MW: {amount(least - load)} MW too much."
    return None


def _ranges(grid: Grid, dispatch: Mapping[int, float] | None) -> Vector:
    if dispatch is None:
        return np.array([(unit.least, unit.most) for unit in grid.units], float)
    return np.array([[dispatch[unit.number]] * 2 for unit in grid.units], float)


def least_overload(grid: Grid, dispatch: Mapping[int, float] | None) -> PowerFlow | None:
    """The power flow that exceeds the lines' limits by the least in all, or None if none balances.

    Each flow is a part within its limits, plus an excess up, less an excess down.
    """
    position = {bus.number: k for k, bus in enumerate(grid.buses)}

    def at(buses: list[int]) -> sparse.csr_array:
        """A column for each of these buses, with a 1 in that bus's row."""
        return sparse.eye_array(len(position), format="csc")[:, [position[bus] for bus in buses]]

    lines, angled, count = grid.lines + grid.dc_lines, grid.angled_buses(), len(grid.lines)
    arriving = np.array([1.0] * count + [1 - line.loss for line in grid.dc_lines])
    inflow = at([e.target for e in lines]) * arriving - at([e.source for e in lines])
    susceptance = np.array([line.susceptance for line in grid.lines])
    by_angles = (sparse.csc_array(inflow)[:, :count] * susceptance).T @ at(angled)
    own = sparse.eye_array(count, len(lines))
    limits = [e.limits for e in grid.lines] + [(d.least, d.most) for d in grid.dc_lines]
    sizes = [len(grid.units), len(angled), len(lines), len(lines), len(lines)]
    answer = linprog(
        np.repeat([0, 0, 0, 1, 1], sizes),
        A_eq=sparse.block_array(
            [
                [at([unit.bus for unit in grid.units]), None, inflow, inflow, -inflow],
                [None, by_angles, own, own, -own],
            ]
        ),
        b_eq=[bus.load for bus in grid.buses] + [-e.susceptance * e.shift for e in grid.lines],
        bounds=[
            *_ranges(grid, dispatch),
            *[(None, None)] * len(angled),
            *limits,
            *[(0, None)] * (2 * len(lines)),
        ],
    )
    if not answer.success:
        return None
    _, angles, within, up, down = np.split(answer.x, np.cumsum(sizes[:-1]))
    flows = within + up - down
    return PowerFlow(dict(zip(angled, angles.tolist(), strict=True)), flows[:count], flows[count:])
