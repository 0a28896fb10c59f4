"""The uncertainty set as one plan sees it: which of the parameters that matter have flipped."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from lagro.arrays import Indices, Matrix, Vector
from lagro.formulation.algebra import Affine
from lagro.formulation.intervals import entry_rows, row_sums
from lagro.formulation.scenarios import ScenarioSet
from lagro.tolerances import CANCELLED, MEMBER_SLACK

_DENSE_ENTRIES = 1_000_000
_PATHS = 5  # for estimating how many members there are
_SURELY = 1.25  # no list is begun if its estimated length is this many times the limit


def calm_scenario(uncertainty: ScenarioSet) -> Vector:
    """The corner that members stay close to: 0 under `Σ ξ ≤ k`, and 1 under `Σ ξ ≥ n − k`.

    Each row votes for the values that leave it most room, and a tighter row has a larger vote.
    """
    matrix, side = _at_most(uncertainty)
    low, span = np.minimum(matrix, 0).sum(axis=1), np.abs(matrix).sum(axis=1)
    tightness = np.clip(1 - (side - low) / np.maximum(span, MEMBER_SLACK), 0, 1)
    ones = tightness @ np.sign(matrix) < -MEMBER_SLACK
    calm: Vector = np.clip(ones, uncertainty.lower, uncertainty.upper)
    return calm


def _at_most(uncertainty: ScenarioSet) -> tuple[Vector, Vector]:
    """The set's rows as `matrix @ ξ ≤ side`, widened so that no rounding here can lose a member.

    The matrix is dense, so of very many rows only the longest are kept. That only widens the set.
    """
    rows, most = uncertainty.rows, _DENSE_ENTRIES // max(uncertainty.size, 1) + 1
    kept = np.sort(np.argsort(-np.diff(rows.matrix.indptr), kind="stable")[:most])
    matrix = rows.matrix[kept].toarray()
    below, above = uncertainty.slack[:, kept] + CANCELLED * np.abs(matrix).sum(axis=1)
    side = np.concatenate([rows.upper[kept] + above, below - rows.lower[kept]])
    return np.vstack([matrix, -matrix])[np.isfinite(side)], side[np.isfinite(side)]


@frozen(eq=False)
class Flips:
    """`z_j = 1` says that `ξ[parameter[j]]` differs from `calm`. The other parameters are idle.

    The flips of every member of `Ξ` satisfy `weights @ z ≤ room`. The converse can fail, because
    each row takes the idle parameters at the values that suit it.

    Attributes:
        parameter: The position in a scenario of each flip's parameter.
        calm: The scenario in which nothing has flipped.
        weights: A row for each limit on the flips.
        room: The right-hand side of each limit.
    """

    parameter: Indices
    calm: Vector
    weights: Vector
    room: Vector

    @staticmethod
    def of(uncertainty: ScenarioSet, calm: Vector, parameter: Indices) -> Flips:
        matrix, side = _at_most(uncertainty)
        change = matrix * (1 - 2 * calm) * (uncertainty.lower < uncertainty.upper)
        relief = np.minimum(np.delete(change, parameter, axis=1), 0).sum(axis=1)
        weights, room = change[:, parameter], side - matrix @ calm - relief
        binding = np.maximum(weights, 0).sum(axis=1) > room
        return Flips(parameter, calm, weights[binding], room[binding])

    @property
    def size(self) -> int:
        """The number of flips."""
        return len(self.parameter)

    def scenario(self, flipped: Indices) -> Vector:
        """The scenario with these flips, and every idle parameter calm. It may be outside `Ξ`."""
        scenario = self.calm.copy()
        scenario[self.parameter[flipped]] = 1 - scenario[self.parameter[flipped]]
        return scenario

    def expression(self, scenario: Affine) -> Affine:
        """`z` in terms of `ξ`."""
        calm = self.calm[self.parameter]
        return scenario[self.parameter] * (1 - 2 * calm) + calm

    @cached_property
    def reach(self) -> Vector:
        """The room of each row, once all flips that relieve it are made."""
        reach: Vector = self.room - np.minimum(self.weights, 0).sum(axis=1)
        return reach

    @cached_property
    def budget(self) -> int:
        """No member has more flips. Rows that limit a group of flips cover them greedily."""
        groups = self.weights > 0
        ordered = np.sort(np.where(groups, self.weights, np.inf), axis=1)
        limits = (np.cumsum(ordered, axis=1) <= self.reach[:, None]).sum(axis=1)
        uncovered, total = np.ones(self.size, dtype=np.bool_), 0
        while len(limits) and (sizes := groups[:, uncovered].sum(axis=1)).any():
            row = np.argmax(sizes - limits)
            if sizes[row] <= limits[row]:
                break
            uncovered &= ~groups[row]
            total += limits[row]
        return int(total + uncovered.sum())

    def ceilings(self, gains: Matrix) -> Vector:
        """For each row, a bound on `gains @ z`: the sum of its `budget` largest entries."""
        row = entry_rows(gains)
        ranked = np.maximum(gains.data, 0)[np.lexsort((-gains.data, row))]
        return row_sums(gains, ranked * (np.arange(len(row)) - gains.indptr[row] < self.budget))

    def exclude(self, group: Indices) -> bool:
        """Whether a row keeps any two of these flips from being made together."""
        lightest = np.sort(self.weights[:, group], axis=1)[:, :2]
        return bool(((lightest[:, 0] > 0) & (lightest.sum(axis=1) > self.reach)).any())

    @cached_property
    def count(self) -> float:
        """Knuth's estimate of the members: the choices along a random path multiply."""
        random, loads, total = np.random.default_rng(0), np.maximum(self.weights, 0), 0.0
        for _ in range(_PATHS):
            free, reach, count = np.ones(self.size, dtype=np.bool_), self.reach, 1.0
            for length in range(1, self.size + 1):
                free &= (loads <= reach[:, None]).all(axis=0)
                if not free.any():
                    break
                count *= int(free.sum()) / length
                flip = random.choice(np.flatnonzero(free))
                free[flip], reach, total = False, reach - loads[:, flip], total + count
        return total / _PATHS

    def listed(self, limit: int) -> NDArray[np.int16] | None:
        """The flips that the rows allow, a sorted row each and padded with `size`.

        It is None if there are more than `limit`.
        """
        if self.size >= np.iinfo(np.int16).max or self.count > _SURELY * limit:
            return None
        loads = np.maximum(self.weights, 0)
        levels, count = [np.empty((1, 0), dtype=np.int16)], 1
        while len(levels) <= self.budget and len(shorter := levels[-1]):
            longer = []
            # A level is in the order of its last flips, so those that end before j come first.
            ends = np.searchsorted(shorter.max(axis=1, initial=-1), np.arange(self.size))
            for flip, end in enumerate(ends):
                grown = np.column_stack([shorter[:end], np.full(end, flip, dtype=np.int16)])
                for row in np.flatnonzero(loads[:, flip]):
                    grown = grown[loads[row][grown].sum(axis=1) <= self.reach[row]]
                longer.append(grown)
                if (count := count + len(grown)) > limit:
                    return None
            levels.append(np.vstack(longer))
        width = max(len(levels) - 1, 1)
        padding = (((0, 0), (0, width - length)) for length in range(len(levels)))
        pairs = zip(levels, padding, strict=True)
        listed = np.vstack([np.pad(level, pad, constant_values=self.size) for level, pad in pairs])
        for row in np.flatnonzero((self.weights < 0).any(axis=1)):
            listed = listed[np.append(self.weights[row], 0)[listed].sum(axis=1) <= self.room[row]]
        return listed
