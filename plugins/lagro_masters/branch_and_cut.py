"""One tree, the solver's own, with cuts added as it grows."""

from contextlib import suppress

import numpy as np
from attrs import field, frozen, validators

from lagro.arrays import Vector
from lagro.contracts import Backend, Master, Trait
from lagro.formulation.cuts import Cut
from lagro.formulation.form import Form
from lagro.program import Feature, Reply, Visit
from lagro.search import Search
from lagro.tolerances import INTEGRAL
from lagro_masters.benders import root_cuts
from lagro_masters.ccg import Ccg
from lagro_masters.lifting import Lifting
from lagro_masters.polishing import polish
from lagro_masters.rounding import rounded
from lagro_masters.separation import Separator
from lagro_masters.swaps import Swaps
from lagro_toolkit.master import MasterProblem, cut_of, cut_rows, is_outsized

_SWAP_STARTS = 4
_SHORTLIST = 12  # duals that are lifted at a point


@frozen
class BranchAndCut(Master):
    """Cuts off the points of one tree: from the pool of duals first, then by local search."""

    name = "branch-and-cut"
    traits = frozenset({Trait.AUXILIARIES})
    needs = frozenset({Feature.LAZY_CUTS})

    rounds: int = field(
        default=3,
        validator=validators.ge(0),
        metadata={"help": "Rounds of cuts at a node. The root goes on until no cut is left."},
    )
    cuts: int = field(
        default=4, validator=validators.gt(0), metadata={"help": "The most cuts in a round."}
    )
    violation: float = field(
        default=1e-3,
        validator=validators.ge(0),
        metadata={"help": "The least violation of a cut at a node, as a share of the objective."},
    )
    visits: int = field(
        default=250,
        validator=validators.ge(0),
        metadata={"help": "The points that the tree visits before it polishes its best plan."},
    )
    lift: bool = field(
        default=True,
        metadata={"help": "Strengthen cuts where only what a binary plan builds can fail."},
    )

    def solve(self, search: Search) -> None:
        search.keep(self, lambda: Tree(search, self)).run()
        if search.alone and not search.closed:
            Ccg().solve(search)


@frozen
class RelaxedCuts(BranchAndCut):
    """The tree of `branch-and-cut` on the relaxation of integer recourse, which may leave a gap."""

    name = "relaxed-cuts"
    traits = frozenset({Trait.INTEGER_RECOURSE, Trait.AUXILIARIES})
    condition = "integer recourse"

    def refusal(self, form: Form, backend: Backend) -> str | None:
        if not form.integer_recourse:
            return "the recourse is continuous, so there is nothing to relax"
        return Master.refusal(self, form, backend)


class _Leave(BaseException):
    """Ends the solver's tree from inside."""


