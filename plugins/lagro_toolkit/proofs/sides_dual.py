"""The dual of a recourse whose scenario moves only the sides, in standard form.

    Q(z) = constant + slope @ z + max { rᵀμ + Σ_j size_j z_j p_j :  Wᵀμ ≤ d,  p = Hᵀμ }

Here the recourse is `min { dᵀy : W y ≥ r + H diag(size) z, y ≥ 0 }`, in which upper bounds are
rows, and the largest entry of each column of `H` is ±1. So `p_j` is the *rate* at which the cost
grows with flip `j`.
"""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from lagro.arrays import Indices
from lagro.formulation.algebra import Affine, Builder, diagonal, picking, scaled_rows, stacked
from lagro.formulation.intervals import row_maxima
from lagro_toolkit.proofs.fixed_plan import FixedPlan


class SidesDual:
    """The data of the formula above, for a plan that leaves no switch.

    Attributes:
        equation: The rows whose dual is free.
        free: The columns whose dual row is an equation.
    """

    def __init__(self, fixed: FixedPlan) -> None:
        columns, rows = fixed.recourse.columns, fixed.recourse.rows
        has_lower, has_upper = np.isfinite(columns.lower), np.isfinite(columns.upper)
        anchor = np.where(has_lower, columns.lower, np.where(has_upper, columns.upper, 0.0))
        direction = np.where(has_upper & ~has_lower, -1.0, 1.0)
        floors, capped = np.isfinite(rows.lower), np.flatnonzero(has_lower & has_upper)
        roofs = np.isfinite(rows.upper) & (rows.lower < rows.upper)
        row = np.concatenate([np.flatnonzero(floors), np.flatnonzero(roofs)])
        sign = np.repeat([1.0, -1.0], [floors.sum(), roofs.sum()])
        side = np.concatenate([rows.lower[floors], rows.upper[roofs]]) - (rows.matrix @ anchor)[row]
        signed = scaled_rows(rows.matrix[row], sign) @ diagonal(len(anchor), direction)

        self.fixed, self.free = fixed, ~has_lower & ~has_upper
        self.matrix = stacked([signed, picking(capped, len(anchor), -1.0)], len(anchor))
        self.side = np.concatenate([sign * side, (columns.lower - columns.upper)[capped]])
        self.equation = np.append(
            (rows.lower == rows.upper)[row], np.zeros(len(capped), dtype=bool)
        )
        self.cost = direction * columns.cost
        self.constant = fixed.recourse.constant + float(columns.cost @ anchor)
        moves = stacked([scaled_rows(fixed.shift[row], -sign).T.tocsr()], len(self.side))
        self.size = row_maxima(moves, np.abs(moves.data))
        self.moves = scaled_rows(moves, 1 / np.where(self.size > 0, self.size, 1))
        """`Hᵀ`."""

    def duals(self, builder: Builder) -> Affine:
        """Add `μ`, with the dual rows."""
        duals = builder.columns(len(self.side), np.where(self.equation, -np.inf, 0.0))
        floor = np.where(self.free, self.cost, -np.inf)
        builder.require(self.matrix.T.tocsr() @ duals, floor, self.cost)
        return duals

    def parallel(self) -> list[Indices]:
        """The flips, in groups that have the same column of `H`."""
        groups, moves = defaultdict(list), self.moves
        for flip, (start, end) in enumerate(zip(moves.indptr, moves.indptr[1:], strict=False)):
            column = moves.indices[start:end].tobytes(), moves.data[start:end].round(12).tobytes()
            groups[column].append(flip)
        return [np.array(group) for group in groups.values()]
