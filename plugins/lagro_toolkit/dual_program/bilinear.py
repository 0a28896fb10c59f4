"""The worst case of a plan as one bilinear program, by LP duality.

    max  constant + aᵀu + bᵀv + Σ_t weight_t · u[parameter_t] · v[rate_t],    u ∈ U,  v ∈ V

`U` is the uncertainty set as it was given, with its integers and auxiliary variables. `V` is the
dual polyhedron of the recourse. A *rate* is the entry of `v` that says how the cost grows with a
parameter that moves sides. Parameters that move costs stand in the dual rows, so `V` holds a twin
of each, with the rows of `U` that bind them.

A switch gives its column's dual row a slack `β ≥ 0`, which must be 0 unless the switch is active.
That is a product too, with no weight.
"""

import numpy as np
from attrs import evolve
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from lagro.arrays import Indices, Mask, Matrix, Vector, matrix
from lagro.formulation.algebra import Affine, Builder, picking, scaled_rows, stacked, widened
from lagro.formulation.intervals import least, most, row_maxima
from lagro.formulation.recourse import Recourse
from lagro.formulation.scenarios import ScenarioSet
from lagro.program import Columns, Program, Rows
from lagro.tolerances import LARGEST_TERM
from lagro_toolkit.dual_program.moving_recourse import MovingRecourse, as_bounds, row_keys


class Bilinear:
    """The data of the formula above.

    Attributes:
        scenarios: `U`, with `a` as its costs. Its first columns are `ξ`.
        duals: `V`, with `b` as its costs. Its first columns are the twins.
        twinned: The entry of `u` that each twin equals.
        apart: Which twins are continuous and share no row of `U` with a factor of a product.
        parameter: The first factor of each product.
        rate: The second factor of each product.
        weight: The weight of each product.
        open_at: For a switch's product, the parameter's value at which `β` is free. Otherwise −1.
        definitions: Each product's rate, in terms of the rows' duals.
        always_finite: Whether the dual is known to have a solution in every scenario.
    """

    def __init__(self, moving: MovingRecourse, uncertainty: ScenarioSet) -> None:
        recourse = _without_far_anchors(moving.recourse)
        switches, builder = recourse.switches, Builder()
        scenario = uncertainty.block(builder)
        self.size, region = uncertainty.size, builder.program(moving.slope @ scenario)
        sides = np.unique(moving.shift.indices).astype(np.intp)
        self.twinned, self.apart = _twins(
            region, moving.prices, np.append(sides, switches.parameter)
        )

        builder = Builder()
        twins = _copied(builder, region, self.twinned)
        slacks = builder.columns(len(switches))
        prices = widened(moving.prices, len(region.columns.cost))[:, self.twinned]
        cost = prices @ twins + picking(switches.column, prices.shape[0]).T @ slacks
        duals, value = _dual(builder, recourse.rows, recourse.columns, cost)
        slopes = -moving.shift[:, sides].T @ duals[np.arange(moving.shift.shape[0])]
        rates, weights, made_of = _rates(builder, slopes)

        gains = region.columns.cost  # the best prices are found in `V`, so their gains go there
        value += (gains[self.twinned] * self.apart) @ twins
        gains[self.twinned[self.apart]] = 0
        self.scenarios, self.duals = region, with_bounds(builder.program(value))
        self.constant = recourse.constant + float(value.constant[0])
        self.parameter: Indices = np.append(sides, switches.parameter)
        self.rate: Indices = np.append(rates, slacks.matrix.indices)
        self.weight: Vector = np.append(weights, np.zeros(len(switches)))
        self.open_at: Indices = np.append(np.full(len(sides), -1), switches.value)
        parts = [widened(each, builder.width) for each in (made_of, slacks.matrix)]
        self.definitions: Matrix = sparse.vstack(parts, format="csr")
        self.always_finite = (self.apart.all() and not len(switches)) or _has_floor(moving)


def with_bounds(program: Program) -> Program:
    """The same program, with bounds in place of its rows that have one entry."""
    columns, done = as_bounds(program.columns, rows := program.rows)
    kept = Rows(rows.matrix[~done], rows.lower[~done], rows.upper[~done])
    return evolve(program, columns=columns, rows=kept)


