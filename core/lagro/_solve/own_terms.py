"""A result as the author of the model sees it, with nothing that a reader added."""

import math
from collections.abc import Mapping

from attrs import evolve

from lagro.problem import Problem
from lagro.result import Result
from lagro.tolerances import ROUNDING


def in_own_terms(result: Result, problem: Problem) -> Result:
    """The result without auxiliary variables, and with its scenarios as `changes`."""
    if not (problem.nominal or problem.auxiliary):
        return result
    return evolve(
        result,
        first_stage=own(problem, result.first_stage),
        worst_case=own(problem, result.worst_case),
        response=own(problem, result.response),
        ray=own(problem, result.ray),
        worst_scenarios=tuple(
            evolve(worst, scenario=changes(problem, worst.scenario))
            for worst in result.worst_scenarios
        ),
        distribution=tuple(
            evolve(each, scenario=changes(problem, each.scenario)) for each in result.distribution
        ),
        conflict=tuple(changes(problem, scenario) for scenario in result.conflict),
        scenarios=tuple(changes(problem, scenario) for scenario in result.scenarios),
        about={**result.about, "nominal": dict(problem.nominal)},
    )


def own(problem: Problem, values: Mapping[str, float]) -> dict[str, float]:
    return {name: value for name, value in values.items() if name not in problem.auxiliary}


def changes(problem: Problem, nonzero: Mapping[str, float]) -> dict[str, float]:
    """A scenario by the values that differ from those of a name which is left out.

    Those are the nominal values, or with a list of scenarios 0.
    """
    usual = problem.nominal if problem.scenarios is None else {}
    return {
        name: value
        for name, value in own(problem, {**dict.fromkeys(usual, 0.0), **nonzero}).items()
        if not math.isclose(value, usual.get(name, 0.0), rel_tol=ROUNDING)
    }
