"""Seeded tiny problems on polytopes and on sets that depend on the plan, and their answers."""

import itertools
from math import inf
from random import Random

import numpy as np
from attrs import evolve

from lagro.problem import OBJECTIVE, Problem, Products, Stage, Triples
from lagro.testing.builder import ProblemBuilder
from truth.extensive import solve_extensive

SetBuilder = ProblemBuilder


def vertices(problem: Problem, plan=None) -> list[dict[str, float]]:
    """For each value of the uncertain integers, every vertex, by trying every basis.

    The set's rows are linear in the continuous variables, and `uncertainty_set` needs the plan.
    """
    variables, rows = problem.variables, problem.constraints
    uncertain, first = variables.stage == Stage.UNCERTAIN, variables.stage == Stage.FIRST
    real, whole = uncertain & ~variables.integer, uncertain & variables.integer
    matrix, products, conditions = rows.matrix.toarray(), problem.products, problem.conditions
    own = matrix.any(axis=1) & ~matrix[:, ~uncertain].any(axis=1)
    own[products.row[products.row != OBJECTIVE]] = own[conditions.row] = False
    own[problem.uncertainty_set] = True
    values, found, count = np.zeros(len(uncertain)), set(), int(real.sum())
    values[first] = [plan[name] for name in problem.names(Stage.FIRST)] if plan else 0
    for row, parameter, variable, coefficient in zip(
        products.row, products.parameter, products.variable, products.coefficient, strict=True
    ):
        if row != OBJECTIVE:
            matrix[row, parameter] += coefficient * values[variable]
    ranges = zip(variables.lower[whole], variables.upper[whole], strict=True)
    for values[whole] in itertools.product(*(range(int(a), int(b) + 1) for a, b in ranges)):
        holds = own.copy()
        holds[conditions.row] &= values[conditions.parameter] == conditions.value
        shift, block = matrix[holds][:, ~real] @ values[~real], matrix[holds][:, real]
        normals = np.vstack([block, -block, np.eye(count), -np.eye(count)])
        sides = [rows.upper[holds] - shift, shift - rows.lower[holds]]
        sides = np.concatenate([*sides, variables.upper[real], -variables.lower[real]])
        normals, sides = normals[sides < inf], sides[sides < inf]
        bases = np.array(list(itertools.combinations(range(len(sides)), count)), dtype=int)
        bases = bases[abs(np.linalg.det(normals[bases])) > 1e-9]
        points = np.linalg.solve(normals[bases], sides[bases, None])[..., 0]
        for values[real] in points[np.all(points @ normals.T <= sides + 1e-9, axis=1)]:
            found.add(tuple(values[uncertain].round(11) + 0.0))
    return [
        dict(zip(problem.names(Stage.UNCERTAIN), point, strict=True)) for point in sorted(found)
    ]


def cost_of_plan(problem: Problem, plan: dict[str, float]) -> float:
    """The worst case over the vertices of the plan's own set."""
    terms, products, names = problem.triples, problem.products, problem.variables.names
    decided = np.array([plan[names[j]] for j in terms.decision])
    merged = Products(
        row=np.append(products.row, terms.row),
        parameter=np.append(products.parameter, terms.parameter),
        variable=np.append(products.variable, terms.variable),
        coefficient=np.append(products.coefficient, terms.coefficient * decided),
    )
    plain = evolve(problem, products=merged, triples=Triples(), uncertainty_set=())
    among = vertices(problem, plan)
    if problem.scenarios is not None:  # of integers, so each is a vertex
        among = [point for point in among if list(point.values()) in problem.scenarios.tolist()]
    return solve_extensive(plain, plan, among)[1]


def brute_force(problem: Problem) -> float:
    """The best of all plans, which are integer."""
    variables, first = problem.variables, problem.variables.of(Stage.FIRST)
    ranges = [range(int(variables.lower[j]), int(variables.upper[j]) + 1) for j in first]
    names = problem.names(Stage.FIRST)
    plans = (dict(zip(names, values, strict=True)) for values in itertools.product(*ranges))
    costs = [cost_of_plan(problem, plan) for plan in plans]
    return max(costs) if problem.maximise else min(costs)


# Sets. Each adds its variables and rows, and returns the continuous variables to act through.


def _unit(builder, count):
    return [builder.uncertain(f"u{j}") for j in range(count)]


def box(builder, random):
    ends = [(0, 1), (-1, 1), (0, 20), (2, 2.5), (-3, -1), (1.5, 1.5)]
    return [builder.uncertain(f"u{j}", *random.choice(ends)) for j in range(random.randint(1, 3))]


