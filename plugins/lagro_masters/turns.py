"""Shares the work between two masters, by how fast each one's bound rises."""

import math
from bisect import bisect_left
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

Pause: TypeAlias = Callable[[float], None]
"""A master calls this often, with its own bound. Another master may then take a turn."""

_HEAD_START = 0.15  # the work that the favourite does alone, which settles the easy problems
# The rival's work, as a multiple of the favourite's. The upper limit keeps a favourite that ends
# in a sprint from losing much. The lower one keeps the rival's pace known.
_LEAST_RATIO, _MOST_RATIO = 1 / 12, 1.5
_BEHIND_RATIO = 1 / 2  # the upper limit for a rival that has done less with the same work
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
        """The work after one more step, if that takes three times as much as the last."""
        return self.work + 3 * (self.work - self._works[max(len(self._works) - 2, 0)])

    @property
    def bound(self) -> float:
        return self._bounds[-1]

    @property
    def gain(self) -> float:
        """How far the bound rose in the second half of the work."""
        return self.bound - self.bound_at(self.work / 2)

    def bound_at(self, work: float) -> float:
        """The bound after this much work, as if it rose evenly within a step."""
        after = max(bisect_left(self._works, work), 1)
        near = slice(after - 1, after + 1)
        return float(np.interp(work, self._works[near], self._bounds[near]))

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
    behind = rival.bound < favourite.bound_at(rival.work)
    return rival.outlook < min(2**lead, _BEHIND_RATIO if behind else _MOST_RATIO) * allowed
