"""A claim about a plan's worst case.

A proof is a function of a claim. It returns its certificate once the claim is proved, or None if it
cannot prove this one, and calls `claim.check()` now and then.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property

import numpy as np
from attrs import evolve

from lagro.arrays import Indices, Vector
from lagro.contracts import Finding
from lagro.errors import Unproved
from lagro.formulation.algebra import Builder
from lagro.formulation.misses import is_harmless
from lagro.formulation.recourse import Recourse
from lagro.program import Request
from lagro.search import Outcome, Search
from lagro.tolerances import LEAST_HIDDEN, SOLVER_TOLERANCE, TIGHT_TOLERANCE
from lagro_toolkit.proofs.fixed_plan import FixedPlan


class _Settled(BaseException):
    """Ends a proof that is no longer needed. It passes through a solver's callbacks."""


class Claim:
    """That no scenario costs a plan more than the worst one known.

    A proof that meets a worse scenario goes on, since what it showed for the old cost also holds
    for the new one.

    Attributes:
        known: The worst outcome so far.
        threshold: A scenario that costs more than this refutes the claim, and ends the proof.
        best: The least bound that is proved so far.
    """

    def __init__(self, search: Search, plan: Vector, threshold: float = math.inf) -> None:
        self.search, self.plan, self.threshold = search, plan, threshold
        self._uncertainty = search.form.uncertainty
        self.known = search.worst_known(plan)
        self.best = Finding()
        self._above: list[Vector] = []
        self._settling, self._end = False, math.inf

    @property
    def level(self) -> float:
        """A proof must show that no scenario costs more than this."""
        return self.known.value + self.search.precision(self.known.value)

    @property
    def halfway(self) -> float:
        """Halfway from the known cost to `level`: an aim that leaves room for rounding."""
        return self.known.value + self.search.precision(self.known.value) / 2

    @property
    def refuted(self) -> bool:
        """Whether a scenario above the threshold is known."""
        return self.known.infeasible or self.known.value > self.threshold

    @property
    def settled(self) -> bool:
        """Whether the claim is refuted or proved."""
        return self.refuted or self.best.bound <= self.level

    def trusts(self, duals: Vector | float = 0.0) -> bool:
        """Whether a program over the duals, which are proved to stay within these, hides little.

        A solver's tolerance on its rows is a miss of the recourse. That is worth the tolerance
        times a dual, and a long chain makes some dual huge unless the matrices bound them all.
        A far bound or side multiplies a dual too, and so its last place counts as such a miss.
        """
        search, (share, amount) = self.search, LEAST_HIDDEN
        largest = np.max(duals, initial=0.0)
        if not is_harmless(search.form, TIGHT_TOLERANCE):
            box = search.dual_bounds
            largest = np.abs([box.lower, box.upper]).max(initial=largest)
        allowed = max(max(search.gap, share) * abs(self.known.value), amount)
        miss = SOLVER_TOLERANCE + np.spacing(self.farthest)
        return bool(miss * max(largest, 1) <= allowed) and not search.form.badly_scaled

    @cached_property
    def farthest(self) -> float:
        """The size of the largest bound or side that has a dual."""
        form = self.search.form
        loose = None if form.real_scenarios else self.search.dual_bounds.loose
        recourse = Recourse.at(form, self.plan, loose)
        bounds = recourse.columns.lower, recourse.columns.upper
        sizes = np.abs(np.concatenate([*bounds, *recourse.binding_sides()]))
        return float(sizes[sizes < np.inf].max(initial=0))

    @cached_property
    def fixed(self) -> FixedPlan:
        """The plan's recourse."""
        return FixedPlan.of(self.search.form, self.plan, Recourse.at(self.search.form, self.plan))

    @cached_property
    def loosened(self) -> FixedPlan:
        """The same without the upper bounds that no optimal response needs: it has fewer duals."""
        form, loose = self.search.form, self.search.dual_bounds.loose
        return FixedPlan.of(form, self.plan, Recourse.at(form, self.plan, loose))

    def offer(self, bound: float, certificate: str) -> None:
        """Note a proved bound on the worst case. One that the known cost refutes is ignored."""
        known = self.known.value
        if known - 2 * self.search.precision(known) <= bound < self.best.bound:
            self.best = Finding(bound=max(bound, known), certificate=certificate)
            if bound >= self.search.lower:  # a doubtful one waits until its proof has ended
                self.search.certify(self.plan, self.best.bound, certificate)

    def solve(self, scenario: Vector, enough: float | None = None) -> Outcome:
        """Solve the recourse, but only until it costs `enough`: by default, the known cost."""
        enough = self.known.value if enough is None else enough
        outcome = self.search.solve_recourse(self.plan, scenario, enough)
        exact = outcome.value > enough or not self.search.form.integer_recourse
        if exact and outcome.value > self.known.value and scenario in self._uncertainty:
            self.known = outcome
            self._above += [scenario] * self.refuted
        return outcome

    def solve_near(self, values: Vector) -> Outcome:
        """The best response to the member of `Ξ` that a solver's values stand for."""
        if (scenario := self._uncertainty.nearest(values)) is None:
            raise Unproved("A solver's scenario lies outside the uncertainty set.")
        return self.solve(scenario, -math.inf)

    def finding(self) -> Finding:
        """The best bound, with the first and the last scenario that was above the threshold."""
        return evolve(self.best, scenarios=self._above[:1] + self._above[1:][-1:])

    def solve_flips(self, flipped: Indices, enough: float | None = None) -> Outcome:
        """Solve the recourse for some of `fixed.flips`.

        Afterwards either that costs at most `level` (or `enough`), or no member of `Ξ` has these
        flips.
        """
        outcome = self.solve(self.fixed.flips.scenario(flipped), enough)
        costly = outcome.value > max(self.level, -math.inf if enough is None else enough)
        if costly and (member := self._member_like(outcome.scenario)) is not None:
            return self.solve(member, enough)
        return outcome

    def _member_like(self, scenario: Vector) -> Vector | None:
        """A member of `Ξ` that differs from a scenario in idle parameters alone."""
        live, builder = self.fixed.flips.parameter, Builder()
        if len(live) == len(scenario):
            return None
        member = self._uncertainty.block(builder)
        builder.require(member[live], scenario[live], scenario[live])
        program = builder.program(np.zeros(member.size) @ member)
        values = self.search.load(program).solve(Request(tight=True)).values
        return None if values is None else np.round(member.at(values)) + 0.0

    def check(self, work: float = 0.0) -> None:
        """Count some seconds of Python work, and take up a worse scenario that a rival has found.

        A proof that runs under `settle` ends here once the claim is settled.
        """
        search = self.search
        search.clock.spend(work)
        search.clock.check()
        if not search.alone:
            worst = search.worst_cost(self.plan)
            if self.known.value < worst and (self._settling or worst < math.inf):
                self.known = max(self.known, search.worst_known(self.plan), key=lambda o: o.value)
        if self._settling and (self.settled or search.work > self._end):
            raise _Settled

    def settle(self, *proofs: "Callable[[Claim], str | None]", work: float = math.inf) -> Finding:
        """Run one proof after the other, until the claim is settled or this much `work` is done."""
        self._settling, self._end = True, self.search.work + work
        with suppress(_Settled):
            for proof in proofs:
                self.check()
                if certificate := proof(self):
                    self.offer(self.level, certificate)
        self._settling = False
        return self.finding()
