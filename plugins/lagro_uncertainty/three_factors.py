"""Terms such as `hit * (1 - guard) * flow`, in which the plan can disarm a parameter."""

import numpy as np
from attrs import evolve, frozen

from lagro.arrays import Indices, Mask, Vector
from lagro.contracts import Reformulated, Reformulation
from lagro.errors import InputError
from lagro.formulation.algebra import picking, scaled_rows
from lagro.problem import Problem, Products, Stage, Triples
from lagro_uncertainty.decision_bounds import decision_bounds
from lagro_uncertainty.editing import extended, joined_products, new_rows, new_variables


@frozen
class ThreeFactors(Reformulation):
    """Gives the product of the two decisions a variable, which the parameter then multiplies."""

    name = "three-factors"
    order = 15

    def accepts(self, problem: Problem) -> bool:
        return bool(len(problem.triples.row))

    def apply(self, problem: Problem, real_scenarios: bool) -> Reformulated:
        terms, products, variables = problem.triples, problem.products, problem.variables
        moves = (variables.lower < variables.upper)[terms.decision]
        # Beside a term `ξ·y` of the other sign, it is `(1 − x)·y` that the parameter acts on.
        keys = [
            np.stack([each.row, each.parameter, each.variable, sign * each.coefficient > 0])
            for each, sign in ((products, 1), (terms, -1))
        ]
        label = np.unique(np.hstack(keys), axis=1, return_inverse=True)[1].ravel()
        off = moves & np.isin(label[len(products.row) :], label[: len(products.row)])
        step, part = gated(problem, terms.decision[moves], ~off[moves], terms.variable[moves])
        whole = np.where(moves, off, variables.lower[terms.decision])
        on_whole = Products(
            row=terms.row,
            parameter=terms.parameter,
            variable=terms.variable,
            coefficient=terms.coefficient * whole,
        )
        on_part = Products(
            row=terms.row[moves],
            parameter=terms.parameter[moves],
            variable=part,
            coefficient=np.where(off, -terms.coefficient, terms.coefficient)[moves],
        )
        products = joined_products(products, on_whole, on_part)
        linear = evolve(step.problem, products=products, triples=Triples())
        return evolve(step, problem=linear, note="terms that the plan disarms")


def gated(
    problem: Problem, decision: Indices, on: Mask, variable: Indices
) -> tuple[Reformulated, Indices]:
    """Add `u = a·y` for each `variable`, where `a` is 1 if the binary `decision` equals `on`.

        L·a ≤ u ≤ U·a,    L·(1 − a) ≤ y − u ≤ U·(1 − a),    for `y` in `[L, U]`

    Returns the larger problem, and the position of each `u`.
    """
    if not len(variable):
        return Reformulated(problem=problem), variable
    old = problem.variables
    distinct, which = np.unique([decision, on, variable], axis=1, return_inverse=True)
    decision, on, variable = distinct[0], distinct[1] == 1, distinct[2]
    lower, upper = (bounds[variable] for bounds in decision_bounds(problem))
    for k in np.flatnonzero(~np.isfinite(lower) | ~np.isfinite(upper))[:1]:
        raise InputError(
            f"The decision {old.names[decision[k]]!r} switches what a scenario does to "
            f"{old.names[variable[k]]!r}, which needs finite bounds for that, and the constraints "
            f"imply none. Give {old.names[variable[k]]!r} bounds that every best response keeps."
        )
    names = [
        f"{old.names[y]}#{old.names[x]}={value}#{len(old.names)}" for x, value, y in distinct.T
    ]
    stage, width = old.stage[variable], len(old.names) + len(variable)
    parts = new_variables(
        names, stage, np.minimum(lower, 0), np.maximum(upper, 0), old.integer[variable]
    )
    u, y = picking(np.arange(len(old.names), width), width), picking(variable, width)
    a = picking(decision, width, np.where(on, 1.0, -1.0))  # plus 1 where it is not `on`
    name, needed = "what the plan disarms", lower != 0
    rows = [
        new_rows(name, u - scaled_rows(a, upper), -np.inf, upper * ~on),
        new_rows(name, (u - scaled_rows(a, lower))[needed], (lower * ~on)[needed], np.inf),
        new_rows(name, y - u + scaled_rows(a, upper), -np.inf, upper * on),
        new_rows(name, y - u + scaled_rows(a, lower), lower * on, np.inf),
    ]
    first = stage == Stage.FIRST
    gates, values = (old.of(Stage.FIRST).searchsorted(c[first]) for c in (decision, variable))

    def lift(plan: Vector) -> Vector:
        return np.append(plan, (plan[gates] == on[first]) * plan[values])

    step = Reformulated(problem=extended(problem, parts, rows), lift=lift)
    return step, len(old.names) + which.ravel()
