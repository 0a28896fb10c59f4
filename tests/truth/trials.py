"""One trial of the campaign: a seed's problem and pipeline, and a judgement of the result.

`Trial.of` has binary scenarios. Its seeds 2k and 2k + 1 share an original. The odd seed solves a
rewriting of it, with enumeration ruled out. The even seed may enumerate, and solves either the
original or another rewriting.

`Trial.structured` aims at the reformulations, and at each prover by name.
"""

import functools
import math
import re
from collections.abc import Callable, Mapping
from enum import StrEnum
from random import Random
from typing import Any

from attrs import evolve, frozen

import lagro
from lagro._solve.components import objection
from lagro._solve.setup import prepare
from lagro.plugins import registry
from lagro.problem import Problem, Stage
from truth import rewriting, structures
from truth.extensive import solve_extensive, worst_case
from truth.planning import KINDS, planning_problem
from truth.random_problems import random_problem

ACCURACY = 1e-5
"""The share of the optimum (or of 1, if that is more) by which the extensive form may be off."""

PATIENCE = 10
"""The seconds after which a solve of so small a problem counts as stuck."""

_NO_LISTING = {"enumeration": {"limit": 1}, "extensive": {"limit": 1}}
_COMPONENTS: list[dict[str, Any]] = [
    *[{}] * 12,
    *[{"master": name} for name in ("ccg", "ccg", "benders", "branch-and-cut")],
    {"oracle": "local-search,lagrangian", "prover": "farkas"},
    {"oracle": "lagrangian", "multiplier": "doubling"},
    {"oracle": "local-search"},
    {"oracle": "duality"},
    {"oracle": "kkt"},
    {"oracle": "farkas"},
    *[{"presolve": False}] * 2,
]
_MASTERS: list[dict[str, Any]] = [
    *[{}] * 4,
    {"master": "adaptive"},
    {"master": "benders"},
    {"master": "cutting-planes"},
    {"master": ["ccg", "benders"]},
    {"master": ["branch-and-cut", "ccg"], "prover": ["auto", "kkt"]},
]
# How often a prover is named: less where `auto` reaches it anyway, more for several certificates.
_WEIGHTS = {"enumeration": 0.3, "vertex-list": 0.5, "lagrangian": 3, "kkt": 3}
# The provers with a certificate that hardly any other family leads to.
_SUITED = {
    "crowd": ["repair", "neighbours"],
    "regions": ["block-listing"],
    "surges": ["lagrangian"],
    "shipping": ["lagrangian"],
    "one_demand": ["vertex-list"],
}
_BACKENDS = ["auto", "auto", "auto", "highs", "scip"]
_GAPS = [1e-4, 1e-4, 1e-4, 1e-6, 0.05]


class Mark(StrEnum):
    """How a trial went. All but the first four are faults."""

    RIGHT = "right"
    REFUSED = "refused"
    """An `InputError` for a model that only nearly has a structure, or has huge numbers."""
    DECLINED = "declined"
    """The one prover that was named proved nothing, and claimed nothing false."""
    UNVERIFIED = "unverified"
    WRONG = "wrong status"
    FALSE_BOUND = "false bound"
    CRASH = "crash"
    STUCK = "stuck"


@frozen(eq=False)
class Original:
    """A well-scaled problem, and its answer from the extensive form.

    Attributes:
        truth: The optimum of a problem like this one, or the worst case of a plan.
    """

    kind: str
    problem: Problem
    status: str
    optimum: float
    truth: Callable[[Problem, Mapping[str, float] | None], float] = worst_case

    @functools.cached_property
    def provers(self) -> list[str]:
        """The registered exact oracles that accept it."""
        try:
            search = prepare(self.problem, lagro.Pipeline()).search
        except lagro.InputError:
            return []
        oracles = {name: registry().create("oracle", name) for name in provers()}
        return [
            name for name in oracles if not objection(oracles[name], search.form, search.backend)
        ]


def provers() -> list[str]:
    """The names of all exact oracles, less those that only stand for a list of others."""
    oracles = {name: registry().create("oracle", name) for name in registry().names("oracle")}
    return sorted(name for name in oracles if not oracles[name].heuristic and name != "portfolio")


