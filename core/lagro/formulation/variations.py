"""Two related problems that together decide whether a problem is unbounded."""

import numpy as np
from attrs import evolve

from lagro.arrays import Vector
from lagro.formulation.algebra import new_columns
from lagro.formulation.form import Form
from lagro.program import Columns, Rows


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
