"""The LP of one node in a tree on counts, and the cuts that raise its bound.

Its columns are the plan's kept columns `x`, a cost for each block of the others, and `η`, the
worst cost of the recourse. A cut is a row over these and 1, and must be at least 0.
"""

import numpy as np
from attrs import evolve, frozen

from lagro.arrays import Vector
from lagro.backend import Model
from lagro.formulation.algebra import chosen, joined, new_columns, sparse_rows, widened
from lagro.formulation.cuts import Cut
from lagro.program import Program, Purpose, Request
from lagro.search import Search
from lagro.tolerances import INTEGRAL
from lagro_masters.benders import root_cuts
from lagro_masters.counts import Box, Counts
from lagro_masters.lifting import Lifting
from lagro_masters.projection import Projection
from lagro_masters.separation import VIOLATED, Separator
from lagro_toolkit.master import is_outsized

_WIDEST_GAP = 0.05  # of the bound: the most that a node is taken to need, to be pruned
# Shares of what a node needs: the least gain for another round, and the least violation of a cut.
_TAILING, _VIOLATION = 0.2, 0.05
_ROOT_VIOLATION = 5e-3
_ROOT_PATIENCE = 5  # the root has this many rounds to gain as much, and takes weaker cuts
# In a round: the active cuts that are followed up, the pool's duals that are lifted beside them,
# the recourse LPs, and the cuts that are added.
_INHERITED, _SHORTLIST, _ASCENTS, _CUTS = 8, 16, 2, 10
_AMPLE = 30  # LPs are solved in every round while they beat the pool by this many least violations
_NONE = np.empty(0)


class Unreliable(Exception):
    """A cut is so large that the LP's bound cannot be trusted."""


@frozen(eq=False)
class NodeCut:
    """A cut that holds in a node and below, with the dual and `ξ` that it came from, if any."""

    row: Vector
    dual: Vector = _NONE
    attack: Vector = _NONE
    feasibility: bool = False


@frozen(eq=False)
class Bounded:
    """A node's bound, the point that has it, and the cuts that it rests on."""

    bound: float
    point: Vector
    cuts: tuple[NodeCut, ...]


