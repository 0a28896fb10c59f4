"""An answer at any time: the best plan so far, with a proved bound on its worst case."""

import math
from contextlib import suppress

from lagro._solve.live_search import LiveSearch
from lagro._solve.plans import PlanRecord, PlanState
from lagro.errors import Unproved

_RESERVE = 0.15  # the share of a time limit that is kept for bounding the best plan
_CONTEST = 0.4  # of that time, for a deep search for scenarios against the best plans
_CANDIDATES = 3  # plans to try, since bounding one can find a scenario that breaks it


def reserve(search: LiveSearch, limit: float | None) -> float:
    """The seconds to keep back from the search: none once its best plan has a bound."""
    best = search.plans.best
    return 0.0 if limit is None or (best and best.bound < math.inf) else _RESERVE * limit


def bound_best_plan(search: LiveSearch, verify: bool) -> None:
    """Spend what is left on choosing a plan, on a quick bound, and on its exact worst case."""
    clock, plans = search.clock, search.plans
    with suppress(Unproved):
        if (suggested := search.suggested) is not None:
            search.suggested = None
            with clock.slice(clock.remaining / 4):
                search.certification.examine(suggested, math.inf, quick=True)
        tried: list[PlanRecord] = []
        with clock.slice(clock.remaining * _CONTEST):
            _contest(search, tried, verify)
        for _ in range(_CANDIDATES):
            record = _cheapest([*tried, plans.most_promising()])
            if record is None or record.state == PlanState.PROVED:
                return
            if verify:
                with clock.slice(clock.remaining / 2):
                    search.certification.bound(record)
            if record.value < math.inf and search.certification.prove(record, math.inf, verify):
                return


def _contest(search: LiveSearch, tried: list[PlanRecord], verify: bool) -> None:
    """Attack the cheapest plan until it costs more than the next, and then attack that one.

    A heuristic may have missed a far worse scenario, and then the order of the plans means little.
    Each plan that takes part is added to `tried`.
    """
    while True:
        tried += [record for record in search.plans.cheapest(2) if record not in tried]
        if len(tried) < 2:
            return
        leader, second = sorted(tried, key=lambda record: record.value)[:2]
        if leader.state == PlanState.PROVED or second.value == math.inf:
            return
        for rival in tried:
            search.solve_recourse(leader.plan, rival.worst[0][1])
        if leader.value <= second.value and search.certification.prove(
            leader, second.value, verify
        ):
            return


def _cheapest(records: list[PlanRecord | None]) -> PlanRecord | None:
    unbroken = (record for record in records if record and record.value < math.inf)
    return min(unbroken, key=lambda record: record.value, default=None)


def plan_to_report(search: LiveSearch) -> PlanRecord | None:
    """The plan with the best guarantee, unless another one with a bound promises more.

    A worst case lies between its known cost and its bound, and the middles are compared. So a plan
    whose bound is below every other plan's known cost always wins.
    """
    bounded = search.plans.bounded()
    middle = min(bounded, key=lambda record: record.value + record.bound, default=None)
    return middle or search.plans.most_promising()
