"""Real responses of one plan, each with the flips that it needs and those that break it."""

import numpy as np
from numpy.typing import NDArray

from lagro.arrays import Indices, Mask, Vector
from lagro.formulation.form import Form
from lagro.formulation.misses import Misses
from lagro.tolerances import NOISE
from lagro_toolkit.proofs.fixed_plan import FixedPlan

_CAPACITY = 8192  # responses: beyond it, searching the pool costs more than a new LP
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
        self._shifts = np.vstack(
            [sides.shift[self._several].toarray(), *[-fixed.slope] * self._priced]
        )
        self._rounding = _LAST_PLACE * np.abs(self._shifts).sum(axis=1)  # of a sum of shifts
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

        place = self._added % _CAPACITY
        self._needs[:, place], self._need_count[place] = needs, needs.sum()
        self._breaks[:, place], self._packed[place] = breaks, np.packbits(breaks)
        self._slack[place] = np.append(slack[self._several], [room] * self._priced) - self._rounding
        self._added += 1

    def breaking(self, flipped: Indices, free: Mask, more: int) -> NDArray[np.bool_]:
        """A row of flips for each of a few responses that serve the scenario `flipped`.

        The response still serves after any `more` of the `free` flips that its row leaves out.
        The shortest row comes first.
        """
        return self._serving(flipped, free, more)[1]

    def leaned_on(self, made: Mask) -> Mask | None:
        """Some flips, such that one response serves every member that agrees with `made` on them."""
        serving, breaks = self._serving(np.flatnonzero(made), ~made, self._fixed.flips.budget)
        if not len(serving):
            return None
        relief = made & (self._shifts > 0).any(axis=0)
        leaned_on = breaks | self._needs[:, serving].T | relief
        fewest: Mask = leaned_on[np.argmin(leaned_on.sum(axis=1))]
        return fewest

    def _serving(self, flipped: Indices, free: Mask, more: int) -> tuple[Indices, Mask]:
        """The places in the pool, and the rows, of the responses that `breaking` speaks of."""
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
        order = np.argsort(breaks.sum(axis=1), kind="stable")
        return serving[best[order]], breaks[order]
