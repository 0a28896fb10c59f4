"""Small, well-scaled models of the kinds that planners write, with seeded data."""

from math import inf
from random import Random

import numpy as np

from lagro.problem import Problem
from lagro.testing.builder import ProblemBuilder
from truth.spellings import switch_off


def facility(model: ProblemBuilder, random: Random) -> None:
    """Open and size sites, which may lose some or all of their capacity. Demand may surge."""
    down = [model.parameter(f"down{i}") for i in range(random.randint(2, 4))]
    surge = [model.parameter("surge")] if random.random() < 0.4 else []
    _budget(model, random, down + surge)
    demands = [random.randint(5, 30) for _ in range(random.randint(2, 3))]
    penalty, sized = random.choice([None, 50, 200, 10_000]), random.random() < 0.5
    for i, failure in enumerate(down):
        site = model.plan(f"open{i}", 10 * random.randint(5, 80))
        capacity = random.choice([sum(demands) // 2, sum(demands), 2 * sum(demands)])
        if sized:
            size = model.plan(f"size{i}", random.randint(1, 5), 0, inf, False)
            model.row({size: 1, site: -2 * capacity}, upper=0)
            site, capacity = size, 1
        flows = [model.recourse(f"ship{i}_{j}", random.randint(1, 20)) for j in range(len(demands))]
        lost = {f"{failure}*{site}": capacity * random.choice([0.5, 1, 1])}
        model.row(dict.fromkeys(flows, 1) | {site: -capacity} | lost, upper=0)
    for j, demand in enumerate(demands):
        served = {f"ship{i}_{j}": 1 for i in range(len(down))} | dict.fromkeys(surge, -demand / 2)
        if penalty:
            served[model.recourse(f"unmet{j}", penalty)] = 1
        model.row(served, demand, random.choice([demand, inf]))


def network(model: ProblemBuilder, random: Random) -> None:
    """Buy capacity on links that may be cut, then route from a source, perhaps with losses."""
    links = [(0, 1), (0, 2), (1, 3), (2, 3), random.choice([(0, 3), (1, 2)])]
    cut = {e: model.parameter(f"cut{e}") for e in random.sample(range(5), random.randint(3, 5))}
    _budget(model, random, list(cut.values()), deepest=1 if len(cut) == 5 else 2)
    module, arrives = random.choice([None, None, 10, 25]), random.choice([1, 1, 1, 0.95])
    penalty, tolls = random.choice([None, 100, 1000]), random.random() < 0.6
    inflow: list[dict[str, float]] = [{} for _ in range(4)]
    for e, ends in enumerate(links):
        bought = model.plan(f"buy{e}", random.randint(1, 9) * (module or 1), 0, inf, bool(module))
        arcs = {}
        for tail, head in (ends, ends[::-1]):
            if head:
                flow = model.recourse(f"flow{tail}_{head}", tolls * random.randint(0, 5))
                arcs[flow], inflow[tail][flow], inflow[head][flow] = 1, -1, arrives
                if e in cut:
                    switch_off(model, random, flow, cut[e], 1)
        model.row(arcs | {bought: -(module or 1)}, upper=random.choice([0, 0, 5]))
    for node in (1, 2, 3):
        demand = random.randint(0, 20)
        if penalty:
            inflow[node][model.recourse(f"shed{node}", penalty, 0, demand)] = 1
        model.row(inflow[node], demand, demand)


def roster(model: ProblemBuilder, random: Random) -> None:
    """Choose shift patterns, then call in a few people, for whole shifts, when demand rises."""
    periods = range(random.randint(2, 3))
    surge = [model.parameter(f"surge{t}") for t in periods]
    _budget(model, random, surge, deepest=1 if len(surge) == 3 else 2)
    patterns = [model.plan(f"pattern{p}", random.randint(9, 20), 0, 3) for p in range(3)]
    penalty, calls = random.choice([None, 60, 60, 10_000]), {}
    for t in periods:
        cover = {name: random.choice([2, 4, 4]) for name in random.sample(patterns, 2)}
        call = model.recourse(f"call{t}", random.randint(8, 30), 0, random.randint(1, 2), True)
        hours = model.recourse(f"hours{t}", random.randint(1, 6))
        model.row({hours: 1, call: -random.randint(4, 9)}, upper=0)
        if random.random() < 0.3:
            model.row({hours: 1, call: -1}, lower=0)
        if random.random() < 0.2:
            switch_off(model, random, hours, random.choice(surge), 1)
        if penalty:
            cover[model.recourse(f"unmet{t}", penalty)] = 1
        cover |= {hours: random.choice([1, 1, 0.9]), surge[t]: -random.randint(1, 12) / 2}
        model.row(cover, lower=random.randint(8, 32) / 2)
        calls[call] = 1
    model.row(calls, upper=random.randint(1, 3))


def power(model: ProblemBuilder, random: Random) -> None:
    """Commit generators, then dispatch over a DC grid after outages.

    The grid is written with shift factors, or with angles, and then a line may trip too.
    """
    lines = [(0, 1), (1, 2), (2, 3), random.choice([(0, 2), (0, 3)])]
    susceptance = np.array([random.randint(2, 10) for _ in lines], float)
    limits = [10 * random.randint(4, 15) for _ in lines]
    loads = [0] + [10 * random.randint(1, 8) for _ in range(3)]
    penalty = random.choice([None, 1000, 1000, 10_000])
    outages, injected = [], [{} for _ in loads]
    for g in range(3):
        most, on = 10 * random.randint(8, 20), model.plan(f"on{g}", 100 * random.randint(3, 25))
        output = model.recourse(f"output{g}", random.randint(10, 60), 0, most)
        model.row({output: 1, on: -most}, upper=0)
        outages.append(model.parameter(f"out{g}"))
        switch_off(model, random, output, outages[-1], 1)
        injected[random.randrange(4)][output] = 1
    for bus, load in enumerate(loads):
        if penalty and load:
            injected[bus][model.recourse(f"shed{bus}", penalty, 0, load)] = 1
    if random.random() < 0.5:
        _shift_factors(model, lines, susceptance, limits, loads, injected)
    else:
        outages.append(model.parameter("trip"))
        _angles(model, lines, susceptance, limits, loads, injected)
    _budget(model, random, outages)


def _shift_factors(model, lines, susceptance, limits, loads, injected) -> None:
    incidence = np.array([np.eye(4)[tail] - np.eye(4)[head] for tail, head in lines])[:, 1:]
    weighted = susceptance[:, None] * incidence
    factors = np.pad(weighted @ np.linalg.inv(incidence.T @ weighted), [(0, 0), (1, 0)]).round(12)
    for row, limit in zip(factors, limits, strict=True):
        flow = {name: row[bus] for bus in range(4) for name in injected[bus] if row[bus]}
        if flow:
            model.row(flow, round(row @ loads - limit, 9), round(row @ loads + limit, 9))
    model.row({name: 1 for at_bus in injected for name in at_bus}, sum(loads), sum(loads))


def _angles(model, lines, susceptance, limits, loads, injected) -> None:
    angles = [model.recourse(f"angle{bus}", 0, -inf) for bus in range(4)]
    model.row({angles[0]: 1}, 0, 0)
    for k, (tail, head) in enumerate(lines):
        flow = model.recourse(f"flow{k}", 0, -limits[k], limits[k])
        injected[tail][flow], injected[head][flow] = -1, 1
        law = {flow: 1, angles[tail]: -susceptance[k], angles[head]: susceptance[k]}
        model.row(law, 0, 0, when=None if k else ("trip", 0))
    model.row({"flow0": 1}, 0, 0, when=("trip", 1))
    for terms, load in zip(injected, loads, strict=True):
        model.row(terms, load, load)


def bill_of_materials(model: ProblemBuilder, random: Random) -> None:
    """Contract two suppliers for each part. A part is made from the next, and suppliers fail."""
    need, failures = random.randint(2, 12), []
    penalty = random.choice([None, 500, 10_000])
    wanted, least = ({model.recourse("unmet", penalty): 1} if penalty else {}), need
    for level in range(random.randint(2, 3)):
        made = []
        for name in (f"{level}a", f"{level}b"):
            made.append(model.recourse(f"make{name}", random.randint(1, 9)))
            signed = model.plan(f"sign{name}", 10 * random.randint(3, 60))
            model.row({made[-1]: 1, signed: -need * random.choice([0.75, 1, 2, 2])}, upper=0)
            if random.random() < 0.8 or not failures:
                failures.append(model.parameter(f"fail{name}"))
                switch_off(model, random, made[-1], failures[-1], 1)
        if random.random() < 0.3:
            made.append(model.recourse(f"market{level}", 30, 0, need * random.choice([0.5, 0.9])))
        model.row(dict.fromkeys(made, 1) | wanted, lower=least)
        each = random.choice([0.25, 0.5, 2, 3, 4])
        wanted, least, need = dict.fromkeys(made, -each), 0, need * each
    _budget(model, random, failures, deepest=1 if len(failures) > 4 else 2)


def _budget(model: ProblemBuilder, random: Random, events: list[str], deepest: int = 2) -> None:
    """Limit the count of events, or their weight, which some of them then use up exactly."""
    budget = random.choice([1, 1, deepest])
    if random.random() < 0.8:
        model.row(dict.fromkeys(events, 1), upper=budget)
    else:
        model.row({name: random.choice([0.3, 0.7, 1]) for name in events}, upper=1)


KINDS = [facility, network, roster, power, bill_of_materials]


def planning_problem(seed: int) -> Problem:
    """A model of each kind in turn. One in four is written as a profit."""
    model, random = ProblemBuilder(), Random(seed)
    KINDS[seed % len(KINDS)](model, random)
    return model.problem(random.choice([0, 0, 0, 2000]), maximise=random.random() < 0.25)
