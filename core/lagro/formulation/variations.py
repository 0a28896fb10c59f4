"""Related problems: two that decide whether a form is unbounded, and one that relaxes it."""

from typing import Any

import numpy as np
from attrs import evolve

from lagro.arrays import Indices, Mask, Matrix, Vector
from lagro.formulation.algebra import new_columns
from lagro.formulation.form import Form
from lagro.formulation.intervals import row_maxima
from lagro.program import Columns, Rows
from lagro.tolerances import HUGE_LIMIT, TIE_COST, WIDEST_COSTS


def without_costs(form: Form) -> Form:
    """The problem of finding a plan that survives every scenario."""
    plan = evolve(form.plan, cost=np.zeros_like(form.plan.cost))
    response = evolve(form.response, cost=np.zeros_like(form.response.cost))
    terms = form.terms and form.terms[~form.terms.in_cost]
    return evolve(form, plan=plan, response=response, constant=0.0, tighter=None, terms=terms)


def directions(form: Form) -> Form:
    """The problem of finding a direction, within the unit box, that improves in every scenario.

    Its optimum is negative exactly if there is one. Integers drop out, as a ray can be rescaled.
    """

    def cone(side: Vector) -> Vector:
        return np.where(np.isfinite(side), 0.0, side)

    def boxed(columns: Columns) -> Columns:
        lower, upper = (np.clip(cone(bound), -1, 1) for bound in (columns.lower, columns.upper))
        return new_columns(len(lower), lower, upper, cost=columns.cost)

    def through_zero(rows: Rows) -> Rows:
        return Rows(rows.matrix, cone(rows.lower), cone(rows.upper))

    plan, response = boxed(form.plan), boxed(form.response)
    moves = np.concatenate([plan.lower < plan.upper, response.lower < response.upper, [False]])
    return Form(
        plan=plan,
        plan_rows=through_zero(form.plan_rows),
        uncertainty=form.uncertainty,
        response=response,
        rows=through_zero(form.rows),
        technology=form.technology,
        upper_slope=form.upper_slope,
        switches=form.switches[~form.is_copy[form.switches.column]],
        twin=form.twin,
        constant=0.0,
        units=form.units,
        terms=form.terms and form.terms[moves[form.terms.column]],
    )


def alike(form: Form, plan: Vector, scenarios: Vector) -> tuple[Vector, Indices]:
    """The scenarios that a plan can tell apart, and the place of each of these among them.

    A parameter is set to 0 if it only switches off columns that the plan holds at 0 anyway.
    """
    switches, felt = form.switches, np.zeros(form.uncertainty.size, np.bool_)
    held = (form.upper_at(plan) == 0) & (form.response.lower == 0)
    felt[switches.parameter[~held[switches.column] | (switches.level != 0)]] = True
    felt[form.terms.parameter if form.terms else []] = True
    seen: dict[bytes, int] = {}
    reduced = scenarios * felt + 0.0
    places = np.array([seen.setdefault(row.tobytes(), len(seen)) for row in reduced], dtype=np.intp)
    return reduced[np.unique(places, return_index=True)[1]], places


def without_extremes(form: Form) -> Form:
    """A relaxation without the numbers that mislead solvers, or `form` itself if it has none.

    They are the bounds and sides that stand for infinity, and the costs that only break ties. The
    side of a big-M row is as large as one of its coefficients, and stays.
    """
    dropped: list[Mask] = []

    def opened(lower: Vector, upper: Vector, beyond: Vector | float) -> dict[str, Any]:
        dropped.extend(
            [np.isfinite(lower) & (lower < -beyond), np.isfinite(upper) & (upper > beyond)]
        )
        return {
            "lower": np.where(dropped[-2], -np.inf, lower),
            "upper": np.where(dropped[-1], np.inf, upper),
        }

    def largest(*matrices: Matrix) -> Vector:
        found: Vector = np.max([row_maxima(m, np.abs(m.data), 1.0) for m in matrices], axis=0)
        return HUGE_LIMIT * found

    plan, response, first, later = form.plan, form.response, form.plan_rows, form.rows
    tiny = min(TIE_COST, np.abs(response.cost).max(initial=0) / WIDEST_COSTS)
    ties = (response.cost > 0) & (response.cost <= tiny) & (response.lower >= 0)
    response = evolve(response, cost=np.where(ties, 0.0, response.cost))
    relaxed = evolve(
        form,
        plan=evolve(plan, **opened(plan.lower, plan.upper, HUGE_LIMIT)),
        response=evolve(
            response, **opened(response.lower, response.upper, largest(form.upper_slope))
        ),
        plan_rows=evolve(first, **opened(first.lower, first.upper, largest(first.matrix))),
        rows=evolve(
            later, **opened(later.lower, later.upper, largest(later.matrix, form.technology))
        ),
    )
    if not any(mask.any() for mask in [ties, *dropped]):
        return form
    return evolve(relaxed, tighter=form.tighter and without_extremes(form.tighter))
