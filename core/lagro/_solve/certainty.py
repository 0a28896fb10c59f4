"""A problem in which the scenario is known, whether it lies in the uncertainty set or not."""

import numpy as np
from attrs import evolve

from lagro.arrays import Vector
from lagro.problem import Problem, Stage


def certain(problem: Problem, scenario: Vector) -> Problem:
    """The problem whose only scenario has these values of all its uncertain variables."""
    variables, rows, in_set = problem.variables, problem.constraints, problem.binds_adversary
    known, lower, upper = (
        variables.stage == Stage.UNCERTAIN,
        variables.lower.copy(),
        variables.upper.copy(),
    )
    lower[known] = upper[known] = scenario
    return evolve(
        problem,
        variables=evolve(variables, lower=lower, upper=upper, integer=variables.integer & ~known),
        constraints=evolve(
            rows,
            lower=np.where(in_set, -np.inf, rows.lower),
            upper=np.where(in_set, np.inf, rows.upper),
        ),
        uncertainty_set=(),
        scenarios=scenario[None],
    )
