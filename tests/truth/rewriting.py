"""Rewrites a well-scaled problem into one with the same answer and awkward numbers."""

import math
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from math import inf
from random import Random

from lagro.problem import OBJECTIVE, Problem, Stage
from lagro.testing.builder import ProblemBuilder

TYPICAL = 300
"""A best response of the problems that are rewritten has no quantity much above this."""


class Rewritten(ProblemBuilder):
    """An editable copy of a problem, as a minimisation, with the way back to the original.

    Attributes:
        units: For each variable, the original amount that one unit of it stands for.
        cost_unit: The same for the objective.
        listed: Each uncertain variable's values, if the scenarios are listed.
        drift: The most that tie-breaking costs add to the optimum, in the original's units.
    """

    def __init__(self, original: Problem) -> None:
        super().__init__()
        variables, rows = original.variables, original.constraints
        products, conditions, names = original.products, original.conditions, variables.names
        for j, name in enumerate(names):
            bounds = float(variables.lower[j]), float(variables.upper[j])
            self.variables[name] = Stage(variables.stage[j]), *bounds, bool(variables.integer[j])
        terms = [
            {name: float(value) for name, value in zip(names, row, strict=True) if value}
            for row in (*rows.matrix.toarray(), original.cost)
        ]
        for k, row in enumerate(products.row):
            key = f"{names[products.parameter[k]]}*{names[products.variable[k]]}"
            terms[row][key] = terms[row].get(key, 0) + float(products.coefficient[k])
        for k, row in enumerate((triples := original.triples).row):
            factors = triples.parameter[k], triples.decision[k], triples.variable[k]
            terms[row]["*".join(names[j] for j in factors)] = float(triples.coefficient[k])
        self.binding = original.uncertainty_set.tolist()
        self.listed: dict[str, list[float]] = {}
        if original.scenarios is not None:
            columns = original.scenarios.T.tolist()
            self.listed = dict(zip(original.names(Stage.UNCERTAIN), columns, strict=True))
        when = {
            row: (names[conditions.parameter[k]], int(conditions.value[k]))
            for k, row in enumerate(conditions.row)
        }
        for i in range(len(rows.names)):
            self.row(terms[i], float(rows.lower[i]), float(rows.upper[i]), when.get(i))
        self.maximise, sign = original.maximise, -1 if original.maximise else 1
        self.cost = {key: sign * value for key, value in terms[OBJECTIVE].items()}
        self.constant = sign * original.constant
        self.units: dict[str, float] = {}
        self.cost_unit, self.drift = 1.0, 0.0
        self._plan = original.names(Stage.FIRST)

    def rewritten(self) -> Problem:
        if self.listed:
            columns = [self.listed[name] for name in self.variables if name in self.listed]
            self.scenarios = list(zip(*columns, strict=True))
        return self.problem(self.constant, self.maximise)

    def original_plan(self, plan: Mapping[str, float]) -> dict[str, float]:
        return {name: plan[name] * self.units.get(name, 1) for name in self._plan}

    def stage(self, key: str) -> Stage:
        return self.variables[_variable(key)][0]

    def quantities(self) -> list[str]:
        """The continuous recourse variables that start at 0."""
        return [
            name
            for name, (stage, lower, _, integer) in self.variables.items()
            if (stage, lower, integer) == (Stage.RECOURSE, 0, False)
        ]

    def scale_row(self, index: int, factor: float) -> None:
        terms, lower, upper, when = self.rows[index]
        sides = sorted([lower * factor, upper * factor])
        self.rows[index] = {key: value * factor for key, value in terms.items()}, *sides, when


def _variable(key: str) -> str:
    """The variable of a term: y, for both "y" and "a*y"."""
    return key.rpartition("*")[2]


def _some(random: Random, items: Iterable, most: int) -> list:
    items = list(items)
    return random.sample(items, min(random.randint(1, most), len(items)))


def dust(model: Rewritten, random: Random) -> None:
    """Rounding errors: entries such as 1 − 0.7 − 0.3 in place of 0, and last digits that are off.

    A row gets no stage that it lacks, which would change its meaning. Nor does dust go in a row
    that a scenario can otherwise empty, such as `a·y = 0`, where it would be all that is left.
    """
    share = random.choice([0.05, 0.2, 0.6])

    def speck() -> float:
        return random.choice([1 - 0.7 - 0.3, 0.1 + 0.2 - 0.3, 10 ** random.uniform(-19, -15)])

    def blurred(value: float) -> float:
        inexact = value and math.isfinite(value) and random.random() < share
        return math.nextafter(value, random.choice([-inf, inf])) if inexact else value

    for index in _some(random, range(len(model.rows)), 1 if share < 0.1 else len(model.rows)):
        terms, lower, upper, when = model.rows[index]
        factors = {name for key in terms if "*" in key for name in key.split("*")}
        if all("*" in key or key in factors for key in terms):
            continue
        stages = set(map(model.stage, terms))
        fitting = [name for name in model.variables if model.stage(name) in stages]
        specks = _some(random, fitting, 1 + int(share * len(fitting)))
        terms = {name: random.choice([-1, 1]) * speck() for name in specks} | {
            key: blurred(value) for key, value in terms.items()
        }
        sides = [blurred(lower)] * 2 if lower == upper else [blurred(lower), blurred(upper)]
        model.rows[index] = terms, *sides, when
    for name in model.quantities():
        if name not in model.cost and random.random() < share:
            model.cost[name] = speck()


