"""Seeded tiny problems that have the structure which a reformulation looks for, or nearly do.

Each family returns a problem, and a function that gives the optimum or a plan's worst case.
"""

import itertools
from math import inf
from random import Random

import numpy as np
from attrs import evolve

from lagro.problem import Stage
from lagro.testing.builder import ProblemBuilder
from truth import families, sets
from truth.extensive import solve_extensive
from truth.random_problems import random_problem


def _extensive(problem, plan):
    return solve_extensive(problem, plan)[1]


def _at_vertices(problem):
    points = sets.vertices(problem)
    return problem, lambda problem, plan: solve_extensive(problem, plan, points)[1]


def _plan_by_plan(problem, plan):
    return sets.brute_force(problem) if plan is None else sets.cost_of_plan(problem, plan)


# More sets, in the manner of `sets.SETS`.


def balanced(builder, random):
    """As many deviations up as down. With an odd budget or a weight, vertices are not whole."""
    names = [builder.uncertain(f"u{j}") for j in range(4)]
    builder.row(dict(zip(names, [1, 1, -1, random.choice([-1, -1, -2])], strict=True)), 0, 0)
    builder.row(dict.fromkeys(names, 1), upper=random.choice([2, 2, 3, 1.5]))
    return names


def repeated(builder, random):
    """An equation that follows from two others, but for rounding."""
    a, b = builder.uncertain("u0"), builder.uncertain("u1")
    builder.row({builder.uncertain("low", -inf, inf): 1, a: -0.1, b: -1}, 0, 0)
    builder.row({builder.uncertain("high", -inf, inf): 1, a: -0.2, b: 1}, 0, 0)
    builder.row({"low": 1, "high": 1, a: -0.3}, random.choice([0, -inf]), 0)
    return [a, "low"]


def opened(builder, random):
    """Deviations that an event opens, under a budget that may leave the event no room."""
    names, event = [builder.uncertain(f"u{j}") for j in range(3)], builder.parameter("b")
    builder.row({names[0]: 1, event: -1}, upper=random.choice([0, 0, 0.25]))
    weight = random.choice([0, 1, 5])
    builder.row(dict.fromkeys(names, 1) | {event: weight}, upper=random.choice([1.5, 2]))
    return names


def banded(builder, random):
    """Nearly an absolute value: the two rows differ in slope or in centre."""
    value, size = builder.uncertain("u0", -1, 1), builder.uncertain("size", 0, inf)
    builder.row({size: 1, value: -1}, lower=random.choice([0, -0.25]))
    builder.row({size: 1, value: random.choice([1, 2])}, lower=0)
    builder.row({size: 1, builder.uncertain("u1"): 1}, upper=random.choice([0.5, 1]))
    return [value, "u1", *[size] * (random.random() < 0.3)]


def triangle(builder, random):
    """Budgets on pairs, which look like a grid's but have the vertex (½, ½, ½)."""
    names = [builder.uncertain(f"u{j}") for j in range(3)]
    for pair in itertools.combinations(names, 2):
        builder.row(dict.fromkeys(pair, 1), upper=1)
    return names


CONVEX = [sets.weighted, sets.slanted, sets.budget, sets.groups, sets.absolute, triangle]
SETS = [*sets.SETS, sets.absolute, sets.weighted, balanced, repeated, opened, banded, triangle]


def polytope(number):
    return _at_vertices(sets.polytope_problem(number, sets=SETS))


def prices(number):
    """With costs alone uncertain, one response is as good as one for each scenario (minimax)."""
    problem = sets.polytope_problem(number, costs=True, sides=False, sets=CONVEX)
    points = sets.vertices(problem)

    def truth(problem, plan):
        old = problem.variables
        fixed = [(plan or {}).get(name, np.nan) for name in old.names]
        static = evolve(
            old,
            stage=np.where(old.stage == Stage.RECOURSE, Stage.FIRST, old.stage),
            lower=np.fmax(old.lower, fixed),
            upper=np.fmin(old.upper, fixed),
        )
        return solve_extensive(evolve(problem, variables=static), among=points)[1]

    return problem, truth


def one_demand(number):
    """The cost rises with one sum and with one price, so a vertex is worst for any recourse."""
    random, builder = Random(number), ProblemBuilder()
    demand = {name: -random.choice([1, 2, 3.5]) for name in random.choice(CONVEX)(builder, random)}
    supply = {builder.plan("x", random.randint(2, 6), 0, 2): 2, builder.recourse("short", 9): 1}
    whole = random.random() < 0.5
    supply[builder.recourse("trucks", random.randint(3, 7), 0, 3, whole)] = 1.7
    if not whole or random.random() < 0.5:
        builder.cost[f"{builder.uncertain('price', 0, 2)}*trucks"] = 1
    builder.row(supply | demand, lower=random.choice([0.37, 2.11]))
    return _at_vertices(builder.problem())