def _without_far_anchors(recourse: Recourse) -> Recourse:
    """The same recourse, with a last row in place of each bound that is too far to measure from.

    A dual measures a column from its lower bound, or else from its upper one. From a bound such as
    −1e15 that would round the sides of its rows away.
    """
    columns, rows = recourse.columns, recourse.rows
    low = np.isfinite(columns.lower) & (columns.lower < -LARGEST_TERM)
    lower = np.where(low, -np.inf, columns.lower)
    high = np.isinf(lower) & np.isfinite(columns.upper) & (columns.upper > LARGEST_TERM)
    far = np.flatnonzero(low | high)
    if not len(far):
        return recourse
    return evolve(
        recourse,
        columns=evolve(columns, lower=lower, upper=np.where(high, np.inf, columns.upper)),
        rows=Rows(
            stacked([rows.matrix, picking(far, len(lower))], len(lower)),
            np.append(rows.lower, columns.lower[far]),
            np.append(rows.upper, np.where(high, columns.upper, np.inf)[far]),
        ),
    )


def _twins(region: Program, prices: Matrix, factors: Indices) -> tuple[Indices, Mask]:
    """The entries of `u` that rows connect with a price, and which of them move freely."""
    links = abs(region.rows.matrix)
    graph = sparse.block_array([[None, links.T], [links, None]], format="csr")
    part = connected_components(graph)[1][: links.shape[1]]
    twinned = np.flatnonzero(np.isin(part, part[prices.indices]))
    tied = np.append(part[factors], part[region.columns.integer])
    return twinned, ~np.isin(part[twinned], tied)


def _copied(builder: Builder, region: Program, which: Indices) -> Affine:
    """Add continuous copies of some columns, with their rows."""
    copies = builder.columns(len(which), region.columns.lower[which], region.columns.upper[which])
    rows = region.rows.matrix[:, which]
    own = np.diff(rows.indptr) > 0
    builder.require(rows[own] @ copies, region.rows.lower[own], region.rows.upper[own])
    return copies


def _dual(builder: Builder, rows: Rows, columns: Columns, extra: Affine) -> tuple[Affine, Affine]:
    """Add the dual of an LP whose costs rise by `extra`. Returns the rows' duals and the value."""
    has_lower, has_upper = np.isfinite(columns.lower), np.isfinite(columns.upper)
    anchor = np.where(has_lower, columns.lower, np.where(has_upper, columns.upper, 0.0))
    equation = rows.lower == rows.upper
    floors = np.flatnonzero(np.isfinite(rows.lower))
    roofs = np.flatnonzero(np.isfinite(rows.upper) & ~equation)
    up = builder.columns(len(floors), np.where(equation[floors], -np.inf, 0.0))
    down = builder.columns(len(roofs))
    duals = picking(floors, len(equation)).T @ up - picking(roofs, len(equation)).T @ down
    reduced = extra + columns.cost - rows.matrix.T @ duals
    capped = np.flatnonzero(has_lower & has_upper)
    caps = builder.columns(len(capped))
    builder.require(
        reduced + picking(capped, len(anchor)).T @ caps,
        np.where(has_upper & ~has_lower, -np.inf, 0.0),
        np.where(has_lower, np.inf, 0.0),
    )
    room = columns.upper[capped] - columns.lower[capped]
    value = rows.lower[floors] @ up - rows.upper[roofs] @ down + anchor @ reduced - room @ caps
    return duals, value


def _rates(builder: Builder, slopes: Affine) -> tuple[Indices, Vector, Matrix]:
    """Write each slope as a weight times one column, which parallel slopes share.

    It also returns the slopes without their weights.
    """
    entries = matrix(slopes.matrix).sorted_indices()
    first = entries.indptr[:-1]
    weights = np.sign(entries.data[first]) * row_maxima(entries, abs(entries.data))
    units, rates = scaled_rows(entries, 1 / weights), entries.indices[first].astype(np.intp)
    sums, places = np.flatnonzero(np.diff(entries.indptr) > 1), dict[bytes, int]()
    place = [places.setdefault(key, len(places)) for key in row_keys(units[sums])]
    added = builder.columns(len(places), -np.inf)
    defining = units[sums[np.unique(place, return_index=True)[1]]]
    builder.require(added - Affine(defining, np.zeros(added.size)), 0.0, 0.0)
    rates[sums] = added.matrix.indices[place]
    return rates, weights, units


def _has_floor(moving: MovingRecourse) -> bool:
    """Whether the columns' own bounds keep the cost from falling without end, at any prices."""
    columns, size = moving.recourse.columns, len(moving.slope)
    unit = moving.prices, np.zeros(size), np.ones(size)
    falls = (columns.cost + least(*unit) < 0) & (columns.upper == np.inf)
    return not (falls | ((columns.cost + most(*unit) > 0) & (columns.lower == -np.inf))).any()
