"""The dual program, for every kind of set.

Its LP relaxations are solved first, from small to large, and often one of them is the proof.
Otherwise the strongest that pays is made exact: as a MILP if the scenario is binary and LPs can
bound every rate, and else by a tree of LPs that needs no bounds.

With integer recourse, each integer part of a response gets a block with bounds of its own: a
scenario that is worse than the known one is worse for each of them. Where the integers are modes
that no optimal response needs, one block of the LP relaxation serves for all.
"""

import math
from functools import partial

import numpy as np
from attrs import frozen

from lagro.arrays import Vector
from lagro.contracts import Backend, Finding, Oracle, Trait
from lagro.formulation.algebra import Affine, Builder
from lagro.formulation.form import Form
from lagro.formulation.recourse import Recourse
from lagro.program import Purpose
from lagro.search import Search
from lagro_oracles.duals.affine_rule import AffineRule, affine_bound, climbed
from lagro_oracles.duals.ascent import Ascents
from lagro_oracles.duals.branching import Tree
from lagro_oracles.duals.modes import modes_are_needless
from lagro_toolkit.dual_program.ladder import Ladder
from lagro_toolkit.dual_program.moving_recourse import MovingRecourse
from lagro_toolkit.proofs.adversary import costliest, violated
from lagro_toolkit.proofs.adversary_program import Block
from lagro_toolkit.proofs.claim import Claim

_MILP = "the dual program, with bounds on the duals that are proved for this plan"
_TREE = "the dual program, by branching on its LP relaxation"
_STARTS = 6  # ascents before the first LP
_DEEP = 5  # the most ascents for each product, after the first LPs
_NARROW = 12  # products for each parameter, in an LP that is worth solving before rates are bounded
_WEAK = 0.05  # a relaxation this far above the known cost gains little from a solver's cuts


@frozen
class DualProgram(Oracle):
    """Maximises the dual of the recourse over the set's own rows, with no guessed bound."""

    name = "dual-program"
    traits = frozenset({Trait.INTEGER_RECOURSE, Trait.REAL_SCENARIOS, Trait.AUXILIARIES})
    condition = "no list of scenarios; on a continuous set, continuous recourse"

    def refusal(self, form: Form, backend: Backend) -> str | None:
        if form.real_scenarios and form.integer_recourse:
            return "on a continuous set it needs continuous recourse"
        return AffineRule().refusal(form, backend)

    def find(self, search: Search, plan: Vector, threshold: float) -> Finding:
        opened = climbed if search.form.real_scenarios else Claim
        return opened(search, plan, threshold).settle(dual_program)

    def bound(self, search: Search, plan: Vector) -> Finding:
        return affine_bound(search, plan)


@frozen
class BoundedDuals(DualProgram):
    """An earlier name of `dual-program`, for binary scenarios."""

    name = "bounded-duals"
    traits = frozenset({Trait.INTEGER_RECOURSE, Trait.AUXILIARIES})
    condition = ""


@frozen
class PolytopeKkt(DualProgram):
    """An earlier name of `dual-program`."""

    name = "polytope-kkt"


def dual_program(claim: Claim) -> str | None:
    """Prove a claim by the steps above."""
    search, start = claim.search, claim.search.work
    if search.form.integer_recourse and not modes_are_needless(claim):
        return _by_milp(claim, partial(_block_of_response, claim), weak=search.form.network)
    if (moving := MovingRecourse.of(claim)) is None:
        return None
    binary = not search.form.real_scenarios
    if binary and len(moving.recourse.switches):
        return None  # a switch has no bounded rate, and proofs on responses are far quicker
    ladder = Ladder(claim, moving)
    if ladder.bound_by_monotonicity():
        ladder.survives = not violated(claim)
        return _finished(ladder) if ladder.survives else None
    ascents = Ascents(claim, ladder.bilinear)
    ascents.search(_STARTS)
    ladder.climb(width=_NARROW if binary else math.inf)
    starts = _DEEP * len(ladder.bilinear.rate)
    ascents.search(starts, 2 * (search.work - start))
    if binary or not ladder.survives:
        ladder.bound_by_lps()
        ladder.climb()
        ascents.search(starts, (search.work - start) / 4)
    if binary and ladder.survives and claim.trusts(abs(ladder.rates)):
        return _finished(ladder)
    return by_tree(ladder, ascents)


def by_tree(ladder: Ladder, ascents: Ascents) -> str | None:
    """Branch on the best relaxation. Try the next one whenever the tree has had as much work."""
    claim, tree = ladder.claim, None
    while ladder.best is not None:
        if tree is None or tree.rung is not ladder.best:
            tree = Tree(claim, ladder.best, ascents)
        end = claim.search.work + ladder.next_work
        while claim.search.work < end and not tree.stuck:
            if tree.bound <= claim.level:
                return _TREE
            tree.step()
            claim.offer(tree.bound, _TREE)
        if ladder.next_work == math.inf:
            break
        ladder.climb(ladder.next_work)
    return None


def _finished(ladder: Ladder) -> str | None:
    """Solve the best relaxation as a MILP, which the bounds on the rates make exact."""
    claim = ladder.claim
    ladder.climb()
    assert ladder.best is not None
    weak = ladder.best.root.bound - claim.level > _WEAK * abs(claim.level)
    block = partial(_block, ladder)
    return _by_milp(
        claim,
        lambda builder, _, scenario: block(builder, scenario),
        weak or claim.search.form.network,
    )


def _by_milp(claim: Claim, block: Block, weak: bool) -> str | None:
    purpose = Purpose.ORACLE if weak else Purpose.PROOF
    bound = costliest(claim, block, certificate=_MILP, purpose=purpose)
    return _MILP if bound <= claim.level else None


def _block(ladder: Ladder, builder: Builder, scenario: Affine) -> Affine:
    assert ladder.best is not None
    return ladder.best.relaxation.lifted.block(builder, scenario) + ladder.bilinear.constant


def _block_of_response(
    claim: Claim, builder: Builder, recourse: Recourse, scenario: Affine
) -> Affine | None:
    """The block of a recourse whose integers are fixed, if it always has a response."""
    moving = MovingRecourse.of(claim, recourse.columns.lower)
    if moving is None or len(moving.recourse.switches) or not claim.trusts():
        return None
    ladder = Ladder(claim, moving)
    ladder.climb(width=_NARROW)
    ladder.bound_by_lps(thorough=True)
    ladder.climb()
    rates = abs(ladder.rates)
    trusted = ladder.survives and claim.trusts(rates[rates < np.inf])
    return _block(ladder, builder, scenario) if trusted else None
