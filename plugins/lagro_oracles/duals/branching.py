"""Branch and bound on the bilinear program.

A piece is split where the relaxation overstates a product: at its integer parameter, or else at its
rate. The new bound on the rate is multiplied by the rows of `U`, which makes the product exact at
that value. No big-M is needed, and each bound is recomputed from its LP's duals.

Bounds on a rate cannot cut off a ray, and may close in slowly, above all on a worst case inside
the set. Then the parameter's own range is split.
"""

import math
from collections.abc import Sequence

import numpy as np
from attrs import frozen

from lagro.arrays import Vector
from lagro.tolerances import INTEGRAL, TIGHT_TOLERANCE
from lagro_oracles.duals.ascent import Ascents
from lagro_toolkit.dual_program.ladder import Rung
from lagro_toolkit.dual_program.relaxation import Piece
from lagro_toolkit.proofs.claim import Claim

_NODE_SECONDS = 5e-4
_MARGIN = 0.1  # of a parameter's range, that each side of a split keeps
_ASCENTS = 0.15  # the share of the work that goes to ascents from the LPs' solutions
_MOST_DOUBTS = 20  # pieces whose LP is low enough, but whose duals miss a row
_LEAD = 8  # splits of a rate, after which it takes turns with its parameter
_MOST_CUTS = 300  # on the way to one piece: only rounding can need more
_PRIOR = 0.1  # the weight of the mean drop in a column's estimate, against one split of its own


@frozen
class _Branch:
    """A piece, and the split that made it: its side, its column, and the excess that it removed."""

    piece: Piece
    side: int = 0
    column: int = 0
    excess: float = 0.0


