"""Seeded small problems, each with a plan, that have the structure of some proof or nearly do."""

import itertools
from math import inf
from random import Random

from lagro.problem import Problem
from lagro.testing.builder import ProblemBuilder


class Drawing:
    """A problem in terms of events. An event is a parameter at 1, or for some sets at 0."""

    def __init__(self, seed: int) -> None:
        self.random = random = Random(seed)
        self.builder, self.plan = ProblemBuilder(), {}
        self.count, self.budget = random.randint(4, 6), random.randint(1, 3)
        self.events = [self.builder.parameter(f"event{j}") for j in range(self.count)]
        self.happens = int(random.random() < 0.85)
        self.near = random.random() < 0.4  # whether to spoil the structure a little
        self.parts = {}

    def row(self, terms, lower=-inf, upper=inf, events=None) -> None:
        """A row with a term for each of `events` that happens, or for its part."""
        terms, shift = dict(terms), 0
        for event, size in (events or {}).items():
            terms[event] = size if self.happens else -size
            shift += 0 if self.happens else size
            if event in self.parts:
                terms[self.parts[event]] = 0.4 * size
        self.builder.row(terms, lower - shift, upper - shift)

    def decided(self, name: str, value: float, integer: bool = False) -> str:
        self.plan[name] = value
        return self.builder.plan(name, 1, 0, 1 if integer else 1000, integer)

    def uncertainty_set(self) -> None:
        random, events, budget = self.random, dict.fromkeys(self.events, 1), self.budget
        kind = random.choice(["budget"] * 3 + ["exact", "groups", "weights", "implies", "idle"])
        if self.parts:
            self.builder.row(dict.fromkeys(self.parts.values(), 1), upper=1)
            for event, part in self.parts.items():
                self.builder.row({event: 1, part: 1}, upper=1)
            self.builder.row(events, upper=min(budget, 2))
        elif kind == "groups":
            self.row({}, upper=1, events=dict.fromkeys(self.events[:2], 1))
            self.row({}, upper=min(budget, 2), events=dict.fromkeys(self.events[2:], 1))
        elif kind == "weights":
            self.row({}, upper=2 * budget, events={event: random.randint(1, 3) for event in events})
        elif kind == "idle":  # two parameters that only use up the budget, and one must be on
            idle = dict.fromkeys(map(self.builder.parameter, ["idle0", "idle1"]), 1)
            self.row(idle, budget + 1, budget + 1, events)
        else:
            self.row({}, budget if kind == "exact" else -inf, budget, events)
            if kind == "implies":
                self.row({}, upper=0, events={self.events[0]: 1, self.events[1]: -1})

    def hide_a_scenario(self) -> None:
        """One combination of events costs a little or a lot more, or cannot be met at all."""
        random = self.random
        together = random.sample(self.events, self.budget)
        cost, upper = random.choice([(0.05, inf), (30, inf), (500, inf), (0, 0.99)])
        surprise = self.builder.recourse("surprise", cost, 0, upper)
        self.row({surprise: 1}, 1 - len(together), events=dict.fromkeys(together, -1))

    def split_events(self) -> None:
        """As under a fractional budget: a part of one more event may happen."""
        if self.happens and self.random.random() < 0.25:
            self.parts = {event: self.builder.parameter(f"{event}part") for event in self.events}

    def arc(self, name: str, cost: float) -> tuple[str, float]:
        """A flow and its gain, which only near problems make other than 1, capped or profitable."""
        twist = self.random.choice(["gain", "cap", "profit", *[None] * 9]) if self.near else None
        upper = self.random.randint(1, 8) if twist in ("cap", "profit") else inf
        flow = self.builder.recourse(name, -1 if twist == "profit" else cost, 0, upper)
        return flow, 0.7 if twist == "gain" else 1


def transportation(d: Drawing) -> None:
    random, sites = d.random, range(3)
    d.split_events()
    arcs = {(i, e): d.arc(f"ship{i}{e}", random.randint(1, 20)) for i in sites for e in d.events}
    demand = {event: random.randint(1, 9) for event in d.events}
    for event in d.events:
        equation = d.near and random.random() < 0.15
        rise = random.randint(1, 5) * (-0.2 if random.random() < 0.15 else 1)
        terms = dict(arcs[i, event] for i in sites)
        d.row(terms, demand[event], demand[event] if equation else inf, {event: -rise})
    total = sum(demand.values()) + d.budget * random.choice([3, 5, 5, 12])
    for i, share in enumerate(random.choice([(0.5, 0.3, 0.2), (0.75, 0.25, 0)])):
        capacity = d.decided(f"capacity{i}", share * total)
        d.row({**{arcs[i, event][0]: 1 for event in d.events}, capacity: -1}, upper=0)


