"""Takes a problem through every reformulation that accepts it."""

from lagro._plugins.registry import registry
from lagro.contracts import Reformulated, Reformulation
from lagro.problem import Problem


def reformulated(problem: Problem, real_scenarios: bool = True) -> Reformulated:
    """An equivalent problem that has a switched form, and the way back to the user's values."""
    names = registry().names("reformulation")
    steps: list[Reformulation] = [registry().create("reformulation", name) for name in names]
    done = Reformulated(problem=problem)
    for step in sorted(steps, key=lambda step: step.order):
        if not step.unavailable() and step.accepts(done.problem):
            done = done.then(step.apply(done.problem, real_scenarios))
    return done
