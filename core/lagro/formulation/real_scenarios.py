"""Uncertainty sets whose members are real vectors: a list, or a polytope beside binaries.

Of the methods of `ScenarioSet`, those about budgets are for binary sets alone.
"""

from functools import cached_property
from typing import Any

import numpy as np
from attrs import field, frozen
from numpy.typing import NDArray
from scipy import sparse

from lagro.arrays import Mask, Vector
from lagro.formulation.algebra import Affine, Builder
from lagro.formulation.scenarios import ScenarioSet
from lagro.program import Rows
from lagro.tolerances import FEASIBLE, INTEGRAL, NOISE

_OUTSIDE = FEASIBLE / 5  # how far a solver's point may miss a row whose largest coefficient is 1


@frozen(eq=False)
class Polytope(ScenarioSet):
    """The vectors in [0, 1] that satisfy `rows`, and are 0 or 1 wherever not `continuous`.

    Attributes:
        continuous: Which parameters may lie between 0 and 1.
    """

    continuous: Mask = field(kw_only=True)

    def __contains__(self, scenario: Vector) -> bool:
        at_bound = (scenario == self.lower) | (scenario == self.upper)
        within = (scenario >= self.lower) & (scenario <= self.upper)
        return bool((within & (at_bound | self.continuous)).all() and self._meets_rows(scenario))

    def nearest(self, values: Vector) -> Vector | None:
        whole = ~self.continuous | (np.abs(values - np.round(values)) <= NOISE)
        scenario = np.clip(np.where(whole, np.round(values), values), self.lower, self.upper) + 0.0
        if not np.allclose(values, scenario, 0, INTEGRAL) or scenario not in self:
            return None
        moved = self._onto_rows(scenario)
        return moved if np.allclose(moved, scenario, 0, INTEGRAL) and moved in self else scenario

    def _onto_rows(self, scenario: Vector) -> Vector:
        """Undo a miss that a solver's tolerance allowed, by the least move of the fractions."""
        rows, fractions = self.rows, (scenario > self.lower) & (scenario < self.upper)
        activity = rows.matrix @ scenario
        miss = np.clip(activity, rows.lower, rows.upper) - activity
        if not fractions.any() or np.abs(miss).max(initial=0) <= NOISE:
            return scenario
        tight = np.minimum(activity - rows.lower, rows.upper - activity) <= _OUTSIDE
        block, moved = rows.matrix[tight][:, fractions].toarray(), scenario.copy()
        moved[fractions] += np.linalg.lstsq(block, miss[tight], rcond=None)[0]
        return moved

    def block(self, builder: Builder) -> Affine:
        scenario = builder.columns(self.size, self.lower, self.upper, ~self.continuous)
        builder.require(self.rows.matrix @ scenario, self.rows.lower, self.rows.upper)
        return scenario

    def members(self, limit: int) -> None:
        return None

    @cached_property
    def _sides(self) -> tuple[Vector, Vector]:
        loose = _OUTSIDE * (abs(self.rows.matrix) @ self.continuous > 0)
        slack = np.maximum(self.slack, loose)
        return self.rows.lower - slack[0], self.rows.upper + slack[1]


@frozen(eq=False)
class ScenarioList(ScenarioSet):
    """The rows of `listed`. `lower` and `upper` hold them, and `rows` is empty.

    Attributes:
        listed: A row for each scenario, and a column for each parameter.
    """

    listed: Vector = field(kw_only=True)

    @staticmethod
    def of(listed: Vector) -> "ScenarioList":
        """The set of these scenarios."""
        none = Rows(sparse.csr_array((0, listed.shape[1])), np.empty(0), np.empty(0))
        lower, upper = listed.min(axis=0, initial=np.inf), listed.max(axis=0, initial=-np.inf)
        return ScenarioList(none, lower, upper, listed=listed + 0.0)

    def __contains__(self, scenario: Vector) -> bool:
        return (scenario + 0.0).tobytes() in self._keys

    def nearest(self, values: Vector) -> Vector | None:
        if values in self:
            return values + 0.0
        near = np.abs(self.listed - values) <= INTEGRAL * (self.upper - self.lower)
        return next((scenario for scenario in self.listed[near.all(axis=1)]), None)

    def obvious_member(self) -> Vector | None:
        return next(iter(self.listed), None)

    def block(self, builder: Builder) -> Affine:
        chosen = builder.columns(len(self.listed), 0, 1, integer=True)
        builder.require(np.ones(chosen.size) @ chosen, 1.0, 1.0)
        scenario: Affine = self.listed.T @ chosen
        return scenario

    def without(self, scenario: Vector) -> "ScenarioList":
        return ScenarioList.of(self.listed[(self.listed != scenario).any(axis=1)])

    def members(self, limit: int) -> NDArray[Any] | None:
        return self.listed if len(self.listed) <= limit else None

    @cached_property
    def _keys(self) -> set[bytes]:
        return {scenario.tobytes() for scenario in self.listed}
