"""A heuristic oracle for lagro."""

import numpy as np
from attrs import field, frozen, validators

import lagro
from lagro.arrays import Vector
from lagro.contracts import Finding, Oracle
from lagro.search import Search

LAGRO_API_VERSION = 1


@frozen
class Greedy(Oracle):
    """Flips the parameter that hurts the plan most, again and again."""

    name = "greedy"
    heuristic = True

    steps: int = field(default=20, validator=validators.ge(1), metadata={"help": "The most flips."})

    def find(self, search: Search, plan: Vector, threshold: float) -> Finding:
        uncertainty = search.form.uncertainty
        current = search.solve_recourse(plan, search.scenarios[0])
        for _ in range(self.steps):
            flips = np.abs(current.scenario - np.eye(uncertainty.size))
            outcomes = [search.solve_recourse(plan, flip) for flip in flips if flip in uncertainty]
            worst = max(outcomes, key=lambda outcome: outcome.value, default=current)
            if worst.value <= current.value:
                break
            current = worst
        # It gives no bound, so lagro has an exact oracle prove the final plan.
        return Finding([current.scenario])


@lagro.hookimpl
def lagro_oracles() -> list[type[Oracle]]:
    return [Greedy]
