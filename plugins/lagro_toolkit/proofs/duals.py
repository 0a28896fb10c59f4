"""The dual of the recourse as a block of a program over scenarios."""

import numpy as np

from lagro.arrays import Vector
from lagro.formulation.algebra import Affine, Builder, picking
from lagro.formulation.recourse import Recourse
from lagro.tolerances import NOISE


def dual_block(
    builder: Builder,
    recourse: Recourse,
    penalty: Affine,
    box: tuple[float, float] = (-np.inf, np.inf),
    integer: bool = False,
) -> Affine:
    """Add the dual of the recourse in which switches are penalties, and return its objective.

        max  rᵀμ − uᵀβ   subject to   Wᵀμ − β ≤ d + penalty

    `penalty` is, for each switch, the cost of a unit of distance from its level. Columns are
    measured from a finite bound, equations have free duals, and `μ` stays within `box`.
    """
    columns, switches, matrix = recourse.columns, recourse.switches, recourse.rows.matrix
    size = len(columns.cost)
    cost = picking(switches.column, size, switches.sign).T @ penalty + columns.cost
    has_lower, has_upper = np.isfinite(columns.lower), np.isfinite(columns.upper)
    anchor = np.where(has_lower, columns.lower, np.where(has_upper, columns.upper, 0.0))
    live = columns.lower < columns.upper

    lower, upper = recourse.binding_sides()
    floors, roofs = (
        np.flatnonzero(np.isfinite(lower)),
        np.flatnonzero(np.isfinite(upper) & (lower < upper)),
    )
    row, side = np.concatenate([floors, roofs]), np.concatenate([lower[floors], upper[roofs]])
    is_floor = np.arange(len(row)) < len(floors)
    signed = is_floor & (lower < upper)[row]
    mu = builder.columns(
        len(row), np.where(signed, 0, box[0]), np.where(is_floor, box[1], 0), integer
    )
    capped = np.flatnonzero(live & has_lower & has_upper)
    beta = builder.columns(len(capped))

    reduced = cost - matrix[row].T @ mu + picking(capped, size).T @ beta
    builder.require(
        reduced[live],
        np.where(has_upper & ~has_lower, -np.inf, 0.0)[live],
        np.where(has_lower, np.inf, 0.0)[live],
    )
    room = columns.upper[capped] - columns.lower[capped]
    value: Affine = (side - (matrix @ anchor)[row]) @ mu - room @ beta + anchor @ cost
    return value + switches.level @ penalty + recourse.constant


def penalised_block(
    builder: Builder, recourse: Recourse, scenario: Affine, multiplier: Vector | float
) -> Affine:
    """Add `Wᵀμ ≤ d + λ∘ℓ(ξ)`: never above the true cost, and equal once `λ` is large enough."""
    return dual_block(builder, recourse, multiplier * recourse.switches.literals(scenario))


def indicator_dual_block(
    builder: Builder, recourse: Recourse, scenario: Affine, big_m: Vector | None = None
) -> Affine:
    """Add `ℓ_s(ξ) = 0 ⇒ W_sᵀμ ≤ d_s`, by indicators or with `big_m`: the true dual."""
    excess = builder.columns(len(recourse.switches))
    builder.require_unless(recourse.switches.literals(scenario), excess, big_m)
    return dual_block(builder, recourse, excess)


def violation_block(
    builder: Builder, recourse: Recourse, scenario: Affine, network: bool = False
) -> Affine:
    """Add the dual of "miss the rows and switches as little as possible", and return that amount.

        max  rᵀμ   subject to   Wᵀμ ≤ ℓ(ξ),  |μ| ≤ 1

    On a `network` matrix the duals are integer at a vertex, and declaring that prunes far more.
    """
    switches, rows = recourse.switches, recourse.rows
    # Moving a copy must cost as much as missing the rows that it moves.
    is_copy = np.isin(switches.column, switches.column[switches.level == 1])
    weight: Vector = np.where(is_copy, abs(rows.matrix).sum(axis=0)[switches.column], 1.0)
    # If the rows sum to 0 = 0, a constant can be added to all duals, so half of the box will do.
    closed = network and bool(
        (rows.lower == rows.upper).all()
        and not rows.matrix.sum(axis=0).any()
        and abs(rows.lower.sum()) <= NOISE * np.abs(rows.lower).sum()
        and np.isfinite(recourse.binding_sides()[0]).all()
    )
    penalty = weight * switches.literals(scenario)
    return dual_block(builder, recourse.costless(), penalty, (0 if closed else -1, 1), network)