class Relaxation:
    """Bounds one node after another."""

    def __init__(self, search: Search, counts: Counts) -> None:
        self._search, self._counts, self._floor = search, counts, search.lower
        self._separator, self._projection = Separator(search, 1), Projection(search)
        # The share of the rounds that solve recourse LPs, and how near the next such round is.
        self._usefulness, self._credit = 1.0, 0.0
        self._kept, floors = self._projection.kept, self._projection.floors
        costs = new_columns(len(floors) + 1, np.append(floors, -np.inf), cost=1.0)
        columns = joined([chosen(search.form.plan, self._kept), costs])
        self._integers = np.flatnonzero(columns.integer)
        self.mixed = len(self._integers) < len(self._kept)
        self._columns = evolve(columns, integer=np.zeros_like(columns.integer))
        self._groups = np.zeros((len(counts.matrix), len(columns.cost)))
        self._groups[:, self._integers] = counts.matrix
        self._rows = widened(self._projection.rows.matrix, len(columns.cost)).toarray()

    def integers(self, point: Vector) -> Vector:
        """The values of the plan's integer columns."""
        return point[self._integers]

    def plan(self, point: Vector, integers: Vector) -> Vector | None:
        """The plan of `X` with these integers and the point's other kept columns, if it exists."""
        kept = point[: len(self._kept)].copy()
        kept[self._integers] = integers
        values = self._projection.complete(kept)[0]
        return None if values is None else self._search.admitted(values)

    def first_cuts(self) -> tuple[NodeCut, ...]:
        """Cuts for the root. Continuous columns swing about for long unless they are steadied."""
        if not self.mixed or len(self._projection.floors):
            return ()
        cuts = root_cuts(self._search, self._separator, _ROOT_VIOLATION)
        return tuple(map(self._node_cut, cuts))

    def solve(self, box: Box, inherited: tuple[NodeCut, ...]) -> Bounded | None:
        """Add cuts for as long as they pay, or find that the box holds no plan."""
        search, cuts, lifting = self._search, list(inherited), self._counts.lifting(box)
        model, bounds = self._load(box, cuts), []
        patience = _ROOT_PATIENCE if not inherited else 1 + self.mixed
        while (solution := model.solve(Request())).values is not None:
            assert solution.duals is not None
            point, duals = solution.values, solution.duals[len(solution.duals) - len(cuts) :]
            active = tuple(cuts[index] for index in np.flatnonzero(duals > 0))
            bounds.append(bound := solution.value)
            needed = min(search.cutoff - bound, _WIDEST_GAP * abs(bound) + search.tolerance(bound))
            whole = np.abs(self.integers(point) - self.integers(point).round()).max() <= INTEGRAL
            gain = bound - bounds[-1 - patience] if len(bounds) > patience else np.inf
            if bound >= search.cutoff or (not whole and gain < _TAILING / patience * needed):
                return Bounded(bound, point, active)
            least = max(search.tolerance(bound) / 4, 0 if whole else _VIOLATION * needed / patience)
            new = self._cuts(point, lifting, active, least, whole)
            if whole and not new:
                new = self._block_cuts(point[: len(self._kept)], point, least)
                new = new or self._oracles_cut(point, least)
            known = {cut.row.tobytes() for cut in cuts} if whole else set()
            new = [cut for cut in new if cut.row.tobytes() not in known]
            if not new:
                return Bounded(bound, point, active)
            rows = np.array([cut.row for cut in new])
            if is_outsized(search, np.abs(rows[:, :-1]).max()):
                raise Unreliable
            model.add_rows(sparse_rows(rows[:, :-1], -rows[:, -1], np.full(len(new), np.inf)))
            cuts += new
        return None

    def _load(self, box: Box, cuts: list[NodeCut]) -> Model:
        columns, fixed, binding = self._columns, self._projection.rows, self._counts.binding(box)
        lower, upper, size = columns.lower.copy(), columns.upper.copy(), len(self._integers)
        lower[self._integers], upper[self._integers] = box.lower[:size], box.upper[:size]
        rows = np.reshape([cut.row for cut in cuts], (len(cuts), len(lower) + 1))
        floor = self._floor
        all_rows = sparse_rows(
            np.vstack([self._rows, self._groups[binding], columns.cost, rows[:, :-1]]),
            np.concatenate([fixed.lower, box.lower[binding], [floor], -rows[:, -1]]),
            np.concatenate([fixed.upper, box.upper[binding], np.full(len(cuts) + 1, np.inf)]),
        )
        bounded = evolve(columns, lower=lower, upper=upper)
        return self._search.load(Program(bounded, all_rows, purpose=Purpose.RECOURSE))

    def _cuts(
        self,
        point: Vector,
        lifting: Lifting,
        active: tuple[NodeCut, ...],
        least: float,
        whole: bool,
    ) -> list[NodeCut]:
        """Cuts that a point misses by more than `least`."""
        search, plan = self._search, self._separator.centre.copy()
        plan[self._kept] = point[: len(self._kept)]
        plan = np.clip(plan, search.form.plan.lower, search.form.plan.upper)
        lifted = [cut for cut in active if cut.dual.size][-_INHERITED:]
        attacks = np.reshape([cut.attack for cut in lifted], (-1, len(lifting.exposure)))
        found: list[tuple[float, NodeCut]] = []
        for pool in (search.rays, search.duals):
            if len(pool):
                own = [cut.dual for cut in lifted if cut.feasibility == pool.feasibility]
                near = pool.answering(plan, attacks, 1)
                duals = np.vstack(
                    [*own[-_INHERITED // 2 :], near, pool.highest(plan, _SHORTLIST)[0]]
                )
                found += self._lifted(duals, pool.feasibility, lifting, plan, point)
        found.sort(key=lambda pair: -pair[0])
        # The pool stands in for the LP, except where LPs have lately done much better.
        pooled = found[0][0] if found else -np.inf
        self._credit += self._usefulness
        if (whole and pooled <= least) or self._credit >= 1:
            self._credit = 0.0
            starts = [cut.attack for _, cut in found[:_ASCENTS]]
            fresh = self._ascents(starts, lifting, plan, point)
            gain = max((excess for excess, _ in fresh), default=0) - max(pooled, 0)
            self._usefulness += 0.1 * (np.clip(gain / (_AMPLE * least), 0.05, 1) - self._usefulness)
            found += fresh
        distinct = {np.float32(excess): cut for excess, cut in found if excess > least}
        best = [distinct[excess] for excess in sorted(distinct, reverse=True)[:_CUTS]]
        return best + self._block_cuts(self._separator.inside(plan)[self._kept], point, least)

    def _lifted(
        self, duals: Vector, feasibility: bool, lifting: Lifting, plan: Vector, point: Vector
    ) -> list[tuple[float, NodeCut]]:
        """Each dual's cut, and how far the point misses it. Violated feasibility cuts are first."""
        if not len(duals):
            return []
        cuts, attacks = lifting.cuts(duals, plan)
        rows = -self._placed(cuts)
        rows[:, -2] = not feasibility
        excess = -(rows[:, :-1] @ point + rows[:, -1])
        if feasibility:
            size = 1 + abs(self._columns.cost @ point)
            excess = np.where(excess > VIOLATED, excess + 1, -1) * size
        return [
            (
                excess[at],
                NodeCut(rows[at].copy(), duals[at].copy(), attacks[at].copy(), feasibility),
            )
            for at in np.argsort(-excess)[:_CUTS]
        ]

    def _ascents(
        self, attacks: list[Vector], lifting: Lifting, plan: Vector, point: Vector
    ) -> list[tuple[float, NodeCut]]:
        """Solve the recourse LP on what each attack leaves of the plan."""
        search, built = self._search, lifting.exposure < len(plan)
        duals: dict[bool, list[Vector]] = {True: [], False: []}
        for attack in attacks or [np.zeros(len(built))]:
            left = plan.copy()
            left[lifting.exposure[built]] *= (1 - attack[built]).round(6)
            outcome = search.relax(self._separator.inside(left), np.floor(attack * ~built))
            if outcome.cut_coefficients is not None:
                duals[outcome.infeasible].append(outcome.cut_coefficients)
        return [
            found
            for feasibility, each in duals.items()
            for found in self._lifted(np.array(each), feasibility, lifting, plan, point)
        ]

    def _block_cuts(self, kept: Vector, point: Vector, least: float) -> list[NodeCut]:
        """The projection's cuts at the `kept` columns, as far as a point misses them."""
        if not len(self._projection.floors):
            return []
        values, costs = self._projection.complete(kept)
        rows = np.zeros((len(costs), len(point) + 1))
        rows[:, : len(self._kept)], rows[:, -1] = -costs[:, :-1], -costs[:, -1]
        if values is not None:
            rows[:, len(self._kept) : -2] = np.eye(len(costs))
        excess = -(rows[:, :-1] @ point + rows[:, -1])
        return [
            NodeCut(row)
            for row in rows[excess > (VIOLATED if values is None else least / len(rows))]
        ]

    def _oracles_cut(self, point: Vector, least: float) -> list[NodeCut]:
        """Show an integer point to the oracles, and return the cut of its worst scenario."""
        search = self._search
        plan = self.plan(point, self.integers(point).round())
        if plan is None:
            return []
        floor = search.form.plan.cost @ plan + point[-1] + least
        search.worst_case(plan, max(floor, search.cutoff), quick=True)
        worst = search.worst_known(plan)
        if worst.value <= floor or worst.cut_coefficients is None:
            return []
        cut = search.formula.cut(worst.cut_coefficients, worst.scenario, worst.infeasible)
        return [] if cut is None else [self._node_cut(cut, worst.cut_coefficients)]

    def _node_cut(self, cut: Cut, dual: Vector = _NONE) -> NodeCut:
        slope = cut.slope if cut.feasibility else cut.slope - self._search.form.plan.cost
        row = -self._placed(np.append(slope, cut.constant)[None])[0]
        row[-2] = not cut.feasibility
        return NodeCut(row, dual, cut.scenario, cut.feasibility)

    def _placed(self, rows: Vector) -> Vector:
        """Rows over the plan and 1, as rows over the LP's columns and 1."""
        placed = np.zeros((len(rows), len(self._columns.cost) + 1))
        placed[:, : len(self._kept)], placed[:, -1] = rows[:, self._kept], rows[:, -1]
        return placed
