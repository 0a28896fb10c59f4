"""Benders' decomposition for a criterion, in which all blocks share one pool of duals."""

from contextlib import suppress

import numpy as np
from attrs import frozen

from lagro.arrays import Vector
from lagro.contracts import Backend, Trait
from lagro.formulation.algebra import sparse_rows
from lagro.formulation.form import Form
from lagro.program import Feature, Reply, Rows, Visit
from lagro.search import Search
from lagro.valuation import Limits
from lagro_criteria.blocks import Blocks, Depth
from lagro_criteria.copies import SampleCopies
from lagro_criteria.pool import NoDuals, NoResponse, Pool
from lagro_toolkit.master import MasterProblem, is_outsized

_ROUNDS = 4  # of cuts, at a node below the root
_MANY = 500  # LPs for one plan, which take about as long as a small tree
_AT_ROOT, _AT_NODE = 2e-4, 1e-3  # the least violation of a round, as a share of the objective


@frozen
class SampleCuts(SampleCopies):
    """Under a criterion, bounds the costs of all samples by cuts from one pool of duals."""

    name = "sample-cuts"
    traits = frozenset({Trait.REAL_SCENARIOS, Trait.CRITERION})
    condition = "a criterion, and no real parameter times a recourse variable"

    def refusal(self, form: Form, backend: Backend) -> str | None:
        if form.on_response.any():
            return "a real parameter multiplies a recourse variable, so samples share no duals"
        return super().refusal(form, backend)

    def solve(self, search: Search) -> None:
        pool = search.keep(Pool, lambda: Pool(search))
        with suppress(NoDuals):
            while not search.closed and _Cutting(search, pool).run():
                pass
        if search.alone and not search.closed:
            SampleCopies.solve(self, search)


class _Leave(BaseException):
    """Ends the solver's tree from inside."""


class _Cutting:
    """One master problem. Its cuts go into the solver's own tree, if the plan has integers."""

    def __init__(self, search: Search, pool: Pool) -> None:
        limits = search.form.fact(Limits)
        assert limits is not None
        self._search, self._pool, self._master = search, pool, MasterProblem(search)
        self._blocks = Blocks(search, limits, pool, self._master)
        self._best = search.upper  # the value of the best plan that this program has seen

    def run(self) -> bool:
        """Cut until nothing is left. Returns whether a plan that it pruned by was refuted."""
        search, master, last = self._search, self._master, np.empty(0)
        tree = bool(search.form.plan.integer.any()) and Feature.LAZY_CUTS in search.backend.features
        with suppress(_Leave):
            while master.solve(self._visit if tree else None, cheap_nodes=tree) is not None:
                values = master.values
                assert values is not None
                if np.array_equal(values, last) or not (rows := self._cuts(values, None)):
                    break
                master.builder.add_rows(rows)
                last = values
        return search.upper > self._best

    def _visit(self, visit: Visit) -> Reply:
        search = self._search
        search.clock.check()
        self._master.report(min(visit.bound, search.cutoff))
        if search.closed or search.upper > self._best:
            raise _Leave
        return Reply(self._cuts(visit.values, visit))

    def _cuts(self, values: Vector, visit: Visit | None) -> Rows | None:
        """The rows that cut off a point of the tree, or with no visit the program's solution."""
        search, columns = self._search, self._search.form.plan
        point = np.clip(self._master.plan.at(values), columns.lower, columns.upper)
        estimate = float(self._master.worst.at(values)[0])
        try:
            if visit and not visit.candidate:
                rows = self._at_node(values, point, estimate, visit)
            else:
                rows = self._at_plan(values, point, estimate, last=not visit)
        except NoResponse as broken:
            search.remember(broken.scenario)
            cut = broken.cut[None] / max(np.abs(broken.cut).max(), 1)
            wide = np.pad(cut[:, :-1], ((0, 0), (0, len(values) - len(point))))
            rows = sparse_rows(wide, np.array([-np.inf]), -cut[:, -1])
        if rows and is_outsized(search, np.abs(rows.matrix.data).max(initial=0)):
            raise _Leave
        self._best = min(self._best, search.upper)
        return rows

    def _at_node(self, values: Vector, point: Vector, estimate: float, node: Visit) -> Rows | None:
        if not node.root and node.round >= _ROUNDS:
            return None
        share = _AT_ROOT if node.root else _AT_NODE
        slack = max(share * abs(estimate), self._search.tolerance(estimate))
        return self._blocks.cuts(values, point, slack, Depth.PROBES)

    def _at_plan(self, values: Vector, point: Vector, estimate: float, last: bool) -> Rows | None:
        """Have only a plan appraised that no cut rules out.

        Where that takes many LPs, the tree may keep a plan unseen. That only weakens its bound, and
        its `last` plan is appraised.
        """
        search, blocks = self._search, self._blocks
        slack = max(search.precision(estimate), search.tolerance(estimate) / 4)
        if search.upper <= estimate + slack:
            return None  # the tree may prune by it: a plan that is as good is known
        plan = search.admitted(point)
        point = point if plan is None else plan
        if rows := blocks.cuts(values, point, slack, Depth.POOL):
            return rows
        dear = blocks.programs(point) > _MANY
        rows = blocks.cuts(values, point, slack, Depth.PROBES if dear else Depth.BLOCKS)
        if rows or plan is None:
            return rows
        if dear and not last:
            search.suggest(plan)
            return None
        outcomes = search.worst_case(plan, search.cutoff, quick=True)
        for outcome in (outcome for outcome in outcomes if outcome.infeasible):
            self._pool.solved(plan, outcome.scenario[None], {})
        if search.worst_cost(plan) <= estimate + slack:
            return None
        return blocks.cuts(values, plan, slack, Depth.LIMITS)
