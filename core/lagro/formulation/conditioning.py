"""Whether a matrix's numbers are close enough together for a solver's tolerances."""

import numpy as np
from attrs import frozen

from lagro.arrays import Mask, Matrix, Vector
from lagro.formulation.intervals import entry_rows, row_maxima
from lagro.tolerances import LARGEST_SHIFT, NOISE, WIDEST_COSTS, WIDEST_ROW


@frozen
class Retry:
    """A fact that the core leaves for presolve steps when it solves a problem again.

    Attributes:
        failures: How many attempts have run into numerical trouble.
        objective: The size of the user's objective, if the last attempt's gap was too coarse.
    """

    failures: int
    objective: float | None = None


def badly_scaled(matrix: Matrix, integer: Mask, is_copy: Mask) -> bool:
    """Whether a tolerance on one column can hide a real amount of another. Dust aside."""
    rows = matrix[:, ~integer & ~is_copy]
    size = np.abs(rows.data)
    largest = row_maxima(rows, size)
    spread = largest * row_maxima(rows, (size > NOISE * largest[entry_rows(rows)]) / size)
    return bool((spread > WIDEST_ROW).any() or (abs(matrix[:, is_copy].data) > LARGEST_SHIFT).any())


def widely_spread(cost: Vector) -> bool:
    """Whether a solver may lose the smallest of these costs beside the largest, in one row."""
    size = np.abs(cost[cost != 0])
    return bool(size.size and size.max() > WIDEST_COSTS * size.min())
