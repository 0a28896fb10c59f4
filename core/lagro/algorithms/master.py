"""The program that every master solves: minimise `θ` over plans, given what is known so far."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse

from lagro.arrays import Mask, Vector
from lagro.clock import Stopped
from lagro.contracts import Model
from lagro.formulation.algebra import Builder
from lagro.formulation.cuts import Cut
from lagro.formulation.recourse import plan_block
from lagro.program import Ending, Purpose, Reply, Request, Rows, Visit
from lagro.search import Outcome, Search


class MasterProblem:
    """Its columns are the plan, the cost of the recourse, and whatever a master adds.

    Attributes:
        worst: `θ`, the objective. The plan's own cost is apart, so that it fills no cut.
        bound: The least `θ`, as far as the last solve has shown.
        elsewhere: A bound on the plans that a master has shut out with rows of its own.
    """

    def __init__(self, search: Search, integer: Mask | bool = True) -> None:
        self._search, self.builder = search, Builder()
        self.plan = plan_block(self.builder, search.form, integer)
        self.worst = search.form.plan.cost @ self.plan + self.builder.columns(1, lower=-np.inf)
        self.builder.require(self.worst, lower=search.lower)
        self.bound, self.elsewhere = -np.inf, np.inf
        self._model: Model | None = None

    def report(self, bound: float) -> None:
        """Pass a bound on `θ` to the search."""
        self.bound = bound
        self._search.raise_bound(min(bound, self.elsewhere))

    def solve(self, separator: Callable[[Visit], Reply] | None = None) -> Vector | None:
        """Raise the search's bound, and return the plan's values unless that closed the gap."""
        search = self._search
        if self._model is None:
            purpose = Purpose.TREE if separator else Purpose.MASTER
            self._model = search.load(self.builder.program(self.worst, purpose))
        self.builder.extend(self._model)
        share = 0.6 if separator else 0.3
        request = Request(
            gap=share * search.gap,
            absolute_gap=share * search.tolerance(0.0),
            cutoff=search.cutoff,
            target=-np.inf if separator else search.lower + share * search.tolerance(search.lower),
            separator=separator,
        )
        try:
            solution = self._model.solve(request)
        except Stopped as stop:
            self.report(min(stop.bound, request.cutoff))
            raise
        if solution.ending == Ending.UNBOUNDED:
            search.stall("the solver calls a bounded master problem unbounded")
            return None
        self.report(solution.bound)
        return None if search.closed or solution.values is None else self.plan.at(solution.values)


def cut_of(search: Search, outcome: Outcome) -> Cut | None:
    """The cut that is tight at an outcome."""
    if outcome.cut_coefficients is None:
        return None
    return search.formula.cut(outcome.cut_coefficients, outcome.scenario, outcome.infeasible)


def cut_rows(cuts: Sequence[Cut], cost: Vector) -> Rows:
    """`θ − slope @ x ≥ constant` for each cut, without `θ` in a feasibility cut."""
    dense = np.empty((len(cuts), len(cuts[0].slope) + 1))
    for row, cut in zip(dense, cuts, strict=True):
        row[:-1], row[-1] = (-cut.slope, 0) if cut.feasibility else (cost - cut.slope, 1)
    # Built from its parts, which takes a fifth of the time: a tree asks for thousands of these.
    rows, columns = dense.nonzero()
    starts = rows.searchsorted(np.arange(len(cuts) + 1))
    matrix = sparse.csr_array((dense[rows, columns], columns, starts), dense.shape)
    return Rows(matrix, np.array([cut.constant for cut in cuts]), np.full(len(cuts), np.inf))
