"""Whether a matrix's numbers are close enough together for a solver's tolerances."""

import numpy as np

from lagro.arrays import Mask, Matrix
from lagro.formulation.intervals import row_maxima
from lagro.tolerances import LARGEST_SHIFT, WIDEST_ROW


def badly_scaled(matrix: Matrix, integer: Mask, is_copy: Mask) -> bool:
    """Whether a tolerance on one column can hide a real amount of another."""
    rows = matrix[:, ~integer & ~is_copy]
    size = np.abs(rows.data)
    spread = row_maxima(rows, size) * row_maxima(rows, 1 / size)
    return bool((spread > WIDEST_ROW).any() or (abs(matrix[:, is_copy].data) > LARGEST_SHIFT).any())
