"""The exact oracles that need no multiplier."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from attrs import field, frozen, validators

from lagro.arrays import Vector
from lagro.clock import Stopped
from lagro.contracts import Finding, Oracle, Trait
from lagro.program import Feature
from lagro.search import Search
from lagro_oracles.responses.adversary_tree import adversary_tree
from lagro_oracles.responses.listing import enumeration
from lagro_oracles.responses.neighbours import neighbours
from lagro_oracles.responses.repair import repair
from lagro_toolkit.proofs.claim import Claim
from lagro_toolkit.proofs.response_tree import response_tree
from lagro_toolkit.proofs.static_response import static_cost

_LONGEST_LIST = 5_000_000
_CLOSE = 0.01  # of the known cost: a tree for a limit this close is nearly the whole proof
_BOUND_WORK = 10.0  # seconds, if the clock does not end the search for a bound sooner


class Prover(Oracle):
    """An oracle that also gives a quick bound."""

    def bound(self, search: Search, plan: Vector) -> Finding:
        """One response for all scenarios, and then a tree of responses for ever lower limits."""
        if search.form.real_scenarios:  # these arguments are about binaries
            return Finding()
        return _bound(Claim(search, plan), _halving)


def _bound(claim: Claim, proof: Callable[[Claim], str | None]) -> Finding:
    with suppress(Stopped):
        claim.settle(_static, proof, work=_BOUND_WORK)
    return Finding() if claim.known.infeasible else claim.best


def _static(claim: Claim) -> None:
    claim.offer(static_cost(claim), "one response that serves every scenario")


def _halving(claim: Claim) -> None:
    while True:
        known = claim.known.value
        limit = (known + min(claim.best.bound, known + 2 * max(abs(known), 1))) / 2
        if limit - known <= _CLOSE * abs(known):
            limit = known
        if certificate := response_tree(claim, limit):
            claim.offer(max(limit, claim.level), certificate)
        claim.check()


@frozen
class ResponseTree(Prover):
    """Branches only on the parameters that would break a response within the worst known cost.

    It takes any recourse and any set. It is quick where a response leans on few parameters, as a
    path does, and close to enumeration where it leans on all.
    """

    name = "response-tree"
    traits = frozenset({Trait.INTEGER_RECOURSE, Trait.AUXILIARIES})

    def find(self, search: Search, plan: Vector, threshold: float) -> Finding:
        return Claim(search, plan, threshold).settle(response_tree)


@frozen
class AdversaryTree(Prover):
    """Searches the set in one branch-and-cut tree, in which each response gives a lazy cut.

    It takes any recourse, and keeps the set's own rows and auxiliary variables. It is quick for
    interdiction, where a response can be repaired at a known price.
    """

    name = "adversary-tree"
    traits = frozenset({Trait.INTEGER_RECOURSE, Trait.AUXILIARIES})
    needs = frozenset({Feature.LAZY_CUTS})

    def find(self, search: Search, plan: Vector, threshold: float) -> Finding:
        return Claim(search, plan, threshold).settle(adversary_tree)

    def bound(self, search: Search, plan: Vector) -> Finding:
        """The tree's own bound, where it has one."""
        if search.form.real_scenarios or not search.dual_bounds.complete:
            return Prover.bound(self, search, plan)
        return _bound(Claim(search, plan), adversary_tree)


@frozen
class Repair(Prover):
    """Covers most of a list of scenarios by small repairs of a central response.

    It is quick where a parameter switches only a few columns.
    """

    name = "repair"
    traits = frozenset({Trait.AUXILIARIES})

    limit: int = field(
        default=_LONGEST_LIST,
        validator=validators.gt(0),
        metadata={"help": "The most scenarios to list for one plan."},
    )

    def find(self, search: Search, plan: Vector, threshold: float) -> Finding:
        proofs = (partial(proof, limit=self.limit) for proof in (repair, enumeration))
        return Claim(search, plan, threshold).settle(*proofs)


@frozen
class Neighbours(Repair):
    """Solves a few scenarios, and bounds the rest by what swapping two parameters can cost.

    It is quick where uncertain demands can be moved at a bounded cost. Elsewhere it is `repair`.
    """

    name = "neighbours"

    def find(self, search: Search, plan: Vector, threshold: float) -> Finding:
        proofs = (partial(proof, limit=self.limit) for proof in (neighbours, repair, enumeration))
        return Claim(search, plan, threshold).settle(*proofs)
