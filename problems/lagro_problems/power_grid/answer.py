"""A power grid result in words, and as a diagram."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from lagro.result import Result
from lagro.wording import counted
from lagro_problems import answering as say
from lagro_problems.answering import FAILED, IDLE, PLAN, RESPONSE, value

FULL = 0.999  # the share of its rating from which a line is drawn as full

Part = Mapping[str, Any]


def describe(result: Result) -> list[str]:
    if not result.first_stage:
        return []

    def by_unit(variable: str) -> list[float]:
        return [
            value(result.first_stage, variable, unit["number"]) for unit in result.about["units"]
        ]

    running = [power for power in by_unit("dispatch") if power > 0]
    up, down = say.amount(sum(by_unit("reserve_up"))), say.amount(sum(by_unit("reserve_down")))
    lines = [
        f"Dispatch {say.amount(sum(running))} MW from {len(running)} of "
        f"{counted(len(result.about['units']), 'generator')}, and hold {up} MW of reserve up "
        f"and {down} MW down."
    ]
    outages = [f"generator {g['number']} (bus {g['bus']})" for g in _failed(result, "unit")]
    outages += [
        f"{title} {line['number']} (bus {line['source']} to {line['target']})"
        for kind, title in (("line", "line"), ("dc_line", "DC line"))
        for line in _failed(result, kind)
    ]
    if outages:
        verb = "fails" if len(outages) == 1 else "fail"
        lines.append(f"{say.worst(result)}: {say.listing(outages)} {verb}.")
    elif result.response:
        lines.append(f"{say.worst(result)}: nothing fails.")
    if result.response:
        shed, spilled = by_bus(result, "shed", "unit_shed"), by_bus(result, "bus_spill", "spill")
        lines.append(
            f"Then {_lost(shed, 'load', 'shed')}, and {_lost(spilled, 'power', 'spilled')}."
        )
    return lines


def draw(result: Result, figure: Any) -> bool:
    from lagro_problems.layout import MAX_NODES, layout

    if not result.first_stage or len(result.about["buses"]) > MAX_NODES:
        return False
    buses, units, lines = (result.about[part] for part in ("buses", "units", "lines"))
    dc_lines = result.about.get("dc_lines", [])
    edges = [(e["source"], e["target"]) for e in lines + dc_lines]
    at = layout([bus["number"] for bus in buses], edges)
    flow = {line["number"]: abs(value(result.response, "flow", line["number"])) for line in lines}
    largest = max(flow.values(), default=0) or 1.0
    failed = _failed(result, "line") + _failed(result, "dc_line")
    full = [e for e in lines if e["rating"] and flow[e["number"]] >= FULL * e["rating"]]
    others = [line for line in lines if line not in failed + full]

    axes = figure.add_subplot()
    for group, legend, style in (
        (others, "line", {"color": IDLE}),
        (full, "line at its rating", {"color": RESPONSE}),
        (failed, "failed line", {"color": FAILED, "linestyle": "--"}),
    ):
        widths = 2.2 if group is failed else [0.8 + 5 * flow[e["number"]] / largest for e in group]
        pairs = [(at[line["source"]], at[line["target"]]) for line in group]
        say.segments(axes, pairs, widths, legend, **style)
    pairs = [(at[line["source"]], at[line["target"]]) for line in dc_lines if line not in failed]
    say.segments(axes, pairs, 1.5, "DC line", color=PLAN, linestyle=":")
    size = min(100, 6000 / len(buses))
    shed = by_bus(result, "shed", "unit_shed")
    lost = {unit["bus"] for unit in _failed(result, "unit")}
    say.points(axes, list(at.values()), size / 3, "bus", color="#333333")
    plants = [at[bus] for bus in {unit["bus"] for unit in units} - lost]
    say.points(axes, plants, size, "generator", marker="s", color=PLAN)
    say.points(axes, [at[bus] for bus in lost], 150, "failed generator", marker="X", color=FAILED)
    rings = [at[bus] for bus in shed]
    say.points(axes, rings, 3 * size, "shed load", facecolor="none", edgecolor=FAILED)

    struck = [*lost, *(line[end] for line in failed for end in ("source", "target")), *shed]
    for bus in at if len(at) <= say.MAX_LABELS else list(dict.fromkeys(struck))[: say.MAX_LABELS]:
        say.label(axes, bus, at[bus])
    say.finish(figure, axes, f"Flows in the {say.worst(result).lower()} (not a map)")
    return True


def _failed(result: Result, kind: str) -> list[Part]:
    parts = result.about.get(f"{kind}s", [])
    return [part for part in parts if value(result.worst_case, f"{kind}_down", part["number"])]


def by_bus(result: Result, of_buses: str, of_units: str) -> dict[int, float]:
    """The sum at each bus of a variable over buses and one over units, the largest first."""
    total: dict[int, float] = defaultdict(float)
    for bus in result.about["buses"]:
        total[bus["number"]] += value(result.response, of_buses, bus["number"])
    for unit in result.about["units"]:
        total[unit["bus"]] += value(result.response, of_units, unit["number"])
    return {bus: total[bus] for bus in sorted(total, key=lambda bus: -total[bus]) if total[bus]}


def _lost(power: dict[int, float], what: str, how: str) -> str:
    if not power:
        return f"no {what} is {how}"
    where = f"bus{'es' if len(power) > 1 else ''} {say.listing(power)}"
    return f"{say.amount(sum(power.values()))} MW of {what} is {how} (at {where})"
