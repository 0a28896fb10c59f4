"""Binary modes that no optimal response needs, such as a battery's "charge or drain, not both".

A *mode* is a costless binary that shuts some columns at 0 and others at 1. If no optimum of the
LP relaxation uses a column of each kind, the mode can be rounded, and the relaxation is exact.

Write `v ≥ 0` for the LP's columns and surpluses, and `t ≥ 0` for their dual slacks. At an optimum,
`t v = 0`. So if columns `a` and `b` are both used, `t_a = t_b = 0`. Let `T` hold each `i` for which
`t_a + t_b + t_i > 0` on the whole dual polyhedron. Then `v` is 0 on `T`, which cannot be if
`Σ_T v > 0` for every response to every scenario.
"""

from itertools import product

import numpy as np

from lagro.arrays import Indices
from lagro.formulation.algebra import Affine, Builder, diagonal
from lagro.program import Purpose
from lagro.tolerances import FEASIBLE, ROUNDING
from lagro_toolkit.proofs.claim import Claim
from lagro_toolkit.proofs.proved_lp import ProvedLp
from lagro_toolkit.proofs.sides_dual import SidesDual

_MOST_PAIRS = 1000
_MOST_NEAR = 100  # candidates for `T`, for each pair


def modes_are_needless(claim: Claim) -> bool:
    """Whether the plan's recourse costs what its LP relaxation does, in every scenario."""
    if len(claim.fixed.recourse.switches) or not claim.trusts(0.0):
        return False
    dual = SidesDual(claim.fixed)
    pairs = _exclusive_pairs(dual)
    if pairs is None or len(pairs) > _MOST_PAIRS:
        return False
    slacks, amounts = _dual_slacks(claim, dual), _amounts(claim, dual)
    for pair in pairs:
        positive = [i for i in _near(dual, pair) if slacks.never_all_zero([*pair, i])]
        if not amounts.never_all_zero(positive):
            return False
        claim.check()
    return True


def _exclusive_pairs(dual: SidesDual) -> list[tuple[int, int]] | None:
    """The columns that a mode keeps apart, or None if some integer is no mode."""
    columns, by_column = dual.fixed.recourse.columns, dual.matrix.T.tocsr()
    awkward = dual.equation | (abs(dual.moves).sum(axis=0) > 0)
    awkward |= (dual.matrix != 0) @ (columns.integer + 2.0 * dual.free) > 1
    pairs: list[tuple[int, int]] = []
    for mode in np.flatnonzero(columns.integer):
        span = slice(*by_column.indptr[mode : mode + 2])
        rows, entries = by_column.indices[span], by_column.data[span]
        # With the columns that it shuts at 0, each row must hold at either value of the mode.
        holds = dual.side[rows] <= np.minimum(entries, 0) + ROUNDING * np.abs(entries)
        plain = (columns.lower[mode], columns.upper[mode], columns.cost[mode]) == (0, 1, 0)
        if not plain or awkward[rows].any() or not holds.all():
            return None
        shut = [dual.matrix[rows[sign * entries > 0]] for sign in (1, -1)]
        pairs += product(*(sorted(set(each.indices[each.data < 0]) - {mode}) for each in shut))
    return pairs


def _near(dual: SidesDual, pair: tuple[int, int]) -> Indices:
    """The columns that share a row with the pair, and then the rows of those columns."""
    links = abs(dual.matrix)
    columns = (links[:, list(pair)].sum(axis=1) @ links > 0) & ~dual.free
    rows = (links @ columns > 0) & ~dual.equation
    return np.flatnonzero(np.append(columns, rows))[:_MOST_NEAR]


class _Polyhedron:
    """The rows of a builder, and some expressions that they keep at least 0."""

    def __init__(self, claim: Claim, builder: Builder, parts: list[Affine]) -> None:
        values = builder.columns(sum(part.size for part in parts), -np.inf)
        self._columns, start = values.matrix.indices, 0
        for part in parts:
            builder.require(values[np.arange(start, start + part.size)] - part, 0.0, 0.0)
            start += part.size
        program = builder.program(np.zeros(values.size) @ values, Purpose.RECOURSE)
        self._lp, self._width = ProvedLp(claim.search, program), len(program.columns.cost)

    def never_all_zero(self, chosen: list[int]) -> bool:
        """Whether the sum of these expressions is proved to be positive."""
        gains = np.zeros(self._width)
        gains[self._columns[chosen]] = -1
        highest = self._lp.highest(gains)
        return highest is not None and highest < -FEASIBLE


def _dual_slacks(claim: Claim, dual: SidesDual) -> _Polyhedron:
    """`t`: the reduced costs, and then the rows' duals."""
    builder = Builder()
    duals = dual.duals(builder)
    return _Polyhedron(claim, builder, [dual.cost - dual.matrix.T.tocsr() @ duals, duals])


def _amounts(claim: Claim, dual: SidesDual) -> _Polyhedron:
    """`v`: the columns, and then the rows' surpluses, over the relaxation of the set."""
    builder, allowed = Builder(), dual.fixed.flips
    response = builder.columns(len(dual.cost), np.where(dual.free, -np.inf, 0.0))
    flips = builder.columns(allowed.size, 0, 1)
    builder.require(allowed.weights @ flips, upper=allowed.room)
    moves = (dual.moves.T @ diagonal(allowed.size, dual.size)).tocsr()
    surplus = dual.matrix @ response - moves @ flips - dual.side
    builder.require(surplus, 0.0, np.where(dual.equation, 0.0, np.inf))
    return _Polyhedron(claim, builder, [response, surplus])