def budget(builder, random):
    spans = [random.choice([1, 1, 2.5, -1]) for _ in range(random.randint(2, 4))]
    names = [builder.uncertain(f"u{j}", *sorted([0, span])) for j, span in enumerate(spans)]
    size = random.choice([0.4, 1, 1.37, 1.5, 1.8, 2])
    sides = random.choice(
        [(-inf, size)] * 3 + [(size, size), (size, inf), (1, 1 + size), (0.3, size)]
    )
    factor = random.choice([1, 0.1, 7])
    terms = {name: factor / span for name, span in zip(names, spans, strict=True)}
    builder.row(terms, *(factor * side for side in sides))
    return names


def groups(builder, random):
    names = _unit(builder, 4)
    for members in (names, *(random.sample(names, random.randint(2, 3)) for _ in range(2))):
        size = random.choice([1.5, 2, 2.3] if members is names else [1, 1, 1, 1.2, 0.75])
        builder.row(dict.fromkeys(members, 1), upper=size)
    return names


def weighted(builder, random):
    names = _unit(builder, random.randint(2, 4))
    builder.row({name: random.uniform(0.3, 2) for name in names}, upper=random.uniform(0.5, 2.5))
    return names


def slanted(builder, random):
    """Rows around a point. With no bounds, only the rows together keep it bounded."""
    free = random.random() < 0.3
    ends = (-inf, inf) if free else (-2, 2)
    names = [builder.uncertain(f"u{j}", *ends) for j in range(2 if free else random.randint(2, 3))]
    for signs in itertools.product([-1, 1], repeat=2) if free else []:
        builder.row(dict(zip(names, signs, strict=True)), upper=random.uniform(1, 2))
    for _ in range(random.randint(1, 3)):
        terms = {name: random.choice([-2, -1, 0.5, 1, 3]) for name in names}
        side = random.choice([0, 0.5, 1, 1.7])
        builder.row(terms, random.choice([-inf, -inf, -1, side]), side)
    return names


def absolute(builder, random):
    names, sizes = [], []
    for j in range(2):
        centre, reach = random.choice([(0, 1), (0, 1), (3, 2)])
        names.append(
            builder.uncertain(f"u{j}", centre - reach, centre + random.choice([reach, 0.5]))
        )
        sizes.append(builder.uncertain(f"size{j}", 0, random.choice([1, inf, 0.8])))
        for sign in (1, -1):
            builder.row({sizes[j]: reach, names[j]: -sign}, lower=-sign * centre)
    builder.row(dict.fromkeys(sizes, 1), upper=random.choice([0.6, 1, 1.5]))
    return names


def tied(builder, random):
    names = _unit(builder, 2)
    builder.row(dict.fromkeys(names, 1), upper=random.choice([1, 1.4]))
    ends = random.choice([(-inf, inf), (0, inf), (2.5, 4)])
    builder.row({builder.uncertain("demand", *ends): 1, names[0]: -3}, 2, 2)
    total = builder.uncertain("total", *random.choice([(-inf, inf), (0, 4.2)]))
    builder.row({total: -1, "demand": 1, names[1]: random.choice([1, 2])}, 0, 0)
    return ["demand", names[1], total]


def mixed(builder, random):
    names = _unit(builder, random.randint(1, 3))
    event, level = builder.parameter("b"), builder.uncertain("n", 0, random.randint(1, 2), True)
    weights = {event: random.choice([1, 0.7, 0]), level: random.choice([0.5, 1, 0])}
    builder.row(dict.fromkeys(names, 1) | weights, upper=random.choice([1, 1.6, 2]))
    if random.random() < 0.4:
        builder.row({names[0]: 1, event: -1}, upper=0)
    return [*names, level]


SETS = [box, budget, groups, weighted, slanted, absolute, tied, mixed]


