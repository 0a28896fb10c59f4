"""The two questions that an adversary's program answers (the paper's Algorithm 8).

Is any scenario infeasible, and which one costs most? Each loop solves the program, solves the true
recourse at the scenario that it finds, and gives the program that response's integer part.
"""

import math
from collections.abc import Callable

import numpy as np
from attrs import evolve

from lagro.arrays import Vector
from lagro.contracts import Finding
from lagro.errors import Unproved
from lagro.formulation.algebra import Affine, Builder
from lagro.formulation.form import Form
from lagro.formulation.recourse import Recourse
from lagro.program import Purpose
from lagro.search import Search
from lagro.tolerances import CLAIM_TOLERANCE, FEASIBLE, HIDDEN_SHARE, HUGE_COST
from lagro_toolkit.dual_program.plan_rates import plan_rates, proved_multiplier
from lagro_toolkit.proofs.adversary_program import AdversaryProgram, Block
from lagro_toolkit.proofs.claim import Claim
from lagro_toolkit.proofs.duals import violation_block
from lagro_toolkit.proofs.response_tree import response_tree
from lagro_toolkit.proofs.static_response import static_cost

_PATIENCE = 20  # guesses without a gain, before a scenario above the threshold will do
_ROUND_SECONDS = 2e-3
_MAGNIFIED = 1e3  # violations are far smaller than the solvers' default objective tolerances


def find_violation(
    search: Search, plan: Vector, limit: float = math.inf, worst: bool = False
) -> bool:
    """Find a scenario that is infeasible or costs more than `limit`, or prove that none is.

    It returns whether there is one, which `search.worst_known` then gives. `worst` asks for the
    scenario that is violated most.
    """
    return violated(Claim(search, plan), limit, worst)


def violated(
    claim: Claim, limit: float = math.inf, worst: bool = False, prove: bool = True
) -> bool:
    """`find_violation` for a claim. Without `prove`, its False is only a belief.

    The violation program overlooks a small miss, which a chain of rows can multiply into a large
    one. Where the matrices do not rule that out, a tree of responses confirms its answer.
    """
    if claim.known.infeasible:
        return True
    if limit == math.inf and _survives_anyway(claim, prove):
        return False
    if _violation_program(claim, limit, worst):
        return True
    if prove and not hides_little(claim.search, limit):
        response_tree(claim, limit, refutable=True)
        return claim.known.infeasible or claim.known.value > limit
    return False


def _survives_anyway(claim: Claim, by_lp: bool) -> bool:
    """Whether penalties, one response or bounded duals show that no scenario is infeasible."""
    if claim.search.dual_bounds.complete or static_cost(claim) < math.inf:
        return True
    if not by_lp or hides_little(claim.search, math.inf):
        return False
    rates = plan_rates(claim)
    return rates is not None and rates.survives


def hides_little(search: Search, limit: float) -> bool:
    """Whether the matrices bound what the violation program's tolerance can hide.

    In a network, a miss is that much flow and no more. Against a `limit`, a miss is worth at most
    the largest dual, so every dual needs a proved bound.
    """
    form, bounds = search.form, search.dual_bounds
    if form.badly_scaled or not (form.network or bounds.complete):
        return False
    if limit == math.inf:
        return True
    largest = np.abs(np.concatenate([bounds.lower, bounds.upper, bounds.multipliers, [1.0]])).max()
    return bool(CLAIM_TOLERANCE * largest <= HIDDEN_SHARE * search.tolerance(limit))


def _violation_program(claim: Claim, limit: float, worst: bool) -> bool:
    """Maximise how far the rows must be missed. A limit on the cost is one more row."""
    network = claim.search.form.network and limit == math.inf

    def block(builder: Builder, recourse: Recourse, scenario: Affine) -> Affine:
        limited = recourse if limit == math.inf else recourse.within(limit)
        return violation_block(builder, limited, scenario, network) * _MAGNIFIED

    def excess(cost: Affine) -> Affine:
        return cost * 0.0 if limit == math.inf else (cost - limit) * _MAGNIFIED

    # A network's integer duals pick a cut, and the arcs to fail are then its largest.
    program = AdversaryProgram(claim, block, excess, relaxed=network)
    program.start()
    visible = _MAGNIFIED * (FEASIBLE if limit == math.inf else CLAIM_TOLERANCE)
    enough = math.inf if worst else visible
    while candidate := program.guess(limit + FEASIBLE) or program.solve(
        visible, enough, visible / 10
    ):
        if candidate.unbounded:
            raise Unproved("The solver calls the violation program unbounded, which it is not.")
        if candidate.scenario is not None:
            outcome = claim.solve(candidate.scenario, enough=min(limit, HUGE_COST))
            if outcome.infeasible or outcome.value > limit:
                return True
            program.rule_out(outcome)
        claim.check(_ROUND_SECONDS)
    return False


