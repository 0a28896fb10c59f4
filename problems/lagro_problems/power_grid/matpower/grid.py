"""A case's tables as a grid, by MATPOWER's conventions for DC power flow."""

import math
import os
from collections import defaultdict

from attrs import evolve

from lagro.wording import counted
from lagro_problems.power_grid.instance import Block, Branch, Bus, DcLine, Grid, Unit
from lagro_problems.power_grid.matpower.case import CaseRow, read_tables
from lagro_problems.power_grid.matpower.costs import cost_curve
from lagro_problems.reading import MAX_NUMBER, Names, Notes, Source

ISOLATED = 4  # a bus type
FULL_TURN = 360  # degrees; as a limit on an angle difference, it means none


def read(path: str | os.PathLike[str], segments: int, notes: Notes) -> Grid:
    """Units and lines are numbered by their row in the file, from 1."""
    source = Source.read(path)
    base, tables = read_tables(source, notes)
    names, load = Names("bus"), {}
    for row in tables["bus"]:
        if row["BUS_I"] < 0 or row["BUS_I"] % 1:
            raise row.line.error(f"the bus number {row['BUS_I']:g} is negative or fractional")
        names.add(row.line, f"{row['BUS_I']:.0f}")
        if row["BUS_TYPE"] != ISOLATED:
            load[int(row["BUS_I"])] = row["PD"] + row["GS"]  # a shunt draws GS at nominal voltage

    def in_service(table: str, status: str, *ends: str) -> dict[int, CaseRow]:
        rows = {}
        for number, row in enumerate(tables.get(table, []), 1):
            buses = [names.find(row.line, f"{row[end]:.15g}") for end in ends]
            if row[status] > 0 and all(bus in load for bus in buses):
                rows[number] = row
        return rows

    branches = in_service("branch", "BR_STATUS", "F_BUS", "T_BUS")
    lines = [_branch(number, row, base) for number, row in branches.items()]
    dc_lines = []
    for number, row in in_service("dcline", "BR_STATUS", "F_BUS", "T_BUS").items():
        dc_lines.append(_dc_line(number, row))
        load[int(row["T_BUS"])] += row["LOSS0"]
    grid = Grid([Bus(bus, load[bus]) for bus in load], [], lines, dc_lines=dc_lines)
    generators = in_service("gen", "GEN_STATUS", "GEN_BUS")
    grid = _with_units(grid, generators, _cost_rows(tables, notes), segments, notes)
    if not grid.units:
        raise source.error("no generator with active power is in service")

    used = {unit.bus for unit in grid.units}
    used |= {bus for line in lines + dc_lines for bus in (line.source, line.target)}
    for bus in load:
        if load[bus] and bus not in used:
            raise names.place(bus).error(
                f"bus {bus} has a load, but no line or generator in service; "
                f"to leave it out, give it type {ISOLATED}"
            )
    grid = evolve(grid, buses=[bus for bus in grid.buses if bus.number in used])
    return _without_idle_angle_limits(grid, notes)


def _branch(number: int, row: CaseRow, base: float) -> Branch:
    reactance = row["BR_X"] * (row.line.within("TAP", row["TAP"]) or 1.0)
    if abs(reactance) < 1 / MAX_NUMBER:
        raise row.line.error("BR_X is 0, and DC power flow needs a reactance")
    susceptance = math.radians(base / reactance)  # MW per degree
    rating = row.limit("RATE_A")
    least, most = sorted(susceptance * (angle - row["SHIFT"]) for angle in _angle_limits(row))
    line = Branch(
        number,
        *_ends(row),
        susceptance,
        rating=None if rating in (0, math.inf) else row.line.within("RATE_A", rating),
        shift=row["SHIFT"],
        least=least if math.isfinite(least) else None,
        most=most if math.isfinite(most) else None,
    )
    if line.limits[0] > line.limits[1]:
        raise row.line.error("no flow within RATE_A keeps the angles within ANGMIN and ANGMAX")
    return line


def _angle_limits(row: CaseRow) -> tuple[float, float]:
    least, most = row.limit("ANGMIN"), row.limit("ANGMAX")
    if least > most:
        raise row.line.error(f"ANGMIN is {least:g}, above ANGMAX, which is {most:g}")
    if least == most == 0:
        return -math.inf, math.inf
    return least if least > -FULL_TURN else -math.inf, most if most < FULL_TURN else math.inf


