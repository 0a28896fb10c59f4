"""One dual vector gives a cut for every scenario. A pool keeps many, and scores them at once.

    Q(x, ξ) ≥ constant + cᵀx + μᵀ(side − T x) + Σ_s (1 − ℓ_s(ξ)) · (ρ_s⁺ lower_s − ρ_s⁻ upper_s(x))

where `ρ = d − Wᵀμ`. With `c = d = 0` the right side is at most 0 for a plan that survives `ξ`.
A *dual* here is that expression as a vector of coefficients, one for each product of a plan
variable (or 1) and a literal (or 1) that can occur in it.
"""

from functools import cached_property

import numpy as np
from attrs import frozen
from scipy import sparse

from lagro._released import keep_released
from lagro.arrays import Indices, Vector
from lagro.formulation.algebra import stacked
from lagro.formulation.capacities import ALWAYS, Capacities
from lagro.formulation.form import Form
from lagro.formulation.intervals import entry_rows

_VOID = -1e9  # stands for minus infinity, in a term whose bound is missing
_ONE = np.ones(1)
_NOISE = 1e-6  # a reduced cost that the solver took for 0


@frozen(eq=False)
class Cut:
    """`constant + slope @ x` is at most the cost of `scenario`; at most 0 for a feasibility cut."""

    constant: float
    slope: Vector
    scenario: Vector
    feasibility: bool

    def at(self, plan: Vector) -> float:
        return self.constant + float(self.slope @ plan)


