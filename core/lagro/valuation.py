"""What a criterion is given, and what it returns. Provisional.

A criterion values a plan `x` by a linear program over its costs, in columns `z` of its own:

    min cᵀz   subject to the program's rows, and for each block k:

        Q(x, ξ_k) ≤ fixed_k(z)                                             at the block's point
        Q(x, ξ)   ≤ roaming_k(z) + ξᵀslope(z) + |ξ − centre_k|ᵀspread(z)   for every ξ in Ξ

The right side is the block's *allowance*, and a block's row in one scenario is a *limit*. The duals
of the limits are the worst distribution, and must add up to 1. `Q` is a loss: where the user
maximises, it is the objective negated.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import ClassVar

import numpy as np
from attrs import define, evolve, field, frozen
from scipy import sparse

from lagro.arrays import Indices, Vector
from lagro.component import Trait
from lagro.formulation.algebra import Affine, Builder, diagonal, scaled_rows, stacked, widened
from lagro.formulation.scenarios import ScenarioSet
from lagro.problem import Problem
from lagro.program import Columns, Program, Rows

_NOTHING = Affine.fixed([])


@frozen(eq=False)
class History:
    """The samples that a criterion is given. They need not be in `Ξ`.

    Attributes:
        points: A row for each sample, and a column for each uncertain variable.
        weights: Their probabilities.
        warnings: Sentences on how they were read.
    """

    points: Vector
    weights: Vector
    warnings: tuple[str, ...] = ()

    def merged(self) -> History:
        """The same distribution, with each point once and none of weight 0."""
        points, group = np.unique(self.points + 0.0, axis=0, return_inverse=True)
        weights = np.bincount(group.ravel(), self.weights).astype(np.float64)
        return History(points[weights > 0], weights[weights > 0], self.warnings)


@frozen(eq=False, kw_only=True)
class Valuation:
    """A criterion as a linear program. Each `Affine` is in the columns of `program`.

    Attributes:
        program: `z`, with its costs and its own rows.
        fixed: The allowance of each block that holds at one point.
        points: Those points, a row each.
        roaming: The allowance of each block that holds in all of `Ξ`, before the prices below.
        slope: The price of each uncertain variable, or None.
        spread: The price of its distance from a block's centre, or None. It is never negative.
        centres: A row for each roaming block. `spread` needs them.
        distances: For a list of scenarios, a row for each roaming block and a column for each
            scenario. The allowance gains `toll` times these.
        toll: One price.
        cap: No scenario of `Ξ` may have a greater loss.
        hindsight: If given, a loss counts less the least that any plan has in that scenario. For a
            set that is not listed, `hindsight(problem, most)` must return the problem whose worst
            case is that difference, with more uncertain variables after the problem's own. No
            least loss exceeds `most`.
        emptiness: The error to raise if `Ξ` holds none of the criterion's distributions.
    """

    program: Program
    fixed: Affine = _NOTHING
    points: Vector | None = None
    roaming: Affine = _NOTHING
    slope: Affine | None = None
    spread: Affine | None = None
    centres: Vector | None = None
    distances: Vector | None = None
    toll: Affine | None = None
    cap: float = math.inf
    hindsight: Callable[[Problem, float], Problem] | None = None
    emptiness: str = "The uncertainty set holds none of the criterion's distributions."

    @property
    def priced(self) -> bool:
        """Whether an allowance depends on the scenario."""
        return any(price is not None for price in (self.slope, self.spread, self.toll))

    @cached_property
    def levels(self) -> Affine:
        """The allowance of every block before prices: the fixed, the roaming, and last the cap."""
        return one_below_another([self.fixed, self.roaming, Affine.fixed(self.cap)], self.width)

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.program.columns.cost)

    def block(self, builder: Builder) -> Affine:
        """Add `z` and its own rows to a program."""
        columns, rows = self.program.columns, self.program.rows
        z = builder.columns(self.width, columns.lower, columns.upper)
        builder.require(rows.matrix @ z, rows.lower, rows.upper)
        return z

    def allowance(self, blocks: Indices, points: Vector, listed: Indices | None = None) -> Affine:
        """That of each roaming block at its row of `points`, which has this place in the list."""
        total = self.levels[self.fixed.size + blocks]
        if self.slope is not None:
            total += points @ self.slope
        if self.spread is not None and self.centres is not None:
            total += np.abs(points - self.centres[blocks]) @ self.spread
        if self.toll is not None and self.distances is not None:
            total += self.distances[blocks, listed][:, None] @ self.toll
        return total

    def prices(self, z: Vector, size: int) -> Vector:
        """At a solution, the slope of each of `size` variables, and in a second row its spread."""
        slope, spread = (
            np.zeros(size) if p is None else p.at(z) for p in (self.slope, self.spread)
        )
        return np.stack([slope, np.maximum(spread, 0)])

    def units(self, box: Vector) -> Vector:
        """For each column, the unit in which a price changes an allowance by about 1 over a box."""
        far = 0.0 if self.distances is None else self.distances.max(initial=0)
        reach = np.zeros(self.width)
        for price, sizes in (
            (self.slope, abs(box).max(axis=0)),
            (self.spread, box[1] - box[0]),
            (self.toll, np.array([far])),
        ):
            if price is not None:
                terms = scaled_rows(abs(widened(price.matrix, self.width)), sizes).tocoo()
                np.maximum.at(reach, terms.col, terms.data)
        return 1 / np.where(reach > 0, reach, 1)

    def scaled(self, factor: float, units: Vector | None = None) -> Valuation:
        """The same for losses that are multiplied by `factor`, with its columns in these units.

        With a factor of 0, only directions are left.
        """

        def times(values: Vector) -> Vector:
            finite = np.isfinite(values)
            return np.where(finite, factor * np.where(finite, values, 0), values)

        old, rows = self.program.columns, self.program.rows
        units = np.ones(self.width) if units is None else units
        each = diagonal(self.width, units)
        program = Program(
            Columns(
                old.cost * units, times(old.lower) / units, times(old.upper) / units, old.integer
            ),
            Rows(rows.matrix @ each, times(rows.lower), times(rows.upper)),
        )
        parts = {
            name: Affine(widened(part.matrix, self.width) @ each, factor * part.constant)
            for name in ("fixed", "roaming", "slope", "spread", "toll")
            if (part := getattr(self, name)) is not None
        }
        return evolve(self, program=program, cap=float(times(np.array(self.cap))), **parts)  # type: ignore[arg-type]


@define(eq=False)
class Limits:
    """The limits that have mattered so far in a solve, oldest first, in the form's units.

    Under a criterion, a master finds them as `search.form.fact(Limits)`. They keep the valuation
    bounded, and once `search.worst_case` has looked at a plan, they give the value that it found.

    Attributes:
        valuation: The criterion.
        members: `Ξ`, if it is a set of binary vectors that are scenarios of the form as they stand.
        block: Each limit's place in `valuation.levels`.
        scenario: The place of its scenario in `search.scenarios`.
        allowance: What the plan may cost there, in the columns of the valuation.
    """

    trait: ClassVar[Trait] = Trait.CRITERION

    valuation: Valuation
    members: ScenarioSet | None = None
    block: Indices = field(factory=lambda: np.empty(0, np.intp))
    scenario: Indices = field(factory=lambda: np.empty(0, np.intp))
    allowance: Affine = _NOTHING

    def __len__(self) -> int:
        return len(self.block)


def one_below_another(parts: list[Affine], width: int) -> Affine:
    """The entries of several expressions as one, over `width` columns."""
    matrix = stacked([sparse.csr_array(widened(part.matrix, width)) for part in parts], width)
    return Affine(matrix, np.concatenate([part.constant for part in parts]))