def listed(number):
    """A few points, with a rate that may be 0 in all of them, or a product of two."""
    random, builder = Random(number), ProblemBuilder()
    a, b, wear = (builder.uncertain(name, -9, 9) for name in ("a", "b", "wear"))
    down, make = builder.parameter("down"), builder.recourse("make", 1, 0, 5, random.random() < 0.3)
    builder.row({make: 3, f"{wear}*{make}": -1, down: -1}, lower=0)
    builder.row({builder.recourse("own", 2): 1}, upper=0, when=(down, 1))
    builder.row({"own": 1, builder.plan("x", random.randint(1, 8), 0, 2): -2}, upper=0)
    demand = {a: -1, random.choice([b, "a*b"]): -0.5}
    builder.row({make: 1, "own": 1, builder.recourse("short", 10): 1} | demand, lower=5)
    wears = random.choice([[3], [0, 1.5], [2], [2, 2.5], [1, 2, 3]])
    builder.scenarios = [
        [
            random.randint(-8, 16) / 2,
            random.randint(0, 2),
            random.choice(wears),
            random.randrange(2),
        ]
        for _ in range(random.randint(1, 6))
    ]
    return builder.problem(maximise=random.random() < 0.25), _extensive


def counted(number):
    """Integers, products of two, and a row of the set that holds only at one value of an event."""
    random, builder = Random(number), ProblemBuilder()
    level = builder.uncertain("n", random.choice([0, -2, 3]), random.choice([4, 5]), True)
    a, b = builder.parameter("a"), builder.parameter("b")
    builder.row({level: 1, a: 2, b: 1}, upper=random.randint(4, 6))
    builder.guard({level: 1, b: 1}, upper=random.randint(3, 4), when=(a, random.randrange(2)))
    supply = {builder.plan("x", random.randint(1, 9)): 3, builder.recourse("short", 6): 1}
    supply[builder.recourse("own", 1, 0, 3, random.random() < 0.3)] = 1
    builder.row({"a*own": 1}, 0, 0)
    builder.row(supply | {level: -1, random.choice(["b*n", "a*b"]): -1.5}, lower=0)
    if random.random() < 0.5:  # not declared as a guard, so it forces the decision
        builder.row({b: 1, builder.plan("spare", 1): -1}, upper=0)
    return _at_vertices(builder.problem())


def guards(number):
    return sets.guarded_problem(number), _plan_by_plan


def near_guards(number):
    """A guard with one hypothesis bent. The answer must be right, or the model refused."""
    random, builder = Random(number), ProblemBuilder()
    x, sell = builder.plan("x", random.choice([0.5, 2])), builder.plan("sell", -1)
    builder.row({x: 1, sell: 1}, upper=1)
    flaw = random.choice(["none"] * 4 + ["opposite", "rest", "spent", "needed", "budget", "gap"])
    a, b = builder.uncertain("a", 0, 1, flaw != "rest"), builder.parameter("b")
    builder.guard({a: 1, x: 0.75 if flaw == "rest" else 1}, upper=1)
    if flaw == "opposite":
        builder.guard({a: 1, sell: -1}, lower=0)
    if flaw == "needed":  # b needs a
        builder.row({b: 1, a: -1}, upper=0)
    elif flaw == "budget":
        builder.guard({a: 1, b: 1, sell: 1}, upper=2)
    else:
        builder.row({a: 1, b: 1}, 1 if flaw == "spent" else -inf, random.choice([1, 2]))
    need = {a: -random.randint(1, 4), b: -random.randint(1, 4)}
    builder.row({builder.recourse("buy", 3): 1} | need, lower=0)
    if flaw == "gap" or (flaw != "rest" and random.random() < 0.5):
        points = [list(point.values()) for point in sets.vertices(_unguarded(builder))]
        builder.scenarios = points[flaw == "gap" :]
    return builder.problem(), _plan_by_plan


def _unguarded(builder):
    return evolve(builder.problem(), uncertainty_set=())


def near_networks(number):
    """Tolls that the plan can disarm, on flows with no bounds. Arcs may be integer, or gain."""
    random, builder = Random(number), ProblemBuilder()
    kind = random.choice(["real", "real", "integer", "mixed", "gain"])
    arcs = ["sa", "sb", "at", "bt", "ab", "ba"]
    for arc in arcs:
        whole = kind == "integer" or (kind == "mixed" and arc[1] == "t")
        builder.recourse(arc, random.randint(0, 4), integer=whole)
    if random.random() < 0.2:
        builder.row({"sa": 1, "sb": -1}, upper=0)
    insured = builder.plan("insured", random.choice([1, 4]))
    for arc in random.sample(arcs[:4], 2):
        hit = builder.parameter(f"hit_{arc}")
        builder.cost |= {f"{hit}*{arc}": 5, f"{hit}*{insured}*{arc}": -5}
    amount = random.choice([1, 2.5, 0.4])
    for node in "abt":
        balance = {arc: 1 if arc[1] == node else -1 for arc in arcs if node in arc}
        if kind == "gain" and node == "a":
            balance["sa"] = 0.25
        side, exact = amount * (node == "t"), kind == "real" and random.random() < 0.5
        builder.row(balance, side, side if exact else inf)
    return builder.problem(), _plan_by_plan


