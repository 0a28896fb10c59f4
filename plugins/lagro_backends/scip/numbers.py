"""SCIP's range of numbers: 1e20 is infinite, and a coefficient up to 1e-9 is dropped."""

import math

import numpy as np

from lagro.arrays import Matrix, Vector
from lagro_backends.engine import Doubt

INFINITY = 1e20
_DROPPED = 1e-9
_NOISE = 1e-12  # no backend keeps a smaller coefficient


def finite(values: Vector) -> list[float]:
    clipped: list[float] = np.minimum(np.maximum(values, -INFINITY), INFINITY).tolist()
    return clipped


def require_finite(coefficients: Vector) -> None:
    if np.abs(coefficients).max(initial=0) >= INFINITY:
        raise Doubt("SCIP refused a coefficient: it takes those below 1e20.")


def infinite(value: float) -> float:
    return value if abs(value) < INFINITY else math.copysign(math.inf, value)


def lifts(matrix: Matrix, reach: Vector | None = None) -> Vector:
    """A factor for each row, with which SCIP keeps all its coefficients that are not noise.

    With `reach`, the largest size of each column, terms that stay below 1e-9 may be dropped.
    """
    factors, sizes = np.ones(matrix.shape[0]), np.abs(matrix.data)
    if sizes.min(initial=1.0) > _DROPPED:
        return factors
    small = np.flatnonzero((sizes > _NOISE) & (sizes <= _DROPPED))
    if reach is not None:
        small = small[sizes[small] * reach[matrix.indices[small]] > _DROPPED]
    rows = np.searchsorted(matrix.indptr, small, side="right") - 1
    np.maximum.at(factors, rows, 2 * _DROPPED / sizes[small])
    return factors
