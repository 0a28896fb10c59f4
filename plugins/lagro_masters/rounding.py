"""A first plan from a fractional point."""

import numpy as np
from attrs import evolve

from lagro.arrays import Vector
from lagro.formulation.algebra import Builder
from lagro.formulation.recourse import plan_block
from lagro.program import Request
from lagro.search import Search
from lagro.tolerances import INTEGRAL

_REPAIR = Request(gap=0.01, node_limit=50)


def rounded(search: Search, point: Vector, threshold: float) -> Vector | None:
    """The plan `⌊point + threshold⌋`, or one near it if rows of `X` forbid that.

    Rows such as "on − was on = start − stop" seldom survive rounding. A small MILP then picks
    which integers rise, at a cost of `1 − threshold` less each one's fraction.
    """
    columns = search.form.plan
    plan = search.admitted(np.where(columns.integer, np.floor(point + threshold), point))
    if plan is not None or not columns.integer.all():
        return plan
    floor, builder = np.floor(point + INTEGRAL), Builder()
    near = evolve(columns, lower=floor, upper=np.minimum(columns.upper, floor + 1))
    chosen = plan_block(builder, evolve(search.form, plan=near))
    program = builder.program((1 - threshold - (point - floor)) @ chosen)
    values = search.load(program).solve(_REPAIR).values
    return None if values is None else search.admitted(values)
