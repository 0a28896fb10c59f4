"""A proof from real responses, which needs no multiplier and takes any recourse.

A node is a scenario `S` and a set of flips that may still be added. Take a response that serves `S`
within the claimed cost. It also serves every extension of `S` that avoids the flips which break it,
so only those need a child, and each child may leave out its earlier siblings. The idea is Lozano
and Smith's backward sampling.
"""

import math

import numpy as np

from lagro.arrays import Indices, Mask
from lagro_toolkit.proofs.claim import Claim
from lagro_toolkit.proofs.responder import Responder

_NODE_SECONDS = 1.5e-4


def response_tree(claim: Claim, limit: float = -math.inf, refutable: bool = False) -> str | None:
    """Show that every scenario has a response within the claimed cost, or `limit` if higher.

    If `refutable`, it gives up at a scenario that costs more than `limit`.
    """
    tree = _Tree(claim, limit)
    stack = [(np.empty(0, dtype=np.intp), np.ones(claim.fixed.flips.size, dtype=np.bool_))]
    while stack:
        flipped, free = stack.pop()
        branches, free = tree.branches(flipped, free)
        children = []
        for flip in branches:
            free = free.copy()
            free[flip] = False
            children.append((np.append(flipped, flip), free))
        stack += reversed(children)
        claim.check(_NODE_SECONDS)
        if claim.known.infeasible or (refutable and claim.known.value > limit):
            return None
    solved = tree.responder.solved
    return f"a tree of responses, with {solved:,} recourse problems for {tree.nodes:,} nodes"


class _Tree:
    def __init__(self, claim: Claim, limit: float) -> None:
        self._flips, self.responder = claim.fixed.flips, Responder(claim, limit)
        self._pool = self.responder.pool
        self._loads = np.maximum(self._flips.weights, 0)
        self._reliefs = np.minimum(self._flips.weights, 0)
        self._breakages = np.zeros(self._flips.size)
        self.nodes = 0

    def branches(self, flipped: Indices, free: Mask) -> tuple[Indices, Mask]:
        """The flips that need a child, and all that the set still allows."""
        self.nodes += 1
        more = self._flips.budget - len(flipped)
        room = self._flips.room - self._flips.weights[:, flipped].sum(axis=1)
        reach = room - self._reliefs @ free
        free = free & (self._loads <= reach[:, None]).all(axis=0) & (more > 0)
        if (reach < 0).any():
            return flipped[:0], free
        breaking = self._pool.breaking(flipped, free, more)
        if not len(breaking):
            self.responder.respond(flipped, free)
            breaking = self._pool.breaking(flipped, free, more)
        if len(breaking):
            # With one flip to go, each may be served by another response.
            needed = breaking.all(axis=0) if more == 1 else breaking[0]
            self._breakages += breaking[0]
        elif (room < 0).any():  # outside the set, so a member has a flip that mends this row
            needed = free & (self._reliefs[np.argmin(room)] < 0)
        else:  # the recourse was solved for `flipped` itself, but its response cannot be reused
            needed = free
        # The first child is the largest, so it gets the flip that most responses lean on.
        branches = np.flatnonzero(needed)
        return branches[np.argsort(-self._breakages[branches], kind="stable")], free
