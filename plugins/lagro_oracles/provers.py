"""The exact oracles that need no multiplier, and the one that runs them side by side."""

import math
from contextlib import suppress

from attrs import define, field, frozen, validators

from lagro.arrays import Vector
from lagro.clock import Stopped
from lagro.contracts import Finding, Oracle
from lagro.search import Search
from lagro_oracles.duals.bounded_duals import bounded_duals
from lagro_oracles.responses.listing import enumeration
from lagro_oracles.responses.repair import repair
from lagro_oracles.sharing import Schedule, covering, methods
from lagro_toolkit.proofs.claim import Claim
from lagro_toolkit.proofs.response_tree import response_tree
from lagro_toolkit.proofs.static_response import static_cost

_LONGEST_LIST = 5_000_000
_KEPT_PLANS = 3  # whose unfinished proofs stay in memory
_BOUND_WORK = 10.0  # seconds, if the clock does not end the search for a bound sooner


class Prover(Oracle):
    """An oracle that also gives a quick bound."""

    def bound(self, search: Search, plan: Vector) -> Finding:
        """The best of one response for all scenarios, and of the proofs' bounds when time is up."""
        if search.form.real_scenarios:  # these arguments are about binaries
            return Finding()
        try:
            schedule = _schedule(search, plan, math.inf, _LONGEST_LIST)
        except Stopped:
            return Finding()
        claim = schedule.claim
        with suppress(Stopped):
            if not claim.settled:
                claim.offer(static_cost(claim), "one response that serves every scenario")
                schedule.favour_bounds()
                schedule.run(_BOUND_WORK)
        return Finding() if claim.known.infeasible else claim.best


@define
class _Schedules:
    """The latest plans' proofs, and the method that finished last."""

    by_plan: dict[bytes, Schedule] = field(factory=dict)
    favourite: str | None = None


def _schedule(search: Search, plan: Vector, threshold: float, limit: int) -> Schedule:
    """The proofs of a plan's worst case, where they were left."""
    kept = search.keep(_Schedules, _Schedules)
    for schedule in kept.by_plan.values():
        kept.favourite = schedule.winner or kept.favourite
    if (resumed := kept.by_plan.pop(plan.tobytes(), None)) is None:
        claim = Claim(search, plan)
        resumed = Schedule(claim, [] if claim.settled else methods(claim, limit), kept.favourite)
    kept.by_plan = dict(list(kept.by_plan.items())[1 - _KEPT_PLANS :]) | {plan.tobytes(): resumed}
    resumed.claim.known, resumed.claim.threshold = search.worst_known(plan), threshold
    return resumed


@frozen
class _Listing(Prover):
    limit: int = field(
        default=_LONGEST_LIST,
        validator=validators.gt(0),
        metadata={"help": "The most scenarios to list for one plan."},
    )


@frozen
class Portfolio(_Listing):
    """Shares the time among all the proofs that apply, until one of them ends.

    They are the Lagrangian with proved multipliers, `bounded-duals`, `neighbours` or `repair`, and
    `response-tree`. Each keeps its state while the others run, and between questions about a plan.
    """

    name = "portfolio"

    def find(self, search: Search, plan: Vector, threshold: float) -> Finding:
        schedule = _schedule(search, plan, threshold, self.limit)
        schedule.run()
        return schedule.claim.best


@frozen
class ResponseTree(Prover):
    """Branches only on the parameters that would break a response within the worst known cost.

    It takes any recourse and any set. It is quick where a response leans on few parameters, as a
    path does, and close to enumeration where it leans on all.
    """

    name = "response-tree"

    def find(self, search: Search, plan: Vector, threshold: float) -> Finding:
        claim = Claim(search, plan, threshold)
        return claim.settle(response_tree(claim))


@frozen
class BoundedDuals(Prover):
    """Bounds the duals of each plan by LPs, and solves the dual program with local products.

    It proves nothing about a plan that leaves the scenario a column to switch off.
    """

    name = "bounded-duals"

    def find(self, search: Search, plan: Vector, threshold: float) -> Finding:
        claim = Claim(search, plan, threshold)
        return claim.settle(bounded_duals(claim))


@frozen
class Repair(_Listing):
    """Covers most of a list of scenarios by small repairs of a central response.

    It is quick where a parameter switches only a few columns.
    """

    name = "repair"
    integer_recourse = False

    def find(self, search: Search, plan: Vector, threshold: float) -> Finding:
        claim = Claim(search, plan, threshold)
        claim.settle(repair(claim, self.limit))
        return claim.settle(enumeration(claim, self.limit))


@frozen
class Neighbours(_Listing):
    """Solves a few scenarios, and bounds the rest by what swapping two parameters can cost.

    It is quick where uncertain demands can be moved at a bounded cost. Elsewhere it is `repair`.
    """

    name = "neighbours"
    integer_recourse = False

    def find(self, search: Search, plan: Vector, threshold: float) -> Finding:
        claim = Claim(search, plan, threshold)
        claim.settle(covering(claim, self.limit))
        return claim.settle(enumeration(claim, self.limit))
