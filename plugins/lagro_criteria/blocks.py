"""A valuation's blocks in a master problem: their groups, and the cuts that a point violates.

Most blocks have a column that stands in their own allowance and in the objective, and nowhere else.
At an optimum it equals the block's greatest excess over the rest of the allowance, so it can be
projected out. Such blocks are summed in a few groups, each with one column and one cut at a time.
Then the master problem does not grow with the number of samples.
"""

from collections.abc import Iterator
from enum import IntEnum

import numpy as np
from attrs import frozen
from scipy import sparse

from lagro.arrays import Indices, Mask, Vector
from lagro.formulation.algebra import Affine, picking, stacked, widened
from lagro.formulation.intervals import entry_rows
from lagro.formulation.variations import alike
from lagro.program import Rows
from lagro.search import Search
from lagro.valuation import Limits, Valuation, one_below_another
from lagro_criteria.attacks import Attacks
from lagro_criteria.pool import Pool
from lagro_toolkit.master import MasterProblem

# More groups make stronger cuts, and a larger LP. With prices, 64 took 3.5 s on a facility case
# that 8 left open at 10 s. Without, 8 were twice as fast as 64.
_GROUPS, _PRICED_GROUPS = 8, 64
_PROBES = 12  # LPs that refresh the pool, before those of all blocks are solved


class Depth(IntEnum):
    """Which LPs may be solved to find a cut: none, a few, one for each block, or for each limit."""

    POOL = 0
    PROBES = 1
    BLOCKS = 2
    LIMITS = 3


@frozen(eq=False)
class _Candidates:
    """Limits to try, with the allowance of each in the master's columns."""

    blocks: Indices
    scenarios: Vector
    factors: Vector
    allowance: Affine


