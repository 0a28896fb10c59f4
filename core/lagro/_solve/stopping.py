"""An answer at any time: the best plan so far, with a proved bound on its worst case."""

import math
from contextlib import suppress

from lagro._solve.live_search import LiveSearch
from lagro._solve.plans import PlanRecord, PlanState
from lagro.errors import Unproved

_RESERVE = 0.1  # the share of a time limit that is kept for bounding the best plan
_CANDIDATES = 3  # plans to try, since bounding one can find a scenario that breaks it


def reserve(search: LiveSearch, limit: float | None) -> float:
    """The seconds to keep back from the search: none once its best plan has a bound."""
    best = search.plans.best
    return 0.0 if limit is None or (best and best.bound < math.inf) else _RESERVE * limit


def bound_best_plan(search: LiveSearch, verify: bool) -> None:
    """Spend what the clock has left on a quick bound, and then on the exact worst case."""
    clock, plans = search.clock, search.plans
    with suppress(Unproved):
        if (suggested := search.suggested) is not None:
            search.suggested = None
            with clock.slice(clock.remaining / 4):
                search.certification.examine(suggested, math.inf, quick=True)
        for _ in range(_CANDIDATES):
            record = plans.most_promising()
            if record is None or record.state == PlanState.PROVED:
                return
            if verify:
                with clock.slice(clock.remaining * 0.8):
                    search.certification.bound(record)
            if record.value < math.inf and search.certification.prove(record, math.inf, verify):
                return


def plan_to_report(search: LiveSearch) -> PlanRecord | None:
    """The plan with the best guarantee, or with none the most promising."""
    safest = search.plans.safest
    return safest if safest and safest.bound < math.inf else search.plans.most_promising()
