"""Random problems with the structures that presolve and the multiplier proofs look for.

Each is sometimes spoiled a little, so that a rule which almost applies must notice.
"""

from math import inf
from random import Random

from lagro.testing.builder import ProblemBuilder
from truth.spellings import switch_off, uncertainty_set


def _penalty(model: ProblemBuilder, random: Random, name: str, need: float) -> dict[str, float]:
    """A column that makes up for a shortfall: usually all of it, sometimes part or none."""
    if random.random() < 0.06:
        return {}
    cap = random.choice([inf] * 6 + [need] * 5 + [need / 2])
    return {model.recourse(name, random.randint(6, 20), upper=cap): 1}


def location(model: ProblemBuilder, random: Random, integer: bool) -> None:
    """Open sites that may fail, then serve customers from the rest."""
    down = uncertainty_set(model, random, random.randint(2, 4))
    demands = [random.randint(1, 6) for _ in range(random.randint(2, 3))]
    served = [_penalty(model, random, f"unmet{j}", need) for j, need in enumerate(demands)]
    style = random.choice(["column", "product", "row", "big-M"])
    for i, parameter in enumerate(down):
        site = model.plan(f"open{i}", random.randint(2, 15))
        capacity = random.choice([3, 6, 9, 1000])
        flows = {}
        for j, terms in enumerate(served):
            cap = random.choice([inf, inf, demands[j]])
            flow = model.recourse(f"flow{i}_{j}", random.randint(-1, 8), 0, cap, integer and not j)
            flows[flow] = terms[flow] = 1
            if style == "column":
                switch_off(model, random, flow, parameter, 1)
        lost = {f"{parameter}*{site}": capacity} if style == "product" else {}
        model.row(flows | {site: -capacity} | lost, upper=0)
        if style == "row":
            model.row(flows, upper=0, when=(parameter, 1))
        if style == "big-M":
            model.row(flows | {parameter: capacity}, upper=capacity)
    for terms, need in zip(served, demands, strict=True):
        surge = {random.choice(down): -2} if random.random() < 0.2 else {}
        model.row(terms | surge, need, random.choice([need, inf]))


def network(model: ProblemBuilder, random: Random, integer: bool) -> None:
    """Buy capacity on a ring with chords, whose links may fail, then route a flow."""
    size = random.randint(3, 4)
    links = [(node, (node + 1) % size) for node in range(size)] + [(0, 2)]
    down = uncertainty_set(model, random, random.randint(2, 4))
    supply = [0] + [-random.randint(0, 4) for _ in range(size - 1)]
    supply[0] = -sum(supply)
    balance: list[dict[str, float]] = [{} for _ in supply]
    modular, signed, priced = (random.random() < share for share in (0.3, 0.3, 0.6))
    for e, (tail, head) in enumerate(links):
        bought = model.plan(f"buy{e}", random.randint(1, 9), 0, inf, modular)
        ends = [(tail, head)] if signed else [(tail, head), (head, tail)]
        for a, b in ends:
            cost = random.randint(0, 5) * (priced and not signed)
            lower = -20 if signed else 0
            flow = model.recourse(f"flow{e}_{a}", cost, lower, inf, integer and e < 2)
            balance[a][flow], balance[b][flow] = 1, -0.5 if random.random() < 0.03 else -1
            for direction in [1, -1] if signed else [1]:
                model.row({flow: direction, bought: -1 - modular}, upper=random.choice([0, 0, 1]))
            if e < len(down):
                switch_off(model, random, flow, down[e], 1)
    shedding = random.random() < 0.7
    for node, (terms, amount) in enumerate(zip(balance, supply, strict=True)):
        if shedding and node:
            terms = terms | dict.fromkeys(_penalty(model, random, f"shed{node}", -amount), -1)
        model.row(terms, -inf if shedding and not node else amount, amount)


def covering(model: ProblemBuilder, random: Random, integer: bool) -> None:
    """Roster staff for shifts whose demand may rise, then call in others for some hours."""
    surge = uncertainty_set(model, random, random.randint(2, 3))
    staff, calls = range(random.randint(1, 2)), range(random.randint(1, 2))
    hours = random.choice([4, 8])
    for t, parameter in enumerate(surge):
        terms = {model.plan(f"work{i}_{t}", random.randint(5, 15)): hours for i in staff}
        for j in calls:
            call = model.recourse(f"call{j}_{t}", random.randint(3, 12), 0, 1, integer)
            time = model.recourse(f"time{j}_{t}", random.randint(1, 4))
            model.row({time: 1, call: -hours}, upper=0)
            terms[time] = 1
            if random.random() < 0.1:
                switch_off(model, random, call, random.choice(surge), 1)
        need, rise = random.randint(2, 12) + random.choice([0, 0.5]), random.randint(1, 7)
        terms |= _penalty(model, random, f"unmet{t}", need + rise)
        model.row(terms | {parameter: -rise}, lower=need)
    shifts = range(len(surge))
    for i in staff:
        model.row({f"work{i}_{t}": 1 for t in shifts}, random.randint(0, 1), 2)
    for j in calls:
        model.row({f"call{j}_{t}": 1 for t in shifts}, upper=random.randint(1, 2))
