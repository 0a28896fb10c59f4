"""Ever stronger relaxations of one plan's bilinear program, and bounds on its rates."""

from __future__ import annotations

import math
from collections import deque

import numpy as np
from attrs import frozen

from lagro.arrays import Matrix, Vector
from lagro_toolkit.dual_program.bilinear import Bilinear
from lagro_toolkit.dual_program.lifting import patterns
from lagro_toolkit.dual_program.monotone import monotone_box
from lagro_toolkit.dual_program.moving_recourse import MovingRecourse
from lagro_toolkit.dual_program.relaxation import Piece, Relaxation
from lagro_toolkit.proofs.claim import Claim

RELAXATION = "the LP relaxation of the dual program"
_WORTHWHILE = 0.5  # the share of the gap that a larger pattern must close, to be branched on
_LOCAL = 40  # products for each parameter. Twice as many have made an LP sixty times slower.
_GROWTH = 2.5  # the power of a pattern's size to which its LP's work is expected to grow


@frozen
class Rung:
    """A relaxation, and its solution on the whole program."""

    relaxation: Relaxation
    root: Piece


class Ladder:
    """Solves the relaxations from the smallest up, and offers each bound to the claim.

    Attributes:
        box: A row of lower and one of upper bounds on `v`. Every scenario that is worse than the
            known one has optimal duals within them.
        best: The smallest relaxation so far that is nearly as strong as any, or None.
        survives: Whether one was bounded, which proves that every scenario has a response.
    """

    def __init__(self, claim: Claim, moving: MovingRecourse) -> None:
        self.claim, self.bilinear = claim, Bilinear(moving, claim.search.form.uncertainty)
        columns = self.bilinear.duals.columns
        self.box: Vector = np.array([columns.lower, columns.upper])
        self._patterns = patterns(self.bilinear)
        self.survives = self._monotone = False
        self._start_again()

    def _start_again(self) -> None:
        self.best: Rung | None = None
        self._left, self._last = deque(self._patterns), (1, 0.0)

    @property
    def rates(self) -> Vector:
        """The box of each product's rate."""
        return self.box[:, self.bilinear.rate]

    @property
    def next_work(self) -> float:
        """The expected work of the next LP: 0 if it is local, and infinite if none is left."""
        if not self._left:
            return math.inf
        pattern, (size, work) = self._left[0], self._last
        if _width(pattern) <= _LOCAL:
            return 0.0
        return float(work * (pattern.nnz / size) ** _GROWTH)

    def climb(self, work: float = 0.0, width: float = math.inf) -> None:
        """Solve the next relaxations, up to this expected work and these products a parameter."""
        while self._left and self.next_work <= work and _width(self._left[0]) <= width:
            pattern, start = self._left.popleft(), self.claim.search.work
            rung = self._solved(pattern)
            self._last = max(pattern.nnz, 1), self.claim.search.work - start
            gaps = [each.root.bound - self.claim.level for each in (rung, self.best or rung)]
            if self.best is None or gaps[0] <= _WORTHWHILE * gaps[1]:
                self.best = rung

    def climb_until_bounded(self) -> None:
        """Go on, whatever it takes, until every scenario is known to have a response."""
        while self._left and not self.survives:
            self.climb(self.next_work)

    def bound_by_monotonicity(self) -> bool:
        """Take the box of a transportation problem, if this is one. That proves no feasibility."""
        if (box := monotone_box(self.claim, self.bilinear)) is not None:
            self.box, self._patterns, self._monotone = box, self._patterns[:1], True
            self._start_again()
        return box is not None

    def bound_by_lps(self, thorough: bool = False) -> None:
        """Tighten the box in rounds, while they find new bounds and until the LP is bounded.

        They use the smallest pattern, or if `thorough` the smallest whose LP is bounded.
        """
        for pattern in self._patterns[: len(self._patterns) if thorough else 1]:
            while True:
                rung, missing = self._solved(pattern), np.isinf(self.rates).sum()
                bounded = rung.root.bound < math.inf
                if not bounded and pattern is not self._patterns[0]:
                    break
                self.box = rung.relaxation.tightened()
                if np.isinf(self.rates).sum() in (missing, 0 if bounded else missing):
                    break
            if bounded:
                self._start_again()
                return

    def _solved(self, pattern: Matrix) -> Rung:
        relaxation = Relaxation(self.claim, self.bilinear, pattern, self.box)
        root = relaxation.solved(relaxation.whole) or relaxation.whole
        if root.bound < math.inf and (self.survives or not self._monotone):
            self.survives = True
            self.claim.offer(root.bound, RELAXATION)
        self.claim.check()
        return Rung(relaxation, root)


def _width(pattern: Matrix) -> float:
    return float(pattern.nnz / max(np.count_nonzero(np.diff(pattern.indptr)), 1))
