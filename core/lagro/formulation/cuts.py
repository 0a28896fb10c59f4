"""One dual vector gives a cut for every scenario. A pool keeps many, and scores them at once.

    Q(x, ξ) ≥ constant + cᵀx + μᵀ(side − T x) + Σ_s (1 − ℓ_s(ξ)) · (ρ_s⁺ lower_s − ρ_s⁻ upper_s(x))

where `ρ = d − Wᵀμ`. With `c = d = 0` the right side is at most 0 for a plan that survives `ξ`.
The *cut coefficients* of `μ`, below `dual` for short, are that expression as a vector: one for
`cᵀx`, and one for each product of a plan variable (or 1) and a literal (or 1) in the rest.

A product `ξ x` in the model keeps its own term. So where a guard disarms a failure, as in
`ξ (1 − x)`, the failure's weight in a dual is a multiple of `1 − x`, and is 0 once it is guarded.
"""

from functools import cached_property

import numpy as np
from attrs import frozen
from scipy import sparse

from lagro._released import keep_released
from lagro.arrays import Indices, Matrix, Vector
from lagro.formulation.algebra import picking, scaled_rows, stacked
from lagro.formulation.capacities import ALWAYS, Capacities
from lagro.formulation.form import Form
from lagro.formulation.intervals import entry_rows
from lagro.tolerances import FEASIBLE

_VOID = -1e9  # stands for minus infinity, in a term whose bound is missing
_ONE = np.ones(1)


@frozen(eq=False)
class Cut:
    """`constant + slope @ x` is at most the cost of `scenario`; at most 0 for a feasibility cut.

    Attributes:
        constant: Its value at the plan 0.
        slope: A coefficient for each plan variable. It includes the plan's own cost.
        scenario: The scenario whose cost it bounds.
        feasibility: Whether it is a feasibility cut.
    """

    constant: float
    slope: Vector
    scenario: Vector
    feasibility: bool

    def at(self, plan: Vector) -> float:
        """Its value at a plan."""
        return self.constant + float(self.slope @ plan)


