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
    """Greedy on a binary set. Where that finds no member: an LP, and a MILP if it is fractional."""

    def __init__(self, search: Search) -> None:
        self._search, self._set = search, search.form.uncertainty
        rows = self._set.rows  # a greedy pass cannot leave an equation and come back to it
        self._greedy = not search.form.real_scenarios and bool((rows.lower < rows.upper).all())

    def __call__(self, weights: Vector) -> Vector | None:
        """A member of the set with a high `weights @ ξ`, or None."""
        if self._greedy and (greedy := self._set.best(weights)) is not None:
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