def transshipment(d: Drawing) -> None:
    random, pairs = d.random, list(itertools.permutations(d.events, 2))
    d.split_events()
    arcs = {(a, b): d.arc(f"move{a}{b}", random.randint(1, 9)) for a, b in pairs}
    shares = [random.random() for _ in d.events]
    total = 10 * (d.budget + 0.4 * bool(d.parts)) * random.choice([0.95, 1, 1, 1.5])
    for store, share in zip(d.events, shares, strict=True):
        terms = dict(arcs[pair] for pair in pairs if pair[1] == store)
        terms |= {arcs[pair][0]: -1 for pair in pairs if pair[0] == store}
        stock = d.decided(f"stock{store}", total * share / sum(shares))
        d.row({**terms, stock: 1}, 0, events={store: -10})


def dispatch(d: Drawing) -> None:
    """Hours tied by a battery and by ramps. Near problems give the battery a mode."""
    random, add, level, before = d.random, d.builder.recourse, None, None
    penalty = random.choice([None, None, 50])
    for hour in d.events:
        made = add(f"made{hour}", random.randint(1, 6), 1)
        charge, drain = add(f"charge{hour}", 0.1, 0, 3), add(f"drain{hour}", 0.1, 0, 3)
        d.row({made: 1, d.decided(f"on{hour}", 1, integer=True): -random.randint(7, 12)}, upper=0)
        stored = add(f"level{hour}", 0, 0, 6)
        change = {stored: 1, charge: -0.9, drain: 1.1, **({level: -1} if level else {})}
        d.row(change, *[0 if level else 3] * 2)
        if before:
            d.row({made: 1, before: -1}, -4, 4)
        if d.near and hour in d.events[:2]:
            mode = add(f"mode{hour}", random.choice([0, 0.5]), 0, 1, integer=True)
            d.row({charge: 1, mode: -3}, upper=0)
            d.row({drain: 1, mode: 3}, upper=3)
        supply = {made: 1, drain: 1, charge: -1}
        supply |= {add(f"shed{hour}", penalty): 1} if penalty else {}
        load, sign = random.randint(3, 7), random.choice([-1, -1, -1, 0.5])
        d.row(supply, load, load, {hour: sign * random.randint(1, 4)})
        d.builder.cost[hour] = random.choice([0, 0, 0, 2, -2])
        level, before = stored, made


def power_flow(d: Drawing) -> None:
    """Lines that fail in a DC network. Near problems cannot shed all of a load."""
    random, add, buses = d.random, d.builder.recourse, range(4)
    ends = [(0, 1), (1, 2), (2, 3), (0, 2), (0, 3), (1, 3)][: d.count]
    angle = [add(f"angle{i}", 0, -inf if i else 0, inf if i else 0) for i in buses]
    supply = [{} for _ in buses]
    for line, (i, j) in zip(d.events, ends, strict=True):
        rating, b = random.randint(3, 12), random.randint(1, 4)
        flow = add(f"flow{line}", 0, -rating, rating)
        d.builder.row({flow: 1, angle[i]: -b, angle[j]: b}, 0, 0, when=(line, 1 - d.happens))
        d.builder.row({flow: 1}, 0, 0, when=(line, d.happens))
        supply[i][flow], supply[j][flow] = -1, 1
    for i in buses:
        load, output = random.randint(0, 6), add(f"output{i}", random.randint(0, 3))
        d.row({output: 1, d.decided(f"reserve{i}", random.choice([0, 3, 15])): -1}, upper=0)
        shed = add(f"shed{i}", random.randint(10, 30), 0, load * (0.8 if d.near and i == 3 else 1))
        d.row({**supply[i], output: 1, shed: 1}, load, load)


def fortification(d: Drawing) -> None:
    """A cover by items that an event takes away unless the plan guards them."""
    random, items = d.random, {}
    for event in d.events:
        item = d.builder.recourse(f"use{event}", random.randint(1, 9), 0, 2, integer=d.near)
        guard = d.decided(f"guard{event}", int(random.random() < 0.25), integer=True)
        if random.random() < 0.2:
            d.builder.cost[f"{event}*{item}"] = random.randint(-1, 9)
        elif d.happens:
            d.builder.row({item: 1, event: 2, f"{event}*{guard}": -2}, upper=2)
        else:
            d.builder.row({item: 1, event: -2, f"{event}*{guard}": 2, guard: -2}, upper=0)
        items[item] = random.randint(1, 3)
    for need in range(2):
        some = dict(random.sample(list(items.items()), d.count - 1))
        spare = d.builder.recourse(f"spare{need}", 20, 0, random.choice([inf, inf, 2]))
        d.row({**some, spare: 1}, random.randint(2, 5), events={random.choice(d.events): -1})


FAMILIES = [transportation, transshipment, dispatch, power_flow, fortification]


def fixed_plan(seed: int) -> tuple[Problem, dict[str, float]]:
    """A problem and a plan. One in three has a single bad scenario hidden in it."""
    drawing = Drawing(seed)
    FAMILIES[seed % len(FAMILIES)](drawing)
    if seed % 3 == 0:
        drawing.hide_a_scenario()
    drawing.uncertainty_set()
    return drawing.builder.problem(), drawing.plan
