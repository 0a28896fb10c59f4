"""Proved bounds on the duals of the recourse, and the multipliers that follow from them."""

import numpy as np
from attrs import frozen
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree

from lagro.arrays import Mask, Vector
from lagro.formulation.algebra import scaled_rows
from lagro.formulation.bounds import loose_bounds
from lagro.formulation.form import Form
from lagro.formulation.intervals import (
    least,
    least_of_others,
    most,
    propagate,
    row_maxima,
    row_sums,
)


@frozen(eq=False)
class DualBounds:
    """What is proved about the duals, for every plan and scenario. The unproved is infinite.

    Attributes:
        loose: The upper bounds that were dropped first, since no optimal response needs them.
        lower: With `upper`, a box that holds some optimal dual.
        upper: The upper ends of that box.
        multipliers: For each switch, a multiplier that is large enough.
        complete: Any switch can be repaired at a finite cost. So a plan that survives one
            scenario survives them all.
    """

    loose: Mask
    lower: Vector
    upper: Vector
    multipliers: Vector
    complete: bool


def dual_bounds(form: Form) -> DualBounds:
    """Bound the duals `μ`, and take `λ_s = max (W_sᵀμ − d_s)` over the bounds.

    Each propagated bound is a recipe for mending a row with penalty columns, so the multiplier
    is the cost of moving a column to its level and mending the rows. That holds for integer
    columns too.
    """
    loose, columns, cost = loose_bounds(form), form.rows.matrix.T.tocsr(), form.response.cost
    penalty = ~form.response.integer & ~form.is_switched
    rises, falls = penalty & loose, penalty & np.isneginf(form.response.lower)
    lower, upper = propagate(
        sparse.vstack([columns[rises], -columns[falls]], format="csr"),
        np.concatenate([cost[rises], -cost[falls]]),
        np.where(np.isfinite(form.rows.upper), -np.inf, 0.0),
        np.where(np.isfinite(form.rows.lower), np.inf, 0.0),
    )
    multipliers = _multipliers(form, loose, lower, upper)
    complete = bool(np.isfinite(multipliers).all())
    if form.network:
        # At a vertex, two potentials differ by the cost of a path in a spanning forest.
        path = _heaviest_forest(form)
        lower, upper = np.maximum(lower, -path), np.minimum(upper, path)
        multipliers = _multipliers(form, loose, lower, upper)
        switched = form.switches.column
        by_path = np.where(form.is_copy[switched], np.inf, np.maximum(path - cost[switched], 0))
        multipliers = np.minimum(multipliers, by_path)
    return DualBounds(loose, *_without_waste(form, lower, upper), multipliers, complete)


def _heaviest_forest(form: Form) -> float:
    """The most that a forest of arcs can cost. An arc with one end has the ground as its other."""
    arcs = form.rows.matrix[:, ~form.is_copy].tocoo()
    cost, ground = np.abs(form.response.cost[~form.is_copy]), arcs.shape[0]
    ends = np.full((2, len(cost)), ground)
    for end, entries in zip(ends, (arcs.data < 0, arcs.data > 0), strict=True):
        end[arcs.col[entries]] = arcs.row[entries]
    # Of parallel arcs only the costliest counts, since a sparse matrix would add them up.
    order = np.argsort(-cost)
    pairs, first = np.unique(np.sort(ends, axis=0)[:, order], axis=1, return_index=True)
    graph = sparse.csr_array((-cost[order[first]], pairs.astype(np.int32)), (ground + 1,) * 2)
    return float(-minimum_spanning_tree(graph).sum())


def _multipliers(form: Form, loose: Mask, lower: Vector, upper: Vector) -> Vector:
    switches, columns, cost = form.switches, form.rows.matrix.T.tocsr(), form.response.cost
    own = scaled_rows(columns[switches.column], switches.sign)
    needed = most(own, lower, upper) - switches.sign * cost[switches.column]
    # A twin can take over what its column gives up.
    paired = np.flatnonzero(form.twin[switches.column] >= 0)
    column = switches.column[paired]
    twin = form.twin[column]
    handed = most(columns[column] - columns[twin], lower, upper) - cost[column] + cost[twin]
    needed[paired] = np.minimum(needed[paired], np.where(loose[twin], handed, np.inf))
    return np.maximum(needed, 0)


def _without_waste(form: Form, lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
    """Bound the dual of a capacity by the most that any column would pay for it."""
    rows, response = form.inequalities, form.response
    discrete = response.integer | form.is_copy
    entries = rows.matrix
    uses = (entries.data < 0) & (response.lower == 0)[entries.indices]
    idle = np.where(discrete, response.lower, 0), np.where(discrete, form.upper_range[1], 0)
    spare = least(entries, *idle) + least(rows.technology, form.plan.lower, form.plan.upper)
    capacity = (spare >= rows.side) & (np.bincount(rows.row)[rows.row] == 1)
    capacity &= row_sums(entries, ~uses & ~discrete[entries.indices]) == 0

    columns = form.rows.matrix.T.tocsr()
    column = np.repeat(np.arange(columns.shape[0]), np.diff(columns.indptr))
    profit = -least_of_others(-columns, lower, upper) - response.cost[column]
    offer = np.where(discrete[column], 0.0, profit / np.abs(columns.data))
    offers = sparse.csr_array((offer, columns.indices, columns.indptr), columns.shape).T.tocsr()
    limit = np.full(len(lower), np.inf)
    limit[rows.row[capacity]] = row_maxima(offers, offers.data)[rows.row[capacity]]
    return np.maximum(lower, -limit), np.minimum(upper, limit)
