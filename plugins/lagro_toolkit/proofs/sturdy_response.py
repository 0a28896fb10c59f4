"""A response within a given cost that as few further flips as possible would break."""

import numpy as np
from scipy import sparse

from lagro.arrays import Indices, Mask, Vector
from lagro.formulation.algebra import Builder, scaled_rows
from lagro.program import Purpose, Request
from lagro.search import Search
from lagro.tolerances import HUGE_COST
from lagro_toolkit.proofs.fixed_plan import FixedPlan

_TAKEN = 1e-3  # the weight of a flip that the node cannot add: it matters only to other nodes


class SturdyResponse:
    """An LP in which each flip is a variable `ζ` in [0, 1], fixed at 1 for the flips of a scenario.

        max  Σ ζ − (use of the columns that a flip switches off)
        subject to  W y + H⁻ ζ ≥ r,  cost ≤ limit

    `H⁻` is the harmful part of `H`, so a response does without the relief that its scenario's flips
    bring, and serves other scenarios too. An equation cannot be met in both versions, so a flip
    that moves one keeps its value. The LP only proposes: its responses are checked by the pool.
    """

    def __init__(self, search: Search, fixed: FixedPlan) -> None:
        recourse, builder = fixed.recourse, Builder()
        columns, rows, shift = recourse.columns, recourse.rows, fixed.shift
        self._columns, self._switches = columns, recourse.switches
        self._fixed, self._constant = fixed, recourse.constant
        response = builder.columns(len(columns.cost), columns.lower, columns.upper)
        flips = builder.columns(fixed.flips.size, 0, 1)
        builder.require(columns.cost @ response + np.maximum(fixed.slope, 0) @ flips)
        whole = (rows.lower == rows.upper) | (np.diff(shift.indptr) == 0)
        self._rigid = np.isin(np.arange(fixed.flips.size), shift[whole].indices)
        activity = rows.matrix @ response
        builder.require((activity + shift @ flips)[whole], rows.lower[whole], rows.upper[whole])
        for sign, side in ((1.0, rows.lower), (-1.0, rows.upper)):
            which = ~whole & np.isfinite(side)
            harm = sparse.csr_array(scaled_rows(shift[which], sign).minimum(0))
            builder.require(activity[which] * sign + harm @ flips, lower=sign * side[which])
        self._model = search.load(builder.program(np.zeros(flips.size) @ flips, Purpose.RECOURSE))

        self._failing = self._switches[self._switches.value == 1]
        widths = columns.upper[self._failing.column]
        self._use = 1 / np.where(np.isfinite(widths) & (widths > 0), widths, 1.0)
        self._all = np.arange(builder.width)

    def solve(self, flipped: Indices, free: Mask, limit: float) -> Vector | None:
        """A response to the scenario `flipped` that leans little on the `free` flips."""
        (lower, upper), size = self._fixed.bounds(flipped), len(self._columns.cost)
        upper[size:][~self._rigid] = 1
        self._model.set_bounds(self._all, lower, upper)
        room = limit - self._constant if limit < HUGE_COST else np.inf
        self._model.set_sides(self._all[:1], np.array([-np.inf]), np.array([room]))
        weight = np.where(free, 1.0, _TAKEN)
        use = np.bincount(self._failing.column, weight[self._failing.parameter] * self._use, size)
        self._model.set_costs(self._all, np.append(use, -weight))
        values = self._model.solve(Request()).values
        return None if values is None else values[:size]