class CutFormula:
    """Turns row duals into duals, and duals into cuts."""

    def __init__(self, form: Form) -> None:
        self.form = form
        self._capacities = Capacities(form)
        self._transposed = form.rows.matrix.T.tocsr()
        response, rows, size = form.response, form.rows, len(form.plan.cost)
        self._floor = np.where(np.isfinite(rows.lower), np.inf, 0.0)
        self._roof = np.where(np.isfinite(rows.upper), -np.inf, 0.0)

        # A column's term counts while it is on. A copy is 1 exactly while its first switch is idle.
        off = form.switches[form.switches.level == 0]
        plain = np.flatnonzero(~form.is_switched)
        self._column = np.concatenate([plain, off.column])
        self._literal = np.concatenate([np.full(len(plain), ALWAYS), 2 * off.parameter + off.value])
        self._shared = len(self._column) > len(response.cost)
        self._copies = np.flatnonzero(form.is_copy[self._column])
        lower, upper = response.lower[self._column], response.upper[self._column]
        self._no_lower, self._no_upper = np.isinf(lower), np.isinf(upper)

        def sources(constant: Vector, slope: sparse.csr_array) -> sparse.csr_array:
            finite = np.where(np.isfinite(constant), constant, 0.0)
            return sparse.hstack([slope, sparse.csr_array(finite[:, None])], format="csr")

        parts = [
            sources(np.array([form.constant]), sparse.csr_array(form.plan.cost[None])),
            sources(rows.lower, -form.technology),
            sources(rows.upper, -form.technology),
            sources(lower, sparse.csr_array((len(lower), size))),
            sources(upper, form.upper_slope[self._column]),
        ]
        local = self._capacities.row_literal
        literal = np.concatenate([[ALWAYS], local, local, self._literal, self._literal])
        self._lay_out(stacked(parts, size + 1), literal, size)

    def _lay_out(self, sources: sparse.csr_array, literal: Indices, size: int) -> None:
        """Number the products, ordered by parameter, with at least one for each."""
        row, count = entry_rows(sources), self.form.uncertainty.size
        keys = (literal[row] - ALWAYS) * (size + 1) + sources.indices
        void_keys = (self._literal - ALWAYS) * (size + 1) + size
        unbounded = self._no_lower | self._no_upper
        seen = np.concatenate([literal[row], self._literal[unbounded]])
        fill = (2 * np.setdiff1d(np.arange(count), seen // 2) - ALWAYS) * (size + 1) + size
        products = np.unique(np.concatenate([keys, void_keys[unbounded], fill, [size]]))
        self._void = np.searchsorted(products, void_keys)
        self._map = sparse.csr_array(
            (sources.data, (np.searchsorted(products, keys), row)), (len(products), len(literal))
        )
        literals, self._variable = np.divmod(products, size + 1)
        self.fixed = int((literals == 0).sum())  # the products that no scenario changes come first
        self._parameter, self._value = np.divmod(literals[self.fixed :] + ALWAYS, 2)
        self._gain = 1.0 - 2 * self._value
        self._starts = np.searchsorted(self._parameter, np.arange(count))
        self.size = len(products)

    def coefficients(
        self, plan: Vector, scenario: Vector, duals: Vector, feasibility: bool
    ) -> Vector:
        """The cut coefficients of row duals that are optimal at this plan and scenario."""
        weight = 0.0 if feasibility else 1.0
        cost = weight * self.form.response.cost
        duals = np.clip(duals, self._roof, self._floor)
        if self._capacities.rows.size:
            duals[self._capacities.rows] = 0
            duals[self._capacities.rows] = self._capacities.best_duals(
                plan, cost - self._transposed @ duals
            )
        reduced = (cost - self._transposed @ duals)[self._column]
        if self._shared:
            reduced *= self._one_switch_each(scenario)
        rising, falling = np.maximum(reduced, 0), np.minimum(reduced, 0)
        falling[self._copies] = reduced[self._copies]
        sources = [weight * _ONE, np.maximum(duals, 0), np.minimum(duals, 0), rising, falling]
        dual: Vector = self._map @ np.concatenate(sources)
        missing = (self._no_upper & (falling < -_NOISE)) | (self._no_lower & (rising > _NOISE))
        dual[self._void[missing]] = _VOID
        return dual

    def _one_switch_each(self, scenario: Vector) -> Vector:
        """Count a column under one of its switches: an active one if there is any."""
        idle = np.append(scenario, -1)[self._literal // 2] != self._literal % 2
        order = np.lexsort((idle, self._column))
        counted = np.zeros(len(order))
        counted[order[np.unique(self._column[order], return_index=True)[1]]] = 1
        return counted

    def linear(self, duals: Vector, plan: Vector) -> tuple[Vector, Vector]:
        """At a plan, each row of `duals` as `base + weights @ ξ`."""
        factor = np.concatenate((plan, _ONE))[self._variable]
        weights = duals[:, self.fixed :] * (factor[self.fixed :] * self._gain)
        if len(self._parameter) > len(self._starts):
            weights = np.add.reduceat(weights, self._starts, axis=1)
        factor[self.fixed :] *= self._value
        return duals @ factor, weights

    @cached_property
    def exposure(self) -> Indices | None:
        """If each parameter's weight is a multiple of one entry of `(x, 1)`, those entries."""
        unbounded = (self._no_lower | self._no_upper) & (self._literal != ALWAYS)
        single = len(self._parameter) == len(self._starts) and not unbounded.any()
        return self._variable[self.fixed :] if single else None

    def cut(self, dual: Vector, scenario: Vector, feasibility: bool) -> Cut | None:
        """The cut of a dual for one scenario, or None if it needs a bound that is missing."""
        terms = dual.copy()
        terms[self.fixed :] *= scenario[self._parameter] != self._value
        if (terms == _VOID).any():
            return None
        total = np.bincount(self._variable, terms, len(self.form.plan.cost) + 1).astype(np.float64)
        return Cut(float(total[-1]), total[:-1], scenario, feasibility)


class DualPool:
    """The latest duals of one kind."""

    def __init__(self, formula: CutFormula, feasibility: bool, capacity: int = 2000) -> None:
        self.formula, self.feasibility = formula, feasibility
        self._duals = np.empty((max(min(capacity, 2_000_000 // formula.size), 20), formula.size))
        self._seen: dict[bytes, None] = {}
        self._added = 0

    def __len__(self) -> int:
        return min(self._added, len(self._duals))

    def add(self, dual: Vector) -> None:
        key = dual.astype(np.float32).tobytes()
        if key in self._seen:
            return
        if len(self._seen) == len(self._duals):
            del self._seen[next(iter(self._seen))]
        self._seen[key] = None
        self._duals[self._added % len(self._duals)] = dual
        self._added += 1

    def highest(self, plan: Vector, count: int) -> tuple[Vector, Vector]:
        """The `count` duals that promise most at a plan, and their values there at `ξ = 0`."""
        base, _, promise = self._rated(plan)
        top = (-promise).argpartition(count)[:count] if len(self) > count else np.arange(len(self))
        return self._duals[top], base[top]

    def _rated(self, plan: Vector) -> tuple[Vector, Vector, Vector]:
        """Each dual as `base + weights @ ξ`, and a bound on that over `Ξ`."""
        base, weights = self.formula.linear(self._duals[: len(self)], plan)
        return base, weights, base + self.formula.form.uncertainty.ceilings(weights)

    def best(self, plan: Vector, count: int = 1, above: float = -np.inf) -> list[Cut]:
        """The highest cut at a plan, then up to `count − 1` more that are `above` a value."""
        duals, scenarios = self._duals[: len(self)], self.formula.form.uncertainty
        _, weights, promise = self._rated(plan)
        top = (promise > above).nonzero()[0]
        top = top[(-promise[top]).argsort(kind="stable")[:count]]
        found = []
        for index in top if len(top) or not len(duals) else [promise.argmax()]:
            scenario = scenarios.best(weights[index])
            cut = (
                None
                if scenario is None
                else self.formula.cut(duals[index], scenario, self.feasibility)
            )
            if cut is not None:
                found.append((cut.at(plan), cut))
        found.sort(key=lambda pair: -pair[0])
        return [cut for rank, (value, cut) in enumerate(found) if rank == 0 or value > above]


keep_released(__name__)
