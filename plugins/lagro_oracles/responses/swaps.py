"""What it costs to swap one flip for another, and which scenario that leads to."""

import math

import numpy as np
from scipy.special import comb

from lagro.arrays import Indices, Vector
from lagro.formulation.algebra import new_columns
from lagro.formulation.misses import Misses
from lagro.program import Program, Purpose, Request, Rows
from lagro_oracles.responses.listing import Listed
from lagro_toolkit.proofs.claim import Claim
from lagro_toolkit.proofs.sides_dual import SidesDual


class SwapCosts:
    """`D_ij = min { dᵀv :  W v ≥ H_j − H_i,  v ≥ 0 }`, with the flips' own costs added."""

    def __init__(self, claim: Claim, dual: SidesDual) -> None:
        self._claim = claim
        self._dual, zero = dual, np.zeros(len(dual.side))
        self._moves = np.vstack([dual.size[:, None] * dual.moves.toarray(), zero])
        self._slope = np.append(dual.fixed.slope, 0.0)
        self._columns = new_columns(len(dual.cost), np.where(dual.free, -np.inf, 0), cost=dual.cost)
        self._misses = Misses(claim.search.form, dual.matrix, self._columns.integer)
        rows = Rows(dual.matrix, zero, np.where(dual.equation, 0, np.inf))
        self._model = claim.search.load(Program(self._columns, rows, purpose=Purpose.RECOURSE))

    def among(self, flips: Indices, insist: bool = False) -> Vector | None:
        """`D` for these flips and then "none". It is None once most entries have been infinite."""
        choices = np.append(flips, len(self._slope) - 1)
        costs = np.zeros((len(choices),) * 2)
        for row, old in enumerate(choices):
            costs[row] = [self._cost(old, new) if old != new else 0.0 for new in choices]
            if not insist and np.isinf(costs[: row + 1]).mean() > 0.5:
                return None
            self._claim.check()
        return costs

    def _cost(self, old: int, new: int) -> float:
        dual, side = self._dual, self._moves[new] - self._moves[old]
        self._model.set_sides(np.arange(len(side)), side, np.where(dual.equation, side, np.inf))
        values = self._model.solve(Request()).values
        if values is None:
            return math.inf
        values = np.maximum(values, self._columns.lower)
        if self._misses.missed(values, side, np.where(dual.equation, side, np.inf)).any():
            return math.inf
        return float(dual.cost @ values + self._slope[new] - self._slope[old])


class Subsets:
    """Every subset of at most `length` of `size` flips, numbered so that neighbours are look-ups.

    Attributes:
        members: The subsets, in the order of their numbers.
        minus: The number of a subset without its first, second, … entry.
        plus: For a subset that is not full, its number with each flip added, and then with none.
            If it has that flip already, this is one more than the last number.
    """

    def __init__(self, size: int, length: int) -> None:
        self._size = size
        self._choose = (
            comb(np.arange(size + 1)[:, None], np.arange(1, length + 1)).round().astype(np.intp)
        )
        self._choose[size] = 0
        self._first = np.array([0, *(self.count(size, count) for count in range(length + 1))])
        self.members: Listed = np.full((self._first[-1], length), size, dtype=np.int16)
        for count in range(1, length + 1):
            # In this order, the subsets that end before a flip come first.
            start, shorter = self._first[count], self.members[self._first[count - 1] :]
            for flip in range(count - 1, size):
                some = math.comb(flip, count - 1)
                self.members[start : start + some] = shorter[:some]
                self.members[start : start + some, count - 1] = flip
                start += some
        numbers = np.arange(len(self.members))
        self.minus = np.empty(self.members.shape, dtype=np.int32)
        self.plus = np.full((self._first[-2], size + 1), len(numbers), dtype=np.int32)
        for place in range(length):
            self.minus[:, place] = self.rank(np.delete(self.members, place, axis=1))
            self.plus[self.minus[:, place], self.members[:, place]] = numbers

    @staticmethod
    def count(size: int, length: int) -> int:
        return sum(math.comb(size, count) for count in range(length + 1))

    def rank(self, listed: Listed) -> Indices:
        """The subsets' numbers: shorter ones first, and then by the combinatorial number system."""
        within = self._choose[listed, np.arange(listed.shape[1])].sum(axis=1)
        numbers: Indices = self._first[(listed < self._size).sum(axis=1)] + within
        return numbers
