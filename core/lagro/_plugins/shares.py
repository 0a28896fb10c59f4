"""How the work is divided among methods that run side by side.

Each method starts with the share that it was given. The one whose bound promises to arrive first
keeps all of that, and the others lose some, down to a floor. The one whose bound is best
has outdone the guess behind its share, and counts as if it had been given a whole one.
"""

import math
from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

FLOOR = 1 / 4
"""The part of its share that a method keeps, however little it achieves."""

_NEVER = 30.0  # doublings of the work
_BEHIND = 0.5  # of the gap that the highest bound leaves
_TIED = 1e-4  # bounds that are this near differ by rounding, or by a solver's gap
_PATIENCE = 0.5  # seconds of work before a heuristic that finds nothing starts to lose its share


class Pace:
    """What one method has achieved, against its work so far."""

    def __init__(self) -> None:
        self.work = 0.0
        self._steps: list[tuple[float, float]] = []  # the work, and the bound after it
        self._last_find = 0.0

    def note_bound(self, bound: float) -> None:
        """Record a bound of its own, in the sense in which higher is better."""
        if math.isfinite(bound) and (not self._steps or bound > self._steps[-1][1]):
            self._steps.append((self.work, bound))

    def note_find(self) -> None:
        """Record that it found the best plan so far."""
        self._last_find = self.work

    @property
    def bound(self) -> float | None:
        return self._steps[-1][1] if self._steps else None

    @property
    def gain(self) -> float:
        """How far its bound rose in the second half of its work."""
        after = bisect_left(self._steps, self.work / 2, key=lambda step: step[0])
        works, bounds = zip(*self._steps[max(after - 1, 0) : after + 1], strict=True)
        return self._steps[-1][1] - float(np.interp(self.work / 2, works, bounds))

    def doublings(self, goal: float) -> float:
        """How often its work must double to reach a bound, if each time gains as the last did."""
        gain = self.gain
        return min(max(goal - self._steps[-1][1], 0) / gain, _NEVER) if gain > 0 else _NEVER

    @property
    def freshness(self) -> float:
        """The part of its work that came before its last find."""
        return (self._last_find + _PATIENCE) / (self.work + _PATIENCE)


def factors(paces: Sequence[Pace], heuristic: Sequence[bool], goal: float) -> list[float]:
    """The part of its share that each method has earned. One with no bound cannot be judged."""
    judged = [pace for pace in paces if pace.bound is not None]
    if not math.isfinite(goal):
        goal = max(((pace.bound or 0.0) + pace.gain for pace in judged), default=0.0)
    needed = {pace: pace.doublings(goal) for pace in judged}
    # Where no bound is moving, the one that is well ahead is the better bet.
    ahead = max((pace.bound or 0.0 for pace in judged), default=0.0)
    for pace in judged:
        if ahead - (pace.bound or 0.0) > _BEHIND * abs(goal - ahead):
            needed[pace] += pace.doublings(ahead)
    least = min(needed.values(), default=0.0)
    return [
        max(pace.freshness if guesses else 2 ** (least - needed.get(pace, least)), FLOOR)
        for pace, guesses in zip(paces, heuristic, strict=True)
    ]


def leader(paces: Sequence[Pace]) -> Pace | None:
    """The method whose own bound is better than that of every other which has one."""
    judged = sorted((pace for pace in paces if pace.bound is not None), key=lambda p: p.bound or 0)
    if len(judged) < 2:
        return None
    second, first = judged[-2:]
    return None if math.isclose(first.bound or 0.0, second.bound or 0.0, rel_tol=_TIED) else first