class Tree:
    """A depth-first search, which can be left and taken up again.

    Attributes:
        stuck: Whether it has met a piece that it can neither bound nor split.
    """

    def __init__(self, claim: Claim, rung: Rung, ascents: Ascents) -> None:
        relaxation, root, self.rung = rung.relaxation, rung.root, rung
        self._claim, self._relaxation, self._ascents = claim, relaxation, ascents
        self._bilinear, self._lifted = relaxation.bilinear, relaxation.lifted
        self._integer = self._bilinear.scenarios.columns.integer
        self._open, self._doubts, self.stuck = [_Branch(root)], 0, False
        self._start, self._climbing = claim.search.work, 0.0
        # For each side and column, how far the value has dropped, and for how much excess.
        self._drops, self._excesses = np.zeros((2, 2, len(root.lower)))

    @property
    def bound(self) -> float:
        """No scenario costs more."""
        return max([self._claim.level, *(branch.piece.bound for branch in self._open)])

    def step(self) -> None:
        """Bound the next piece, and split it if it may hold a worse scenario."""
        branch = self._open[-1]
        parts = [] if branch.piece.bound <= self._claim.level else self._parts(branch, False)
        if parts is None:
            parts = self._parts(branch, afresh=True)
        self.stuck = parts is None
        self._open[-1:] = [branch] if parts is None else parts
        self._claim.check(_NODE_SECONDS)

    def _parts(self, branch: _Branch, afresh: bool) -> Sequence[_Branch] | None:
        claim, piece = self._claim, self._relaxation.solved(branch.piece, afresh)
        value = max(piece.value if piece else -math.inf, claim.known.value)
        if branch.excess and max(value, branch.piece.value) < math.inf:
            self._drops[branch.side, branch.column] += max(branch.piece.value - value, 0)
            self._excesses[branch.side, branch.column] += branch.excess
        if piece is None:
            # With no dual at all, a scenario may also have no response. A finite bound denies that.
            return [] if self._bilinear.always_finite or branch.piece.bound < math.inf else None
        if piece.bound > claim.level and piece.point is not None:
            self._try(piece, piece.point)
        if piece.bound <= claim.level or claim.known.infeasible:
            return []
        self._doubts += afresh and piece.value <= claim.level
        if piece.point is None or len(piece.cuts) > _MOST_CUTS or self._doubts > _MOST_DOUBTS:
            return None
        return self._split(piece, piece.point) if afresh or piece.value > claim.level else None

    def _errors(self, piece: Piece, point: Vector) -> tuple[Vector, Vector]:
        """`u`, and by how much each product's column exceeds the product."""
        u = np.clip(point[: len(piece.lower)], piece.lower, piece.upper)[: len(self._integer)]
        true = u[self._bilinear.parameter] * point[self._lifted.rates]
        return u, point[self._lifted.products] - true

    def _try(self, piece: Piece, point: Vector) -> None:
        """Look for a worse scenario near the LP's solution."""
        claim, bilinear, (u, errors) = self._claim, self._bilinear, self._errors(piece, point)
        if piece.value - bilinear.weight @ errors > claim.level:
            member = claim.search.form.uncertainty.nearest(u[: bilinear.size])
            if member is not None:
                self._ascents.climb(member)
                claim.solve(member)
        before = claim.search.work
        if self._climbing <= _ASCENTS * (before - self._start) or piece.value == math.inf:
            self._ascents.follow(self._relaxation.duals_of(point))
            self._climbing += claim.search.work - before

    def _split(self, piece: Piece, point: Vector) -> Sequence[_Branch] | None:
        """Two pieces that leave out the LP's solution, or None if it is a true one."""
        claim, bilinear, (u, errors) = self._claim, self._bilinear, self._errors(piece, point)
        width = (piece.upper - piece.lower)[bilinear.parameter]
        excess = np.where(bilinear.open_at < 0, bilinear.weight * errors, abs(errors))
        excess[width <= TIGHT_TOLERANCE] = 0
        exact = np.maximum(excess, 0).sum() <= claim.search.precision(claim.level) / 10
        loose = np.where(self._integer, abs(u - u.round()), 0.0)
        # If the value is too high even with exact products, fractional integers are the cause.
        blamed = claim.level < piece.value - bilinear.weight @ errors < math.inf
        if exact or (blamed and loose[bilinear.parameter].max() <= INTEGRAL < loose.max()):
            return self._whole(piece, int(loose.argmax()), u, 0.0) if loose.any() else None

        columns = np.where(
            self._integer[bilinear.parameter], bilinear.parameter, self._lifted.rates
        )
        worst = int(
            (excess * (width if piece.value == math.inf else self._promise()[columns])).argmax()
        )
        parameter, rate = int(bilinear.parameter[worst]), int(self._lifted.rates[worst])
        if self._integer[parameter]:
            return self._whole(piece, parameter, u, excess[worst])
        split = [cut.column for cut in piece.cuts]
        lead = 0 if parameter in bilinear.twinned else _LEAD
        if split.count(rate) > split.count(parameter) + lead or piece.value == math.inf:
            low, margin = piece.lower[parameter], _MARGIN * width[worst]
            at = np.clip(u[parameter], low + margin, low + width[worst] - margin)
            return [_Branch(half) for half in self._relaxation.halves(piece, parameter, at)]
        halves = self._relaxation.halves(piece, rate, point[rate])
        return [_Branch(half, side, rate, excess[worst]) for side, half in enumerate(halves)]

    def _promise(self) -> Vector:
        """For each column, how far a split has lowered both sides for each unit of excess."""
        drops, excesses = self._drops, self._excesses
        if not drops.any(axis=1).all():
            return np.ones(drops.shape[1])
        mean = drops.sum(axis=1, keepdims=True) / excesses.sum(axis=1, keepdims=True)
        prior = _PRIOR * excesses[excesses > 0].mean()
        promise: Vector = np.sqrt(((drops + prior * mean) / (excesses + prior)).prod(axis=0))
        return promise

    def _whole(self, piece: Piece, column: int, u: Vector, excess: float) -> Sequence[_Branch]:
        """The two sides of an integer. The nearer one is last, and so is tried first."""
        below = min(math.floor(u[column]), piece.upper[column] - 1)
        sides = enumerate(piece.sides(column, below, below + 1))
        parts = [_Branch(part, side, column, excess) for side, part in sides]
        return parts if u[column] - below > 0.5 else parts[::-1]
