"""The valuation of one plan, as a linear program that gains the limits which it breaks."""

import math
from collections.abc import Callable

import numpy as np
from attrs import evolve
from scipy import sparse

from lagro._solve.criteria.table import Table
from lagro.arrays import Indices, Vector
from lagro.errors import Unproved
from lagro.formulation.algebra import Affine, Builder
from lagro.program import Request, Rows
from lagro.search import Search
from lagro.valuation import Limits, Valuation, one_below_another

_CHUNK = 4_000_000  # pairs of a block and a point that are compared at once


class Ledger:
    """Writes limits in terms of the table's points, and shows the masters those that matter.

    Attributes:
        listed: The table's number of each member of `Ξ`, in order, if they are all in it.
        first: The blocks and points of the first limits, which keep the valuation bounded.
    """

    def __init__(self, limits: Limits, table: Table, members: Vector | None) -> None:
        self.limits, self.table, self.valuation = limits, table, limits.valuation
        self.listed = None if members is None else table.add(members, inside=True)
        self.first = np.empty(0, np.intp), np.empty(0, np.intp)
        self._shown: set[tuple[int, int]] = set()
        self._distances = None
        if self.valuation.distances is not None and self.listed is not None:
            # A scenario that is listed twice is as near as the nearer of the two.
            self._distances = np.full((len(table.points), self.valuation.roaming.size), np.inf)
            np.minimum.at(self._distances, self.listed, self.valuation.distances.T)
            self.valuation = evolve(self.valuation, distances=self._distances.T)

    def allowance(self, valuation: Valuation, blocks: Indices, numbers: Indices) -> Affine:
        """That of each block at its point. The blocks are places in `valuation.levels`."""
        roaming = blocks - valuation.fixed.size
        roams = (roaming >= 0) & (roaming < valuation.roaming.size)
        at = numbers[roams]
        parts = [
            valuation.levels[blocks[~roams]],
            valuation.allowance(roaming[roams], self.table.points[at], at),
        ]
        order = np.argsort(np.argsort(roams, kind="stable"))
        allowance = one_below_another(parts, valuation.width)[order]
        return allowance + self.table.least(numbers) if valuation.hindsight else allowance

    def show(self, blocks: Indices, numbers: Indices) -> None:
        """Add those of these limits that the masters do not have."""
        pairs = sorted(set(zip(blocks.tolist(), numbers.tolist(), strict=True)) - self._shown)
        if not pairs:
            return
        limits, (blocks, numbers) = self.limits, np.array(pairs).T
        parts = [limits.allowance, self.allowance(self.valuation, blocks, numbers)]
        self._shown.update(pairs)
        limits.allowance = one_below_another(parts, self.valuation.width)
        limits.block = np.r_[limits.block, blocks]
        limits.scenario = np.r_[limits.scenario, self.table.remember(numbers)]


class Weighing:
    """The worst distribution on the points that it has been offered, at these costs.

    Attributes:
        value: Its mean, which is at most the plan's value.
        z: The valuation's columns.
        blocks: With `numbers` and `probabilities`, the limits of the program and their duals.
    """

    def __init__(
        self,
        search: Search,
        ledger: Ledger,
        valuation: Valuation,
        costs: Callable[[Indices], Vector],
    ) -> None:
        self._search, self._ledger, self.valuation, self.costs = search, ledger, valuation, costs
        builder = Builder()
        z = valuation.block(builder)
        self._model = search.load(builder.program(valuation.program.columns.cost @ z))
        self.blocks, self.numbers = np.empty(0, np.intp), np.empty(0, np.intp)
        self.value, self.z, self.probabilities = -math.inf, np.zeros(z.size), np.empty(0)
        self._add(*ledger.first)

    def _add(self, blocks: Indices, numbers: Indices) -> None:
        costs = self.costs(numbers)
        allowance = self._ledger.allowance(self.valuation, blocks, numbers)
        sides = costs - allowance.constant, np.full(len(costs), np.inf)
        self._model.add_rows(Rows(sparse.csr_array(allowance.matrix), *sides))
        self.blocks, self.numbers = np.r_[self.blocks, blocks], np.r_[self.numbers, numbers]
        solution = self._model.solve(Request(tight=True))
        if solution.values is None or solution.duals is None:
            raise Unproved(f"The criterion's program for one plan is {solution.ending}.")
        self.value, self.z = solution.value, solution.values
        self.probabilities = np.maximum(solution.duals[len(solution.duals) - len(self.blocks) :], 0)

    def offer(self, numbers: Indices) -> bool:
        """Give each roaming block the worst of these members of `Ξ`, for as long as that helps."""
        valuation, helped = self.valuation, False
        if not (len(numbers) and valuation.roaming.size):
            return False
        costs = self.costs(numbers)
        losses = costs - self._ledger.table.least(numbers) if valuation.hindsight else costs
        while True:
            worst, excess = self._worst(numbers, losses)
            blocks = valuation.fixed.size + np.arange(len(worst))
            noise = [self._search.precision(loss) / 2 for loss in losses[worst]]
            size = len(self._ledger.table.points)
            known = np.isin(blocks * size + numbers[worst], self.blocks * size + self.numbers)
            if not (broken := (excess > noise) & ~known).any():
                return helped
            self._add(blocks[broken], numbers[worst[broken]])
            helped = True

    def prices(self) -> Vector:
        return self.valuation.prices(self.z, self._ledger.table.points.shape[1])

    def _worst(self, numbers: Indices, losses: Vector) -> tuple[Indices, Vector]:
        """For each roaming block, the point that exceeds its allowance by most, and by how much."""
        valuation, points = self.valuation, self._ledger.table.points[numbers]
        (slope, spread), levels = self.prices(), valuation.roaming.at(self.z)
        gains, worst, excess = losses - points @ slope, [], []
        pieces = 1 + len(levels) * len(points) // _CHUNK
        for blocks in np.array_split(np.arange(len(levels)), min(pieces, len(levels))):
            self._search.clock.check()
            net = gains - levels[blocks, None]
            if valuation.centres is not None and spread.any():
                net -= _distances(valuation.centres[blocks], points, spread)
            if valuation.toll is not None and valuation.distances is not None:
                net -= valuation.toll.at(self.z) * valuation.distances[np.ix_(blocks, numbers)]
            worst.append(net.argmax(axis=1))
            excess.append(net.max(axis=1))
        return np.concatenate(worst), np.concatenate(excess)


def _distances(centres: Vector, points: Vector, weights: Vector) -> Vector:
    if not ((points == 0) | (points == 1)).all():
        from scipy.spatial.distance import cdist  # slow to import

        return np.asarray(cdist(centres * weights, points * weights, "cityblock"))
    at_zero, at_one = abs(centres) * weights, abs(1 - centres) * weights
    found: Vector = at_zero @ (1 - points).T + at_one @ points.T
    return found
