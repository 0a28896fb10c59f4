"""Shares the work between two masters, by how fast each one's bound rises."""

import math
from bisect import bisect_left
from collections.abc import Callable
from typing import TypeAlias

Pause: TypeAlias = Callable[[float], None]
"""A master calls this often, with its own bound. Another master may then take a turn."""

_HEAD_START = 0.15  # the work that the favourite does alone, which settles the easy problems
# The rival's work, as a multiple of the favourite's. The upper limit keeps a favourite that ends
# in a sprint from losing much. The lower one keeps the rival's pace known.
_LEAST_RATIO, _MOST_RATIO = 1 / 12, 1.5
_NEVER = 30.0  # doublings


class Pace:
    """One master's bound, against its work so far."""

    def __init__(self, bound: float) -> None:
        self._works, self._bounds = [0.0], [bound]

    @property
    def work(self) -> float:
        return self._works[-1]

    @property
    def outlook(self) -> float:
        """The work after one more step, if that takes twice as much as the last."""
        return self.work + 2 * (self.work - self._works[max(len(self._works) - 2, 0)])

    @property
    def bound(self) -> float:
        return self._bounds[-1]

    @property
    def gain(self) -> float:
        """How far the bound rose in the second half of the work."""
        half = self.work / 2
        after = max(bisect_left(self._works, half), 1)
        if after == len(self._works):
            return 0.0
        (start, end), (low, high) = (
            seen[after - 1 : after + 1] for seen in (self._works, self._bounds)
        )
        return self.bound - (low + (high - low) * (half - start) / (end - start))

    def note(self, work: float, bound: float) -> None:
        """Record some more work, and the bound after it."""
        if work > 0:
            self._works.append(self.work + work)
            self._bounds.append(max(self.bound, bound))

    def doublings(self, goal: float) -> float:
        """How often the work must double to reach a bound, if each time gains as the last did."""
        gain = self.gain
        return min(max(goal - self.bound, 0) / gain, _NEVER) if gain > 0 else _NEVER


def is_rivals_turn(favourite: Pace, rival: Pace, upper: float, handicap: float) -> bool:
    """Whether the rival is owed work. Each doubling that it seems to need more halves its share.

    It starts `handicap` doublings behind.
    """
    allowed = favourite.work - _HEAD_START * 2**handicap
    if allowed <= 0 or rival.outlook < _LEAST_RATIO * allowed:
        return allowed > 0
    goal = upper if math.isfinite(upper) else max(p.bound + p.gain for p in (favourite, rival))
    lead = favourite.doublings(goal) - rival.doublings(goal) - handicap
    return rival.outlook < min(2**lead, _MOST_RATIO) * allowed
