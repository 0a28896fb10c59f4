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

from lagro.arrays import Vector
from lagro.formulation.algebra import Builder, diagonal, new_columns
from lagro.formulation.intervals import least, most
from lagro.program import Program, Purpose, Request, Rows
from lagro_toolkit.proofs.claim import Claim
from lagro_toolkit.proofs.proved_lp import ProvedLp
from lagro_toolkit.proofs.sides_dual import RateBounds, SidesDual


def is_transportation(dual: SidesDual) -> bool:
    """Whether the argument above applies."""
    arcs = dual.matrix.tocsc()
    shaped = (np.diff(arcs.indptr) == 2).all() and not arcs.sum(axis=0).any()
    signed = not dual.equation.any() and not dual.free.any() and (dual.cost >= 0).all()
    return bool(arcs.nnz and shaped and signed and (np.abs(arcs.data) == 1).all())


def monotone_bounds(claim: Claim, dual: SidesDual) -> RateBounds | None:
    """Bounds that hold for every feasible scenario, or None if they are not finite."""
    lowest, highest = _range_of_sides(claim, dual)
    height, infinite = len(dual.side), np.full(len(dual.side), np.inf)
    columns = new_columns(len(dual.cost), cost=dual.cost)
    model = claim.search.load(
        Program(columns, Rows(dual.matrix, lowest, infinite), purpose=Purpose.RECOURSE)
    )

    def duals_at(sides: Vector) -> Vector | None:
        model.set_sides(np.arange(height), sides, infinite)
        duals = model.solve(Request(tight=True)).duals
        return None if duals is None else np.maximum(duals, 0)

    low, high = duals_at(lowest), duals_at(highest)
    if high is None:
        high = np.zeros(height)
        for anchor in np.flatnonzero(lowest < 0):
            anchored = duals_at(np.where(np.arange(height) == anchor, -np.inf, highest))
            if anchored is None:
                return None
            high = np.maximum(high, anchored)
            claim.check()
    if low is None or not claim.trusts(high):
        return None
    box = low, np.maximum(low, high)
    return RateBounds(least(dual.moves, *box), most(dual.moves, *box), box)


def _range_of_sides(claim: Claim, dual: SidesDual) -> tuple[Vector, Vector]:
    """The least and the greatest side of each row, over the LP relaxation of the set."""
    flips, builder = dual.fixed.flips, Builder()
    made = builder.columns(flips.size, 0, 1)
    builder.require(flips.weights @ made, upper=flips.room)
    lp = ProvedLp(claim.search, builder.program(np.zeros(flips.size) @ made))
    shifts = (dual.moves.T @ diagonal(flips.size, dual.size)).tocsr()
    reach = np.stack([-shifts.minimum(0).sum(axis=1), shifts.maximum(0).sum(axis=1)])
    for row in np.flatnonzero(np.diff(shifts.indptr) > 1):
        for end, sign in enumerate((-1, 1)):
            if (bound := lp.highest(sign * shifts[[row]].toarray()[0])) is not None:
                reach[end, row] = min(reach[end, row], bound)
    return dual.side - reach[0], dual.side + reach[1]
