"""A point of a polytope at which a continuous recourse has no response, by one MILP.

There is none exactly if

    max  rᵀμ + qᵀu   over the duals μ of the Farkas check, with q = −Hᵀμ, and u in the polytope

is 0. For fixed `μ`, the best `u` solves an LP, so its optimality conditions replace the product:
`Aᵀπ = q` makes `qᵀu = bᵀπ`, with a binary for each row of `A u ≤ b` that says if it is tight.

The bounds on `π` are no guess that the proof depends on. Bounding a dual lets `u` break the row at
that price, which can only raise the maximum. If a `u` does break one, the bound is raised.
"""

import math

import numpy as np
from attrs import evolve
from scipy import sparse

from lagro.arrays import Matrix, Vector
from lagro.errors import Unproved
from lagro.formulation.algebra import Affine, Builder, joined, new_columns, picking, stacked
from lagro.formulation.form import Switches
from lagro.formulation.intervals import least, most, row_maxima
from lagro.formulation.real_scenarios import Polytope
from lagro.formulation.recourse import Recourse
from lagro.formulation.scenarios import distance
from lagro.program import Purpose, Request, Rows
from lagro.search import Search
from lagro_toolkit.proofs.duals import dual_block

_MAGNIFIED = 1e3  # violations are far smaller than the solvers' objective tolerances
_RAISES = 6  # of the bounds on π, tenfold each


def violated_point(
    search: Search, recourse: Recourse, slopes: Matrix, region: Polytope, tolerance: float
) -> Vector | None:
    """A point at which every response misses the rows by more than `tolerance`, if there is one.

    The rows of the recourse gain `slopes @ ξ`.
    """
    for raises in range(_RAISES):
        builder = Builder()
        scenario, violation = _violation(builder, recourse, slopes, region, 2 * 10.0**raises)
        point = _above(search, builder, scenario, violation * _MAGNIFIED, tolerance * _MAGNIFIED)
        if point is None or region.nearest(point) is not None:
            return point
    raise Unproved("The rows of the uncertainty set are too nearly parallel for a proof.")


def _above(
    search: Search, builder: Builder, scenario: Affine, value: Affine, level: float
) -> Vector | None:
    """The scenario of a solution above the level, which stays there with its binaries exact."""
    cutoff = float(value.constant[0]) - level
    request = Request(absolute_gap=level / 10, cutoff=cutoff, target=cutoff, tight=True)
    while True:
        program = builder.program(-value, Purpose.ORACLE)
        found, columns = search.load(program).solve(request).values, program.columns
        if found is None:
            return None
        binary, whole = columns.integer, np.round(found)
        lower, upper = (np.where(binary, whole, bound) for bound in (columns.lower, columns.upper))
        fixed = evolve(columns, lower=lower, upper=upper, integer=np.zeros_like(binary))
        exact = search.load(evolve(program, columns=fixed)).solve(Request(tight=True))
        if exact.values is not None and exact.value < cutoff:
            return scenario.at(exact.values)
        binaries = Affine(picking(np.flatnonzero(binary), len(binary)), np.zeros(binary.sum()))
        builder.require(distance(binaries, whole[binary]), lower=1.0)


