"""One trial of the campaign: a seed's problem and pipeline, and a judgement of the result.

Seeds 2k and 2k + 1 share an original. The odd seed solves a rewriting of it, with enumeration ruled
out. The even seed may enumerate, and solves either the original or another rewriting.
"""

import functools
import math
from collections.abc import Mapping
from enum import StrEnum
from random import Random
from typing import Any

from attrs import evolve, frozen

import lagro
from lagro.problem import Problem, Stage
from truth import rewriting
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
_BACKENDS = ["auto", "auto", "auto", "highs", "scip"]
_GAPS = [1e-4, 1e-4, 1e-4, 1e-6, 0.05]


class Mark(StrEnum):
    """How a trial went. All but the first two are faults."""

    RIGHT = "right"
    UNVERIFIED = "unverified"
    WRONG = "wrong status"
    FALSE_BOUND = "false bound"
    CRASH = "crash"
    STUCK = "stuck"


@frozen
class Original:
    """A well-scaled problem, and its answer from the extensive form."""

    kind: str
    problem: Problem
    status: str
    optimum: float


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
        try:
            result = self.solve()
        except Exception as error:
            return Mark.CRASH, f"{type(error).__name__}: {error}"
        return self.judge(result)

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
            worst = sign * worst_case(known.problem, plan)
            if above(worst, worst_case_bound):
                worst = sign * _worst_case_nearby(known.problem, plan)
            if above(worst, worst_case_bound):
                claim = f"worst_case_bound {worst_case_bound:.9g}"
                return Mark.FALSE_BOUND, f"{claim}, but the plan's worst case is {worst:.9g}"
        if result.status.proved:
            return Mark.RIGHT, ""
        return (
            Mark.UNVERIFIED if result.status == "unverified" else Mark.STUCK,
            result.message or "",
        )

    def __str__(self) -> str:
        choices = {**self.components, **self.settings}
        shown = [f"{key}={value}" for key, value in choices.items() if key != "options"]
        steps = "+".join(step.__name__ for step in self.rewritings)
        return " ".join(filter(None, [f"seed {self.seed}:", self.original.kind, steps, *shown]))


def _worst_case_nearby(problem: Problem, plan: Mapping[str, float]) -> float:
    """The best worst case within 10⁻⁶ of a plan, which need only meet its rows that closely."""
    variables = problem.variables
    lower, upper = variables.lower.copy(), variables.upper.copy()
    for j in variables.of(Stage.FIRST):
        value = plan[variables.names[j]]
        room = 1e-6 * max(abs(value), 1)
        lower[j], upper[j] = max(lower[j], value - room), min(upper[j], value + room)
    nearby = evolve(problem, variables=evolve(variables, lower=lower, upper=upper))
    return solve_extensive(nearby)[1]
