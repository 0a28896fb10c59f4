"""One pool of duals for many scenarios: two matrix products give each its best cut.

Where no scenario changes the response's own matrix or costs, the duals of one LP are feasible in
every scenario. They give `Q(x, ξ) ≥ Σ_t dual_t · factor_t(ξ) · (x, 1)[column_t]`.
"""

import numpy as np
from attrs import evolve
from scipy import sparse

from lagro.arrays import Vector
from lagro.formulation.algebra import joined, new_columns, picking, widened
from lagro.formulation.cuts import CutFormula
from lagro.formulation.terms import Terms
from lagro.formulation.variations import alike
from lagro.search import Outcome, Search

_CAPACITY = 600  # duals
_PER_PRODUCT = 2e-10  # the seconds of one multiplication in a matrix product


class NoResponse(Exception):
    """A scenario breaks a plan. `cut @ (x, 1)` is above 0 for it, and for none that survives."""

    def __init__(self, scenario: Vector, cut: Vector) -> None:
        self.scenario, self.cut = scenario, cut


class NoDuals(Exception):
    """A recourse LP is unbounded, so cuts cannot describe it."""


class Pool:
    """The latest duals. A cut is a row over `(x, 1)`, and includes the plan's own cost.

    A real parameter's term is known before the response is, as the plan is. So `CutFormula` takes
    it as one more column of the plan.
    """

    def __init__(self, search: Search) -> None:
        self._search, form = search, search.form
        size, (height, width) = len(form.plan.cost), form.rows.matrix.shape
        none = np.empty(0, np.intp)
        terms = form.terms or Terms(none, none, none, np.empty(0), (height + 1, size + width + 1))
        self._terms, self._in_cost = terms[~terms.in_cost], terms[terms.in_cost]
        count = len(self._terms.row)
        added = picking(self._terms.row, height, self._terms.coefficient).T
        wider = evolve(
            form,
            plan=joined([form.plan, new_columns(count, -np.inf)]),
            technology=sparse.hstack([form.technology, added], format="csr"),
            upper_slope=widened(form.upper_slope, size + count),
            terms=None,
        )
        self._formula = CutFormula(wider) if form.terms else search.formula
        variable, self._parameter, self._value = self._formula.layout
        self._column = np.r_[np.arange(size), np.minimum(self._terms.column, size), size, size][
            variable
        ]
        self._real = np.flatnonzero((variable >= size) & (variable < size + count))
        self._moved_by = self._terms.parameter[variable[self._real] - size]
        self._counted = variable <= size + count  # the last stands for the plan's own cost
        self._sum = picking(self._column, size + 1)
        self._duals, self._added = np.empty((_CAPACITY, len(variable))), 0
        self._seen: dict[bytes, None] = {}

    @property
    def duals(self) -> Vector:
        return self._duals[: self._added]

    def factors(self, scenarios: Vector) -> Vector:
        """A row for each scenario."""
        factors = np.tile(self._counted * 1.0, (len(scenarios), 1))
        factors[:, self._formula.fixed :] *= scenarios[:, self._parameter] != self._value
        factors[:, self._real] *= scenarios[:, self._moved_by]
        return factors

    def best(self, point: Vector, factors: Vector) -> Vector:
        """For each row of factors, the dual whose cut is highest at a point."""
        self._search.clock.spend(_PER_PRODUCT * factors.size * len(self.duals))
        terms = self.duals * np.append(point, 1)[self._column]
        heights = factors.astype(np.float32) @ terms.T.astype(np.float32)
        best: Vector = self.duals[heights.argmax(axis=1)]
        return best

    def cuts(self, duals: Vector, factors: Vector, scenarios: Vector) -> Vector:
        """The cut of each dual, in the scenario of the same row."""
        size, terms = self._sum.shape[1], self._in_cost
        cuts: Vector = (duals * factors) @ self._sum + np.append(self._search.form.plan.cost, 0)
        if len(terms.row):
            own = picking(np.minimum(terms.column, size - 1), size, terms.coefficient)
            cuts += scenarios[:, terms.parameter] @ own
        return cuts

    def solved(self, point: Vector, scenarios: Vector, known: dict[bytes, Vector]) -> Vector:
        """The optimal dual in each scenario. `known` keeps those of this point."""
        distinct, group = alike(self._search.form, point, scenarios)
        for scenario in distinct:
            if (key := scenario.tobytes()) not in known:
                outcome = self._search.relax(point, scenario)
                dual = self._dual(point, outcome)
                if outcome.infeasible:
                    actual = scenarios[np.argmax((distinct == scenario).all(axis=1)[group])]
                    raise NoResponse(actual, ((dual * self.factors(actual[None])) @ self._sum)[0])
                self._keep(known.setdefault(key, dual))
        duals: Vector = np.array([known[scenario.tobytes()] for scenario in distinct])[group]
        return duals

    def _dual(self, point: Vector, outcome: Outcome) -> Vector:
        if outcome.cut_coefficients is not None:
            return outcome.cut_coefficients
        if outcome.duals is None:
            raise NoDuals
        terms, scenario = self._terms, outcome.scenario
        known = (
            np.append(point, 1)[np.minimum(terms.column, len(point))] * scenario[terms.parameter]
        )
        wider = np.append(point, known)
        return self._formula.coefficients(wider, scenario, outcome.duals, outcome.infeasible)

    def _keep(self, dual: Vector) -> None:
        if (key := dual.astype(np.float32).tobytes()) in self._seen:
            return
        if len(self._seen) == _CAPACITY:
            del self._seen[next(iter(self._seen))]
        self._seen[key] = None
        self._duals[self._added % _CAPACITY] = dual
        self._added += 1
