"""The uncertainty set: binary vectors that satisfy linear rows."""

from __future__ import annotations

from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import NDArray
from scipy import sparse

from lagro.arrays import Indices, Matrix, Vector, matrix
from lagro.formulation.algebra import Affine, Builder, stacked
from lagro.formulation.intervals import row_maxima, row_sums
from lagro.program import Rows
from lagro.tolerances import INTEGRAL, MEMBER_SLACK, SOLVER_TOLERANCE

_LAST_PLACE = float(np.finfo(np.float64).eps)
_FEW = 2000  # members, among which the best is found by trying each


@frozen(eq=False)
class ScenarioSet:
    """`Ξ`: the vectors of 0 and 1 between `lower` and `upper` that satisfy `rows`.

    Attributes:
        rows: The rows of `Ξ`, with a column for each parameter.
        lower: The least value of each parameter.
        upper: The greatest value of each parameter.
    """

    rows: Rows
    lower: Vector
    upper: Vector
    _listed: dict[int, NDArray[np.bool_] | None] = field(init=False, factory=dict)

    @property
    def size(self) -> int:
        """The number of parameters."""
        return len(self.lower)

    def __contains__(self, scenario: Vector) -> bool:
        return bool(
            ((scenario == self.lower) | (scenario == self.upper)).all()
            and (self.lower <= self.upper).all()
            and self._meets_rows(scenario)
        )

    @cached_property
    def slack(self) -> Vector:
        """By how much a member may miss each row's lower side, and in a second row its upper.

        That is what rounding can do to the row's own terms. Where a sum is near its side, they come
        to at most the side plus twice those of one sign, so an idle big-M does not count.
        """
        matrix, sides = self.rows.matrix, np.abs([self.rows.lower, self.rows.upper])
        rising, falling = (row_sums(matrix, np.maximum(sign * matrix.data, 0)) for sign in (1, -1))
        terms = np.where(np.isfinite(sides), sides, 0) + 2 * np.minimum(rising, falling)
        smallest = 1 / row_maxima(matrix, 1 / np.abs(matrix.data), 1e-300)
        count = np.diff(matrix.indptr)
        rounding = _LAST_PLACE * (np.sqrt(count) + 4) * terms
        slack: Vector = MEMBER_SLACK * np.where(count > 0, smallest, 1) + rounding
        return slack

    def nearest(self, values: Vector) -> Vector | None:
        """The member that a solver's values round to, or None."""
        scenario = np.round(values) + 0.0
        return scenario if np.allclose(values, scenario, 0, INTEGRAL) and scenario in self else None

    def obvious_member(self) -> Vector | None:
        """A member that takes no solver to find, or None."""
        return self.lower + 0.0 if self.lower in self else None

    def block(self, builder: Builder) -> Affine:
        """Add `ξ ∈ Ξ` to a program."""
        scenario = builder.columns(self.size, self.lower, self.upper, integer=True)
        below, above = self.slack * (self.slack > SOLVER_TOLERANCE / 10)
        builder.require(
            self.rows.matrix @ scenario, self.rows.lower - below, self.rows.upper + above
        )
        return scenario

    def without(self, scenario: Vector) -> ScenarioSet:
        """The set less one member."""
        row = sparse.csr_array((1 - 2 * scenario)[None])
        rows = Rows(
            stacked([self.rows.matrix, row], self.size),
            np.append(self.rows.lower, 1 - scenario.sum()),
            np.append(self.rows.upper, np.inf),
        )
        return evolve(self, rows=rows)

    def members(self, limit: int) -> NDArray[Any] | None:
        """Every member, a row each in lexicographic order, or None if there are too many."""
        for tried, members in self._listed.items():
            if members is not None and tried <= limit:
                return members
        if limit not in self._listed:
            self._listed[limit] = self._list(limit)
        return self._listed[limit]

    def _list(self, limit: int) -> NDArray[np.bool_] | None:
        """Fix one parameter after another, and keep the prefixes that the rest could complete."""
        (floor, roof), columns = self._sides, self._columns
        # What the later parameters can add to a column's rows: from the last, so nothing cancels.
        least, most, later = np.zeros(len(floor)), np.zeros(len(floor)), []
        for j, (touched, column) in reversed(list(enumerate(columns))):
            later.append((least[touched], most[touched]))
            ends = column * self.lower[j], column * self.upper[j]
            least[touched] += np.minimum(*ends)
            most[touched] += np.maximum(*ends)
        possible = (least <= roof).all() and (most >= floor).all()
        # A prefix keeps its activity only in the rows that have been begun and not finished.
        begun, activity = np.empty(0, np.intp), np.zeros((int(possible), 0))
        left, steps = np.diff(self._matrix.indptr), []
        for j, (touched, column) in enumerate(columns):
            rows, (low, high) = np.union1d(begun, touched), later.pop()
            before = np.zeros((len(activity), len(rows)))
            before[:, np.searchsorted(rows, begun)] = activity
            values, own = (
                np.arange(self.lower[j], self.upper[j] + 1),
                np.searchsorted(rows, touched),
            )
            options = before[:, None, own] + values[:, None] * column
            fits = (options + low <= roof[touched]) & (options + high >= floor[touched])
            parent, choice = np.nonzero(fits.all(axis=2))
            if len(parent) > limit:
                return None
            after = before[parent]
            after[:, own] = options[parent, choice]
            left[touched] -= 1
            begun, activity = rows[left[rows] > 0], after[:, left[rows] > 0]
            steps.append((parent.astype(np.int32), values[choice] == 1))
        members = np.zeros((len(activity), self.size), dtype=np.bool_)
        prefix = np.arange(len(activity), dtype=np.int32)
        for parameter, (parents, value) in reversed(list(enumerate(steps))):
            members[:, parameter] = value[prefix]
            prefix = parents[prefix]
        return members

    def _meets_rows(self, scenario: Vector) -> bool:
        activity, (floor, roof) = self._matrix @ scenario, self._sides
        return bool((activity >= floor).all() and (activity <= roof).all())

    @cached_property
    def _sides(self) -> tuple[Vector, Vector]:
        return self.rows.lower - self.slack[0], self.rows.upper + self.slack[1]

    @cached_property
    def _matrix(self) -> Matrix:
        return matrix(self.rows.matrix)

    @cached_property
    def _limits(self) -> list[tuple[Indices, Vector, float]]:
        """Each finite side of a row as `weights @ ξ[parameters] ≤ side`."""
        return [
            (parameters, sign * weights, side)
            for (parameters, weights), floor, roof in zip(
                _lines(self._matrix), *self._sides, strict=True
            )
            for sign, side in ((1, roof), (-1, -floor))
            if side < np.inf
        ]

    @cached_property
    def _counts(self) -> list[tuple[Indices, int]]:
        """The parameters of each limit with no negative weight, and how many of them can be 1."""
        return [
            (parameters, int((np.cumsum(np.sort(weights)) <= side).sum()))
            for parameters, weights, side in self._limits
            if (weights >= 0).all()
        ]

    @cached_property
    def budget(self) -> int:
        """The most ones that a member has, as far as a single row says so."""
        return self.size - max((len(among) - count for among, count in self._counts), default=0)

    @cached_property
    def is_budget(self) -> bool:
        """Whether every vector within the budget is a member."""
        if len(self._groups) > 1 or self.lower.any() or not self.upper.all():
            return False
        return all(
            np.maximum(-np.sort(-weights)[: self.budget], 0).sum() <= side
            for _, weights, side in self._limits
        )

    def ceilings(self, weights: Vector) -> Vector:
        """For each row of weights, a bound on `weights @ ξ`. It is exact for a plain budget."""
        total = np.zeros(len(weights), dtype=weights.dtype)
        for members, budget in self._groups:
            ranked = np.sort(weights[:, members], axis=1)
            largest = np.maximum(ranked[:, ranked.shape[1] - budget :], 0)
            total += largest @ np.ones(budget, dtype=weights.dtype)
        return total

    @cached_property
    def _groups(self) -> list[tuple[Indices | slice, int]]:
        """The parameters in disjoint groups, each with the most ones that it can have."""
        groups: list[tuple[Indices | slice, int]] = []
        left = np.ones(self.size, dtype=np.bool_)
        for members, budget in sorted(self._counts, key=lambda limit: limit[1] - len(limit[0])):
            if budget < len(members) and left[members].all():
                groups.append((members, budget))
                left[members] = False
        groups.append((np.flatnonzero(left), int(left.sum())))
        tighter = 2 * sum(budget for _, budget in groups) <= self.budget
        return groups if tighter and self.budget else [(slice(None), self.budget)]

    def best(self, weights: Vector) -> Vector | None:
        """A member with high `weights @ ξ`, by a greedy pass; None if that finds no member."""
        top = (-weights).argsort(kind="stable")[: self.budget]
        scenario = self.lower.copy()
        scenario[top[weights[top] > 0]] = 1
        if self.is_budget or scenario in self:
            return scenario
        if (members := self.members(_FEW)) is not None and len(members):
            return np.array(members[np.argmax(members @ weights)], dtype=np.float64)
        if self._only_limits:
            return self._filled(weights)
        # Take a parameter if it gains or mends a row, and pushes no row further outside.
        scenario, columns = self.lower.copy(), self._columns
        activity = self._matrix @ scenario
        excess = self._excess(activity, slice(None))
        for parameter in np.argsort(-weights, kind="stable"):
            if weights[parameter] <= 0 and not excess.any():
                break
            rows, column = columns[parameter]
            before, after = excess[rows], self._excess(activity[rows] + column, rows)
            useful = weights[parameter] > 0 or (after < before).any()
            if useful and scenario[parameter] < self.upper[parameter] and (after <= before).all():
                scenario[parameter], excess[rows] = 1, after
                activity[rows] += column
        return None if excess.any() else scenario

    @cached_property
    def _columns(self) -> list[tuple[Indices, Vector]]:
        return _lines(self._matrix.tocsc())

    @cached_property
    def _only_limits(self) -> bool:
        """Whether the rows can only keep a parameter from being 1."""
        return bool((self._matrix.data >= 0).all()) and self.lower in self

    def _filled(self, weights: Vector) -> Vector:
        """The greedy pass, in one step for each parameter that it takes."""
        scenario, entries = self.lower.copy(), self._matrix
        room, counts = self._sides[1] - entries @ scenario, np.diff(entries.indptr)
        gains = np.where(scenario < self.upper, weights, 0)
        while True:
            gains[entries.indices[entries.data > np.repeat(room, counts)]] = 0
            if gains[taken := gains.argmax()] <= 0:
                return scenario
            rows, column = self._columns[taken]
            scenario[taken], gains[taken] = 1, 0
            room[rows] -= column

    def _excess(self, activity: Vector, rows: Indices | slice) -> Vector:
        floor, roof = self._sides
        return np.maximum(np.maximum(floor[rows] - activity, activity - roof[rows]), 0)


def _lines(entries: Any) -> list[tuple[Indices, Vector]]:
    """The positions and values in each row of a CSR matrix, or each column of a CSC matrix."""
    return [(entries.indices[a:b], entries.data[a:b]) for a, b in pairwise(entries.indptr.tolist())]


def distance(scenario: Affine, other: Vector) -> Affine:
    """The number of parameters in which `scenario` differs from `other`."""
    differences: Affine = (1 - 2 * other) @ scenario + other.sum()
    return differences
