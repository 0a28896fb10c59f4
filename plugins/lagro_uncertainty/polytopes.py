"""Continuous uncertainty that stays continuous: what is refused, and the unit box for the rest."""

import numpy as np
from attrs import evolve, frozen

from lagro.arrays import Mask, Vector
from lagro.contracts import Reformulated, Reformulation
from lagro.errors import InputError
from lagro.formulation.algebra import diagonal
from lagro.formulation.projected import auxiliaries
from lagro.problem import OBJECTIVE, Problem, Stage
from lagro_uncertainty.editing import new_variables, some_variables
from lagro_uncertainty.region import (
    has_continuous,
    require_resolution,
    set_aside,
    set_rows,
    uncertain_ranges,
)
from lagro_uncertainty.substitution import Change, substituted

_OTHER_SETS = (
    "You can make it an integer on a grid, or list scenarios, but either changes the set: "
    "the plan is then safe on those points only."
)


@frozen
class Polytopes(Reformulation):
    """Shifts and scales each continuous uncertain variable to [0, 1].

    Each needs a finite range. Auxiliaries stay as they are, unless a parameter is continuous too.
    """

    name = "polytopes"
    order = 60

    def accepts(self, problem: Problem) -> bool:
        return has_continuous(problem)

    def apply(self, problem: Problem, real_scenarios: bool) -> Reformulated:
        columns = problem.variables.of(Stage.UNCERTAIN)
        old = some_variables(problem.variables, columns)
        aside = set_aside(problem)
        lower, upper = uncertain_ranges(problem, aside)
        if np.any(lower > upper):  # Ξ is empty, and binaries with crossed bounds keep it so
            old = new_variables(old.names, Stage.UNCERTAIN, 1, 0, True)
            lower, upper = old.lower, old.upper
        moving = ~old.integer & (lower < upper) & ~aside
        _check_terms(problem, np.isin(np.arange(len(problem.cost)), columns[moving]))
        for j in np.flatnonzero(moving & np.isinf(upper - lower))[:1]:
            end = "lower" if np.isinf(lower[j]) else "upper"
            raise InputError(
                f"The uncertainty set is unbounded: nothing gives {old.names[j]!r} a finite {end} "
                "bound. Giving it one changes the set, so choose it to cover all that can happen."
            )
        require_resolution(problem, lower, upper, moving)
        offset, span = np.where(moving, lower, 0.0), np.where(moving, upper - lower, 1.0)
        box = evolve(old, lower=np.where(moving, 0, lower), upper=np.where(moving, 1, upper))
        change = Change(offset, diagonal(len(span), span), box)

        def decode(scenario: Vector, plan: Vector | None) -> Vector:
            return np.where(moving & (scenario == 1), upper, change.decode(scenario))

        return Reformulated(
            problem=substituted(problem, change),
            decode=decode,
            encode=lambda scenario: (scenario - offset) / span,
            note="a scenario is a real vector" if (moving & ~auxiliaries(problem)).any() else "",
        )


def _check_terms(problem: Problem, continuous: Mask) -> None:
    """Refuse the terms in these variables that no oracle can maximise over."""
    variables, products, names = problem.variables, problem.products, problem.variables.names
    for column in problem.conditions.parameter[continuous[problem.conditions.parameter]][:1]:
        raise InputError(f"{names[column]!r} controls an indicator, so it must be binary.")

    def term(k: int) -> str:
        row = products.row[k]
        place = (
            "objective" if row == OBJECTIVE else f"constraint {problem.constraints.names[row]!r}"
        )
        one, other = names[products.parameter[k]], names[products.variable[k]]
        return f"The {place} multiplies the continuous uncertain variable {one!r} by {other!r}"

    real = continuous[products.parameter]
    for k in np.flatnonzero(real & continuous[products.variable])[:1]:
        if products.row[k] in set_rows(problem):
            raise InputError(
                f"{term(k)}, so the uncertainty set is an ellipsoid or has another curved side. "
                "It must be a polytope. Linear constraints around it change the set: a larger one "
                "gives a plan that is safe, and may cost more."
            )
        raise InputError(f"{term(k)}, which is continuous and uncertain too. {_OTHER_SETS}")
    in_row = real & (products.row != OBJECTIVE)
    in_row &= variables.stage[products.variable] == Stage.RECOURSE
    if in_row.any():
        lower, upper = variables.lower, variables.upper
        discrete = (variables.integer & np.isfinite(upper - lower)) | (lower == upper)
        for k in np.flatnonzero(in_row & ~discrete[products.variable])[:1]:
            raise InputError(
                f"{term(k)}, a recourse variable. In a constraint, that is solved only for an "
                f"integer recourse variable with finite bounds. {_OTHER_SETS}"
            )
