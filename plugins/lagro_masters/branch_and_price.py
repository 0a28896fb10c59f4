"""A master for uncertain costs and integer plans.

A planner who saw the scenario first would do no worse, so `max_ξ min_{x, y} cost` bounds every plan
of a node, and is exact once the node has one plan. It is computed by column generation: an LP finds
the worst `ξ` against the solutions `(x, y)` so far, and a MILP finds a cheaper solution for that
`ξ`. The LP's duals mix the solutions, and the tree branches on a variable in which they differ.
"""

import heapq
import itertools
import math

import numpy as np
from attrs import define, frozen

from lagro.arrays import Vector
from lagro.contracts import Backend, Master
from lagro.formulation.form import Form
from lagro.formulation.real_scenarios import Polytope
from lagro.search import Search
from lagro.tolerances import NOISE
from lagro_masters.joint_solutions import JointSolutions, Mixture
from lagro_toolkit.proofs.polytope_oracle import NOT_CONTINUOUS, parts_of

_WORTHWHILE = 0.05  # of the distance to the cutoff: a solution that gains less is not looked for


@frozen
class BranchAndPrice(Master):
    """Branches on the plan, and bounds a node by a planner who sees the costs first."""

    name = "branch-and-price"
    real_scenarios = True
    condition = "a continuous set that moves only costs, an integer plan, and finite bounds"

    def refusal(self, form: Form, backend: Backend) -> str | None:
        if not isinstance(form.uncertainty, Polytope):
            return NOT_CONTINUOUS
        uncertainty, terms = parts_of(form)
        if len(form.switches) or not terms.in_cost.all() or not uncertainty.continuous.all():
            return "it needs continuous uncertainty in the costs alone"
        if not form.plan.integer.all():
            return "it needs an integer plan"
        if any(np.isinf(part.upper - part.lower).any() for part in (form.plan, form.response)):
            return "it needs finite bounds on every decision"
        return None

    def solve(self, search: Search) -> None:
        search.keep(self, lambda: _Tree(search)).run()


@define(eq=False)
class _Node:
    """The plans within a box.

    Attributes:
        bound: None of them has a better worst case.
        scenario: The one to try first.
        branch: The side and the variable of the branch that made it, and how far that moved.
    """

    lower: Vector
    upper: Vector
    bound: float
    scenario: Vector
    branch: tuple[int, int, float] | None = None


class _Tree:
    """Takes the node with the least estimate first.

    The LP's value is never below the node's bound. So while it is below the cutoff, no MILP could
    end the node, and it is split without one.
    """

    def __init__(self, search: Search) -> None:
        self._search, self._solutions = search, JointSolutions(search)
        self._order = itertools.count()
        self._waiting: list[tuple[float, int, _Node]] = []
        self._finished = math.inf  # the least bound of the nodes that are done with
        self._tried: set[bytes] = set()
        # By side and variable: the sum of the estimates' rises for each unit moved, and its count.
        self._rises, self._branches = np.zeros((2, 2, len(search.form.plan.cost)))

    def run(self) -> None:
        search, plan = self._search, self._search.form.plan
        if not self._waiting:  # the first time, or after the best plan was refuted
            root = _Node(plan.lower, plan.upper, search.lower, search.scenarios[-1])
            self._waiting, self._finished = [(-math.inf, 0, root)], math.inf
        while self._waiting and not search.closed:
            estimate, _, node = self._waiting[0]  # which stays there, in case the clock stops this
            mixture = self._bounded(node)
            search.raise_bound(min(self._finished, *(n.bound for *_, n in self._waiting)))
            if mixture and self._improves(mixture, node):
                continue
            heapq.heappop(self._waiting)
            if node.branch:
                side, column, moved = node.branch
                rise = (mixture.value if mixture else search.cutoff) - estimate
                self._rises[side, column] += max(rise, 0) / moved if rise < math.inf else 0
                self._branches[side, column] += 1
            if mixture and not mixture.is_one_plan:
                for child in self._split(node, mixture):
                    heapq.heappush(self._waiting, (mixture.value, -next(self._order), child))
            else:
                self._finished = min(self._finished, node.bound)
        if not self._waiting:
            search.raise_bound(self._finished)

    def _bounded(self, node: _Node, prove: bool = True) -> Mixture | None:
        """Raise the node's bound to the cutoff, or return a mixture that keeps it below."""
        search, solutions = self._search, self._solutions
        solutions.restrict(node.lower, node.upper)
        solutions.recall(node.scenario, math.inf)
        while node.bound < (level := search.cutoff):
            if mixture := solutions.worst_mixture():
                node.scenario, value = mixture.scenario, mixture.value
                room = level - value if level < math.inf else 0
                below = value - max(search.tolerance(value), _WORTHWHILE * abs(room))
                if solutions.recall(node.scenario, below) or solutions.recombine(mixture, below):
                    continue
                if room > 0:
                    return mixture
                if not prove and level < math.inf:
                    return None
                level = min(level, value)
            added, bound = solutions.solve(node.scenario, level)
            node.bound = max(node.bound, bound)
            if not added and node.bound < search.cutoff:
                return mixture
        return None

    def _improves(self, mixture: Mixture, node: _Node) -> bool:
        """Whether the oracles find the mixture's main plan better than the best so far.

        That plan is first bounded as a node, which is quick and gives the oracles responses.
        """
        search, before, plan = self._search, self._search.upper, mixture.plans[0]
        own: Mixture | None = mixture
        if not mixture.is_one_plan:
            if plan.tobytes() in self._tried:
                return False
            self._tried.add(plan.tobytes())
            own = self._bounded(_Node(plan, plan, node.bound, node.scenario), prove=False)
        if own:
            self._solutions.share()
            search.remember(own.scenario)
            search.worst_case(plan, search.cutoff)
        return search.upper < before

    def _split(self, node: _Node, mixture: Mixture) -> list[_Node]:
        """Two nodes, on the variable whose branches promise most by those so far (pseudo-costs)."""
        plans, weights = mixture.plans, mixture.weights
        split = np.minimum(np.floor(weights @ plans), plans.max(axis=0) - 1)
        moves = weights @ np.maximum([plans - split, split + 1 - plans], 0)
        usual = (self._rises.sum(axis=1) + NOISE) / (self._branches.sum(axis=1) + 1)
        rates = (self._rises + usual[:, None] / 2) / (self._branches + 1 / 2)
        column = int((moves * rates).prod(axis=0).argmax())
        upper, lower = node.upper.copy(), node.lower.copy()
        upper[column], lower[column] = split[column], split[column] + 1
        return [
            _Node(*box, node.bound, node.scenario, (side, column, moves[side, column]))
            for side, box in enumerate([(node.lower, upper), (lower, node.upper)])
        ]
