"""A bound on a plan's worst case at any time: the cost of a response that is affine in `ξ`.

The relaxations of the dual program are the duals of such rules. The integers of the response do not
follow the scenario, except that a switch still turns them off.
"""

import math
from contextlib import suppress

import numpy as np
from attrs import frozen

from lagro.arrays import Vector
from lagro.clock import Stopped
from lagro.contracts import Backend, Finding, Oracle, Trait
from lagro.formulation.algebra import Builder
from lagro.formulation.form import Form
from lagro.formulation.real_scenarios import ScenarioList
from lagro.formulation.recourse import Recourse
from lagro.program import Request
from lagro.search import Search
from lagro_oracles.duals.ascent import Ascents
from lagro_toolkit.dual_program.bilinear import Bilinear
from lagro_toolkit.dual_program.ladder import Ladder
from lagro_toolkit.dual_program.moving_recourse import MovingRecourse
from lagro_toolkit.proofs.claim import Claim

_WORK = 10.0  # seconds, if the clock does not end the search for a bound sooner
_INTEGER_PARTS = 8  # to try, until one has a rule
_STARTS = 9  # ascents


@frozen
class AffineRule(Oracle):
    """Bounds the worst case by a response that is affine in the scenario. It may not be tight."""

    name = "affine-rule"
    traits = frozenset({Trait.INTEGER_RECOURSE, Trait.REAL_SCENARIOS, Trait.AUXILIARIES})
    condition = "no list of scenarios"

    def refusal(self, form: Form, backend: Backend) -> str | None:
        if isinstance(form.uncertainty, ScenarioList):
            return "it needs a set that is described by rows, and this one is a list"
        return None

    def find(self, search: Search, plan: Vector, threshold: float) -> Finding:
        return climbed(search, plan, threshold).settle(_rules, work=_WORK)

    def bound(self, search: Search, plan: Vector) -> Finding:
        return affine_bound(search, plan)


def climbed(search: Search, plan: Vector, threshold: float) -> Claim:
    """A claim after a few ascents. All run, since the worst scenario helps a master most."""
    claim = Claim(search, plan, threshold)
    if moving := MovingRecourse.of(claim):
        Ascents(claim, Bilinear(moving, search.form.uncertainty)).search(_STARTS)
    return claim


def affine_bound(search: Search, plan: Vector) -> Finding:
    """The best bound of the rules for which there is time."""
    claim = Claim(search, plan)
    with suppress(Stopped):
        claim.settle(_rules, work=_WORK)
    return Finding() if claim.known.infeasible else claim.best


def _rules(claim: Claim) -> None:
    search, failures = claim.search, [claim.known.scenario]
    response = claim.known.response if search.form.integer_recourse else None
    while moving := MovingRecourse.of(claim, response):
        ladder = Ladder(claim, moving)
        ladder.climb()
        ascents = Ascents(claim, ladder.bilinear)
        if not ladder.survives and response is not None and len(failures) < _INTEGER_PARTS:
            if ladder.best and (point := ladder.best.root.point) is not None:
                ascents.follow(ladder.best.relaxation.duals_of(point))
            ascents.search(_STARTS)
            if ascents.broken is not None:
                failures.append(ascents.broken)
                if (response := _shared_integers(claim, failures)) is None:
                    return
                continue
        if ladder.survives and response is None:
            ascents.search(len(ladder.bilinear.rate), min(search.clock.remaining, _WORK) / 4)
        if not (ladder.survives and len(moving.recourse.switches)):
            ladder.bound_by_lps()
        ladder.climb_until_bounded()
        while (work := ladder.next_work) < min(search.clock.remaining, _WORK):
            ladder.climb(work)
        return


def _shared_integers(claim: Claim, scenarios: list[Vector]) -> Vector | None:
    """A response whose integers serve all of these scenarios at a low worst cost, or None."""
    form, builder = claim.search.form, Builder()
    whole = Recourse.at(form, claim.plan).columns
    shared, worst = (
        builder.columns(len(whole.cost), whole.lower, whole.upper, whole.integer),
        builder.columns(1, -math.inf),
    )
    for scenario in scenarios:
        recourse = Recourse.at(form.at(scenario), claim.plan)
        held = recourse.switches[recourse.switches.active(scenario)]
        lower, upper = whole.lower.copy(), whole.upper.copy()
        lower[held.column] = upper[held.column] = held.level
        response = builder.columns(len(lower), lower, upper)
        builder.require((response - shared)[whole.integer & (lower < upper)], 0.0, 0.0)
        builder.require(recourse.rows.matrix @ response, recourse.rows.lower, recourse.rows.upper)
        builder.require(worst - recourse.columns.cost @ response, lower=recourse.constant)
    values = claim.search.load(builder.program(worst)).solve(Request(gap=0.05)).values
    if values is None:
        return None
    # Rounding can break a row on the integers alone, which no later LP would see.
    rounded: Vector = np.where(whole.integer, np.round(shared.at(values)), 0.0)
    return None if claim.search.complete(claim.plan, scenarios[0], rounded).infeasible else rounded