class CutFormula:
    """Turns row duals into cut coefficients, and those into the cut for any scenario."""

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

        # A copy or a share of a product has a known value while it is on: that is its bound.
        self._product_rows, shares, values = plan_products(form)
        known = form.is_copy.copy()
        known[shares] = True
        self._known = np.flatnonzero(known[self._column])
        ceilings = scaled_rows(
            _affine(form.upper_slope, response.upper), ~np.isin(np.arange(len(known)), shares)
        )
        ceilings += picking(shares, len(known)).T @ values
        self._no_lower = (np.isinf(response.lower) & ~known)[self._column]
        self._no_upper = (np.isinf(response.upper) & ~known)[self._column]

        parts = [
            sparse.csr_array(([form.constant, 1.0], ([0, 0], [size, size + 1])), (1, size + 2)),
            _affine(-form.technology, rows.lower),
            _affine(-form.technology, rows.upper),
            _affine(sparse.csr_array((len(known), size)), response.lower)[self._column],
            ceilings.tocsr()[self._column],
        ]
        local = self._capacities.row_literal
        literal = np.concatenate([[ALWAYS], local, local, self._literal, self._literal])
        self._lay_out(stacked(parts, size + 2), literal, size)

    def _lay_out(self, sources: sparse.csr_array, literal: Indices, size: int) -> None:
        """Number the products, ordered by parameter, with at least one for each."""
        row, count = entry_rows(sources), self.form.uncertainty.size
        keys = (literal[row] - ALWAYS) * (size + 2) + sources.indices
        void_keys = (self._literal - ALWAYS) * (size + 2) + size
        unbounded = self._no_lower | self._no_upper
        seen = np.concatenate([literal[row], self._literal[unbounded]])
        fill = (2 * np.setdiff1d(np.arange(count), seen // 2) - ALWAYS) * (size + 2) + size
        products = np.unique(np.concatenate([keys, void_keys[unbounded], fill, [size]]))
        self._void = np.searchsorted(products, void_keys)
        self._map = sparse.csr_array(
            (sources.data, (np.searchsorted(products, keys), row)), (len(products), len(literal))
        )
        literals, self._variable = np.divmod(products, size + 2)
        self.fixed = int((literals == 0).sum())  # the products that no scenario changes come first
        self._parameter, self._value = np.divmod(literals[self.fixed :] + ALWAYS, 2)
        self._gain = 1.0 - 2 * self._value
        self._starts = np.searchsorted(self._parameter, np.arange(count))
        self.size = len(products)

    @property
    def layout(self) -> tuple[Indices, Indices, Indices]:
        """Each product's entry of `(x, 1, cᵀx)`; and from `fixed` on, what makes it 0. Provisional.

        That is a parameter, and a value of it.
        """
        return self._variable, self._parameter, self._value

    def coefficients(
        self, plan: Vector, scenario: Vector, duals: Vector, feasibility: bool
    ) -> Vector:
        """The cut coefficients of row duals that are optimal at this plan and scenario."""
        weight = 0.0 if feasibility else 1.0
        cost = weight * self.form.response.cost
        duals = np.clip(duals, self._roof, self._floor)
        duals[self._product_rows] = 0
        if self._capacities.rows.size:
            duals[self._capacities.rows] = 0
            duals[self._capacities.rows] = self._capacities.best_duals(
                plan, cost - self._transposed @ duals
            )
        reduced = (cost - self._transposed @ duals)[self._column]
        if self._shared:
            reduced *= self._one_switch_each(scenario)
        rising, falling = np.maximum(reduced, 0), np.minimum(reduced, 0)
        rising[self._known], falling[self._known] = 0, reduced[self._known]
        sources = [weight * _ONE, np.maximum(duals, 0), np.minimum(duals, 0), rising, falling]
        dual: Vector = self._map @ np.concatenate(sources)
        missing = (self._no_upper & (falling < -FEASIBLE)) | (self._no_lower & (rising > FEASIBLE))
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
        factor = self._factors(plan)
        weights = duals[:, self.fixed :] * (factor[self.fixed :] * self._gain)
        if len(self._parameter) > len(self._starts):
            weights = np.add.reduceat(weights, self._starts, axis=1)
        factor[self.fixed :] *= self._value
        return duals @ factor, weights

    def products(self, plan: Vector, scenarios: Vector) -> Vector:
        """For each row of `scenarios`, the values that a dual's coefficients multiply."""
        values = np.tile(self._factors(plan), (len(scenarios), 1))
        values[:, self.fixed :] *= self._value + self._gain * scenarios[:, self._parameter]
        return values

    def _factors(self, plan: Vector) -> Vector:
        return np.concatenate((plan, _ONE, self.form.plan.cost[None] @ plan))[self._variable]

    @cached_property
    def exposure(self) -> Indices | None:
        """If each parameter's weight is a multiple of one entry of `(x, 1)`, those entries."""
        unbounded = (self._no_lower | self._no_upper) & (self._literal != ALWAYS)
        single = len(self._parameter) == len(self._starts) and not unbounded.any()
        return self._variable[self.fixed :] if single else None

    @cached_property
    def guarded(self) -> bool:
        """Whether most parameters act as in `ξ (1 − x)`: alone, and times a plan's binary."""
        plan, count = self.form.plan, self.form.uncertainty.size
        binary = np.append(plan.integer & (plan.lower >= 0) & (plan.upper <= 1), [False, False])
        times = np.bincount(self._parameter, binary[self._variable[self.fixed :]], count) > 0
        both = times[self.form.copies.parameter].sum()
        return bool(self._product_rows.size and 2 * both > count)

    def cut(self, dual: Vector, scenario: Vector, feasibility: bool) -> Cut | None:
        """The cut of a dual for one scenario, or None if it needs a bound that is missing."""
        terms = dual.copy()
        terms[self.fixed :] *= scenario[self._parameter] != self._value
        if (terms == _VOID).any():
            return None
        cost = self.form.plan.cost
        total = np.bincount(self._variable, terms, len(cost) + 2)
        return Cut(float(total[-2]), total[:-2] + total[-1] * cost, scenario, feasibility)

    def exposed(self, duals: Vector) -> tuple[Vector, Vector]:
        """Given an `exposure`, each row of `duals` as `cᵀx + calm @ (x, 1) + Σ loss_j ξ_j e_j`.

        Here `e_j` is the entry of `(x, 1)` that exposes parameter `j`. Returns `calm` and `loss`.
        """
        varying = duals[:, self.fixed :]
        calm = np.zeros((len(duals), len(self.form.plan.cost) + 2))
        calm[:, self._variable[: self.fixed]] = duals[:, : self.fixed]
        np.add.at(calm.T, self._variable[self.fixed :], (varying * self._value).T)
        return calm[:, :-1], varying * self._gain


def _affine(slope: Matrix, constant: Vector) -> Matrix:
    """Rows over `(x, 1)`, with 0 for a constant that is infinite."""
    finite = np.where(np.isfinite(constant), constant, 0.0)
    return sparse.hstack([slope, sparse.csr_array(finite[:, None])], format="csr")


def plan_products(form: Form) -> tuple[Indices, Indices, Matrix]:
    """The equations that split a plan's term between twins, those twins, and each one's value.

    Exactly one twin is on, so it takes the whole term, which is a row over `(x, 1)`.
    """
    matrix, sides = form.rows.matrix, form.rows.lower
    rows = np.flatnonzero((np.diff(matrix.indptr) == 2) & (sides == form.rows.upper))
    entries = matrix.indptr[rows] + np.array([[0], [1]])
    one, other = matrix.indices[entries]
    switches = np.bincount(form.switches.column, minlength=len(form.twin))
    paired = np.flatnonzero((form.twin[one] == other) & (switches[one] + switches[other] == 2))
    paired = paired[np.unique(np.minimum(one, other)[paired], return_index=True)[1]]
    rows, entries = rows[paired], entries[:, paired].ravel()
    terms = _affine(-form.technology, sides)[np.tile(rows, 2)]
    return rows, matrix.indices[entries], scaled_rows(terms, 1 / matrix.data[entries])


class DualPool:
    """The cut coefficients of the latest LPs: all for optimality cuts, or all for feasibility."""

    def __init__(self, formula: CutFormula, feasibility: bool, capacity: int = 2000) -> None:
        self.formula, self.feasibility = formula, feasibility
        self._duals = np.empty((max(min(capacity, 2_000_000 // formula.size), 20), formula.size))
        self._seen: dict[bytes, None] = {}
        self._added = 0

    def __len__(self) -> int:
        return min(self._added, len(self._duals))

    def add(self, dual: Vector) -> None:
        """Keep these cut coefficients, unless they are here. A full pool drops its oldest."""
        key = dual.astype(np.float32).tobytes()
        if key in self._seen:
            return
        if len(self._seen) == len(self._duals):
            del self._seen[next(iter(self._seen))]
        self._seen[key] = None
        self._duals[self._added % len(self._duals)] = dual
        self._added += 1

    def highest(self, plan: Vector, count: int) -> tuple[Vector, Vector]:
        """The `count` duals whose cuts can be highest at a plan, and their values at `ξ = 0`."""
        base, _, promise = self._rated(plan)
        top = (-promise).argpartition(count)[:count] if len(self) > count else np.arange(len(self))
        return self._duals[top], base[top]

    def answering(self, plan: Vector, scenarios: Vector, count: int) -> Vector:
        """For each row of `scenarios`, which may be fractional, the `count` highest duals there."""
        duals = self._duals[: len(self)]
        if len(duals) <= count:
            return duals
        values = self.formula.products(plan, scenarios) @ duals.T
        return duals[np.unique(values.argpartition(-count, axis=1)[:, -count:])]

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
