"""Finds the switches that a model spells as products, big-M rows or indicators.

A row with one parameter has two versions, one for each of its values. If a version is redundant,
or forces columns to 0, or the parameter's coefficient dwarfs the rest, they replace the row.
"""

import numpy as np
from attrs import frozen
from scipy import sparse

from lagro.arrays import Indices, Mask, Matrix, Vector, matrix
from lagro.formulation.intervals import (
    cancelled,
    entry_rows,
    least,
    row_maxima,
    row_sums,
    shortfall,
    without_dust,
)
from lagro.problem import Products
from lagro.program import Rows

NONE = -1
"""In place of a literal, `2 · parameter + value`: no condition."""

_DOMINATING = 1e3


@frozen(eq=False)
class ScenarioRows:
    """The rows that must hold in every scenario, over all decisions and a last column of 1.

    Attributes:
        products: Terms in the parameters; one that stands alone multiplies the last column.
        condition: For each row, the literal under which it holds, or `NONE`.
    """

    rows: Rows
    products: Products
    condition: Indices


@frozen(eq=False)
class Halves:
    """While `literal` is true, the positive (`sign` 1) or negative part of `variable` is 0."""

    variable: Indices
    sign: Indices
    literal: Indices


def recognise(
    model: ScenarioRows, lower: Vector, upper: Vector, recourse: Mask, real: Mask
) -> tuple[ScenarioRows, Halves]:
    """Rewrite the rows that are switches, given each column's bounds and stage.

    A `real` parameter has more than two values, and switches nothing.
    """
    parameter = _sole_parameter(model)
    single = np.flatnonzero(np.append(~real, False)[parameter])
    source, value = np.tile(single, 2), np.repeat([0, 1], len(single))
    literal = 2 * parameter[source] + value
    change = _change(model)[single]
    versions = _versions(model, single, change)

    elsewhere = (model.condition[source] != NONE) & (model.condition[source] != literal)
    below, above = _can_fail(versions, lower, upper)
    floor = np.where(below & ~elsewhere, versions.lower, -np.inf)
    roof = np.where(above & ~elsewhere, versions.upper, np.inf)
    forces_down = _forces(versions.matrix, roof, lower, upper, recourse)
    forces_up = _forces(-versions.matrix, -floor, lower, upper, recourse)
    halves = _halves(versions.matrix, forces_down, forces_up, literal)
    floor, roof = np.where(forces_up, -np.inf, floor), np.where(forces_down, np.inf, roof)

    needed = np.isfinite(floor) | np.isfinite(roof)
    plain = ~needed | forces_down | forces_up
    base = model.rows.matrix[single]
    largest = row_maxima(base, np.abs(base.data) * recourse[base.indices])
    big_m = (largest > 0) & (row_maxima(change, np.abs(change.data)) > _DOMINATING * largest)
    replaced = plain.reshape(2, -1).any(axis=0) | big_m

    new = needed & np.tile(replaced, 2)
    added = Rows(versions.matrix[new], floor[new], roof[new])
    always = _holds_under(added, literal[new] ^ 1, halves, lower, upper)
    condition = np.where(always, NONE, literal[new])
    return _replacing(model, single[replaced], added, condition), halves


