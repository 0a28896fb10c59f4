"""How a scenario acts where it is a real vector: through terms in the rows and the cost."""

import numpy as np
from attrs import evolve, frozen
from scipy import sparse

from lagro.arrays import Indices, Mask, Matrix, Vector, matrix


@frozen(eq=False)
class Terms:
    """Each adds `coefficient · ξ[parameter] · z[column]` to a recourse row, for `z = (x, y, 1)`.

    The cost counts as one more row, after the others.

    Attributes:
        row: Each term's row.
        parameter: The position of its parameter in a scenario.
        column: The position of its other factor in `z`.
        coefficient: Its coefficient.
        shape: The number of rows with the cost, and the length of `z`.
    """

    row: Indices
    parameter: Indices
    column: Indices
    coefficient: Vector
    shape: tuple[int, int]

    def __getitem__(self, which: Mask) -> "Terms":
        places = self.row[which], self.parameter[which], self.column[which]
        return Terms(*places, self.coefficient[which], self.shape)

    @property
    def in_cost(self) -> Mask:
        """Which terms belong to the cost."""
        found: Mask = self.row == self.shape[0] - 1
        return found

    def at(self, scenario: Vector) -> Matrix:
        """What the rows and the cost gain in one scenario, as coefficients of `z`."""
        entries = self.coefficient * scenario[self.parameter]
        return matrix(sparse.coo_array((entries, (self.row, self.column)), self.shape))

    def slopes(self, plan: Vector, response: Vector, size: int) -> Matrix:
        """What the rows and the cost gain at one `z`, as coefficients of `size` parameters."""
        entries = self.coefficient * np.concatenate([plan, response, [1]])[self.column]
        return sparse.csr_array((entries, (self.row, self.parameter)), (self.shape[0], size))

    def cost_slopes(self, plan: Vector, response: Vector, size: int) -> Vector:
        """The last row of `slopes`."""
        entries = self.coefficient * np.concatenate([plan, response, [1]])[self.column]
        return np.bincount(self.parameter, entries * self.in_cost, size).astype(np.float64)

    def scaled(self, rows: Vector | float, cost: float, units: Vector | float) -> "Terms":
        """The terms once the rows and the cost are multiplied, and `(x, y)` is in these units."""
        by_row = np.append(np.broadcast_to(rows, self.shape[0] - 1), cost)[self.row]
        by_column = np.append(np.broadcast_to(units, self.shape[1] - 1), 1)[self.column]
        return evolve(self, coefficient=self.coefficient * by_row * by_column)

    def keeping_rows(self, keep: Mask) -> "Terms":
        """The terms of the cost and of some of the rows."""
        keep = np.append(keep, True)
        kept, shape = self[keep[self.row]], (int(keep.sum()), self.shape[1])
        return evolve(kept, row=np.cumsum(keep)[kept.row] - 1, shape=shape)