def degenerate(number):
    """A set with no member, or a plan that gains without end."""
    random, builder = Random(number), ProblemBuilder()
    names = [builder.uncertain(name, 0, 1, random.random() < 0.7) for name in "ab"]
    empty = random.random() < 0.5
    builder.row(dict.fromkeys(names, 1), lower=2.5 if empty else 1)
    builder.row({builder.plan("x", -2, 0, inf, False): -1, builder.recourse("y", 1): 1, "a": -1}, 0)
    return _at_vertices(builder.problem())


def transport(number):
    """A network in which events close arcs, where the matrix itself bounds the duals."""
    builder = ProblemBuilder()
    families.network(builder, Random(number), False)
    return builder.problem(), _extensive


def regions(number):
    """Regions that share only the plan and the budget. Now and then one row joins them."""
    random, builder = Random(number), ProblemBuilder()
    stock, whole = builder.plan("stock", random.randint(2, 9), 0, 4), random.random() < 0.3
    for r in range(3):
        own = builder.recourse(f"own{r}", random.randint(1, 3), 0, random.randint(2, 5), whole)
        short = builder.recourse(f"short{r}", random.randint(4, 9), 0, random.choice([inf, inf, 2]))
        builder.row({own: 1}, upper=0, when=(builder.parameter(f"down{r}"), 1))
        builder.row({own: 1, short: 1, stock: 1}, lower=random.randint(4, 10) / 2)
    builder.row({f"down{r}": random.choice([1, 1, 2]) for r in range(3)}, upper=2)
    if random.random() < 0.15:
        builder.row({f"own{r}": 1 for r in range(3)}, upper=5)
    return builder.problem(), _extensive


def crowd(number):
    """Hundreds of scenarios, in which the first events are the worst in every way."""
    random, builder = Random(number), ProblemBuilder()
    count, budget, surges = random.randint(13, 16), 3, random.random() < 0.5
    events = [builder.parameter(f"e{j}") for j in range(count)]
    builder.row(dict.fromkeys(events, 1), upper=budget)
    supply = {builder.plan("x", random.randint(8, 30), 0, 2): 1, builder.recourse("short", 40): 1}
    for j, event in enumerate(events):
        supply[builder.recourse(f"y{j}", 1 + j / 4, 0, 6 - j / 8)] = 1
        if surges:
            supply[event] = j / 8 - 3
        else:
            builder.row({f"{event}*y{j}": 1}, 0, 0)
    builder.row(supply, lower=random.randint(20, 45))
    worst = [dict.fromkeys(events[:budget], 1)]
    return builder.problem(), lambda problem, plan: solve_extensive(problem, plan, worst)[1]


def surges(number):
    """Events only move sides, and no penalty mends a row, so duals need bounds for each plan."""
    random, builder = Random(number), ProblemBuilder()
    events = [builder.parameter(f"e{j}") for j in range(3)]
    builder.row(dict.fromkeys(events, 1), upper=random.choice([1, 2]))
    stock, signs = builder.plan("stock", random.randint(1, 4), 0, 3), random.choice([[1], [1, -1]])
    made = [builder.recourse(f"y{j}", random.randint(1, 6), 0, 30) for j in range(3)]
    for j, event in enumerate(events):
        used = {made[j - 1]: -random.choice([0.2, 0.5]) * random.choice(signs)}
        terms = {made[j]: random.choice([1, 1.5]), stock: 1, event: -random.randint(1, 4)}
        builder.row(terms | used, lower=random.randint(2, 5))
    return builder.problem(), _extensive


def shipping(number):
    """Two depots, and three shops whose demands surge and must be met."""
    random, builder = Random(number), ProblemBuilder()
    for depot in "pq":
        sent = {builder.recourse(f"{depot}{j}", random.randint(1, 9)): 1 for j in range(3)}
        builder.row(sent | {builder.plan(depot, random.randint(1, 4), 0, 20, False): -1}, upper=0)
    for j in range(3):
        surge = {builder.parameter(f"e{j}"): -random.randint(1, 4)}
        builder.row({f"p{j}": 1, f"q{j}": 1} | surge, lower=random.randint(2, 5))
    builder.row({f"e{j}": 1 for j in range(3)}, upper=random.choice([1, 2]))
    return builder.problem(), _extensive


def binaries(number):
    """The random problems, here for each prover by name."""
    return random_problem(number, Random(number).random() < 0.3), _extensive


FAMILIES = [
    *(polytope, binaries, guards, polytope, prices, binaries, listed, near_guards, polytope),
    *(binaries, one_demand, near_networks, polytope, binaries, counted, transport, polytope),
    *(binaries, guards, transport, prices, polytope, degenerate, regions, crowd, surges),
    *(one_demand, shipping),
]
MAY_BE_REFUSED = {"near_guards", "near_networks"}
