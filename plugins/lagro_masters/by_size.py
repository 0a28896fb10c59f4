"""The solver's trees over plans that build few things, and then one over all the rest.

A cut is stronger the more a plan is known to build (see `levels`), so ruling out the small plans
first makes the main tree small. Nodes are cut from the pool of duals alone, which keeps them cheap.
"""

from contextlib import suppress

import numpy as np
from attrs import evolve, frozen

from lagro.arrays import Vector
from lagro.contracts import Backend, Master, Trait
from lagro.formulation.cuts import Cut, CutFormula, DualPool
from lagro.formulation.dual_bounds import dual_bounds
from lagro.formulation.form import Form
from lagro.program import Feature, Reply, Visit
from lagro.search import Search
from lagro_masters.ccg import Ccg
from lagro_masters.levels import LevelLifting
from lagro_masters.lifting import Lifting
from lagro_masters.polishing import polish
from lagro_masters.projection import hidden_columns
from lagro_masters.separation import Separator
from lagro_toolkit.master import MasterProblem, cut_of, cut_rows, is_outsized

_SHALLOW = 4  # failures
_VISITS = 250  # points that a short tree may visit
_ROUNDS, _CUTS = 3, 4  # at a node, and in a round
_VIOLATION, _ROOT_VIOLATION = 2e-3, 1e-4  # the least for a cut, as a share of the objective


@frozen
class BranchOnSizes(Master):
    """Rules out the plans that build few things, and then has stronger cuts for all the rest."""

    name = "branch-on-sizes"
    traits = frozenset({Trait.AUXILIARIES})
    needs = frozenset({Feature.LAZY_CUTS})
    condition = "a few failures, each of which hits what one binary builds, and a binary plan"

    def refusal(self, form: Form, backend: Backend) -> str | None:
        if reason := Master.refusal(self, form, backend):
            return reason
        few = form.uncertainty.is_budget and form.uncertainty.budget <= _SHALLOW
        binary = few and form.plan.integer.all() and not hidden_columns(form).any()
        if binary and Lifting.of(CutFormula(form)) and dual_bounds(form).complete:
            return None
        return f"it needs {self.condition}"

    def solve(self, search: Search) -> None:
        if lifting := Lifting.of(search.formula):
            grow_by_size(search, LevelLifting(search.duals, lifting.exposure))
        if search.alone and not search.closed:
            Ccg().solve(search)


class _TooLong(BaseException):
    """Ends a tree that has used up its visits."""


class _Unreliable(BaseException):
    """Ends all trees, at a cut so large that their bounds cannot be trusted."""


def grow_by_size(search: Search, lifting: LevelLifting) -> None:
    """Close the gap, unless cuts cannot."""
    with suppress(_Unreliable):
        # A first tree is enough for an easy problem, and otherwise leaves a good plan.
        with suppress(_TooLong):
            _Tree(search, lifting).grow(_VISITS)
        polish(search, passes=100)
        if search.closed:
            return
        if (best := search.best_plan) is not None:  # a long tree must not rest on a refuted plan
            search.worst_case(best, np.inf)
        uncertainty, best, ruled_out = search.form.uncertainty, search.best_plan, np.inf
        enough = uncertainty.size if best is None else int(lifting.shares(best).sum())
        with suppress(_TooLong):
            for most in range(uncertainty.budget, enough):
                tree = _Tree(search, lifting, most)
                ruled_out = min(ruled_out, tree.grow(_VISITS, elsewhere=search.lower))
                lifting = evolve(lifting, fewest=most + 1)
        _Tree(search, lifting).grow(elsewhere=ruled_out)


class _Tree:
    """Over the plans that expose from `lifting.fewest` to `most` parameters."""

    def __init__(self, search: Search, lifting: LevelLifting, most: float = np.inf) -> None:
        self._search, self._lifting = search, lifting
        self._separator = search.keep(_Tree, lambda: Separator(search, _CUTS))
        self._columns, self._unsolved = search.form.plan, list(search.scenarios)
        self._master = master = MasterProblem(search)
        master.builder.require(lifting.size(master.plan), lifting.fewest, most)

    def grow(self, visits: float = np.inf, elsewhere: float = np.inf) -> float:
        """Return a bound on its plans, given one that holds `elsewhere`."""
        self._visits, self._master.ceiling = visits, elsewhere
        self._quick = visits < np.inf
        self._master.solve(self._visit, cheap_nodes=True)
        return self._master.reached

    def _visit(self, visit: Visit) -> Reply:
        search, columns = self._search, self._columns
        search.clock.check()
        self._master.report(min(visit.bound, search.cutoff))
        self._visits -= 1
        if self._visits < 0:
            raise _TooLong
        if not (visit.candidate or visit.root) and visit.round >= _ROUNDS:
            return Reply()
        point = np.minimum(np.maximum(visit.values[:-1], columns.lower), columns.upper)
        estimate = float(columns.cost @ point + visit.values[-1])
        if visit.candidate:
            return self._at_plan(point, estimate)
        share = _ROOT_VIOLATION if visit.root else _VIOLATION
        floor = estimate + max(share * abs(estimate), search.tolerance(estimate))
        return self._reply(self._cuts(point, floor, self._lifting))

    def _at_plan(self, point: Vector, estimate: float) -> Reply:
        """Ask the oracles only about a plan that could become the best."""
        search = self._search
        floor = estimate + search.precision(estimate)
        if cuts := self._cuts(point, max(floor, search.cutoff), search.duals):
            return self._reply(cuts)
        if (plan := search.admitted(point)) is None:
            return Reply()
        search.worst_case(plan, max(floor, search.cutoff), quick=self._quick)
        worst = search.worst_known(plan)
        if worst.value <= floor or (cut := cut_of(search, worst)) is None:
            return Reply()
        best = search.best_plan is not None and (plan == search.best_plan).all()
        solution = np.append(plan, worst.value - self._columns.cost @ plan) if best else None
        return self._reply([cut], solution)

    def _cuts(self, point: Vector, floor: float, pool: DualPool | LevelLifting) -> list[Cut]:
        """Cuts that are above `floor` at a point. An LP is solved only if the pool has none."""
        search, inside = self._search, self._separator.inside
        while self._unsolved:
            search.relax(inside(point), self._unsolved.pop())
        tried: set[bytes] = set()
        while True:
            best = pool.best(point, _CUTS, above=floor)
            if best and best[0].at(point) > floor:
                return best
            scenario = best[0].scenario if best else search.scenarios[-1]
            if scenario.tobytes() in tried:
                return []
            tried.add(scenario.tobytes())
            search.relax(inside(point), scenario)

    def _reply(self, cuts: list[Cut], solution: Vector | None = None) -> Reply:
        rows = cut_rows(cuts, self._columns.cost) if cuts else None
        if rows and is_outsized(self._search, np.abs(rows.matrix.data).max(initial=0)):
            raise _Unreliable
        return Reply(rows, solution)
