"""A network result in words, and as a picture."""

from typing import Any

from lagro.result import Result
from lagro.wording import counted
from lagro_problems import answering as say
from lagro_problems.answering import FAILED, IDLE, PLAN, RESPONSE, value
from lagro_problems.reading import Name


def describe(result: Result) -> list[str]:
    if not result.first_stage and not result.response:
        return []
    price = {link["name"]: link["price"] or 0.0 for link in result.about["links"]}
    extra = {e: size for e in price if (size := value(result.first_stage, "extra", e))}
    cost = say.amount(sum(price[e] * size for e, size in extra.items()))
    largest_first = sorted(extra, key=lambda e: -extra[e])
    sizes = say.listing(f"{say.amount(extra[e])} on {e}" for e in largest_first)
    lines = [
        f"Add capacity to {len(extra)} of {counted(len(price), 'link')}, at a cost of "
        f"{cost}: {sizes}."
        if extra
        else "Add no capacity."
    ]
    if failed := [e for e in price if value(result.worst_case, "down", e)]:
        names = say.listing(failed)
        failure = f"link {names} fails" if len(failed) == 1 else f"links {names} fail"
        lines.append(f"{say.worst(result)}: {failure}.")
    elif result.response:
        lines.append(f"{say.worst(result)}: no link fails.")
    if result.response:
        flow = {e: size for e in price if (size := _flow(result, e))}
        cost = say.amount(sum(price[e] * size for e, size in flow.items()))
        used = counted(len(flow), "link")
        lines.append(f"Then all demand is met over {used}, at a flow cost of {cost}.")
    return lines


def draw(result: Result, figure: Any) -> bool:
    from lagro_problems.layout import MAX_NODES, layout

    if not result.first_stage and not result.response:
        return False
    nodes, links = result.about["nodes"], result.about["links"]
    at = {node["name"]: node["position"] for node in nodes}
    if None in at.values() or len(set(map(tuple, at.values()))) == 1:
        if len(nodes) > MAX_NODES:
            return False
        at = layout(list(at), [(link["source"], link["target"]) for link in links])
    ends = {link["name"]: (at[link["source"]], at[link["target"]]) for link in links}
    capacity = {
        link["name"]: link["installed"] + value(result.first_stage, "extra", link["name"])
        for link in links
    }
    failed = {e for e in ends if value(result.worst_case, "down", e)}
    built = {e: capacity[e] for e in ends if capacity[e] and e not in failed}
    flow = {e: size for e in ends if (size := _flow(result, e))}
    largest = max(capacity.values()) or 1.0

    axes = figure.add_subplot()
    unused = [ends[e] for e in ends if e not in built and e not in failed]
    say.segments(axes, unused, 0.6, "no capacity", color=IDLE, linestyle=":")
    for sizes, legend, colour in (built, "capacity", "#c3d7ea"), (flow, "flow", PLAN):
        widths = [0.6 + 8 * size / largest for size in sizes.values()]
        say.segments(axes, [ends[e] for e in sizes], widths, legend, color=colour)
    say.segments(axes, [ends[e] for e in failed], 2.2, "failed link", color=FAILED, linestyle="--")
    for sign, legend, style in (
        (-1, "supply", {"marker": "s", "color": RESPONSE}),
        (1, "demand", {"color": "#333333"}),
        (0, "junction", {"facecolor": "white", "edgecolor": "#333333"}),
    ):
        group = [node for node in nodes if (node["demand"] > 0) - (node["demand"] < 0) == sign]
        say.points(axes, [at[node["name"]] for node in group], 80, legend, **style)
    if len(nodes) <= say.MAX_LABELS:
        for name, position in at.items():
            say.label(axes, name, position)
    say.finish(figure, axes, f"Capacity, and flows in the {say.worst(result).lower()}")
    return True


def _flow(result: Result, link: Name) -> float:
    return abs(value(result.response, "forward", link) - value(result.response, "backward", link))