def _sole_parameter(model: ScenarioRows) -> Indices:
    """The parameter of each row that has exactly one, else −1."""
    conditional = np.flatnonzero(model.condition != NONE)
    row = np.concatenate([model.products.row, conditional])
    parameter = np.concatenate([model.products.parameter, model.condition[conditional] // 2])
    first = np.full(len(model.condition), np.iinfo(np.intp).max)
    last = np.full(len(model.condition), -1)
    np.minimum.at(first, row, parameter)
    np.maximum.at(last, row, parameter)
    return np.where(first == last, last, -1)


def _change(model: ScenarioRows) -> Matrix:
    """What each row gains when its parameters go from 0 to 1."""
    terms = model.products
    entries = (terms.coefficient, (terms.row, terms.variable))
    return matrix(sparse.coo_array(entries, model.rows.matrix.shape))


def _versions(model: ScenarioRows, rows: Indices, change: Matrix) -> Rows:
    """The rows at 0, then at 1, with the constant moved to the sides."""
    base = model.rows.matrix[rows]
    shift = change[:, [-1]].toarray().ravel()
    # Terms that should cancel, as in (1 − ξ) · 0.1 · y, may leave rounding dust.
    total = without_dust(base + change, abs(base))
    total.data[total.indices == total.shape[1] - 1] = 0
    sides = []
    for side in (model.rows.lower[rows], model.rows.upper[rows]):
        moved = np.where(cancelled(side - shift, np.abs(shift)), 0.0, side - shift)
        sides.append(np.concatenate([side, moved]))
    return Rows(matrix(sparse.vstack([base, total])), sides[0], sides[1])


def _forces(rows: Matrix, side: Vector, lower: Vector, upper: Vector, recourse: Mask) -> Mask:
    """Whether `rows @ z ≤ side` says just this: every term is at most 0."""
    column, counts = rows.indices, np.diff(rows.indptr)
    may_be_zero = recourse[column] & (lower[column] <= 0) & (upper[column] >= 0)
    one_signed = (counts == 1) | (least(rows, lower, upper) == 0)
    forces: Mask = (side == 0) & (row_sums(rows, may_be_zero) == counts) & one_signed
    return forces


def _halves(rows: Matrix, down: Mask, up: Mask, literal: Indices) -> Halves:
    row, sign = entry_rows(rows), np.sign(rows.data).astype(np.intp)
    found = [
        np.stack([rows.indices, direction * sign, literal[row]])[:, forces[row]]
        for forces, direction in ((down, 1), (up, -1))
    ]
    return Halves(*np.unique(np.hstack(found), axis=1))


def _holds_under(
    rows: Rows, literal: Indices, halves: Halves, lower: Vector, upper: Vector
) -> Mask:
    """Whether each row holds by the bounds alone, once its literal has switched columns off."""
    width, column = len(lower), rows.matrix.indices
    keys = literal[entry_rows(rows.matrix)] * width + column
    off = halves.literal * width + halves.variable
    low = np.where(np.isin(keys, off[halves.sign < 0]), 0.0, lower[column])
    high = np.where(np.isin(keys, off[halves.sign > 0]), 0.0, upper[column])
    apart = (rows.matrix.data, np.arange(len(column)), rows.matrix.indptr)  # a column for each term
    terms = sparse.csr_array(apart, (len(literal), len(column)))
    below, above = _can_fail(Rows(terms, rows.lower, rows.upper), low, high)
    return ~below & ~above


def _can_fail(rows: Rows, lower: Vector, upper: Vector) -> tuple[Mask, Mask]:
    """Whether some point of the box misses each row's lower side, and its upper side."""
    return (
        shortfall(rows.matrix, rows.lower, lower, upper) > 0,
        shortfall(-rows.matrix, -rows.upper, lower, upper) > 0,
    )


def _replacing(
    model: ScenarioRows, removed: Indices, added: Rows, condition: Indices
) -> ScenarioRows:
    keep = ~np.isin(np.arange(len(model.condition)), removed)
    rows = Rows(
        sparse.vstack([model.rows.matrix[keep], added.matrix], format="csr"),
        np.concatenate([model.rows.lower[keep], added.lower]),
        np.concatenate([model.rows.upper[keep], added.upper]),
    )
    terms, kept = model.products, keep[model.products.row]
    products = Products(
        row=(np.cumsum(keep) - 1)[terms.row[kept]],
        parameter=terms.parameter[kept],
        variable=terms.variable[kept],
        coefficient=terms.coefficient[kept],
    )
    return ScenarioRows(rows, products, np.concatenate([model.condition[keep], condition]))