def _without_idle_angle_limits(grid: Grid, notes: Notes) -> Grid:
    """Drop the angle limits that no flow can reach, so that they cost the solve nothing.

    With positive susceptances and no phase shifter, power flows from larger angles to smaller
    ones and never in a loop. So no line carries more than all that can be fed in.
    """
    reach = math.inf
    if all(line.susceptance > 0 and not line.shift for line in grid.lines):
        reach = sum(max(unit.most, 0) for unit in grid.units)
        reach += sum(max(-bus.load, 0) for bus in grid.buses)
        reach += sum(max(-line.least, line.most) for line in grid.dc_lines)
    lines = []
    for line in grid.lines:
        largest = min(reach, line.rating or math.inf)
        least = line.least if line.least is not None and line.least > -largest else None
        most = line.most if line.most is not None and line.most < largest else None
        lines.append(evolve(line, least=least, most=most))
    if limited := sum((line.least, line.most) != (None, None) for line in lines):
        notes.read.append(
            f"Angle limits are tighter than the rating on {counted(limited, 'line')}."
        )
    return evolve(grid, lines=lines)


def _dc_line(number: int, row: CaseRow) -> DcLine:
    """MATPOWER limits a forward flow where it leaves, and a backward one where it enters."""
    fixed, share = row["LOSS0"], row["LOSS1"]
    if not 0 <= share < 1:
        raise row.line.error(f"LOSS1 is {share:g}, but must be at least 0 and below 1")
    least, most = (p if p >= 0 else (p + fixed) / (1 - share) for p in (row["PMIN"], row["PMAX"]))
    if least > most:
        raise row.line.error(
            f"no flow lies between PMIN ({row['PMIN']:g}) and PMAX ({row['PMAX']:g})"
        )
    return DcLine(number, *_ends(row), least, most, share)


def _ends(row: CaseRow) -> tuple[int, int]:
    if row["F_BUS"] == row["T_BUS"]:
        raise row.line.error(f"the line joins bus {row['F_BUS']:.0f} to itself")
    return int(row["F_BUS"]), int(row["T_BUS"])


def _cost_rows(tables: dict[str, list[CaseRow]], notes: Notes) -> list[CaseRow] | None:
    generators, costs = tables["gen"], tables.get("gencost")
    if costs is None:
        notes.warnings.append(
            "The case has no mpc.gencost, so energy is free: only reserves and penalties count."
        )
    elif len(costs) not in (len(generators), 2 * len(generators)):  # the rest is reactive power
        cause = f"mpc.gencost has {len(costs)} rows, but mpc.gen has {len(generators)}"
        raise (costs or generators)[-1].line.error(cause)
    return costs


def _with_units(
    grid: Grid, rows: dict[int, CaseRow], costs: list[CaseRow] | None, segments: int, notes: Notes
) -> Grid:
    units, base_cost = [], 0.0
    for number, (least, most) in _output_ranges(grid, rows, notes).items():
        blocks = [Block(most - least, 0.0)]
        if costs is not None:
            cost_at_least, blocks = cost_curve(costs[number - 1], least, most, segments)
            base_cost += cost_at_least
        if least or most:  # a condenser has no active power to give or lose
            units.append(Unit(number, int(rows[number]["GEN_BUS"]), least, most, blocks))
    return evolve(grid, units=units, base_cost=base_cost)


def _output_ranges(
    grid: Grid, rows: dict[int, CaseRow], notes: Notes
) -> dict[int, tuple[float, float]]:
    """Each unit's PMIN and PMAX. An infinite one becomes what the grid could give or take."""
    ranges = {number: (row.limit("PMIN"), row.limit("PMAX")) for number, row in rows.items()}
    for number, (least, most) in ranges.items():
        if least > most:
            raise rows[number].line.error(f"PMIN is {least:g}, above PMAX, which is {most:g}")
    unlimited = [number for number, limits in ranges.items() if not all(map(math.isfinite, limits))]
    if not unlimited:
        return ranges

    # A unit exchanges no more than its bus's load, lines and other units can.
    local = {bus.number: abs(bus.load) for bus in grid.buses}
    sizes = [(line, max(map(abs, line.limits))) for line in grid.lines]
    dc_sizes = [(line, max(-line.least, line.most)) for line in grid.dc_lines]
    for line, size in sizes + dc_sizes:
        local[line.source] += size
        local[line.target] += size
    at_bus = defaultdict(list)
    for number, row in rows.items():
        at_bus[row["GEN_BUS"]].append(number)
    # Nor does it make more than the whole grid can consume.
    consumed = sum(max(bus.load, 0) for bus in grid.buses) + sum(size for _, size in dc_sizes)
    consumed += sum(max(-least, 0) for least, _ in ranges.values())

    finite = dict(ranges)
    for number in unlimited:
        (least, most), bus = ranges[number], int(rows[number]["GEN_BUS"])
        reach = local[bus] + sum(max(map(abs, ranges[g])) for g in at_bus[bus] if g != number)
        least = min(-reach, most) if least == -math.inf else least
        most = max(min(reach, consumed), least) if most == math.inf else most
        within = rows[number].line.within
        finite[number] = within("PMIN", least, -MAX_NUMBER), within("PMAX", most, least)
    notes.read.append(
        f"The infinite limits of {counted(len(unlimited), 'generator')} became what the grid "
        "could take or give."
    )
    return finite
