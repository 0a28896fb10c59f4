"""Whether a matrix's numbers are close enough together for a solver's tolerances."""

import numpy as np
from attrs import frozen
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from lagro.arrays import Mask, Matrix, Vector
from lagro.formulation.intervals import entry_rows, row_maxima
from lagro.tolerances import HUGE_COST, LARGEST_SHIFT, NOISE, WIDEST_COSTS, WIDEST_ROW

_LINK = 5  # continuous entries in a row of a chain, as in stock, old stock, bought, sold and lost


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


def chain_gain(matrix: Matrix, continuous: Mask) -> float:
    """The largest factor by which short rows, one after another, convert an amount.

    Each row may look harmless, as `stock[t] ≤ 2 stock[t − 1]` does. Yet a solver that propagates
    bounds along forty of them rounds a real amount to 0, and then reports a false bound.
    """
    rows = matrix[:, continuous]
    links = abs(rows[np.diff(rows.indptr) <= _LINK])
    if not links.nnz or links.data.min() == links.data.max():
        return 1.0
    # Walk from row to column to row, and give each the size, in logarithms, that fits the last.
    graph = sparse.block_array([[None, links], [links.T, None]], format="csr")
    starts = np.unique(connected_components(graph)[1], return_index=True)[1]
    depth, parent, start = dijkstra(
        graph, indices=starts, return_predecessors=True, unweighted=True, min_only=True
    )
    nodes = np.argsort(depth)[len(starts) :]
    steps = np.log(graph[parent[nodes], nodes]) * np.where(nodes < links.shape[0], 1, -1)
    size, least = np.zeros((2, len(depth)))
    for node, before, step in zip(nodes, parent[nodes], steps, strict=True):
        size[node] = size[before] + step
    np.minimum.at(least, start, size)
    return float(np.exp(min((size - least[start]).max(), np.log(HUGE_COST))))


def widely_spread(cost: Vector) -> bool:
    """Whether a solver may lose the smallest of these costs beside the largest, in one row."""
    size = np.abs(cost[cost != 0])
    return bool(size.size and size.max() > WIDEST_COSTS * size.min())