def find_costliest(
    search: Search,
    plan: Vector,
    block: Block,
    threshold: float,
    guess: bool = False,
    capped: bool = False,
) -> float:
    """Solve the scenarios that the blocks rate highest, and return a bound on their rating.

    The bound is infinite once a scenario costs more than `threshold`. For a `guess`, it falls
    below the worst known cost if the blocks underrate that scenario. A program that may be
    unbounded must be `capped`.
    """
    return costliest(Claim(search, plan, threshold), block, guess, capped)


def costliest(
    claim: Claim,
    block: Block,
    guess: bool = False,
    capped: bool = False,
    certificate: str | None = None,
    purpose: Purpose = Purpose.ORACLE,
) -> float:
    """`find_costliest` for a claim. With a `certificate`, the claim gets each bound on the way."""
    known = claim.known.value
    cap = known + 100 * max(abs(known), 1) if capped else math.inf
    certificate = None if capped else certificate
    program = AdversaryProgram(claim, block, cap=cap, purpose=purpose, certificate=certificate)
    if not program.start():
        return math.inf
    patience = _PATIENCE
    while not capped or claim.level < cap - claim.search.precision(cap):
        known, precision = claim.known.value, claim.search.precision(claim.known.value)
        above = known - 4 * precision if guess else claim.level
        candidate = program.guess(claim.level)
        if claim.refuted and (candidate is None or patience == 0):
            return math.inf
        try:
            enough = max(claim.threshold, claim.level)
            candidate = candidate or program.solve(above, enough, precision / 2)
        finally:
            if certificate:
                claim.offer(max(program.bound, program.excluded), certificate)
        if candidate is None:
            return max(above, program.excluded)
        if candidate.unbounded:
            return math.inf
        if candidate.scenario is not None:
            outcome = claim.solve(candidate.scenario, enough=known - 8 * precision)
            patience = _PATIENCE if outcome.value > known else max(patience - 1, 0)
            if outcome.infeasible:
                return math.inf
            if candidate.bound <= claim.level:
                return max(candidate.bound, program.excluded)
            program.rule_out(outcome)
        if not claim.refuted:
            claim.check(_ROUND_SECONDS)
    return costliest(claim, block, guess, capped, certificate, purpose)


def certified(form: Form, bound: float, certificate: str | None) -> Finding:
    """The finding of one of these programs. On a badly scaled form its bound is only a belief."""
    return Finding(bound=bound, certificate=None if form.badly_scaled else certificate)


def trusted(
    claim: Claim, bound: float, certificate: str | None, multipliers: Vector | float = 0.0
) -> Finding:
    """The same, and also only a belief if a multiplier, or a dual of this solve, is huge."""
    return Finding(bound=bound, certificate=certificate if claim.trusts(multipliers) else None)


def confirmed(
    claim: Claim, bound: float, program: str, by: Callable[[Claim], str | None] = response_tree
) -> Finding:
    """The finding of a program that has no bounds on its duals, and so may overlook a scenario.

    It certifies if multipliers are proved for the plan. Otherwise another proof must agree.
    """
    search = claim.search
    claim = Claim(search, claim.plan, claim.threshold)
    if claim.refuted or bound > claim.level + search.precision(claim.level):
        return Finding(bound=bound)
    proved = None if search.form.real_scenarios else proved_multiplier(search, claim.plan)
    if proved and claim.trusts(proved.values):
        return Finding(bound=bound, certificate=program)
    found = claim.settle(by)
    words = found.certificate and f"{program}, confirmed by {found.certificate}"
    return evolve(found, certificate=words)