class Tree:
    """With integer recourse, its cuts are those of the relaxed recourse, and may leave a gap."""

    def __init__(self, search: Search, options: BranchAndCut) -> None:
        self._search, self._options, form = search, options, search.form
        self._separator = Separator(search, options.cuts)
        self._lifting = Lifting.of(search.formula) if options.lift else None
        self._floor, self._cost = search.lower, form.plan.cost
        # Guards act as big-Ms, so cuts at fractional points are weak: cut only at whole plans.
        self._swaps = Swaps(search)
        self._guarded = search.formula.guarded
        self._root_cuts: list[Cut] | None = [] if self._guarded else None
        seen = np.append(form.technology.indices, form.upper_slope.indices)
        self._discrete = bool(form.plan.integer[seen].all())
        self._binary = form.plan.integer & (form.plan.lower == 0) & (form.plan.upper == 1)
        self._visits, self._next_review = 0, options.visits
        self._trusted, self._rounded = True, False
        self._offered = np.inf  # the cost of the best plan that the solver's tree was given

    def run(self) -> None:
        """Go on until the gap is closed, or until cuts cannot close it."""
        search = self._search
        if self._root_cuts is None:
            self._root_cuts = root_cuts(search, self._separator, self._options.violation)
        while self._trusted and not search.closed:
            self._master = MasterProblem(search, floor=self._floor)
            self._master.add_cuts(self._root_cuts)
            self._offered = search.upper
            with suppress(_Leave):
                self._master.solve(self._visit)
            if search.upper <= self._offered:  # so no refuted plan has pruned the tree
                return

    def _visit(self, visit: Visit) -> Reply:
        search = self._search
        search.clock.check()
        self._master.report(min(visit.bound, search.cutoff))
        self._review(visit)
        if search.closed or search.upper > self._offered:
            raise _Leave
        point = self._clipped(visit.values[:-1])
        estimate = float(self._cost @ point + visit.values[-1])
        cuts = (
            self._at_plan(point, estimate)
            if visit.candidate
            else self._at_node(visit, point, estimate)
        )
        cuts += self._covers(cuts)
        rows = cut_rows(cuts, self._cost) if cuts else None
        if rows and is_outsized(search, np.abs(rows.matrix.data).max(initial=0)):
            self._trusted = False
            raise _Leave
        return Reply(rows, self._news())

    def _review(self, visit: Visit) -> None:
        """Now and then, improve the best plan."""
        search = self._search
        self._visits += 1
        if not visit.root and not self._rounded and not self._guarded:
            self._rounded = True
            self._round(self._clipped(visit.values[:-1]))
        if self._visits > self._next_review and search.best_plan is not None:
            self._next_review = 4 * self._visits
            polish(search, passes=0 if self._guarded else 2)

    def _round(self, point: Vector) -> None:
        """Find a first plan to prune by. It mostly rounds up, since more capacity is safer."""
        search = self._search
        for threshold in (0.7, 0.9, 1 - INTEGRAL):
            plan = rounded(search, point, threshold)
            if plan is not None and not self._separator.cuts(plan, search.cutoff, 2, kicks=0):
                search.worst_case(plan, search.cutoff, quick=True)
        polish(search, passes=4)

    def _at_node(self, visit: Visit, point: Vector, estimate: float) -> list[Cut]:
        options = self._options
        if self._guarded or (not visit.root and visit.round >= options.rounds):
            return []
        share = options.violation / (5 if visit.root else 1)
        floor = estimate + max(share * abs(estimate), self._search.tolerance(estimate))
        lifted = [cut for cut in self._lifted(point) if cut.at(point) > floor]
        cuts = sorted(lifted, key=lambda cut: -cut.at(point))[: options.cuts]
        return cuts or self._separator.cuts(point, floor, starts=2, kicks=10 if visit.root else 0)

    def _lifted(self, point: Vector) -> list[Cut]:
        if self._lifting is None or not len(self._search.duals):
            return []
        rows, attacks = self._lifting.cuts(self._search.duals.highest(point, _SHORTLIST)[0], point)
        pairs = zip(rows, attacks.round(), strict=True)
        return [Cut(row[-1], row[:-1] + self._cost, attack, False) for row, attack in pairs]

    def _at_plan(self, point: Vector, estimate: float) -> list[Cut]:
        """Ask the oracles only about a plan that could become the best."""
        search = self._search
        floor = estimate + max(search.precision(estimate), search.tolerance(estimate) / 4)
        if search.upper <= floor:
            return []  # the tree may prune by it: a plan that is as good is known
        # With continuous columns, a plan's neighbour is better for as long as any cut is left.
        level = max(floor, search.cutoff) if self._discrete else floor
        if cuts := self._separator.cuts(point, level, starts=4 if self._guarded else 2, kicks=0):
            return cuts
        plan = search.admitted(point)
        if plan is None:
            return []
        if self._guarded and (cuts := self._swapped(plan, level)):
            return cuts
        search.worst_case(plan, max(floor, search.cutoff), quick=True)
        worst = search.relax(plan, search.worst_known(plan).scenario)
        cut = cut_of(search, worst) if worst.value > floor else None
        if cut and cut.feasibility:
            search.remember(cut.scenario)
        return [cut] if cut else []

    def _swapped(self, plan: Vector, level: float) -> list[Cut]:
        """A cut above `level`, by swaps from the pool's best scenarios and from the calmest."""
        search = self._search
        pooled = {cut.scenario.tobytes(): cut.scenario for cut in search.duals.best(plan, 30)}
        for start in [*list(pooled.values())[:_SWAP_STARTS], search.scenarios[0]]:
            outcome = self._swaps.climb(plan, start, level)
            if outcome.value > level and (cut := cut_of(search, outcome)):
                search.remember(cut.scenario)
                return [cut]
        return []

    def _covers(self, cuts: list[Cut]) -> list[Cut]:
        """The cuts for plans below the cutoff, with each binary's coefficient clipped to suffice.

        A guard's coefficient is often a big-M. This leaves "guard one of these", as a covering row.
        """
        columns, cutoff, covers = self._search.form.plan, self._search.cutoff, []
        for cut in cuts if self._binary.any() and cutoff < np.inf else []:
            slope, constant = cut.slope, cut.constant - (0 if cut.feasibility else cutoff)
            highest = np.where(slope > 0, columns.upper, np.where(slope < 0, columns.lower, 0))
            excess = constant + float(slope @ highest)
            large = self._binary & (np.abs(slope) > 1.5 * excess)
            if 0 < excess < np.inf and large.any():
                clipped = np.where(large, np.sign(slope) * excess, slope)
                constant += float((slope - clipped) @ highest)
                scale = max(excess, np.abs(clipped).max())
                self._master.ceiling = min(self._master.ceiling, cutoff)
                covers.append(Cut(constant / scale, clipped / scale, cut.scenario, True))
        return covers

    def _news(self) -> Vector | None:
        """The best plan as a point of the tree, if the tree does not have it yet."""
        plan, value = self._search.best_plan, self._search.upper
        if plan is None or value >= self._offered:
            return None
        self._offered = value
        return np.append(plan, value - self._cost @ plan)

    def _clipped(self, values: Vector) -> Vector:
        columns = self._search.form.plan
        return np.minimum(np.maximum(values, columns.lower), columns.upper)
