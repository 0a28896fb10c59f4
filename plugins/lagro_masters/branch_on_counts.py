"""A tree of our own, which branches on how many of a group are built."""

import heapq
import itertools
import math

import numpy as np
from attrs import frozen

from lagro.contracts import Backend, Master, Trait
from lagro.formulation.cuts import CutFormula
from lagro.formulation.form import Form
from lagro.search import Search
from lagro_masters.ccg import Ccg
from lagro_masters.counts import Box, Branch, Counts
from lagro_masters.lifting import Lifting
from lagro_masters.polishing import polish, rating
from lagro_masters.relaxation import Bounded, NodeCut, Relaxation, Unreliable

_ROUNDING_INTERVAL = 20  # nodes
_LONG = 400  # nodes, after which a tree is worth the cost of polishing its plans
# After this many seconds of work, this share of it may go to confirming the best plan.
_SHORT, _CONFIRMING = 0.5, 0.3


@frozen
class BranchOnCounts(Master):
    """Branches on how many of a group are built, with cuts that hold only under those counts."""

    name = "branch-on-counts"
    traits = frozenset({Trait.AUXILIARIES})
    condition = "nested budgets of failures, each of which hits what one binary builds"

    def refusal(self, form: Form, backend: Backend) -> str | None:
        if reason := Master.refusal(self, form, backend):
            return reason
        return None if Lifting.of(CutFormula(form)) else f"it needs {self.condition}"

    def solve(self, search: Search) -> None:
        lifting = Lifting.of(search.formula)
        if lifting:  # a search that the core makes on the side may have lost the structure
            search.keep(self, lambda: CountTree(search, lifting)).run()
        if search.alone and not search.closed:
            Ccg().solve(search)


@frozen(eq=False)
class _Node:
    bound: float
    box: Box
    cuts: tuple[NodeCut, ...] = ()
    branch: Branch | None = None


class CountTree:
    """Always works on the node with the least bound, which is then the bound of the whole tree.

    A node that is too costly stays in the queue, so nothing is lost if the best plan is refuted.
    """

    def __init__(self, search: Search, lifting: Lifting) -> None:
        self._search, self._counts = search, Counts(search.form, lifting)
        self._relaxation = Relaxation(search, self._counts)
        self._order, self._solved = itertools.count(), 0
        self._polished = self._confirmed = math.inf
        self._confirming = 0.0  # the work that has gone into that
        self._open: list[tuple[float, int, _Node]] = []
        self._push(_Node(search.lower, self._counts.widest, self._relaxation.first_cuts()))

    def run(self) -> None:
        """Go on until the gap is closed, or leave what is left to a master with scenarios.

        That is a proof that no plan is feasible, or a node whose numbers are too hard for cuts.
        """
        search = self._search
        while self._open and not search.closed:
            node = self._open[0][2]
            try:
                children = self._children(node)
            except Unreliable:
                return
            heapq.heappop(self._open)  # only now, since the clock may have stopped the work
            for child in children:
                self._push(child)
            self._confirm_best()
            if self._open:
                search.raise_bound(self._open[0][0])

    def _confirm_best(self) -> None:
        """Show the best plan to the exact oracles: a false cost misleads every later node."""
        search = self._search
        while (
            search.upper != self._confirmed
            and search.best_plan is not None
            and self._confirming < _CONFIRMING * (search.work - _SHORT)
        ):
            self._confirmed, before = search.upper, search.work
            search.worst_case(search.best_plan, math.inf)
            self._confirming += search.work - before

    def _push(self, node: _Node) -> None:
        heapq.heappush(self._open, (node.bound, -next(self._order), node))

    def _children(self, node: _Node) -> list[_Node]:
        search, counts = self._search, self._counts
        solved = self._relaxation.solve(node.box, node.cuts)
        if solved is None:
            return []
        bound = max(solved.bound, node.bound)
        if node.branch:
            counts.learn(node.branch, max(min(bound, search.upper) - node.bound, 0))
        if bound < search.cutoff and self._solved % _ROUNDING_INTERVAL == 0:
            self._round(solved)
        self._solved += 1
        if bound >= search.cutoff:
            return [_Node(bound, node.box)]
        parts = counts.split(node.box, self._relaxation.integers(solved.point))
        if parts is None:
            raise Unreliable
        return [_Node(bound, box, solved.cuts, branch) for box, branch in parts]

    def _round(self, solved: Bounded) -> None:
        """Try the plan that rounds up the largest fractions, and keeps the point's total."""
        search, values = self._search, self._relaxation.integers(solved.point)
        integers = np.floor(values)
        integers[np.argsort(integers - values)[: round((values - integers).sum())]] += 1
        if self._relaxation.mixed:  # the point's continuous columns do not suit these integers
            self._relaxation.solve(self._counts.only(integers), solved.cuts)
        elif (plan := self._relaxation.plan(solved.point, integers)) is not None and (
            search.upper == math.inf or rating(search, plan) < search.cutoff
        ):
            search.worst_case(plan, search.cutoff, quick=True)
        if self._solved >= _LONG and search.upper < self._polished:
            polish(search, passes=4 * self._solved // _LONG)
            self._polished = search.upper
