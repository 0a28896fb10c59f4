"""Several proofs of one claim, which share the time so that none can block the others."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from attrs import define

from lagro.errors import SolverError
from lagro.search import Multiplier
from lagro_oracles.duals.bounded_duals import bounded_duals
from lagro_oracles.duals.lagrangian import lagrangian
from lagro_oracles.duals.products import moves_only_sides
from lagro_oracles.responses.listing import enumeration
from lagro_oracles.responses.neighbours import neighbours
from lagro_oracles.responses.repair import repair
from lagro_toolkit.proofs.claim import Claim, Proof
from lagro_toolkit.proofs.plan_rates import proved_multiplier
from lagro_toolkit.proofs.response_tree import response_tree

_LIKELY, _POSSIBLE, _UNLIKELY = 12, 1, 0.25  # shares, by how often such a method ends first
_HEAD_START = 0.3  # seconds of work, in which most proofs by a proved multiplier end
_LATE = 0.1  # seconds of work that a method is charged in advance, so that the others start
_GUESS_ALLOWANCE = 0.3  # seconds of work for a Lagrangian that can only find scenarios
_FAVOUR = 24  # times its share, for the method that proved the last plan


@define(eq=False)
class Method:
    """One way to prove a claim, and how far it has got.

    Attributes:
        share: Its part of the time, against the others' shares.
        spent: Its work so far, less any head start.
        allowance: The work after which it is dropped.
        then: The method that takes its place if it gives up.
    """

    name: str
    start: Callable[[Claim], Proof]
    share: float
    spent: float = 0.0
    allowance: float = math.inf
    then: Method | None = None
    proof: Proof | None = None


class Schedule:
    """Gives each step to the method that has had the least work for its share.

    So the whole takes at most a fixed multiple of the quickest method. Under a time limit, work is
    seconds. With none it is estimated from the solvers' iterations, so that a run repeats.
    """

    def __init__(self, claim: Claim, methods: list[Method], favourite: str | None = None) -> None:
        self.claim, self.methods = claim, methods
        self.winner: str | None = None
        self._timed, self._reckoned = claim.search.clock.remaining < math.inf, 0.0
        for method in methods:
            if method.name == favourite:
                method.share, method.spent = method.share * _FAVOUR, -_HEAD_START * _FAVOUR

    def favour_bounds(self) -> None:
        """Put first the methods that have a bound before they end, which a covering has not."""
        for method in self.methods:
            method.spent = 0.0
            method.share = _LIKELY if method.name in ("dual program", "lagrangian") else _POSSIBLE
        self.methods.append(Method("halving", _halving, _LIKELY / 2))

    def run(self, work: float = math.inf) -> None:
        """Go on until the claim is settled, every method has ended, or this much work is done."""
        claim = self.claim
        while self.methods and not claim.settled and work > 0:
            method = min(self.methods, key=lambda method: method.spent / method.share)
            claim.shared, before = len(self.methods) > 1 or work < math.inf, self._meter()
            # A proof that the clock stops is lost, and starts again if there is a next time.
            proof, method.proof = method.proof or method.start(claim), None
            seconds = self._step(proof)
            self._reckoned += seconds or 0.0
            spent = self._meter() - before
            method.proof, method.spent, work = proof, method.spent + spent, work - spent
            if seconds is None or method.spent > method.allowance:
                self.methods.remove(method)
                if successor := method.then:
                    successor.spent = method.spent / method.share * successor.share
                    self.methods.append(successor)
            if claim.best.bound <= claim.level:
                self.winner, self.methods = method.name, []

    def _step(self, proof: Proof) -> float | None:
        """A proof whose program defeats every solver just ends, if there are others."""
        try:
            return self.claim.step(proof)
        except SolverError:
            if len(self.methods) == 1:
                raise
            return None

    def _meter(self) -> float:
        search = self.claim.search
        return search.clock.elapsed if self._timed else search.work + self._reckoned


def methods(claim: Claim, limit: int) -> list[Method]:
    """The methods that may apply to a claim. Those that do not will end at their first step."""
    search, form = claim.search, claim.search.form
    proved = search.dual_bounds.multipliers
    penalised = bool(np.isfinite(proved).all())
    linear = penalised and form.owner is not None  # each integer response costs a line
    found = [Method("tree", response_tree, _UNLIKELY if linear else _POSSIBLE, _LATE / _LIKELY)]
    solve_all = Method("enumeration", partial(enumeration, limit=limit), _POSSIBLE)
    cover = Method("covering", partial(covering, limit=limit), _LIKELY, then=solve_all)
    if moves_only_sides(form):
        # Bounds for the plan at hand make a tighter program than those for all plans.
        fallback = Method("lagrangian", _lagrangian, _LIKELY)
        cover.share *= 4 if form.network else 1  # where swaps exist, they beat a MILP
        return [Method("dual program", bounded_duals, _LIKELY, then=fallback), cover, *found]

    if not linear:
        # A product with the plan usually closes a capacity, whose dual then has no bound.
        share = _LIKELY if form.is_copy[form.switches.column].all() else _UNLIKELY
        found.append(Method("dual program", bounded_duals, share, _LATE * (share == _UNLIKELY)))
    if penalised and claim.trusts(proved):
        found.append(Method("lagrangian", _lagrangian, _LIKELY, -_HEAD_START))
        cover.share, solve_all.share = _POSSIBLE, _UNLIKELY
    if not form.integer_recourse:
        found.append(cover)
    if penalised or _only_a_guess_can_help(claim, limit):
        # The strategy's multiplier is not taken on trust here, so that this prover can check it.
        offered = search.multiplier(claim.plan).values
        if not np.array_equal(offered, proved):
            guess = partial(_search_by_guess, multiplier=Multiplier(offered))
            found.append(Method("guess", guess, _UNLIKELY, _LATE, _LATE + _GUESS_ALLOWANCE))
    return found


def _only_a_guess_can_help(claim: Claim, limit: int) -> bool:
    if claim.search.form.integer_recourse:
        return True
    return claim.fixed.flips.count > limit and len(claim.loosened.recourse.switches) > 0


def covering(claim: Claim, limit: int) -> Proof:
    """Cover the list of scenarios from neighbours if swaps allow it, and otherwise by repairs."""
    return (yield from neighbours(claim, limit)) or (yield from repair(claim, limit))


def _lagrangian(claim: Claim) -> Proof:
    multiplier = proved_multiplier(claim.search, claim.plan)
    if multiplier is None or not claim.trusts(multiplier.values):
        return None
    return (yield from lagrangian(claim, multiplier)).certificate


def _search_by_guess(claim: Claim, multiplier: Multiplier) -> Proof:
    yield from lagrangian(claim, multiplier, prove=False)
    return None


def _halving(claim: Claim) -> Proof:
    """Halve the distance to the known cost, with a tree of responses for each limit."""
    while True:
        known = claim.known.value
        limit = (known + min(claim.best.bound, known + 2 * max(abs(known), 1))) / 2
        if certificate := (yield from response_tree(claim, limit)):
            claim.offer(max(limit, claim.level), certificate)