@functools.lru_cache(maxsize=4)
def structured(number: int) -> Original:
    family = structures.FAMILIES[number % len(structures.FAMILIES)]
    problem, truth = family(Random(f"structured {number}").randrange(10**6))
    optimum, sign = truth(problem, None), -1 if problem.maximise else 1
    status = {math.inf: "infeasible", -math.inf: "unbounded"}.get(sign * optimum, "optimal")
    return Original(family.__name__, problem, status, optimum, truth)


@functools.lru_cache(maxsize=16)
def _worst_case(known: Original, plan: tuple[tuple[str, float], ...]) -> float:
    return known.truth(known.problem, dict(plan))


@functools.lru_cache(maxsize=4)
def original(number: int) -> Original:
    """Five in eight are planning models, and the rest are random problems."""
    batch, place = divmod(number, len(KINDS) + 3)
    if place < len(KINDS):
        kind, problem = KINDS[place].__name__, planning_problem(batch * len(KINDS) + place)
    else:
        kind = "random"
        problem = random_problem(3 * batch + place - len(KINDS), Random(number).random() < 0.3)
    return Original(kind, problem, *solve_extensive(problem))


@frozen
class Trial:
    """A problem to solve, and the settings to solve it with."""

    seed: int
    original: Original
    rewritings: tuple[rewriting.Rewriting, ...]
    components: Mapping[str, Any]
    settings: Mapping[str, Any]
    shown: int | None = None  # its seed in the campaign, if that is another

    @staticmethod
    def of(seed: int, backend: str | None = None) -> "Trial":
        """The trial of a seed, on this backend or else on one of the free ones."""
        known, random = original(seed // 2), Random(f"trial {seed}")
        components, drawn = random.choice(_COMPONENTS), random.choice(_BACKENDS)
        settings = {"backend": backend or drawn, "gap": random.choice(_GAPS)}
        valid = rewriting.KEEP_RAYS if known.status == "unbounded" else rewriting.REWRITINGS
        awkward = [step for step in valid if step not in (rewriting.idle, rewriting.order)]
        chosen = [*random.sample(awkward, random.choice([1, 1, 1, 2, 2, 3])), rewriting.order]
        if seed % 2:
            chosen.insert(-1, rewriting.idle)
            settings["options"] = _NO_LISTING
        elif random.random() < 0.5:
            chosen = []
        return Trial(seed, known, tuple(chosen), components, settings)

    @staticmethod
    def structured(
        seed: int, number: int, backend: str | None = None, prover: str | None = None
    ) -> "Trial":
        """A trial on the original of this number. About half name a prover, or all this one."""
        known, random = structured(number), Random(f"structured trial {seed}")
        settings = {"backend": backend or random.choice(_BACKENDS), "gap": random.choice(_GAPS)}
        components = random.choice(_MASTERS)
        if random.random() < 0.1:
            settings["threads"] = 2
        if prover or (
            random.random() < (0.9 if known.kind in ("binaries", "transport", "regions") else 0.4)
            and known.provers
        ):
            name = (
                prover
                or random.choices(known.provers, [_WEIGHTS.get(n, 1) for n in known.provers])[0]
            )
            components = {"master": "ccg", "oracle": name, "prover": name}
        suited = [name for name in _SUITED.get(known.kind, ()) if name in known.provers]
        if suited and not prover and (known.kind == "crowd" or random.random() < 0.6):
            name = random.choice(suited)
            components = {"master": "ccg", "oracle": name, "prover": name}
        steps = [rewriting.chains, rewriting.huge_bounds, rewriting.big_ms, rewriting.described] * 2
        steps += [rewriting.units, rewriting.dust]
        if known.status == "unbounded":
            steps = [rewriting.described, rewriting.units]
        chosen = dict.fromkeys(
            [*random.sample(steps, random.choice([0, 1, 2, 2])), rewriting.order]
        )
        return Trial(seed, known, tuple(chosen), components, settings)

    def model(self) -> rewriting.Rewritten:
        return rewriting.rewrite(self.original.problem, self.rewritings, self.seed)

    def solve(self) -> lagro.Result:
        """Solve it. Where the components refuse the problem, the default ones take over."""
        problem, settings = self.model().rewritten(), {"time_limit": PATIENCE, **self.settings}
        try:
            return lagro.solve(problem, **self.components | settings)
        except lagro.IncompatibleError:
            return lagro.solve(problem, **settings)

    def run(self) -> tuple[Mark, str]:
        """Solve it, and say how that went and why."""
        return self.outcome()[:2]

    def outcome(self) -> tuple[Mark, str, lagro.Result | None]:
        """The same, with the result if there is one."""
        try:
            result = self.solve()
        except Exception as error:
            huge = {rewriting.big_ms, rewriting.huge_bounds, rewriting.chains} & {*self.rewritings}
            excused = self.original.kind in structures.MAY_BE_REFUSED or (
                huge and re.search("so far apart|cannot see|finite bounds", str(error))
            )
            # Other units round a big-M, and then its row is another one.
            excused = excused or {rewriting.big_ms, rewriting.units} <= {*self.rewritings}
            refused = type(error) is lagro.InputError and excused
            return Mark.REFUSED if refused else Mark.CRASH, f"{type(error).__name__}: {error}", None
        for note in result.choices.values():
            if "dropped out" in note and " raised " in note:  # the other methods hid a crash
                return Mark.CRASH, note, result
        return *self.judge(result), result

    def judge(self, result: lagro.Result) -> tuple[Mark, str]:
        """Hold each claim of a result against the original, as a minimisation in its units."""
        known, model = self.original, self.model()
        sign = -1 if known.problem.maximise else 1
        optimum = sign * known.optimum
        objective, bound, worst_case_bound = (
            sign * model.cost_unit * value
            for value in (result.objective, result.bound, result.worst_case_bound)
        )

        def above(value: float, limit: float, gap: float = 0) -> bool:
            size = max([1] + [abs(v) for v in (value, limit) if math.isfinite(v)])
            return value > limit + (gap + ACCURACY) * size + model.drift

        off = above(objective, optimum, self.settings["gap"]) or above(optimum, objective)
        if result.status.proved and (result.status != known.status or off):
            return Mark.WRONG, f"{result.status} {objective:.9g}, not {known.status} {optimum:.9g}"
        if result.status == "optimal" and above(objective, bound, self.settings["gap"]):
            return Mark.WRONG, f"optimal {objective:.9g}, with the gap open to {bound:.9g}"
        if above(bound, optimum):
            return Mark.FALSE_BOUND, f"bound {bound:.9g}, but the optimum is {optimum:.9g}"
        if math.isfinite(worst_case_bound):
            plan = model.original_plan(result.first_stage)
            worst = sign * _worst_case(known, tuple(plan.items()))
            if above(worst, worst_case_bound):
                worst = sign * _worst_case_nearby(known, plan)
            if above(worst, worst_case_bound):
                claim = f"worst_case_bound {worst_case_bound:.9g}"
                return Mark.FALSE_BOUND, f"{claim}, but the plan's worst case is {worst:.9g}"
        if result.status.proved:
            return Mark.RIGHT, ""
        if result.status != "unverified":
            return Mark.STUCK, result.message or ""
        alone = self.components.get("prover", "") == self.components.get("oracle")
        return Mark.DECLINED if alone else Mark.UNVERIFIED, result.message or ""

    def __str__(self) -> str:
        choices = {**self.components, **self.settings}
        shown = [f"{key}={value}" for key, value in choices.items() if key != "options"]
        steps = "+".join(step.__name__ for step in self.rewritings)
        seed = self.seed if self.shown is None else self.shown
        return " ".join(filter(None, [f"seed {seed}:", self.original.kind, steps, *shown]))


def _worst_case_nearby(known: Original, plan: Mapping[str, float]) -> float:
    """The best worst case within 10⁻⁶ of a plan, which need only meet its rows that closely."""
    variables = known.problem.variables
    if variables.integer[variables.of(Stage.FIRST)].all():
        return known.truth(known.problem, plan)
    lower, upper = variables.lower.copy(), variables.upper.copy()
    for j in variables.of(Stage.FIRST):
        value = plan[variables.names[j]]
        room = 1e-6 * max(abs(value), 1)
        lower[j], upper[j] = max(lower[j], value - room), min(upper[j], value + room)
    nearby = evolve(known.problem, variables=evolve(variables, lower=lower, upper=upper))
    return known.truth(nearby, None)