def ties(model: Rewritten, random: Random) -> None:
    """Tiny costs that only break ties, on a variable or on a new one that follows it."""
    for name in _some(random, model.quantities(), 3):
        cost = random.choice([1e-6, 1e-7, 1e-9])
        model.drift += cost * TYPICAL
        if model.cost.get(name):
            model.row({model.recourse(f"tie_{name}", cost): 1, name: -1}, lower=0)
        else:
            model.cost[name] = cost


def chains(model: Rewritten, random: Random) -> None:
    """Some rows see a quantity only at the far end of a chain of conversions.

    A roomy store may hold all the links, so that no scaling can undo the chain.
    """
    for count, name in enumerate(_some(random, model.quantities(), 2)):
        ratio, depth = random.choice([(1000, 1), (1000, 2), (100, 3), (10, 5), (2, 12), (0.01, 2)])
        rows = [i for i, row in enumerate(model.rows) if name in map(_variable, row[0])]
        limits = [i for i in rows if _only_limits(name, *model.rows[i][:3])]
        one_sided = bool(limits) and random.random() < 0.7
        links = [name] + [model.recourse(f"{name}_link{k}", 0) for k in range(depth)]
        for index in limits if one_sided else _some(random, rows, 2):
            terms, *rest = model.rows[index]
            moved = {key for key in terms if _variable(key) == name}
            terms = {key: value for key, value in terms.items() if key not in moved} | {
                f"{key}_link{depth - 1}": terms[key] * ratio**depth for key in sorted(moved)
            }
            model.rows[index] = terms, *rest
            if not count and random.random() < 0.5:  # write the row in the far end's unit
                model.scale_row(index, ratio**-depth)
        for k in range(depth):
            model.row({links[k]: 1, links[k + 1]: -ratio}, -inf if one_sided else 0, 0)
        if random.random() < 0.6:
            model.row(dict.fromkeys(links, 1), upper=1000 * TYPICAL * max(1, ratio**-depth))


def _only_limits(name: str, terms: Mapping[str, float], lower: float, upper: float) -> bool:
    """Whether the row still holds when this variable falls towards 0."""
    values = [value for key, value in terms.items() if _variable(key) == name]
    if len(values) == len(terms) and lower <= 0 <= upper:
        return True
    return (lower == -inf and min(values) > 0) or (upper == inf and max(values) < 0)


def base_load(model: Rewritten, random: Random) -> None:
    """A large demand and a free supply that just meets it, on top of a row's own small one."""
    demands = [
        i
        for i, (terms, _, upper, _) in enumerate(model.rows)
        if upper == inf and Stage.RECOURSE in map(model.stage, terms)
        # In a far link's unit, the row's own demand would be within the load's tolerance.
        if min(map(abs, terms.values())) > 1e-3
    ]
    for index in _some(random, demands, 1):
        (terms, lower, upper, when), load = model.rows[index], 10.0 ** random.randint(3, 6)
        supply = model.recourse("base_load", 0, 0, load)
        model.rows[index] = {**terms, supply: 1}, lower + load, upper, when


def big_ms(model: Rewritten, random: Random) -> None:
    """A huge coefficient for each binary that already makes its row redundant."""
    huge = 10.0 ** random.choice([4, 7, 10, 10, 12, 14])
    for index, (terms, lower, upper, when) in enumerate(model.rows):
        if math.isfinite(lower) == math.isfinite(upper) or any("*" in key for key in terms):
            continue
        sign, side = (1, upper) if lower == -inf else (-1, -lower)
        terms = {name: sign * value for name, value in terms.items() if value}
        most = sum(a * model.variables[name][1 + (a > 0)] for name, a in terms.items())
        # One term stays small. With none, a step of 1 would be rounding beside the row.
        for name, a in random.sample(list(terms.items()), len(terms))[1:]:
            moved = side + (huge - a) * (a > 0)
            exact = Fraction(moved) == Fraction(side) + (Fraction(huge) - Fraction(a)) * (a > 0)
            if model.variables[name][1:] == (0, 1, True) and 0 < most - side <= abs(a) and exact:
                most += (huge - a) * (a > 0)
                terms[name], side = math.copysign(huge, a), moved
        model.rows[index] = terms, -inf, side, when