class Blocks:
    """Adds a valuation to a master problem, and separates its points."""

    def __init__(self, search: Search, limits: Limits, pool: Pool, master: MasterProblem) -> None:
        self._search, self._limits, self._pool, self._size = search, limits, pool, master.plan.size
        valuation, builder = limits.valuation, master.builder
        columns, rows = valuation.program.columns, valuation.program.rows
        owners, own = _own_columns(valuation)
        kept = np.setdiff1d(np.arange(valuation.width), own)
        self._z = picking(kept, valuation.width).T @ builder.columns(
            len(kept), columns.lower[kept], columns.upper[kept]
        )
        builder.require(rows.matrix @ self._z, rows.lower, rows.upper)

        count = valuation.levels.size
        groups = min(_PRICED_GROUPS if valuation.priced else _GROUPS, len(owners))
        self._group = groups + np.arange(count)  # any other block is a group with no column
        self._group[owners] = np.arange(len(owners)) * groups // max(len(owners), 1)
        self._weight, self._least = np.ones(count), np.full(count, -np.inf)
        self._weight[owners], self._least[owners] = columns.cost[own], columns.lower[own]
        totals = np.bincount(self._group, self._weight, groups + count)
        self._share = self._weight / totals[self._group]
        floors = np.bincount(self._group, self._share * self._least)[:groups]
        means = builder.columns(groups, lower=floors)
        builder.require(master.worst - columns.cost @ self._z - totals[:groups] @ means, lower=0.0)
        self._means = picking(np.arange(groups), groups + count).T @ means
        self._stakes = np.r_[totals[:groups], np.ones(count)]
        self._width, self._listed = builder.width, self._candidates(np.empty(0, np.intp))
        self._fixed = self._candidates(np.flatnonzero(limits.block < valuation.fixed.size))
        self._attacks = Attacks.of(search, limits, pool)
        self._known: tuple[bytes, dict[bytes, Vector]] = b"", {}

    def cuts(self, values: Vector, point: Vector, slack: float, depth: Depth) -> Rows | None:
        """Rows that these values of the master's columns miss by more than `slack`, in all."""
        if self._known[0] != point.tobytes():
            self._known = point.tobytes(), {}
        for candidates, duals in self._tries(values, point, depth):
            if rows := self._violated(values, point, slack, candidates, duals):
                return rows
        return None

    def programs(self, point: Vector) -> int:
        """How many LPs the fixed blocks take at a point."""
        return len(alike(self._search.form, point, self._fixed.scenarios)[0])

    def _tries(
        self, values: Vector, point: Vector, depth: Depth
    ) -> Iterator[tuple[_Candidates, Vector]]:
        pool, known, random = self._pool, self._known[1], self._search.random
        if not len(pool.duals):
            pool.solved(point, self._search.scenarios[0][None], known)
        for refreshed in (False, True) if depth >= Depth.PROBES else (False,):
            candidates = self._attacked(values, point) if self._attacks else self._all_known()
            if refreshed:
                weights = self._weight[candidates.blocks]
                drawn = np.argsort(random.exponential(size=len(weights)) / weights)[:_PROBES]
                pool.solved(point, candidates.scenarios[drawn], known)
            yield candidates, pool.best(point, candidates.factors)
        if depth >= Depth.BLOCKS:
            yield candidates, pool.solved(point, candidates.scenarios, known)
        if depth >= Depth.BLOCKS and self._attacks:
            candidates = self._all_known()
            yield candidates, pool.best(point, candidates.factors)
        if depth >= Depth.LIMITS and self._attacks:
            yield candidates, pool.solved(point, candidates.scenarios, known)

    def _candidates(self, which: Indices) -> _Candidates:
        limits, size = self._limits, self._search.form.uncertainty.size
        scenarios = [self._search.scenarios[place] for place in limits.scenario[which]]
        table = np.reshape(scenarios, (len(which), size))
        allowance = self._in_master(limits.allowance[which])
        return _Candidates(limits.block[which], table, self._pool.factors(table), allowance)

    def _in_master(self, allowance: Affine) -> Affine:
        found: Affine = allowance.matrix @ self._z + allowance.constant
        return found

    def _all_known(self) -> _Candidates:
        if len(self._listed.blocks) < len(self._limits):
            self._listed = self._candidates(np.arange(len(self._limits)))
        return self._listed

    def _attacked(self, values: Vector, point: Vector) -> _Candidates:
        """The fixed blocks, and each roaming one in the scenario that the pool makes worst."""
        assert self._attacks
        valuation, fixed = self._limits.valuation, self._fixed
        scenarios = self._attacks.worst(point, self._z.at(values))
        roaming = np.arange(len(scenarios))
        allowance = self._in_master(valuation.allowance(roaming, scenarios))
        return _Candidates(
            np.r_[fixed.blocks, valuation.fixed.size + roaming],
            np.vstack([fixed.scenarios, scenarios]),
            np.vstack([fixed.factors, self._pool.factors(scenarios)]),
            one_below_another([fixed.allowance, allowance], self._width)
            if len(fixed.blocks)
            else allowance,
        )

    def _violated(
        self, values: Vector, point: Vector, slack: float, candidates: _Candidates, duals: Vector
    ) -> Rows | None:
        cuts = self._pool.cuts(duals, candidates.factors, candidates.scenarios)
        excess = cuts @ np.append(point, 1) - candidates.allowance.at(values)
        order = np.lexsort((-excess, candidates.blocks))
        worst = order[np.diff(candidates.blocks[order], prepend=-1) > 0]
        worst = worst[excess[worst] > self._least[candidates.blocks[worst]]]
        blocks, means = candidates.blocks[worst], self._means.at(values)
        group, share = self._group[blocks], self._share[blocks]
        missed = self._stakes * (np.bincount(group, share * excess[worst], len(means)) - means)
        missed[np.bincount(group, minlength=len(means)) == 0] = 0
        if np.maximum(missed, 0).sum() <= slack:
            return None
        wanted = np.flatnonzero(missed > missed.max() / 50)
        mix = sparse.csr_array((share, (group, worst)), (len(means), len(excess)))[wanted]
        summed, right = mix @ cuts, mix @ candidates.allowance + self._means[wanted]
        matrix = widened(right.matrix, self._width) - widened(
            sparse.csr_array(summed[:, :-1]), self._width
        )
        return Rows(matrix, summed[:, -1] - right.constant, np.full(len(wanted), np.inf))


def _own_columns(valuation: Valuation) -> tuple[Indices, Indices]:
    """The blocks that have a column to themselves, and those columns."""
    columns, levels = valuation.program.columns, valuation.levels.matrix
    others = [part.matrix for part in (valuation.slope, valuation.spread, valuation.toll) if part]
    every = stacked([levels, valuation.program.rows.matrix, *others], valuation.width)
    lone: Mask = np.bincount(every.indices, minlength=valuation.width) == 1
    lone &= (columns.cost > 0) & np.isinf(columns.upper) & np.isin(columns.lower, (-np.inf, 0))
    entries = np.flatnonzero(lone[levels.indices] & (levels.data == 1))
    owners, first = np.unique(entry_rows(levels)[entries], return_index=True)
    return owners, levels.indices[entries[first]].astype(np.intp)
