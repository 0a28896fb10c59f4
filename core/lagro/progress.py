"""What a solve reports while it runs."""

import math
from collections.abc import Mapping

from attrs import field, frozen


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
        worst_case_bound: Some plan is proved to do no worse than this.
        method: The master whose work this is, if any.
        plan: For an observer, the best plan so far, or None. No history keeps it.
        scenario: Likewise, that plan's worst known scenario, as in `ScenarioCost`.
    """

    seconds: float
    phase: str
    iterations: int
    scenarios: int
    objective: float
    bound: float
    worst_case_bound: float = math.inf
    method: str | None = None
    plan: Mapping[str, float] | None = field(default=None, repr=False, metadata={"saved": False})
    scenario: Mapping[str, float] | None = field(
        default=None, repr=False, metadata={"saved": False}
    )

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.bound)


@frozen
class Timing:
    """The calls of a component, and their time. That of other algorithms it calls is left out."""

    calls: int
    seconds: float