def described(model: Rewritten, random: Random) -> None:
    """The rows of the set see its integers through auxiliaries, of any kind and with any bounds."""
    if any(Stage.FIRST in map(model.stage, model.rows[index][0]) for index in model.binding):
        return  # a guarded event must be free to change alone
    for index, (terms, lower, upper, when) in enumerate(list(model.rows)):
        stages = {model.stage(name) for key in terms for name in key.split("*")}
        if model.listed or when or stages != {Stage.UNCERTAIN}:
            continue
        terms = dict(terms)
        for name in [key for key in terms if "*" not in key and model.variables[key][3]]:
            size, whole = random.choice([1, 2, 3]), random.random() < 0.2
            ends = random.choice([(-inf, inf), (-50, 50), (-1e10, 1e10)])
            token = model.uncertain(f"{name}_token{index}", *ends, whole)
            terms[token] = terms.pop(name) / size
            harms = (lower == -inf and terms[token] > 0) or (upper == inf and terms[token] < 0)
            model.row({token: 1, name: -size}, 0, inf if harms and random.random() < 0.7 else 0)
        model.rows[index] = terms, lower, upper, when


def huge_bounds(model: Rewritten, random: Random) -> None:
    """A large number in place of infinity, and a dear supply that nothing needs."""
    huge, share = 10.0 ** random.choice([7, 9, 10, 12]), random.choice([0.2, 1])

    def finite(lower: float, upper: float) -> tuple[float, float]:
        return (max(lower, -huge), min(upper, huge)) if random.random() < share else (lower, upper)

    # On a variable that has nothing but dust, a huge bound would make the dust a real term.
    sizes = [(_variable(key), abs(size)) for terms, *_ in model.rows for key, size in terms.items()]
    dusty = {name for name, _ in sizes} - {name for name, size in sizes if size > 1e-13}
    for name, (stage, lower, upper, integer) in model.variables.items():
        if "_link" not in name and name not in dusty:  # a chain may have made it large
            model.variables[name] = stage, *finite(lower, upper), integer
    if random.random() < 0.3:
        for index, (terms, lower, upper, when) in enumerate(model.rows):
            if not any("_link" in key for key in terms):
                model.rows[index] = terms, *finite(lower, upper), when
    if random.random() < 0.5:
        model.recourse("emergency", random.choice([1e4, 1e6]), 0, huge)


def units(model: Rewritten, random: Random) -> None:
    """Other units, from 10⁻⁶ to 10⁶, for the continuous variables, the rows and the cost.

    They are one unit for all quantities, or a unit of its own for each variable and row.
    """
    widest, together = random.choice([2, 4, 6, 6]), random.random() < 0.4

    def draw() -> float:
        return 10.0 ** random.choice([random.randint, random.uniform])(-widest, widest)

    shared, model.cost_unit = draw(), draw()
    for name, (stage, lower, upper, integer) in model.variables.items():
        if not integer:
            unit = model.units[name] = shared if together else draw()
            model.variables[name] = stage, lower / unit, upper / unit, integer
            if name in model.listed:
                model.listed[name] = [value / unit for value in model.listed[name]]

    def converted(terms: Mapping[str, float], unit: float = 1) -> dict[str, float]:
        return {
            key: value * math.prod(model.units.get(name, 1) for name in key.split("*")) / unit
            for key, value in terms.items()
        }

    for index, (terms, *rest) in enumerate(model.rows):
        model.rows[index] = converted(terms), *rest
        if not together:
            model.scale_row(index, draw())
        elif any(_variable(key) in model.units for key in terms):
            model.scale_row(index, 1 / shared)
    model.cost, model.constant = (
        converted(model.cost, model.cost_unit),
        model.constant / model.cost_unit,
    )


def idle(model: Rewritten, random: Random) -> None:
    """Uncertain variables that change nothing, but make the scenarios too many to list."""
    names = [model.parameter(f"idle{j}") for j in range(random.choice([20, 20, 40]))]
    if random.random() < 0.3:
        model.row(dict.fromkeys(names, 1), upper=len(names) // 2)


def order(model: Rewritten, random: Random) -> None:
    """Rows and variables in another order, and some rows negated."""
    for index in _some(random, range(len(model.rows)), 3):
        model.scale_row(index, -1)
    random.shuffle(places := list(range(len(model.rows))))
    model.rows = [model.rows[place] for place in places]
    model.binding = [places.index(place) for place in model.binding]
    model.variables = dict(random.sample(list(model.variables.items()), len(model.variables)))


Rewriting = Callable[[Rewritten, Random], None]

REWRITINGS: list[Rewriting] = [ties, chains, base_load, dust, huge_bounds, units, idle, order]
"""In the order in which they apply. All that come before `units` take the numbers to be near 1."""

ALL: list[Rewriting] = [described, *REWRITINGS[:5], big_ms, *REWRITINGS[5:]]
"""The same, with those that aim at the reformulations."""

KEEP_RAYS: list[Rewriting] = [ties, base_load, units, idle, order]
"""Those that leave an unbounded problem unbounded."""


def rewrite(original: Problem, rewritings: Iterable[Rewriting], seed: int) -> Rewritten:
    """Apply these. Each has its own random numbers, so one can be left out to find a cause."""
    model, chosen = Rewritten(original), set(rewritings)
    for rewriting in ALL:
        if rewriting in chosen:
            rewriting(model, Random(f"{rewriting.__name__} {seed}"))
    return model
