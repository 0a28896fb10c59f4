"""One tree, the solver's own, with cuts added as it grows."""

from contextlib import suppress

import numpy as np
from attrs import evolve, field, frozen, validators

from lagro.algorithms.master import MasterProblem, cut_of, cut_rows
from lagro.arrays import Vector
from lagro.contracts import Master
from lagro.formulation.cuts import Cut, DualPool
from lagro.program import Feature, Reply, Visit
from lagro.search import Search
from lagro.tolerances import FEASIBLE
from lagro_masters.lifting import Lifting
from lagro_masters.polishing import polish

_NUDGE = 1e-5


@frozen
class BranchAndCut(Master):
    """Cuts off the points of one tree: from the pool of duals first, then from recourse LPs."""

    name = "branch-and-cut"
    needs = frozenset({Feature.LAZY_CUTS})
    integer_recourse = False

    rounds: int = field(
        default=3,
        validator=validators.ge(0),
        metadata={"help": "Rounds of cuts at a node. The root goes on until no cut is left."},
    )
    cuts: int = field(
        default=4, validator=validators.gt(0), metadata={"help": "The most cuts in a round."}
    )
    violation: float = field(
        default=2e-3,
        validator=validators.ge(0),
        metadata={"help": "The least violation of a cut at a node, as a share of the objective."},
    )
    visits: int = field(
        default=250,
        validator=validators.ge(0),
        metadata={"help": "The points that a short tree may visit, before the main tree."},
    )
    lift: bool = field(
        default=True,
        metadata={"help": "Strengthen cuts where only what a binary plan builds can fail."},
    )

    def solve(self, search: Search) -> None:
        # A first tree trusts the heuristics, and is enough for an easy problem. A long tree must
        # not rest on an incumbent that the final proof could refute, so it starts again.
        lifting = Lifting.of(search) if self.lift else None
        with suppress(_TooLong):
            _Tree(search, self, lifting, quick=True).grow(self.visits)
        polish(search)
        while not search.closed:
            if (plan := search.best_plan) is not None:
                search.worst_case(plan, np.inf)
            if lifting:
                self._grow_by_size(search, lifting)
            else:
                _Tree(search, self, None).grow()
            if not search.closed:
                search.stall("the tree ended with a gap")

    def _grow_by_size(self, search: Search, lifting: Lifting) -> None:
        """Rule out small plans while that is quick: it makes the cuts for the rest stronger."""
        uncertainty, best = search.form.uncertainty, search.best_plan
        enough = uncertainty.size if best is None else int(lifting.shares(best).sum())
        ruled_out = np.inf
        with suppress(_TooLong):
            for most in range(uncertainty.budget, enough):
                tree = _Tree(search, self, lifting, most)
                ruled_out = min(ruled_out, tree.grow(self.visits, elsewhere=search.lower))
                lifting = evolve(lifting, fewest=most + 1)
        _Tree(search, self, lifting).grow(elsewhere=ruled_out)


class _TooLong(BaseException):
    """Ends a tree that has used up its visits."""


class _Tree:
    """With a `lifting`, it is over the plans that expose from `fewest` to `most` parameters.

    A `quick` tree asks only the heuristic oracles.
    """

    def __init__(
        self,
        search: Search,
        options: BranchAndCut,
        lifting: Lifting | None,
        most: float = np.inf,
        quick: bool = False,
    ) -> None:
        self._search, self._options, self._lifting, self._quick = search, options, lifting, quick
        self._lower, self._upper = search.form.plan.lower, search.form.plan.upper
        boxed = np.isfinite(self._lower) & np.isfinite(self._upper)
        self._centre = (np.where(boxed, self._lower, np.nan) + np.where(boxed, self._upper, 0)) / 2
        self._cost = search.form.plan.cost
        self._unpriced = list(search.scenarios)
        self._visits = np.inf
        self._program = program = MasterProblem(search)
        if lifting:
            program.builder.require(lifting.size(program.plan), lifting.fewest, most)

    def grow(self, visits: float = np.inf, elsewhere: float = np.inf) -> float:
        """Return a bound on its plans, given one that holds `elsewhere`."""
        self._visits, self._program.elsewhere = visits, elsewhere
        self._program.solve(self._visit)
        return self._program.bound

    def _visit(self, visit: Visit) -> Reply:
        search, options = self._search, self._options
        search.clock.check()
        self._program.report(min(visit.bound, search.cutoff))
        self._visits -= 1
        if self._visits < 0:
            raise _TooLong
        if not (visit.candidate or visit.root) and visit.round >= options.rounds:
            return Reply()
        point = np.minimum(np.maximum(visit.values[:-1], self._lower), self._upper)
        estimate = float(self._cost @ point + visit.values[-1])
        if visit.candidate:
            return self._candidate(point, estimate)
        share = options.violation / (20 if visit.root else 1)
        floor = estimate + max(share * abs(estimate), search.tolerance(estimate))
        cuts = self._cuts(point, floor, self._lifting or search.duals)
        return Reply(cut_rows(cuts, self._cost) if cuts else None)

    def _candidate(self, point: Vector, estimate: float) -> Reply:
        """Ask the oracles only about a plan that could become the incumbent."""
        search = self._search
        floor = estimate + search.precision(estimate)
        if cuts := self._cuts(point, max(floor, search.cutoff), search.duals):
            return Reply(cut_rows(cuts, self._cost))
        plan = search.admitted(point)
        if plan is None:
            return Reply()
        search.worst_case(plan, max(floor, search.cutoff), quick=self._quick)
        worst = search.worst_known(plan)
        cut = cut_of(search, worst)
        if worst.value <= floor or cut is None:
            return Reply()
        accepted = search.best_plan is not None and (plan == search.best_plan).all()
        return Reply(
            cut_rows([cut], self._cost), self._point(plan, worst.value) if accepted else None
        )

    def _cuts(self, point: Vector, floor: float, pool: DualPool | Lifting) -> list[Cut]:
        """Cuts that are above `floor` at a point."""
        search = self._search
        while self._unpriced:
            search.relax(self._inside(point), self._unpriced.pop())
        tried: set[bytes] = set()
        while True:
            if len(search.rays) and (cuts := self._broken(point)):
                return cuts
            best = pool.best(point, self._options.cuts, above=floor)
            if best and best[0].at(point) > floor:
                return best
            scenario = best[0].scenario if best else search.scenarios[-1]
            if scenario.tobytes() in tried:
                return []
            tried.add(scenario.tobytes())
            search.relax(self._inside(point), scenario)

    def _point(self, plan: Vector, value: float) -> Vector:
        return np.append(plan, value - self._cost @ plan)

    def _inside(self, point: Vector) -> Vector:
        """Duals from just inside the bounds stay good when a variable leaves its bound."""
        return np.where(np.isnan(self._centre), point, point + _NUDGE * (self._centre - point))

    def _broken(self, point: Vector) -> list[Cut]:
        least = 100 * FEASIBLE
        cuts = self._search.rays.best(point, self._options.cuts, above=least)
        cuts = [cut for cut in cuts if cut.at(point) > least]
        for cut in cuts:
            self._search.remember(cut.scenario)
        return cuts
