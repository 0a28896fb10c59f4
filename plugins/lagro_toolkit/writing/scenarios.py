"""The scenarios of a written master, each as the values of all uncertain variables."""

from collections.abc import Iterable, Mapping

import numpy as np
from attrs import evolve

from lagro.arrays import Vector
from lagro.errors import InputError
from lagro.formulation.real_scenarios import Polytope
from lagro.formulation.switching import switched_form
from lagro.problem import Problem, Stage
from lagro.rewriting import reformulated, scenario_values
from lagro.tolerances import TYPED
from lagro_toolkit.proofs.corners import Roles, corners

_MOST_SCENARIOS = 100_000
_MOST_ENTRIES = 20_000_000  # of all copies together: a file of about a gigabyte
_ADVICE = "Give `scenarios`, such as those of a result, to write the master over them."


def all_scenarios(problem: Problem) -> list[Vector]:
    """Scenarios among which every plan has a worst one."""
    done = reformulated(evolve(problem, whole_scenarios=True))
    form = switched_form(done.problem)
    limit = min(_MOST_SCENARIOS, _MOST_ENTRIES // (problem.constraints.matrix.nnz + 1) + 1)
    if not isinstance(form.uncertainty, Polytope):
        members = form.uncertainty.members(limit)
    elif (roles := Roles.of(form)).convex and roles.listed.all():
        members = corners(form, limit)
    else:
        raise InputError(f"A worst case may lie anywhere in this continuous set. {_ADVICE}")
    if members is None:
        raise InputError(f"The extensive form has over {limit:,} scenarios. {_ADVICE}")
    size = len(problem.variables.of(Stage.UNCERTAIN))
    decoded = (done.decode(m, None)[:size] + 0.0 for m in members + 0.0 if m in form.uncertainty)
    if not (distinct := {point.tobytes(): point for point in decoded}):
        raise InputError("The uncertainty set is empty.")
    return list(distinct.values())


def given_scenarios(problem: Problem, scenarios: Iterable[Mapping[str, float]]) -> list[Vector]:
    listed = list(scenarios) if isinstance(scenarios, Iterable) else [scenarios]
    if not listed or not all(isinstance(scenario, Mapping) for scenario in listed):
        raise InputError("`scenarios` must be a list of one or more dicts of values by name.")
    points = []
    for number, scenario in enumerate(listed):
        try:
            points.append(scenario_values(problem, scenario))
        except InputError as error:
            raise InputError(f"scenarios[{number}]: {error}") from None
        if fault := _fault(problem, points[-1]):
            raise InputError(f"scenarios[{number}] is outside the uncertainty set: it {fault}.")
    return points


def _fault(problem: Problem, point: Vector) -> str | None:
    variables, rows, conditions = problem.variables, problem.constraints, problem.conditions
    uncertain, values = variables.of(Stage.UNCERTAIN), np.zeros(len(variables.names))
    values[uncertain] = point
    nearest = np.clip(
        np.where(variables.integer, values.round(), values), variables.lower, variables.upper
    )
    for j in uncertain[~np.isclose(point, nearest[uncertain], *TYPED)][:1]:
        return f"sets {variables.names[j]!r} to {values[j]:g}"
    if (
        problem.scenarios is not None
        and not np.isclose(problem.scenarios, point, *TYPED).all(axis=1).any()
    ):
        return "is not in the list"
    own = problem.binds_adversary & ~problem.rows_with(variables.stage != Stage.UNCERTAIN)
    own[conditions.row] &= nearest[conditions.parameter] == conditions.value
    activity, (relative, absolute) = rows.matrix @ values, TYPED
    miss = np.maximum(rows.lower - activity, activity - rows.upper)
    for row in np.flatnonzero(
        own & (miss > absolute + relative * (abs(rows.matrix) @ abs(values)))
    )[:1]:
        return f"breaks {rows.names[row]!r}"
    return None
