"""What a solve reports while it runs."""

import math

from attrs import frozen


def relative_gap(objective: float, bound: float) -> float:
    """`|objective − bound|` over the larger of their sizes; 0 where they are equal."""
    if not (math.isfinite(objective) and math.isfinite(bound)):
        return math.inf
    return 0.0 if objective == bound else abs(objective - bound) / max(abs(objective), abs(bound))


@frozen(kw_only=True)
class Progress:
    """The state of a solve, in the user's sense and units.

    Attributes:
        phase: "start", "search", "proof" or "done".
        iterations: The master's rounds so far.
        scenarios: The scenarios found so far.
        objective: The worst case of the best plan, as far as the oracles have found it.
    """

    seconds: float
    phase: str
    iterations: int
    scenarios: int
    objective: float
    bound: float

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.bound)


@frozen
class Timing:
    """The calls of a component, and their time. That of other algorithms it calls is left out."""

    calls: int
    seconds: float
