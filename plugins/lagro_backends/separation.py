"""A separator as a solver's callbacks see it."""

import math
from collections.abc import Callable, Hashable
from itertools import pairwise

import numpy as np

from lagro.arrays import Mask, Vector, matrix
from lagro.clock import Stopped
from lagro.program import Ending, Reply, Rows, Solution, Visit


class Separation:
    """Calls the separator from a solver's callbacks, and keeps any exception that it raises.

    Attributes:
        solutions: Points that the separator proposed and the tree has yet to try.
        bound: The best lower bound that the tree had before any error.
        error: What a callback raised. From then on the solver's bound means nothing.
    """

    def __init__(self, separator: Callable[[Visit], Reply], integer: Mask, tolerance: float):
        self.integer = integer
        self.tolerance = tolerance
        self.solutions: list[Vector] = []
        self.bound = -math.inf
        self.error: BaseException | None = None
        self._separator = separator
        self._node: Hashable = None
        self._round = 0
        self._accepted: set[bytes] = set()

    def rounded(self, values: Vector) -> Vector:
        return np.where(self.integer, values.round(), values) + 0.0  # no negative zeros

    def is_integer(self, values: Vector) -> bool:
        return bool(np.abs(values - self.rounded(values)).max() <= self.tolerance)

    def visit(
        self, values: Vector, *, candidate: bool, node: Hashable, root: bool, bound: float
    ) -> Rows | None:
        """The separator's cuts at a point. With `node` None, it is not the point of a node's LP."""
        self.bound = max(self.bound, bound)
        if candidate:
            values = self.rounded(values)
            if values.tobytes() in self._accepted:
                return None
        earlier = 0
        if node is not None:
            earlier = self._round if node == self._node else 0
            self._node, self._round = node, earlier + 1
        reply = self._separator(Visit(values.copy(), candidate, root, earlier, self.bound))
        if reply.solution is not None:
            self.solutions.append(np.array(reply.solution, np.float64))
        if reply.cuts is not None and len(reply.cuts.lower):
            return _enlarged(reply.cuts)
        if candidate:
            self._accepted.add(values.tobytes())
        return None

    def violated(self, cuts: Rows, values: Vector) -> Mask:
        """The cuts that a point misses by more than the tolerance, relative to their sides.

        A candidate that violates none is accepted: no solver would move off it, and since it
        solves a relaxation, the tree's bound stays valid.
        """
        activity = cuts.matrix @ values
        excess = np.maximum(cuts.lower - activity, activity - cuts.upper)
        violated: Mask = excess > self.tolerance * np.maximum(1.0, np.abs(activity))
        return violated

    def aborted(self, value: float, values: Vector | None, iterations: int) -> Solution:
        """The end of a solve in which a callback raised, given the incumbent."""
        assert self.error is not None
        if not isinstance(self.error, Stopped):
            raise self.error
        return Solution(Ending.STOPPED, value, self.bound, values, iterations=iterations)


def _enlarged(cuts: Rows) -> Rows:
    """Scale up cuts whose coefficients are all below 1, or the tolerance would swallow them."""
    rows = cuts.matrix
    if rows.format == "csr" and rows.has_canonical_format:  # most calls end here, and are many
        sizes, starts = np.abs(rows.data), rows.indptr.tolist()
        if all(a < b and sizes[a:b].max() >= 1 for a, b in pairwise(starts)):
            return cuts
    rows = matrix(rows)
    counts, largest = np.diff(rows.indptr), np.zeros(rows.shape[0])
    np.maximum.at(largest, np.repeat(np.arange(len(counts)), counts), np.abs(rows.data))
    factors = 1 / np.where(largest > 1e-12, np.minimum(largest, 1.0), 1.0)
    rows.data = rows.data * np.repeat(factors, counts)
    return Rows(rows, factors * cuts.lower, factors * cuts.upper)
