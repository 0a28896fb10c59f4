"""A result as the author of the model sees it, with nothing that a reader added."""

import math
from collections.abc import Mapping

from attrs import evolve

from lagro.problem import Problem
from lagro.result import Result
from lagro.tolerances import CANCELLED


def in_own_terms(result: Result, problem: Problem) -> Result:
    """Hide the auxiliary variables, and give each scenario by how it differs from the nominal one.

    A scenario from a list stays given by its values that are not 0.
    """
    if not (problem.nominal or problem.auxiliary):
        return result
    usual = problem.nominal if problem.scenarios is None else {}

    def own(values: Mapping[str, float]) -> dict[str, float]:
        return {name: value for name, value in values.items() if name not in problem.auxiliary}

    def changes(nonzero: Mapping[str, float]) -> dict[str, float]:
        return {
            name: value
            for name, value in own({**dict.fromkeys(usual, 0.0), **nonzero}).items()
            if not math.isclose(value, usual.get(name, 0.0), rel_tol=CANCELLED)
        }

    return evolve(
        result,
        first_stage=own(result.first_stage),
        worst_case=own(result.worst_case),
        response=own(result.response),
        ray=own(result.ray),
        worst_scenarios=tuple(
            evolve(worst, scenario=changes(worst.scenario)) for worst in result.worst_scenarios
        ),
        conflict=tuple(map(changes, result.conflict)),
        scenarios=tuple(map(changes, result.scenarios)),
        about={**result.about, "nominal": dict(problem.nominal)},
    )
