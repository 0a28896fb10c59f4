"""Seeded small problems: three in five mix every feature, the rest have a structure to find."""

import itertools
from math import inf, prod
from random import Random

from lagro.problem import Problem
from lagro.testing.builder import ProblemBuilder
from truth import families
from truth.spellings import switch_off, switched_row, uncertainty_set


def random_problem(seed: int, integer_recourse: bool = False) -> Problem:
    random = Random(2 * seed + integer_recourse)
    structured = [families.location, families.network, families.covering]
    draw = structured[seed // 5 % 3] if seed % 5 >= 3 else Mixture
    model = ProblemBuilder()
    draw(model, random, integer_recourse)
    if random.random() < 0.05:
        model.cost = {}
    constant = random.choice([0, 0, 0, 7.5, -40])
    return model.problem(constant, maximise=random.random() < 0.25)


class Mixture:
    """Random rows, laid so that a hidden plan and response survive, unless a row is `harsh`."""

    def __init__(self, model: ProblemBuilder, random: Random, integer_recourse: bool) -> None:
        self.model, self.random = model, random
        self.parameters = uncertainty_set(model, random, random.randint(1, 4))
        self.witness: dict[str, float] = {}
        self.gates: dict[str, list[tuple[str, int]]] = {}
        self.wild = random.random() < 0.08  # costs may lead towards an infinite bound
        self.harsh = random.random() < 0.25
        self.plans = self.add_plans()
        pure = integer_recourse and random.random() < 0.25
        self.responses = [
            self.add_response(f"y{k}", pure or (integer_recourse and k < random.randint(1, 2)))
            for k in range(random.randint(2, 5))
        ]
        for row in range(random.randint(2, 4)):
            self.add_row(row, pure)
        for parameter in self.parameters:
            if random.random() < 0.15:
                model.cost[parameter] = random.randint(-3, 5)

    def add_variable(self, add, name: str, lower: float, upper: float, integer: bool) -> None:
        """Add a variable whose cost, in any scenario, leads towards a finite bound."""
        random = self.random
        least = -4 if upper < inf or self.wild else 0
        most = 6 if lower > -inf or self.wild else 0
        cost = random.randint(least, most)
        add(name, cost, lower, upper, integer)
        if random.random() < 0.2:
            product = f"{random.choice(self.parameters)}*{name}"
            self.model.cost[product] = random.randint(least, most) - cost
        self.witness[name] = random.randint(int(max(lower, -2)), int(min(upper, 3)))

    def add_plans(self) -> list[str]:
        random = self.random
        binary = [(0, 1, True)]
        integer = [(0, 3, True), (-1, 2, True), (0, inf, True)]
        continuous = [(0, 4, False), (-2, 3, False), (0, inf, False), (-inf, inf, False)]
        kinds = random.choice([binary, binary + integer, continuous, binary + integer + continuous])
        plans = [f"x{i}" for i in range(random.randint(1, 3))]
        for name in plans:
            self.add_variable(self.model.plan, name, *random.choice(kinds))
        if len(plans) > 1 and random.random() < 0.4:
            terms = {name: random.choice([-1, 1, 1, 2]) for name in plans}
            value = self.reach(terms)[0]
            self.model.row(terms, value - random.choice([0, 1, inf]), value + random.randint(0, 1))
        return plans

    def add_response(self, name: str, integer: bool) -> str:
        random = self.random
        bounds = [(0, inf), (0, inf), (0, 1), (0, 4), (-2, 3), (1, 3), (-3, 0)]
        unusual = [] if integer else [(-inf, inf), (-inf, 2), (0, 2.5), (-1, inf)]
        lower, upper = random.choice(bounds + unusual)
        self.add_variable(self.model.recourse, name, lower, upper, integer)
        count = random.choice([0, 0, 0, 1, 1, 2]) if lower <= 0 or self.harsh else 0
        self.gates[name] = [
            (random.choice(self.parameters), random.choice([0, 1, 1])) for _ in range(count)
        ]
        for gate in self.gates[name]:
            switch_off(self.model, random, name, *gate)
        return name

    def add_row(self, row: int, pure: bool) -> None:
        random, model = self.random, self.model
        numbers = [-3, -2, -1, -1, -0.5, 0.5, 1, 1, 1, 1.5, 2, 3]
        names = random.sample(self.responses, random.randint(random.random() < 0.95, 2))
        names += random.sample(self.plans, random.randint(not names, 1))
        names += random.sample(self.responses, random.randint(0, 1))
        terms = {name: random.choice(numbers) for name in names}
        for name in dict.fromkeys(names):
            if random.random() < 0.15:
                terms[f"{random.choice(self.parameters)}*{name}"] = random.choice(numbers)
        for parameter in self.parameters:
            if random.random() < 0.3:
                terms[parameter] = random.choice(numbers)
        when = None
        if random.random() < 0.3:
            when = random.choice(self.parameters), random.randint(0, 1)
        least, most = self.reach(terms)
        kind = random.choice(["≥", "≥", "≤", "≤", "=", "range"])
        elastic = random.random() < 0.5 or (kind == "=" and least < most and not self.harsh)
        if kind == "=":
            least = most = random.choice([least, most])
        elif elastic or self.harsh:
            least += random.randint(0, 3)
            most = max(most - random.randint(0, 3), least if kind == "range" else -inf)
        lower, upper = -inf if kind == "≤" else least, inf if kind == "≥" else most
        for name, side, direction in [("short", lower, 1), ("over", upper, -1)]:
            if elastic and abs(side) < inf:
                price, cap = random.randint(2, 15), random.choice([inf, inf, 40])
                slack = model.recourse(f"{name}{row}", price, 0, cap, pure)
                terms[slack] = direction * (0.5 if pure else 1)
        if when:
            switched_row(model, random, terms, lower, upper, *when)
        else:
            model.row(terms, lower, upper)

    def reach(self, terms: dict[str, float]) -> tuple[float, float]:
        """The least and the most that these terms come to, at the hidden plan and response."""
        totals = []
        for bits in itertools.product([0, 1], repeat=len(self.parameters)):
            point = self.witness | dict(zip(self.parameters, bits, strict=True))
            for name, gates in self.gates.items():
                if any(point[parameter] == value for parameter, value in gates):
                    point[name] = 0
            totals.append(sum(terms[key] * prod(map(point.get, key.split("*"))) for key in terms))
        return min(totals), max(totals)
