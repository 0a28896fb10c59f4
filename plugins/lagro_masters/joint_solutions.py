"""The column generation of `branch-and-price`: solutions `(x, y)`, and the worst costs for them."""

import math

import numpy as np
from attrs import frozen
from scipy import sparse

from lagro.arrays import Indices, Vector
from lagro.errors import Unproved
from lagro.formulation.algebra import Builder
from lagro.formulation.recourse import plan_block
from lagro.program import Purpose, Request, Rows
from lagro.search import Search
from lagro.tolerances import NOISE
from lagro_masters.recombination import Recombination
from lagro_toolkit.proofs.polytope_oracle import parts_of
from lagro_toolkit.proofs.worst_costs import Responses

_RECALLED = 20  # older solutions that the LP takes in at once
_STARTS = 6  # of the local search, from the solutions with the largest duals


@frozen(eq=False)
class Mixture:
    """The scenario in which the cheapest solution costs most, and the LP's duals on the solutions.

    Attributes:
        value: That cost.
        used: The solutions with a dual, the largest first.
        plans: Their plans, a row each.
        weights: Their duals, which sum to 1.
    """

    value: float
    scenario: Vector
    used: Indices
    plans: Vector
    weights: Vector

    @property
    def is_one_plan(self) -> bool:
        """Whether the solutions differ in their responses alone."""
        return bool((self.plans == self.plans[0]).all())


class JointSolutions:
    """The solutions found so far. The LP has some of those whose plans lie within a box."""

    def __init__(self, search: Search) -> None:
        self._search, form, builder = search, search.form, Builder()
        (uncertainty, terms), columns = parts_of(form), form.response
        plan = plan_block(builder, form)
        response = builder.columns(len(columns.cost), columns.lower, columns.upper, columns.integer)
        activity = form.technology @ plan + form.rows.matrix @ response
        builder.require(activity, form.rows.lower, form.rows.upper)
        program = builder.program(form.plan.cost @ plan + columns.cost @ response, Purpose.ORACLE)
        self._joint, self._integer = search.load(program), program.columns.integer
        self._recombination = Recombination(program.rows)
        # A solution `z = (x, y, 1)` costs `(nominal + slopes @ ξ) @ z`.
        self._nominal = np.append(program.columns.cost, form.constant)
        entries = terms.coefficient, (terms.column, terms.parameter)
        self._slopes = sparse.csr_array(entries, (terms.shape[1], uncertainty.size)).toarray()

        builder = Builder()
        uncertainty.block(builder)
        self._bare = builder.program(-builder.columns(1, -np.inf), Purpose.RECOURSE)
        self._known: dict[bytes, int] = {}
        self._solutions: list[Vector] = []
        self._pieces: list[Indices | None] = []
        self._table = np.empty((0, terms.shape[1]))  # the solutions as of the last `restrict`
        self._responses = Responses.of(search)
        self.restrict(form.plan.lower, form.plan.upper)

    def restrict(self, lower: Vector, upper: Vector) -> None:
        """Change the box. The LP starts with no solutions, and takes in those that it needs."""
        self._box, self._adversary = (lower, upper), self._search.load(self._bare)
        self._joint.set_bounds(np.arange(len(lower)), lower, upper)
        self._table = np.vstack([self._table, *self._solutions[len(self._table) :]])
        plans = self._table[:, : len(lower)]
        self._inside = np.flatnonzero(((plans >= lower) & (plans <= upper)).all(axis=1))
        self._older = self._table[self._inside]
        self._in_lp: list[int] = []

    def recall(self, scenario: Vector, level: float) -> bool:
        """Take in the cheapest of the older solutions that are below `level` in a scenario."""
        costs = self._older @ (self._nominal + self._slopes @ scenario)
        cheapest = np.argsort(costs, kind="stable")[:_RECALLED]
        return self._take_in(self._inside[cheapest[costs[cheapest] < level]].tolist())

    def worst_mixture(self) -> Mixture | None:
        """The LP's solution, or None if it has no row."""
        if not self._in_lp:
            return None
        solution, uncertainty = (
            self._adversary.solve(Request(tight=True)),
            self._search.form.uncertainty,
        )
        scenario = None if solution.values is None else uncertainty.nearest(solution.values[:-1])
        if scenario is None or solution.duals is None:
            raise Unproved("The solver finds no worst costs within the uncertainty set.")
        duals = np.maximum(-solution.duals[-len(self._in_lp) :], 0)
        order = np.argsort(-duals, kind="stable")[: np.count_nonzero(duals > NOISE)]
        used = np.array(self._in_lp)[order]
        plans = np.array([self._solutions[k][: len(self._box[0])] for k in used])
        return Mixture(-solution.value, scenario, used, plans, duals[order] / duals.sum())

    def recombine(self, mixture: Mixture, level: float) -> bool:
        """Add what a local search finds below `level` in the mixture's scenario, if anything."""
        cost = self._nominal + self._slopes @ mixture.scenario
        starts = [p for k in mixture.used[:_STARTS] if (p := self._pieces[k]) is not None]
        found = self._recombination.improved(starts, cost[:-1], *self._box)
        return self._add([pair for pair in found if cost[:-1] @ pair[0] + cost[-1] < level])

    def solve(self, scenario: Vector, level: float) -> tuple[bool, float]:
        """Add the cheapest solution in a scenario, if it is new and costs less than `level`.

        Returns whether it was, and a bound on the cost of every solution in that scenario.
        """
        cost = self._nominal + self._slopes @ scenario
        self._joint.set_costs(np.arange(len(cost) - 1), cost[:-1])
        solution = self._joint.solve(Request(cutoff=level - float(cost[-1])))
        if solution.values is None:
            return False, level
        values = np.where(self._integer, np.round(solution.values), solution.values) + 0.0
        added = self._add([(values, self._recombination.pieces_of(values))])
        return added, float(cost[-1]) + solution.bound

    def _add(self, solutions: list[tuple[Vector, Indices | None]]) -> bool:
        for z, pieces in solutions:
            if z.tobytes() not in self._known:
                self._known[z.tobytes()] = len(self._solutions)
                self._solutions.append(np.append(z, 1))
                self._pieces.append(pieces)
        return self._take_in([self._known[z.tobytes()] for z, _ in solutions])

    def _take_in(self, numbers: list[int]) -> bool:
        """Give the LP a row for each of these solutions that has none."""
        new = sorted(set(numbers).difference(self._in_lp))
        if new:
            z = np.array([self._solutions[k] for k in new])
            rows = sparse.csr_array(np.column_stack([-z @ self._slopes, np.ones(len(z))]))
            self._adversary.add_rows(Rows(rows, np.full(len(z), -math.inf), z @ self._nominal))
            self._in_lp += new
        return bool(new)

    def share(self) -> None:
        """Leave the LP's responses for the oracles."""
        for k in self._in_lp:
            self._responses.add(self._solutions[k][len(self._box[0]) : -1])
