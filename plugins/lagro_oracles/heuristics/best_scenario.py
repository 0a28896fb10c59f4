"""The other half of an alternating search: a scenario that is good for a linear function."""

from functools import cached_property

import numpy as np
from attrs import evolve

from lagro.arrays import Vector
from lagro.backend import Model
from lagro.formulation.algebra import Builder
from lagro.program import Purpose, Request
from lagro.search import Search

_QUICK = Request(gap=1e-2, node_limit=100, tight=True)


class BestScenario:
    """A greedy pass on a binary set. Otherwise an LP, and a MILP if that is fractional."""

    def __init__(self, search: Search) -> None:
        self._search, self._set = search, search.form.uncertainty

    def __call__(self, weights: Vector) -> Vector | None:
        """A member of the set with a high `weights @ ξ`, or None."""
        if not self._search.form.real_scenarios:
            greedy, rows = self._set.best(weights), self._set.rows
            # A greedy pass cannot leave an equation and come back to it, so it may stay at 0.
            if greedy is None or greedy.any() or (rows.lower < rows.upper).all():
                return greedy
        models = self._models
        cost = -weights @ self._scenario.matrix / (np.abs(weights).max(initial=0) or 1)
        for model in models:
            model.set_costs(np.arange(len(cost)), cost)
            values = model.solve(_QUICK).values
            member = None if values is None else self._set.nearest(self._scenario.at(values))
            if member is not None:
                return member
        return None

    @cached_property
    def _models(self) -> list[Model]:
        builder = Builder()
        self._scenario = self._set.block(builder)
        whole = builder.program(np.zeros(self._set.size) @ self._scenario, Purpose.RECOURSE)
        integer = whole.columns.integer
        relaxed = evolve(whole, columns=evolve(whole.columns, integer=np.zeros_like(integer)))
        return [self._search.load(each) for each in (relaxed, whole)[: 1 + integer.any()]]
