"""Real responses of one plan, each with the flips that it needs and those that break it."""

from itertools import pairwise

import numpy as np
from scipy import sparse

from lagro.arrays import Indices, Mask, Vector
from lagro.formulation.algebra import stacked
from lagro.formulation.form import Form
from lagro.formulation.misses import Misses
from lagro.tolerances import NOISE
from lagro_toolkit.proofs.fixed_plan import FixedPlan

_CAPACITY = 8192  # responses: beyond it, searching the pool costs more than a new LP
_MOST_BYTES = 50_000_000
_COMPARED = 32  # responses whose breaking flips are worked out in full at a node
_LAST_PLACE = float(np.finfo(np.float64).eps)
_ONES = np.array([byte.bit_count() for byte in range(256)], dtype=np.uint8)


class ResponsePool:
    """Checks responses against `W y + H z ≥ r`, the switches and a cost, for every `z` at once.

    A row with one flip is met or not for each of its two values, which gives a response the flips
    it *needs* and those that *break* it. For a row with several, the pool keeps the slack.
    """

    def __init__(self, form: Form, fixed: FixedPlan) -> None:
        self._fixed, size = fixed, fixed.flips.size
        sides, columns = fixed.sides, fixed.recourse.columns
        self._misses = Misses(form, sides.matrix, columns.integer)
        flips = np.diff(sides.shift.indptr)
        self._steady, self._single, self._several = flips == 0, flips == 1, flips > 1
        self._flip = sides.shift[self._single].indices
        # The sides with no flip made, and with the one flip of each row that has only one.
        self._sides = np.stack([sides.side, sides.side - sides.shift.sum(axis=1) * self._single])
        # The cost is one more row with several flips, unless no flip changes it.
        self._priced = bool(fixed.slope.any())
        costs = [sparse.csr_array(-fixed.slope[None])] * self._priced
        self._shifts = stacked([sides.shift[self._several], *costs], size)
        self._rounding = _LAST_PLACE * abs(self._shifts).sum(axis=1)  # of a sum of shifts
        self._relieves = np.isin(np.arange(size), self._shifts.indices[self._shifts.data > 0])
        self._harms = []  # for each row, the flips that harm it and by how much, the most first
        for start, end in pairwise(self._shifts.indptr):
            order = start + np.argsort(self._shifts.data[start:end], kind="stable")
            order = order[self._shifts.data[order] < 0]
            self._harms.append((self._shifts.indices[order], -self._shifts.data[order]))

        # A column for each response, so that a node reads only the rows of its own flips.
        capacity = min(_CAPACITY, _MOST_BYTES // (2 * size + 8 * len(self._harms) + 1) + 1)
        self._needs = np.zeros((size, capacity), dtype=np.bool_)
        self._breaks = np.zeros((size, capacity), dtype=np.bool_)
        self._need_count = np.zeros(capacity, dtype=np.intp)
        self._packed = np.zeros((capacity, -(-size // 8)), dtype=np.uint8)
        self._slack = np.zeros((capacity, len(self._harms)))
        self._added = 0

    def __len__(self) -> int:
        return min(self._added, len(self._slack))

    def add(self, response: Vector, level: float) -> None:
        """Keep a response for the scenarios in which it is feasible and costs at most `level`."""
        recourse, sides = self._fixed.recourse, self._fixed.sides
        response = np.where(np.abs(response) <= 10 * NOISE, 0.0, response)
        response = np.clip(response, recourse.columns.lower, recourse.columns.upper)
        room = level - recourse.constant - recourse.columns.cost @ response
        missed = (
            self._misses.missed(np.stack([response] * 2), self._sides, np.inf, sides.leeway) > 0
        )
        if missed[0, self._steady].any() or (room < 0 and not self._priced):
            return
        slack = sides.matrix @ response - sides.side + self._misses.allowed(response, sides.leeway)
        used = recourse.switches[response[recourse.switches.column] != 0]
        needs, breaks = np.zeros((2, self._fixed.flips.size), dtype=np.bool_)
        needs[self._flip[missed[0, self._single]]] = True
        breaks[self._flip[missed[1, self._single]]] = True
        needs[used.parameter[used.value == 0]] = breaks[used.parameter[used.value == 1]] = True

        place = self._added % len(self._slack)
        self._needs[:, place], self._need_count[place] = needs, needs.sum()
        self._breaks[:, place], self._packed[place] = breaks, np.packbits(breaks)
        self._slack[place] = np.append(slack[self._several], [room] * self._priced) - self._rounding
        self._added += 1

    def breaking(self, flipped: Indices, free: Mask, more: int) -> Mask:
        """A row of flips for each of a few responses that serve the scenario `flipped`.

        The response still serves after any `more` of the `free` flips that its row leaves out.
        The shortest row comes first.
        """
        return self._serving(flipped, free, more)[1]

    def leaned_on(self, made: Mask) -> Mask | None:
        """Flips such that one response serves every member that agrees with `made` on them."""
        serving, breaks = self._serving(np.flatnonzero(made), ~made, self._fixed.flips.budget)
        if not len(serving):
            return None
        leaned_on = breaks | self._needs[:, serving].T | (made & self._relieves)
        fewest: Mask = leaned_on[np.argmin(leaned_on.sum(axis=1))]
        return fewest

    def _serving(self, flipped: Indices, free: Mask, more: int) -> tuple[Indices, Mask]:
        """The places in the pool, and the rows, of the responses that `breaking` speaks of."""
        count = len(self)
        serves = self._needs[flipped, :count].sum(axis=0) == self._need_count[:count]
        serving = np.flatnonzero(serves & ~self._breaks[flipped, :count].any(axis=0))
        slack = self._slack[serving]
        if self._harms:
            slack += self._shifts @ np.bincount(flipped, minlength=len(free))
        holds = (slack >= 0).all(axis=1)
        serving, slack = serving[holds], slack[holds]
        packed = self._packed[serving] & np.packbits(free)
        best = np.argsort(_ONES[packed].sum(axis=1), kind="stable")[:_COMPARED]
        breaks = np.unpackbits(packed[best], axis=1, count=len(free)).astype(np.bool_)
        for row, (flips, harm) in enumerate(self._harms if more else ()):
            # Leave out the most harmful flips, until the next `more` fit in the slack together.
            flips, harm = flips[free[flips]], harm[free[flips]]
            total = np.cumsum(np.concatenate([[0], harm, np.zeros(more)]))
            windows = total[more : more + len(harm)] - total[: len(harm)]
            breaks[:, flips] |= windows > slack[best, row, None]
        order = np.argsort(breaks.sum(axis=1), kind="stable")
        return serving[best[order]], breaks[order]
