"""Takes a problem through every reformulation that accepts it, and maps scenarios back."""

from attrs import frozen

from lagro._plugins.registry import registry
from lagro.arrays import Vector
from lagro.contracts import Reformulation, ScenarioMap
from lagro.problem import Problem


@frozen
class _Chain(ScenarioMap):
    maps: tuple[ScenarioMap, ...]

    def decode(self, scenario: Vector) -> Vector:
        for step in reversed(self.maps):
            scenario = step.decode(scenario)
        return scenario

    def encode(self, values: Vector) -> Vector | None:
        for step in self.maps:
            if (encoded := step.encode(values)) is None:
                return None
            values = encoded
        return values


def reformulated(problem: Problem) -> tuple[Problem, ScenarioMap]:
    """An equivalent problem that has a switched form, and the way back to the user's scenarios."""
    names = registry().names("reformulation")
    steps: list[Reformulation] = [registry().create("reformulation", name) for name in names]
    maps = []
    for step in sorted(steps, key=lambda step: step.order):
        if not step.unavailable() and step.accepts(problem):
            problem, back = step.apply(problem)
            maps.append(back)
    return problem, _Chain(tuple(maps))
