"""A search and its conclusion as a `Result`, in the user's names and units."""

import functools
import math
import platform
import re
from contextlib import suppress
from importlib import metadata

import numpy as np
from attrs import evolve

from lagro._plugins.calling import Dispatcher
from lagro._plugins.registry import registry
from lagro._solve.naming import Naming
from lagro._solve.plans import PlanState
from lagro._solve.residuals import instance
from lagro._solve.setup import Setup
from lagro._solve.status import Conclusion
from lagro.arrays import Vector
from lagro.contracts import ProblemType
from lagro.problem import Problem, Stage
from lagro.result import Result, ScenarioCost, Status

_SHOWN = 8  # names in a message
_NOISE = 1e-9  # the share of a ray's longest entry below which an entry is left out


def result_of(setup: Setup, conclusion: Conclusion, values: Vector | None) -> Result:
    """All of a result but its history. `values` are the user's variables in the worst case."""
    search, naming, record = setup.search, setup.naming, conclusion.record
    status, components = conclusion.status, search.components
    value, worst = (record.value, record.worst) if record else (math.inf, [])
    bound = search.lower
    if status == Status.INFEASIBLE:
        bound = math.inf
    elif bound == math.inf:  # the master's claim, before the core confirmed it
        bound = -math.inf
    proved = status.proved or bool(record and record.state == PlanState.PROVED)
    value = value if proved else max(value, bound)  # no plan's worst case is below the bound
    if conclusion.ray:
        value, worst = -math.inf, []
    ceiling = value if proved else max(value, record.bound if record else math.inf)
    plan = record.plan if record else None if status.proved else setup.start
    scenarios = {s.tobytes(): s for s in [*search.scenarios, *(s for _, s in worst[:1])]}
    rewriting = {"uncertainty": naming.rewritten.note} if naming.rewritten.note else {}
    result = Result(
        status=status,
        objective=naming.cost(value),
        objective_proved=proved,
        bound=naming.cost(min(bound, value)),
        worst_case_bound=naming.cost(ceiling),
        maximise=setup.problem.maximise,
        first_stage={} if plan is None else naming.plan(plan),
        worst_case=naming.scenario(worst[0][1], plan) if worst else {},
        worst_scenarios=_distinct(naming, worst, plan),
        certificate=conclusion.certificate,
        message=_why_no_plan(setup.problem, conclusion) or conclusion.message,
        warnings=(*naming.rewritten.problem.warnings, *search.backend.warnings()),
        conflict=tuple(map(naming.events, conclusion.conflict)),
        pipeline=components.pinned(setup.pipeline).named(),
        choices={
            **rewriting,
            **components.reasons,
            **_solvers_used(search.dispatcher),
            **search.dispatcher.dropped,
        },
        credits=_credits(setup, conclusion),
        iterations=search.iterations,
        seconds=search.clock.elapsed,
        proof_seconds=record.proof_seconds if record else 0.0,
        components=search.dispatcher.timings(),
        scenarios=tuple(map(naming.events, scenarios.values())),
        versions=_versions(),
        about=setup.problem.about,
    )
    if values is not None:
        return _with_response(result, setup.problem, values)
    return _with_ray(result, naming, *conclusion.ray) if conclusion.ray else result


def _credits(setup: Setup, conclusion: Conclusion) -> dict[str, str]:
    """What no method gave is credited to the start: the first relaxation, or the user's plan."""
    plans, record = setup.search.plans, conclusion.record
    found = {}
    if plans.lower > -math.inf:
        found["bound"] = plans.bounder.name if plans.bounder else "start"
    if record:
        found["plan"] = record.proposer.name if record.proposer else "start"
    if record and record.prover and record.bound < math.inf:
        found["proof"] = record.prover.name
    return found


def _why_no_plan(problem: Problem, conclusion: Conclusion) -> str | None:
    """A named problem's own account of why it has no plan at all."""
    no_plan = conclusion.status == Status.INFEASIBLE and not (
        conclusion.conflict or conclusion.record
    )
    if not no_plan or (name := problem.about.get("problem")) not in registry().names("problem"):
        return None
    kind: ProblemType = registry().create("problem", str(name))
    return kind.why_no_plan(problem)


def _distinct(
    naming: Naming, worst: list[tuple[float, Vector]], plan: Vector | None
) -> tuple[ScenarioCost, ...]:
    """Scenarios that differ only in what the plan rules out count once."""
    found: dict[object, ScenarioCost] = {}
    for value, scenario in worst:
        events = naming.events(scenario, plan)
        found.setdefault(tuple(events.items()), ScenarioCost(events, naming.cost(value)))
    return tuple(found.values())


def _with_response(result: Result, problem: Problem, values: Vector) -> Result:
    """Whatever is neither the plan's own cost nor a penalty counts as the response's."""
    terms, variables = instance(problem, values).cost * values, problem.variables
    plan = float(terms[variables.of(Stage.FIRST)].sum())
    penalties = float(terms[problem.penalties].sum())
    others = np.setdiff1d(np.flatnonzero(variables.stage != Stage.FIRST), problem.penalties)
    rest = float(terms[others].sum()) + problem.constant
    response = (values[variables.of(Stage.RECOURSE)] + 0.0).tolist()
    return evolve(
        result,
        response=dict(zip(problem.names(Stage.RECOURSE), response, strict=True)),
        costs={"plan": plan, "response": rest, "penalties": penalties},
    )


def _with_ray(result: Result, naming: Naming, plan: Vector, response: Vector) -> Result:
    direction = naming.plan(plan) | naming.response(response)
    longest = max(map(abs, direction.values()))
    ray = {name: step / longest for name, step in direction.items() if abs(step) > _NOISE * longest}
    more = f" and {len(ray) - _SHOWN} more" if len(ray) > _SHOWN else ""
    message = f"The objective improves without end along {', '.join(list(ray)[:_SHOWN])}{more}."
    return evolve(result, ray=ray, message=message)


def _solvers_used(dispatcher: Dispatcher) -> dict[str, str]:
    uses = [
        f"{solver} for {', '.join(sorted(purposes))} programs"
        for solver, purposes in sorted(dispatcher.solvers.items())
    ]
    return {"backend": f"{dispatcher.backend.name}: {'; '.join(uses)}"} if uses else {}


@functools.cache
def _versions() -> dict[str, str]:
    """The versions of Python, of every plugin's package, and of what those require."""
    versions = {"python": platform.python_version()}
    for package in sorted({entry.package for entry in registry().entries}):
        with suppress(metadata.PackageNotFoundError, ValueError):
            requirements = metadata.requires(package) or []
            for name in [package, *(re.split(r"[^\w.-]", line)[0] for line in requirements)]:
                with suppress(metadata.PackageNotFoundError):
                    versions[name] = metadata.version(name)
    return versions
