"""The array types of every signature, and converters that make read-only copies of them."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

Vector: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
Matrix: TypeAlias = sparse.csr_array


def _read_only(values: ArrayLike, dtype: type) -> NDArray[Any]:
    array: NDArray[Any] = np.array(values, dtype=dtype)
    array.flags.writeable = False
    return array


def vector(values: ArrayLike) -> Vector:
    """A read-only copy, as floats."""
    return _read_only(values, np.float64)


def indices(values: ArrayLike) -> Indices:
    """A read-only copy, as positions."""
    return _read_only(values, np.intp)


def mask(values: ArrayLike) -> Mask:
    """A read-only copy, as booleans."""
    return _read_only(values, np.bool_)


def matrix(values: Any) -> Matrix:
    """A CSR copy with sorted indices, and neither repeats nor stored zeros."""
    copy = sparse.csr_array(values, dtype=np.float64, copy=True)
    copy.sum_duplicates()
    copy.eliminate_zeros()
    copy.data.flags.writeable = False
    return copy
