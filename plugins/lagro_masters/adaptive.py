"""Two masters that take turns, and share their scenarios, duals, bounds and best plan."""

from collections.abc import Callable
from functools import partial

from attrs import frozen

from lagro.arrays import Mask
from lagro.contracts import Master
from lagro.program import Feature
from lagro.search import Search
from lagro_masters.benders import CuttingPlanes
from lagro_masters.branch_and_cut import BranchAndCut, Tree
from lagro_masters.branch_on_counts import CountTree
from lagro_masters.by_size import grow_by_size
from lagro_masters.ccg import Copies
from lagro_masters.levels import LevelLifting
from lagro_masters.lifting import Lifting
from lagro_masters.projection import hidden_columns
from lagro_masters.separation import Separator
from lagro_masters.turns import Pace, Pause, is_rivals_turn

_FIRST_NODE_LIMITS = 1000, 10  # of `ccg`, as the favourite and as the rival
_MOST_DENSE_COLUMNS = 500  # in a tree on counts
_SHALLOW = 4  # failures
_PER_PAUSE = 2e-4  # the work of scoring the pool and of a tree's own LP, which no solver reports
_LONGEST_TURN = 0.05  # of the time that is left
_CUTS = 20  # in a round of cutting planes


@frozen
class Adaptive(Master):
    """Runs a master of cuts beside `ccg`, and favours the one whose bound rises faster."""

    name = "adaptive"

    def solve(self, search: Search) -> None:
        search.keep(self, lambda: _Race(search)).run()


@frozen
class _Cutting:
    """A master of cuts, which `run`s until it can do no more.

    Attributes:
        favourite: Whether it is more likely to win than `ccg`.
        handicap: How many times the other one's share is halved.
    """

    run: Callable[[Pause], None]
    favourite: bool
    handicap: float = 0.0


def _cutting_master(search: Search) -> _Cutting | None:
    """The master of cuts that suits the problem, if any does."""
    form = search.form
    seen = [*form.technology.indices, *form.upper_slope.indices]
    if form.tighter is not None or form.tenders is not None:
        return None  # both are signs that the relaxed recourse is far from the true one
    if not form.integer_recourse and (lifting := Lifting.of(search.formula)):
        kept = ~hidden_columns(form)
        mostly_exposed = 2 * len(set(lifting.exposure)) >= form.plan.integer.sum()
        if mostly_exposed and _is_shallow(search, kept):
            levels = LevelLifting(search.duals, lifting.exposure)
            return _Cutting(partial(grow_by_size, search, levels), favourite=True, handicap=8)
        if mostly_exposed and kept.sum() <= _MOST_DENSE_COLUMNS:
            return _Cutting(CountTree(search, lifting).run, favourite=True, handicap=3)
    if form.plan.integer.any() and Feature.LAZY_CUTS in search.backend.features:
        favourite = not form.integer_recourse and bool(form.plan.integer[seen].all())
        return _Cutting(Tree(search, BranchAndCut()).run, favourite)
    if form.integer_recourse:
        return None
    planes = CuttingPlanes(search, Separator(search, _CUTS))
    # A network's cuts are strong where failures close its arcs, but not where demands move.
    strong = form.network and not form.plan.integer.any() and not len(form.copies)
    return _Cutting(planes.run, favourite=strong, handicap=2 if strong else 0)


def _is_shallow(search: Search, kept: Mask) -> bool:
    """Whether many cheap nodes beat few strong ones: few failures, of a plan of binaries alone."""
    form = search.form
    plain = form.uncertainty.is_budget and form.uncertainty.budget <= _SHALLOW
    binary = kept.all() and form.plan.integer.all() and search.dual_bounds.complete
    return bool(plain and binary and Feature.LAZY_CUTS in search.backend.features)


class _Race:
    """A solver's tree cannot be left and entered again, so `ccg` takes its turns inside it."""

    def __init__(self, search: Search) -> None:
        self._search, self._cutting = search, _cutting_master(search)
        self._copies = Copies(search, relax=True)
        self._cutting_pace, self._copies_pace = Pace(search.lower), Pace(search.lower)
        self._node_limit = _FIRST_NODE_LIMITS[bool(self._cutting and self._cutting.favourite)]
        self._counted, self._known = search.work, 0

    def run(self) -> None:
        search = self._search
        # The scenarios that the search began with, and those from a proof that refuted a plan.
        self._copies.add(search.scenarios[self._known :])
        self._counted = search.work
        try:
            self._take_turns()
        finally:
            self._known = len(search.scenarios)

    def _take_turns(self) -> None:
        search = self._search
        if self._cutting:
            self._pause(self._cutting_pace.bound)
            if not search.closed:
                self._cutting.run(self._pause)
        while not search.closed:
            self._cutting = None
            self._copies.step()

    def _pause(self, bound: float) -> None:
        self._cutting_pace.note(self._spent() + _PER_PAUSE, bound)
        while not self._search.closed and self._is_copies_turn():
            self._step_copies()
            self._copies_pace.note(self._spent() + _PER_PAUSE, self._copies.bound)
            self._node_limit *= 2 if self._copies.paused else 1

    def _step_copies(self) -> None:
        """As the rival it takes small steps, since none can be stopped by its work."""
        assert self._cutting is not None
        clock = self._search.clock
        if not self._cutting.favourite:
            self._copies.step(self._node_limit)
            return
        with clock.slice(_LONGEST_TURN * clock.remaining):  # infinite with no time limit
            self._copies.step(self._node_limit, most=1)
            return
        self._copies_pace.note(self._cutting_pace.work, self._copies.bound)

    def _is_copies_turn(self) -> bool:
        assert self._cutting is not None
        cutting, copies = self._cutting_pace, self._copies_pace
        upper, handicap = self._search.upper, self._cutting.handicap
        if self._cutting.favourite:
            return is_rivals_turn(cutting, copies, upper, handicap)
        return not is_rivals_turn(copies, cutting, upper, handicap)

    def _spent(self) -> float:
        """The work since the last call."""
        before, self._counted = self._counted, self._search.work
        return self._counted - before