def _violation(
    builder: Builder, recourse: Recourse, slopes: Matrix, region: Polytope, factor: float
) -> tuple[Affine, Affine]:
    """Add the program of the module's docstring, and return its scenario and its objective."""
    real, rows = region.continuous, region.rows
    scenario = builder.columns(region.size, region.lower, region.upper, ~real)
    mixed = abs(rows.matrix) @ real > 0
    builder.require(rows.matrix[~mixed] @ scenario, rows.lower[~mixed], rows.upper[~mixed])

    # |μ| ≤ 1 and its signs bound q. A free column for each parameter makes q a variable.
    floor, roof = np.isfinite(recourse.rows.lower) * 1.0, np.isfinite(recourse.rows.upper) * -1.0
    low, high = -most(slopes.T.tocsr(), roof, floor), -least(slopes.T.tocsr(), roof, floor)
    q = builder.columns(region.size, low, high)
    value = _farkas_block(builder, recourse, slopes, scenario, q)
    # McCormick's bound on each product is exact for a binary, and a valid cut for the others.
    products = builder.columns(region.size, -np.inf)
    builder.require(products - high * scenario, upper=0.0)
    builder.require(products - q + low * (1 - scenario), upper=0.0)

    matrix = stacked([rows.matrix[mixed], -rows.matrix[mixed]], region.size)
    side = np.concatenate([rows.upper[mixed], -rows.lower[mixed]])
    matrix, side = matrix[side < np.inf], side[side < np.inf]
    on_real, size = matrix[:, real], np.maximum(high, -low)[real]
    price = factor * row_maxima(
        on_real, size[on_real.indices] / np.abs(on_real.data), size.max() or 1
    )
    box = matrix, region.lower, region.upper
    pi, u = builder.columns(len(side), 0, price), scenario[real]
    tight, broken = (builder.columns(len(side), 0, 1, True) for _ in range(2))
    builder.require(pi - price * tight, upper=0.0)
    builder.require(pi - price * broken, lower=0.0)
    builder.require(matrix @ scenario - (side - least(*box)) * (tight - 1), lower=side)
    builder.require(matrix @ scenario - np.maximum(most(*box) - side, 0) * broken, upper=side)

    # The reduced costs `q − Aᵀπ = up − down`, each of which holds `u` at a bound.
    columns = on_real.T.tocsr()
    zero = np.zeros(len(side))
    most_up = np.maximum(high[real] - least(columns, zero, price), 0)
    most_down = np.maximum(most(columns, zero, price) - low[real], 0)
    up, down = builder.columns(u.size), builder.columns(u.size)
    at_one, at_zero = (builder.columns(u.size, 0, 1, True) for _ in range(2))
    builder.require(q[real] - columns @ pi - up + down, 0.0, 0.0)
    builder.require(up - most_up * at_one, upper=0.0)
    builder.require(down - most_down * at_zero, upper=0.0)
    builder.require(u - at_one, lower=0.0)
    builder.require(u + at_zero, upper=1.0)

    gain = builder.columns(1, -np.inf)
    dual = (
        side @ pi
        + np.ones(u.size) @ up
        - _tied(builder, matrix[:, ~real], pi, price, scenario[~real])
    )
    builder.require(gain - dual, upper=0.0)
    builder.require(gain - np.ones(u.size) @ products[real], upper=0.0)
    return scenario, value + gain + np.ones(region.size - u.size) @ products[~real]


def _tied(builder: Builder, matrix: Matrix, pi: Affine, price: Vector, binaries: Affine) -> Affine:
    """`πᵀ B b`, for the binaries in the rows of the continuous parameters."""
    entries = matrix.tocoo()
    dual, binary, limit = pi[entries.row], binaries[entries.col], price[entries.row]
    product = builder.columns(entries.nnz)
    builder.require(product - limit * binary, upper=0.0)
    builder.require(product - dual, upper=0.0)
    builder.require(product - dual + limit * (1 - binary), lower=0.0)
    total: Affine = entries.data @ product
    return total


def _farkas_block(
    builder: Builder, recourse: Recourse, slopes: Matrix, scenario: Affine, q: Affine
) -> Affine:
    """The dual of missing the rows as little as possible at `ξ = 0`, with `q = −slopesᵀ μ`."""
    switches, rows, width = recourse.switches, recourse.rows, len(recourse.columns.cost)
    free, none = np.arange(q.size), np.zeros(q.size)
    wider = Recourse(
        joined([recourse.costless().columns, new_columns(q.size, -math.inf)]),
        Rows(sparse.hstack([rows.matrix, slopes], format="csr"), rows.lower, rows.upper),
        Switches(
            np.append(switches.column, width + free),
            np.append(switches.parameter, free),
            np.append(switches.value, free * 0),
            np.append(switches.level, none),
        ),
        0.0,
    )
    # Using a column that is switched off must cost as much as missing the rows that it is in.
    weight = abs(rows.matrix).sum(axis=0)[switches.column]
    count = len(switches) + q.size
    penalty = picking(np.arange(len(switches)), count).T @ (weight * switches.literals(scenario))
    penalty -= picking(len(switches) + free, count).T @ q
    return dual_block(builder, wider, penalty, (-1, 1))
