"""New solutions of a MILP from pieces of old ones, in a small share of the time of a solve.

Without its few long rows, a program often falls into small blocks: an item, a project, a day. A
*piece* is the values that some solution had in one block. Any piece for each block satisfies the
short rows, so a local search need only watch the long ones.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from lagro.arrays import Indices, Vector
from lagro.program import Rows
from lagro.tolerances import ROUNDING

_MOST_LONG_ROWS = 20
_MOST_PIECES = 1000  # pairs of them are tried at once


class Recombination:
    """Improves a solution by exchanging the pieces of one block, or of two."""

    def __init__(self, rows: Rows) -> None:
        lengths, width = np.diff(rows.matrix.indptr), rows.matrix.shape[1]
        longest = np.argsort(-lengths, kind="stable")[:_MOST_LONG_ROWS]
        long = np.isin(np.arange(len(lengths)), longest) & (lengths**2 > width)
        short = rows.matrix[~long]
        labels = connected_components(sparse.block_array([[None, short.T], [short, None]]))[1]
        self._blocks = [np.flatnonzero(labels[:width] == k) for k in np.unique(labels[:width])]
        both = np.vstack([rows.matrix[long].toarray(), -rows.matrix[long].toarray()])
        sides = np.concatenate([rows.upper[long], -rows.lower[long]])
        self._long, self._sides = both[sides < np.inf], sides[sides < np.inf]
        self._sides += ROUNDING * np.abs(self._long).sum(axis=1)
        self._numbers: dict[tuple[int, bytes], int] = {}
        self._pieces, self._block = np.empty((0, width)), np.empty(0, dtype=np.intp)
        self._within = np.empty((0, width), dtype=np.bool_)

    def pieces_of(self, solution: Vector) -> Indices | None:
        """The number of each block's piece, which is learned if it is new. None if that is full."""
        keys = [(k, solution[block].tobytes()) for k, block in enumerate(self._blocks)]
        new = [key for key in keys if key not in self._numbers]
        if len(self._numbers) + len(new) > _MOST_PIECES:
            return None
        for key in new:
            self._numbers[key] = len(self._numbers)
            within = np.isin(np.arange(len(solution)), self._blocks[key[0]])
            self._within = np.vstack([self._within, within])
            self._pieces = np.vstack([self._pieces, solution * within])
            self._block = np.append(self._block, key[0])
        return np.array([self._numbers[key] for key in keys])

    def improved(
        self, starts: list[Indices], cost: Vector, lower: Vector, upper: Vector
    ) -> list[tuple[Vector, Indices]]:
        """A local optimum from each start, with its pieces. The first columns stay in a box."""
        size, pieces = len(lower), self._pieces
        outside = (pieces[:, :size] < lower) | (pieces[:, :size] > upper)
        usable = np.flatnonzero(~(outside & self._within[:, :size]).any(axis=1))
        costs, loads, block = pieces @ cost, self._long @ pieces.T, self._block[usable]
        least_gain = ROUNDING * np.abs(costs).sum()
        found = []
        for start in starts:
            chosen = start.copy()
            while True:
                gain = costs[chosen[block]] - costs[usable]
                extra = loads[:, usable] - loads[:, chosen[block]]
                room = self._sides - loads[:, chosen].sum(axis=1)
                first = np.flatnonzero(gain > least_gain)
                # The second of a pair may be a piece that is in place, which changes nothing.
                fits = (extra[:, first, None] + extra[:, None] <= room[:, None, None]).all(axis=0)
                total = (gain[first, None] + gain) * (fits & (block[first, None] != block))
                if total.max(initial=0) <= least_gain:
                    break
                one, other = divmod(int(total.argmax()), len(usable))
                pair = [first[one], other]
                chosen[block[pair]] = usable[pair]
            found.append((pieces[chosen].sum(axis=0), chosen))
        return found