def polytope_problem(seed: int, costs=False, sides=True, integer=False, sets=SETS):
    """By default a vertex is worst. Uncertain `costs` or `integer` recourse can change that."""
    random, builder = Random(seed), SetBuilder()
    acting = sets[seed % len(sets)](builder, random)
    kinds = [(0, 1, True), (0, 3, True)] + [(0, 4, False), (-2, inf, False)] * (sides or seed % 2)
    plans = [builder.plan(f"x{i}", random.randint(1, 6), *random.choice(kinds)) for i in range(2)]
    ends = [(0, 4), (-2, 3), (0, 2)] + [(0, inf)] * (not costs)
    responses = [
        builder.recourse(f"y{k}", random.randint(0, 6), *random.choice(ends), integer and k < 2)
        for k in range(3)
    ]
    numbers = [-2, -1, -0.5, 0.5, 1, 1, 1.5]
    for row in range(random.randint(2, 3)):
        terms = {name: random.choice(numbers) for name in random.sample(responses, 2)}
        terms[random.choice(plans)] = random.choice([1, 2, 1, -1])
        for name in acting * sides:
            if random.random() < 0.6:
                terms[name] = random.choice(numbers)
        if sides and random.random() < 0.4:
            factors = plans + responses[: 2 * (integer and costs)]
            terms[f"{random.choice(acting)}*{random.choice(factors)}"] = random.choice([-0.2, 0.3])
        if random.random() < 0.7:
            terms[builder.recourse(f"short{row}", random.randint(5, 12), 0, 60)] = 1
        side, switched = random.randint(0, 4), "b" in builder.variables and random.random() < 0.3
        upper = random.choice([inf, inf, inf, side + 6])
        builder.row(terms, side, upper, ("b", random.randint(0, 1)) if switched else None)
    if "b" in builder.variables and random.random() < 0.6:
        builder.row({f"b*{random.choice(responses)}": 1}, 0, 0)
    for name in acting:
        if random.random() < 0.3:
            builder.cost[random.choice([name, f"{name}*x0"])] = random.choice([-0.03, 0.04, 0.2])
        for response in random.sample(responses, 2 * costs):
            builder.cost[f"{name}*{response}"] = random.choice([-4, -2, 1, 3, 5])
    return builder.problem(random.choice([0, 7.5]), maximise=random.random() < 0.25)


def guarded_problem(seed: int) -> Problem:
    """Three events and three binary decisions, with guards in every spelling."""
    random, builder = Random(seed), SetBuilder()
    plans = [builder.plan(f"x{i}", random.choice([0, 0.5, 2, 6])) for i in range(3)]
    builder.row(dict.fromkeys(plans[:2], 1), upper=1)
    integer, real = random.random() < 0.2, random.random() < 0.3
    demand, spent = {builder.recourse("short", 15, 0, random.choice([inf, inf, 2])): 1}, {}
    extra = {}
    for j in range(3):
        x, other = random.sample(plans, 2)
        flow = builder.recourse(f"y{j}", random.randint(1, 6), 0, random.choice([3, inf]), integer)
        demand[flow] = 1
        if real and not integer and j < 2:
            event, top = builder.uncertain(f"e{j}", 0, 2), 2
            extra[event] = -random.choice([1, 2])
        else:
            event, top = builder.parameter(f"e{j}"), 1
        spent[event] = 1 / top
        spelling = random.randrange(10 if top == 1 else 3)
        if spelling == 9:
            builder.cost |= {f"{event}*{flow}": 9, f"{event}*{x}*{flow}": -9}
            builder.row({f"{event}*{other}*{flow}": 1}, upper=random.choice([0, 1]))
            continue
        rows = [
            [({event: 1, x: top}, -inf, top)],
            [({event: 1, x: -top}, -inf, 0)],
            [({f"{event}*{x}": 1}, 0, 0)],
            [({event: 1, x: -1, other: -1}, -inf, 0)],
            [({event: 1, x: 1, other: 1}, -inf, 2)],
            [({event: 1, "x0": 1, "x1": 1}, -inf, 1)],
            [({x: 1}, 0, 0, (event, 1))],
            [({event: 1, decision: 1}, -inf, 1) for decision in (x, other)],
            [],
        ]
        for row in rows[spelling]:
            builder.guard(*row)
        if top == 1:
            _harm(builder, random, event, flow, other)
    if random.random() < 0.3:
        builder.guard({"e0": 1, "e1": 1, "x2": 3}, upper=3)
    if random.random() < 0.3:  # availability: at rest, it is 1
        spare, up = builder.recourse("spare", 2, 0, 2), builder.parameter("up")
        builder.guard({up: 1, "x2": -1}, lower=0)
        builder.row(
            *random.choice([({spare: 1, up: -2}, -inf, 0), ({spare: 1, "up*spare": -1}, 0, 0)])
        )
        demand[spare], spent[up] = 1, -1
    builder.row(spent, upper=random.choice([1, 2, 1.5]) - ("up" in spent))
    builder.row(demand | extra, lower=random.randint(3, 6))
    return builder.problem(maximise=random.random() < 0.25)


def _harm(builder, random, event, flow, decision):
    kind = random.randrange(6)
    if kind == 0:
        builder.row({f"{event}*{flow}": 1}, 0, 0)
    elif kind == 1:
        builder.row({flow: 1, event: 3}, upper=3)
    elif kind == 2:
        builder.row({flow: 1}, upper=random.choice([0, 1]), when=(event, 1))
    elif kind == 3:
        builder.cost[f"{event}*{flow}"] = 8
    elif kind == 4:
        builder.row({flow: 1, decision: -2, f"{event}*{decision}": 2}, upper=1)
    else:
        builder.row({flow: 1}, lower=1, when=(event, 0))
        builder.cost[event] = 1.5
