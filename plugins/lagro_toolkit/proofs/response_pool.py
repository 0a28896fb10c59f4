"""Real responses of one plan, each with the flips that it needs and those that break it."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from lagro.arrays import Indices, Mask, Matrix, Vector
from lagro.formulation.algebra import stacked
from lagro.tolerances import FEASIBLE, RESIDUAL_SHARE, RESPONSE_NOISE
from lagro_toolkit.proofs.fixed_plan import FixedPlan

_CAPACITY = 8192  # responses: beyond it, searching the pool costs more than a new LP
_COMPARED = 32  # responses whose breaking flips are worked out in full at a node
_ONES = np.array([byte.bit_count() for byte in range(256)], dtype=np.uint8)


def allowed_miss(sizes: Matrix, response: Vector, side: Vector) -> Vector:
    """By how much a response may miss each row, given the sizes of the rows' entries."""
    terms = sizes @ np.abs(response) + np.abs(side)
    allowed: Vector = np.minimum(RESIDUAL_SHARE * terms + RESPONSE_NOISE, FEASIBLE)
    return allowed


class ResponsePool:
    """Checks responses against `W y + H z ≥ r`, the switches and a cost, for every `z` at once.

    A row with one flip is met or not for each of its two values, which gives a response the flips
    it *needs* and those that *break* it. For a row with several, the pool keeps the slack.
    """

    def __init__(self, fixed: FixedPlan) -> None:
        self._fixed, size = fixed, fixed.flips.size
        sides, cost = fixed.sides, fixed.recourse.columns.cost
        # The cost is one more row.
        self._matrix = stacked([sides.matrix, sparse.csr_array(-cost[None])], len(cost))
        shift = stacked([sides.shift, sparse.csr_array(-fixed.slope[None])], size)
        self._sizes = abs(self._matrix)
        flips = np.diff(shift.indptr)
        self._steady, self._single, self._several = flips == 0, flips == 1, flips > 1
        self._flip, self._step = shift[self._single].indices, shift[self._single].data
        self._shifts = shift[self._several].toarray()
        self._harm = np.maximum(-self._shifts, 0)

        # A column for each response, so that a node reads only the rows of its own flips.
        self._needs = np.zeros((size, _CAPACITY), dtype=np.bool_)
        self._breaks = np.zeros((size, _CAPACITY), dtype=np.bool_)
        self._need_count = np.zeros(_CAPACITY, dtype=np.intp)
        self._packed = np.zeros((_CAPACITY, -(-size // 8)), dtype=np.uint8)
        self._slack = np.zeros((_CAPACITY, len(self._shifts)))
        self._added = 0

    def __len__(self) -> int:
        return min(self._added, _CAPACITY)

    def add(self, response: Vector, level: float) -> None:
        """Keep a response for the scenarios in which it is feasible and costs at most `level`."""
        recourse, size = self._fixed.recourse, self._fixed.flips.size
        response = np.where(np.abs(response) <= RESPONSE_NOISE, 0.0, response)
        response = np.clip(response, recourse.columns.lower, recourse.columns.upper)
        side = np.append(self._fixed.sides.side, recourse.constant - level)
        allowed = allowed_miss(self._sizes, response, np.append(self._fixed.sides.size, 0))
        allowed[-1] = 0
        slack = self._matrix @ response - side + allowed
        if (slack[self._steady] < 0).any():
            return
        used = recourse.switches[response[recourse.switches.column] != 0]
        needs, breaks = np.zeros((2, size), dtype=np.bool_)
        needs[self._flip[slack[self._single] < 0]] = True
        breaks[self._flip[slack[self._single] + self._step < 0]] = True
        needs[used.parameter[used.value == 0]] = breaks[used.parameter[used.value == 1]] = True

        place = self._added % _CAPACITY
        self._needs[:, place], self._need_count[place] = needs, needs.sum()
        self._breaks[:, place], self._packed[place] = breaks, np.packbits(breaks)
        self._slack[place] = slack[self._several]
        self._added += 1

    def breaking(self, flipped: Indices, free: Mask, more: int) -> NDArray[np.bool_]:
        """A row of flips for each of a few responses that serve the scenario `flipped`.

        The response still serves after any `more` of the `free` flips that its row leaves out.
        The shortest row comes first.
        """
        count = len(self)
        serves = self._needs[flipped, :count].sum(axis=0) == self._need_count[:count]
        serving = np.flatnonzero(serves & ~self._breaks[flipped, :count].any(axis=0))
        slack = self._slack[serving] + self._shifts[:, flipped].sum(axis=1)
        holds = (slack >= 0).all(axis=1)
        serving, slack = serving[holds], slack[holds]
        packed = self._packed[serving] & np.packbits(free)
        best = np.argsort(_ONES[packed].sum(axis=1), kind="stable")[:_COMPARED]
        breaks = np.unpackbits(packed[best], axis=1, count=len(free)).astype(np.bool_)
        for row, harm in enumerate(self._harm * free):
            # Leave out the most harmful flips, until the next `more` fit in the slack together.
            order = np.argsort(-harm, kind="stable")
            total = np.cumsum(np.concatenate([[0], harm[order], np.zeros(more)]))
            windows = total[more : more + len(harm)] - total[: len(harm)]
            breaks[:, order] |= (windows > slack[best, row, None]) & free[order]
        return breaks[np.argsort(breaks.sum(axis=1), kind="stable")]
