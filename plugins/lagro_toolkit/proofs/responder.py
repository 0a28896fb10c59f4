"""Finds, for one scenario, a response that serves many others too."""

import math

import numpy as np

from lagro.arrays import Indices, Mask
from lagro.formulation.algebra import Builder
from lagro.program import Purpose, Request
from lagro.tolerances import HUGE_COST
from lagro_toolkit.proofs.claim import Claim
from lagro_toolkit.proofs.fixed_plan import FixedPlan
from lagro_toolkit.proofs.response_pool import ResponsePool
from lagro_toolkit.proofs.sturdy_response import SturdyResponse


class Responder:
    """Fills a pool with responses that keep within the claimed cost, or `limit` if that is higher.

    Attributes:
        solved: The scenarios that it was asked about.
    """

    def __init__(self, claim: Claim, limit: float = -math.inf) -> None:
        self._claim, self._limit, search = claim, min(limit, HUGE_COST), claim.search
        self.pool, self.solved = ResponsePool(search.form, claim.fixed), 0
        integer = search.form.integer_recourse
        self._sturdy = None if integer else SturdyResponse(search, claim.fixed)
        self._growth = _Growth(claim) if integer else None

    def respond(self, flipped: Indices, free: Mask) -> None:
        """Answer the scenario `flipped`, if possible without leaning on the `free` flips.

        Afterwards that scenario is within the claim, or no member of `Ξ` has these flips.
        """
        claim, fixed = self._claim, self._claim.fixed
        self.solved += 1
        aim, level = (max(each, self._limit) for each in (claim.halfway, claim.level))
        if self._sturdy and (response := self._sturdy.solve(flipped, free, aim)) is not None:
            self.pool.add(response, level)
        for larger in self._growth.scenarios(flipped, free, aim) if self._growth else ():
            outcome = claim.search.solve_recourse(claim.plan, fixed.flips.scenario(larger), aim)
            if outcome.response is not None and outcome.value <= level:
                self.pool.add(outcome.response[fixed.columns], level)
                break
        if len(self.pool.breaking(flipped, free, 0)):
            return
        outcome = claim.solve_flips(flipped, max(claim.known.value, self._limit))
        if outcome.response is not None:
            self.pool.add(outcome.response[fixed.columns], max(claim.level, self._limit))


class _Growth:
    """Adds flips to a scenario for as long as the LP relaxation stays within a cost.

    It adds only flips that take something away, so a response to the larger scenario, which need
    not be in `Ξ`, serves every scenario in between.
    """

    def __init__(self, claim: Claim) -> None:
        self._fixed, builder = claim.fixed, Builder()
        recourse, shift = claim.fixed.recourse, claim.fixed.shift
        columns, rows = recourse.columns, recourse.rows
        response = builder.columns(len(columns.cost), columns.lower, columns.upper)
        flips = builder.columns(shift.shape[1], 0, 1)
        builder.require(rows.matrix @ response + shift @ flips, rows.lower, rows.upper)
        cost = columns.cost @ response + claim.fixed.slope @ flips
        self._lp = claim.search.load(builder.program(cost, Purpose.RECOURSE))
        self._harmful = _only_harmful(claim.fixed)

    def scenarios(self, flipped: Indices, free: Mask, limit: float) -> list[Indices]:
        """Larger scenarios to try, the largest first. With integers, each may cost too much."""
        choices = np.flatnonzero(free & self._harmful)
        if not len(choices) or self._cost(flipped) > limit:
            return []
        costs = np.array([self._cost(np.append(flipped, flip)) for flip in choices])
        grown = flipped
        for flip in choices[np.argsort(costs, kind="stable")][: np.count_nonzero(costs <= limit)]:
            if self._cost(np.append(grown, flip)) <= limit:
                grown = np.append(grown, flip)
        added = len(grown) - len(flipped)
        return [grown[: len(grown) + 1 - 2**step] for step in range(added.bit_length())]

    def _cost(self, flipped: Indices) -> float:
        lower, upper = self._fixed.bounds(flipped)
        self._lp.set_bounds(np.arange(len(lower)), lower, upper)
        return self._fixed.recourse.constant + self._lp.solve(Request()).value


def _only_harmful(fixed: FixedPlan) -> Mask:
    """The flips that free no column, relieve no row and lower no cost."""
    shift, switches = fixed.sides.shift, fixed.recourse.switches
    harmful: Mask = fixed.slope >= 0
    harmful[shift.indices[shift.data > 0]] = False
    harmful[switches.parameter[switches.value == 0]] = False
    return harmful
