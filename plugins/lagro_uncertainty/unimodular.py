"""Sufficient tests that every square submatrix has determinant 0, 1 or −1."""

import itertools

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from lagro.arrays import Matrix

_MAX_SEARCHED_ROWS = 9


def proved_unimodular(matrix: Matrix) -> bool:
    """Whether a matrix of 0, 1 and −1 was proved totally unimodular. False proves nothing."""
    shape = None
    while shape != matrix.shape:
        shape = matrix.shape
        matrix = _essential_rows(_essential_rows(matrix).T.tocsr()).T.tocsr()
    if matrix.nnz == 0:
        return True
    if np.all(matrix.data == matrix.data[0]) and (_intervals(matrix) or _two_hierarchies(matrix)):
        return True
    return _all_subsets_split(matrix if matrix.shape[0] <= matrix.shape[1] else matrix.T)


def _essential_rows(matrix: Matrix) -> Matrix:
    """Drop repeats and rows of one entry, and make each row open with 1. None of it matters."""
    matrix = matrix.sorted_indices()
    distinct = {}
    for row, (start, end) in enumerate(itertools.pairwise(matrix.indptr)):
        if end - start > 1:
            matrix.data[start:end] *= matrix.data[start]
            distinct[matrix.indices[start:end].tobytes(), matrix.data[start:end].tobytes()] = row
    return matrix[np.array(sorted(distinct.values()), dtype=np.intp)]


def _intervals(matrix: Matrix) -> bool:
    """Each row covers consecutive columns, as budgets over windows of time do."""
    starts, ends = matrix.indptr[:-1], matrix.indptr[1:]
    return bool(np.all(matrix.indices[ends - 1] - matrix.indices[starts] == ends - 1 - starts))


def _two_hierarchies(matrix: Matrix) -> bool:
    """The rows fall into two families, within which any two are nested or disjoint."""
    shared, sizes = (matrix @ matrix.T).tocoo(), np.diff(matrix.indptr)
    crossing = shared.data < np.minimum(sizes[shared.row], sizes[shared.col])
    graph = sparse.csr_array((crossing, (shared.row, shared.col)), shape=shared.shape)
    graph.eliminate_zeros()
    # A graph is bipartite exactly when no node meets its twin in the double cover.
    _, part = connected_components(sparse.block_array([[None, graph], [graph, None]]))
    return bool(np.all(part[: len(sizes)] != part[len(sizes) :]))


def _all_subsets_split(matrix: Matrix) -> bool:
    """Ghouila-Houri: every set of rows can be signed so that it sums to entries within ±1."""
    count = matrix.shape[0]
    if count > _MAX_SEARCHED_ROWS:
        return False
    signs = np.array(list(itertools.product((0, 1, -1), repeat=count)), dtype=np.int8)
    for column in matrix.T.toarray().astype(np.int8):
        signs = signs[abs(signs @ column) <= 1]
    return bool(len(np.unique(abs(signs), axis=0)) == 1 << count)
