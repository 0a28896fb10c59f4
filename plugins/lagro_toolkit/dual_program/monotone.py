"""A box for the duals of a transportation problem, from how they move with its sides.

Let every row be `≥`, let `d ≥ 0`, and let each column have one `+1` and one `−1`. The duals then
satisfy `μ_i − μ_j ≤ d` and `μ ≥ 0`, so the entrywise least and greatest of two duals are duals. If
`μ` is optimal for sides `b`, and `ν` for sides `c ≥ b`, comparing objectives shows that
`min(μ, ν)` is optimal for `b` and `max(μ, ν)` for `c`. So some optimal dual of each scenario lies
between optimal duals for the lowest and the highest sides.

The highest sides may be infeasible. But the least optimal dual of a feasible scenario is 0 at some
row whose side is negative, or else all its positive entries could be lowered at no loss. So it is
enough to take the highest sides once for each such row, with that row's dual held at 0.

The box says nothing of infeasible scenarios, which need a proof of their own.
"""

import numpy as np
from attrs import evolve

from lagro.arrays import Matrix, Vector
from lagro.formulation.algebra import chosen, picking, scaled_rows
from lagro.formulation.intervals import least, most
from lagro.program import Program, Purpose, Request, Rows
from lagro_toolkit.dual_program.bilinear import Bilinear
from lagro_toolkit.proofs.claim import Claim
from lagro_toolkit.proofs.proved_lp import ProvedLp


def monotone_box(claim: Claim, bilinear: Bilinear) -> Vector | None:
    """Bounds on `v` for every feasible scenario. None if the argument does not apply."""
    dual = _transportation(bilinear) if claim.search.form.network else None
    if dual is None:
        return None
    every = np.arange(len(dual.columns.cost))
    units = bilinear.definitions[:, every]
    lowest, highest = dual.columns.cost + _range_of_shifts(claim, bilinear, units)
    model = claim.search.load(dual)

    def duals_at(sides: Vector, anchor: int = -1) -> Vector | None:
        model.set_costs(every, -sides)
        model.set_bounds(every, dual.columns.lower, np.where(every == anchor, 0.0, np.inf))
        duals = model.solve(Request(tight=True)).values
        return None if duals is None else np.maximum(duals, 0)

    low, high = duals_at(lowest), duals_at(highest)
    if high is None:
        high = np.zeros(len(every))
        for anchor in np.flatnonzero(lowest < 0).tolist():
            if (anchored := duals_at(highest, anchor)) is None:
                return None
            high = np.maximum(high, anchored)
            claim.check()
    if low is None or not claim.trusts(high):
        return None
    box = np.zeros((2, len(bilinear.duals.columns.cost)))
    box[:, every] = own = low, np.maximum(low, high)
    box[:, bilinear.rate] = least(units, *own), most(units, *own)
    return box


def _transportation(bilinear: Bilinear) -> Program | None:
    """`V` without the columns and rows that only define rates, if it has the shape above."""
    if len(bilinear.twinned) or (bilinear.open_at >= 0).any():
        return None
    columns, rows = bilinear.duals.columns, bilinear.duals.rows
    added = len(np.unique(bilinear.rate[np.diff(bilinear.definitions.indptr) > 1]))
    own, kept = np.arange(len(columns.cost) - added), np.arange(len(rows.lower) - added)
    columns, arcs = chosen(columns, own), rows.matrix[kept][:, own]
    shaped = (np.diff(arcs.indptr) == 2).all() and not arcs.sum(axis=1).any()
    signed = not columns.lower.any() and (columns.upper == np.inf).all()
    costs = (rows.lower[kept] <= 0).all() and (rows.upper[kept] == np.inf).all()
    if not (arcs.nnz and shaped and signed and costs):
        return None
    return Program(columns, Rows(arcs, rows.lower[kept], rows.upper[kept]), None, Purpose.RECOURSE)


def _range_of_shifts(claim: Claim, bilinear: Bilinear, units: Matrix) -> Vector:
    """The least and the most that each side moves, over the LP relaxation of the set."""
    region = bilinear.scenarios
    columns = evolve(region.columns, integer=np.zeros_like(region.columns.integer))
    lp = ProvedLp(claim.search, evolve(region, columns=columns))
    owners = picking(bilinear.parameter, len(columns.cost))
    shifts = (scaled_rows(units, bilinear.weight).T @ owners).tocsr()
    reach = np.array([shifts.minimum(0).sum(axis=1), shifts.maximum(0).sum(axis=1)])
    for row in np.flatnonzero(np.diff(shifts.indptr) > 1):
        for end, sign in enumerate((-1, 1)):
            if (bound := lp.highest(sign * shifts[[row]].toarray()[0])) is not None:
                reach[end, row] = sign * min(sign * reach[end, row], bound)
    return reach
