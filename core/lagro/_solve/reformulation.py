"""Takes a problem through every reformulation that accepts it."""

from attrs import evolve

from lagro._plugins.calling import blame, guarded
from lagro._plugins.registry import registry
from lagro.contracts import Reformulated, Reformulation, Trait
from lagro.formulation.form import Form
from lagro.formulation.projected import Load, ProjectedSet
from lagro.formulation.switching import switched_form
from lagro.problem import Problem


def reformulated(problem: Problem, real_scenarios: bool = True) -> Reformulated:
    """An equivalent problem that has a switched form, and the way back to the user's values."""
    names = registry().names("reformulation")
    steps: list[Reformulation] = [registry().create("reformulation", name) for name in names]
    done = Reformulated(problem=problem)
    for step in sorted(steps, key=lambda step: step.order):
        if not guarded(step, step.unavailable) and guarded(step, step.accepts, done.problem):
            done = done.then(applied(step, done.problem, real_scenarios))
    return done


def formed(problem: Problem, traits: frozenset[Trait], load: Load) -> tuple[Form, Reformulated]:
    """The switched form, with none but these traits if that can be, and the way back from it."""
    problem = evolve(problem, whole_scenarios=Trait.AUXILIARIES not in traits)
    rewritten = reformulated(problem, Trait.REAL_SCENARIOS in traits)
    form = switched_form(rewritten.problem, load)
    if not isinstance(members := form.uncertainty, ProjectedSet):
        return form, rewritten
    projection = Reformulated(
        problem=rewritten.problem,
        decode=lambda scenario, plan: members.completed(scenario),
        encode=lambda values: values[~members.description.hidden],
        note="auxiliaries only describe the set",
    )
    return form, rewritten.then(projection)


def applied(step: Reformulation, problem: Problem, real_scenarios: bool) -> Reformulated:
    """One step, after which each row binds whom it bound before, though it may have lost terms."""
    binds, names = problem.binds_adversary, problem.constraints.names
    result = guarded(step, step.apply, evolve(problem, settled=binds), real_scenarios)
    if not isinstance(result, Reformulated) or not isinstance(result.problem, Problem):
        raise blame(step, f"returned {type(result).__name__}, not a Reformulated with a Problem")
    after, new_names = result.problem, result.problem.constraints.names
    if new_names[: len(names)] == names:
        settled = [*binds, *after.settled[len(binds) :]]
    else:  # the step has moved rows, so go by the names that leave no doubt
        adversary, planner = (
            {name for name, bound in zip(names, binds, strict=True) if bound == side}
            for side in (True, False)
        )
        known, by_terms = adversary ^ planner, evolve(after, settled=()).binds_adversary
        settled = [
            name in adversary if name in known else guess
            for name, guess in zip(new_names, by_terms, strict=True)
        ]
    whole = problem.whole_scenarios or after.whole_scenarios
    return evolve(
        result,
        problem=evolve(after, settled=settled, whole_scenarios=whole),
        decode=lambda scenario, plan: guarded(step, result.decode, scenario, plan),
        encode=lambda scenario: guarded(step, result.encode, scenario),
        lift=lambda plan: guarded(step, result.lift, plan),
    )
