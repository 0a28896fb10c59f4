"""A facility result in words, and on a map."""

import math
from collections.abc import Mapping
from typing import Any

from lagro.result import Result
from lagro.wording import counted, plain
from lagro_problems import answering as say
from lagro_problems.answering import FAILED, IDLE, PLAN, RESPONSE, value

Place = Mapping[str, Any]


def describe(result: Result) -> list[str]:
    if not result.first_stage:
        return []
    opened, failed = _sites(result)
    fixed_cost = say.amount(sum(site["fixed_cost"] for site in opened))
    lines = [
        f"Open {len(opened)} of {counted(len(result.about['sites']), 'site')}, at a fixed "
        f"cost of {fixed_cost}: {_names(opened)}."
        if opened
        else "Open no site."
    ]
    if not result.worst_case and not result.response:
        return lines
    if failed:
        failure = (
            f"site {_names(failed)} fails" if len(failed) == 1 else f"sites {_names(failed)} fail"
        )
    else:
        failure = "no open site fails"
    lines.append(f"{say.worst(result)}: {failure}.")
    if result.response:
        demand = say.amount(sum(customer["demand"] for customer in result.about["customers"]))
        short = _short(result)
        unmet = say.amount(sum(value(result.response, "unmet", each["name"]) for each in short))
        lines.append(
            f"Then {unmet} of {demand} units of demand go unmet, at {_names(short)}."
            if short
            else f"Then all {demand} units of demand are still met."
        )
    return lines


def draw(result: Result, figure: Any) -> bool:
    if not result.first_stage:
        return False
    sites, customers = result.about["sites"], result.about["customers"]
    opened, failed = _sites(result)
    axes = figure.add_subplot()
    if "latitude" not in sites[0]:
        _draw_loads(result, axes)
        figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize=8)
        return True

    flows = [
        ((_at(site), _at(customer)), flow)
        for site in opened
        for customer in customers
        if (flow := value(result.response, "flow", site["name"], customer["name"]))
    ]
    largest = max(customer["demand"] for customer in customers) or 1.0
    widths = [0.4 + 3.5 * flow / largest for _, flow in flows]
    say.segments(axes, [pair for pair, _ in flows], widths, "flow", color=PLAN, alpha=0.5)

    short = _short(result)
    names = {customer["name"] for customer in short}
    served = [customer for customer in customers if customer["name"] not in names]
    for group, legend, colour in (served, "customer", "#555555"), (short, "unmet demand", RESPONSE):
        sizes = [6 + 70 * customer["demand"] / largest for customer in group]
        say.points(axes, [_at(each) for each in group], sizes, legend, color=colour)
    closed = [site for site in sites if site not in opened]
    working = [site for site in opened if site not in failed]
    for group, legend, style in (
        (closed, "closed site", {"marker": "s", "facecolor": "none", "edgecolor": IDLE}),
        (working, "open site", {"marker": "s", "color": PLAN}),
        (failed, "failed site", {"marker": "X", "color": FAILED}),
    ):
        say.points(axes, [_at(site) for site in group], 120, legend, **style)

    everywhere = {place["name"]: place for place in sites + customers}
    labelled = list(everywhere.values()) if len(everywhere) <= say.MAX_LABELS else opened
    for place in labelled[: say.MAX_LABELS]:
        say.label(axes, place["name"], _at(place))
    latitude = sum(place["latitude"] for place in everywhere.values()) / len(everywhere)
    axes.set_aspect(1 / max(math.cos(math.radians(latitude)), 0.2), adjustable="datalim")
    say.finish(figure, axes, f"Sites, and flows in the {say.worst(result).lower()}")
    return True


def _draw_loads(result: Result, axes: Any) -> None:
    """Without coordinates there is no map, so show how full each open site is."""
    opened, failed = _sites(result)
    customers = [customer["name"] for customer in result.about["customers"]]
    labels = [plain(site["name"]) for site in opened]
    shipped = [sum(value(result.response, "flow", s["name"], i) for i in customers) for s in opened]
    axes.bar(labels, [site["capacity"] for site in opened], color=IDLE, label="capacity")
    axes.bar(labels, shipped, color=PLAN, label="shipped")
    lost = [site["capacity"] * (site in failed) for site in opened]
    axes.bar(labels, lost, color=FAILED, label="failed site")
    axes.set(xlabel="site", title=f"Open sites, and their load in the {say.worst(result).lower()}")


def _sites(result: Result) -> tuple[list[Place], list[Place]]:
    """The open sites, and those of them that fail."""
    sites = result.about["sites"]
    opened = [site for site in sites if value(result.first_stage, "open", site["name"]) > 0.5]
    return opened, [site for site in opened if value(result.worst_case, "down", site["name"])]


def _short(result: Result) -> list[Place]:
    customers = result.about["customers"]
    return [each for each in customers if value(result.response, "unmet", each["name"])]


def _names(places: list[Place]) -> str:
    return say.listing(place["name"] for place in places)


def _at(place: Place) -> tuple[float, float]:
    return place["longitude"], place["latitude"]
