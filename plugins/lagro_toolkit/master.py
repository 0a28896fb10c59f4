"""The program that every master solves: minimise `θ` over plans, given what is known so far."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

import numpy as np
from attrs import evolve

from lagro.arrays import Mask, Vector
from lagro.backend import Model
from lagro.clock import Stopped
from lagro.formulation.algebra import Builder, sparse_rows
from lagro.formulation.conditioning import Retry, widely_spread
from lagro.formulation.cuts import Cut
from lagro.formulation.form import Form
from lagro.formulation.recourse import cut_from_duals, plan_block
from lagro.formulation.variations import without_extremes
from lagro.program import Ending, Purpose, Reply, Request, Rows, Solution, Standing, Visit
from lagro.search import Outcome, Search
from lagro.tolerances import FEASIBLE, NOISE, WIDEST_ROW

T = TypeVar("T")

# The share of the gap that one solve may leave open. A loop needs the rest for its last round.
_LOOP_SHARE, _TREE_SHARE = 0.3, 0.45
# A coefficient this many times the objective turns a solver's tolerance into a tenth of the
# default gap.
_OUTSIZED = 100
_ROOM = 1e-2  # of the gap
_CHAINED = 1e-3  # of the objective: more than a tolerance is worth, unless a chain multiplies it
_FELT = FEASIBLE / 100  # an amount in a row that can decide whether a plan is feasible


class MasterProblem:
    """A live program over the plan, the cost of the recourse, and whatever a master adds.

    Where its numbers are badly scaled, no bound counts until a second solver has confirmed it.

    Args:
        search: The solve that it reports to.
        integer: The plan's columns that stay integer.
        floor: A known bound that keeps `θ` from falling without end; by default `search.lower`.

    Attributes:
        builder: Takes more columns and rows, which the next `solve` passes on.
        form: The form to write responses from. It lacks huge limits and tie-breaking costs, until
            one turns out to matter and the solve is tried again.
        plan: `x`.
        worst: `θ`, the objective. The plan's own cost is apart, so that it fills no cut.
        bound: The least `θ`, as far as this program has shown.
        ceiling: No bound above this is reported. Lower it on adding rows that hold only for
            plans that cost less.
        reached: The bound without the ceiling, which holds only for the plans that its rows admit.
        value: `θ` at the plan that the last `solve` returned.
        paused: Whether the last `solve` ended at its node limit, or at its watcher's word.
        values: All columns of the last solve, or None. Provisional.
    """

    def __init__(
        self, search: Search, integer: Mask | bool = True, floor: float | None = None
    ) -> None:
        self._search, self.builder = search, Builder()
        self.form = self.form_of(search)
        self._has_extremes = self.form is not _relaxed(search) or widely_spread(
            self.form.response.cost
        )
        self.plan = plan_block(self.builder, self.form, integer)
        self.worst = search.form.plan.cost @ self.plan + self.builder.columns(1, lower=-np.inf)
        self.bound = self.reached = self.value = search.lower if floor is None else floor
        self._floor = np.array([self.builder.height]), np.array([self.bound])
        self.builder.require(self.worst, lower=self.bound)
        self.values: Vector | None = None
        self._duals: Vector | None = None
        self.ceiling, self.paused, self._capped = np.inf, False, False
        self._model: Model | None = None
        self._integer = search.form.plan.integer & integer
        self._proposed: dict[int, float] = {}  # the latest `θ` at each choice of the integers

    @staticmethod
    def form_of(search: Search) -> Form:
        """The `form` of every master problem of this search. Provisional."""
        return search.form if search.form.fact(Retry) else _relaxed(search)

    def add_cuts(self, cuts: Sequence[Cut]) -> None:
        """Require `θ` to be at least each optimality cut, and each feasibility cut to hold."""
        if cuts:
            self.builder.add_rows(cut_rows(cuts, self._search.form.plan.cost))

    def report(self, bound: float) -> None:
        """Pass a bound on `θ` to the search."""
        self.reached = max(self.reached, bound)
        self.bound = max(self.bound, min(bound, self.ceiling))
        self._search.raise_bound(self.bound)

    def solve(
        self,
        separator: Callable[[Visit], Reply] | None = None,
        node_limit: int | None = None,
        cheap_nodes: bool = False,
        watcher: Callable[[Standing], bool] | None = None,
    ) -> Vector | None:
        """Raise the search's bound, and return the plan's values unless that closed the gap.

        A `watcher` is as in `Request`, but is not called where bounds need a second opinion.
        Provisional.
        """
        search, watcher = self._search, watcher if self._is_trusted() else None
        purpose = Purpose.TREE if separator else Purpose.GENERAL if watcher else Purpose.MASTER
        model, cutoff = self._updated(purpose), search.cutoff
        if self._capped or (watcher and self._integer.any()):
            # As a row, a cutoff also tightens big-Ms. It lets the best plan in, since a solver
            # must confirm "infeasible" in a second, slower solve.
            cutoff = search.upper + _ROOM * search.tolerance(search.upper)
            model.set_sides(*self._floor, np.array([cutoff if watcher else np.inf]))
            self._capped = True

        def watch(standing: Standing) -> bool:
            if self._is_trusted():
                self.report(min(standing.bound, cutoff))
            return watcher is not None and (watcher(standing) or search.closed)

        share = _TREE_SHARE if separator else _LOOP_SHARE
        request = Request(
            gap=share * search.gap,
            absolute_gap=share * search.tolerance(0.0),
            cutoff=cutoff,
            target=-np.inf if separator else self.bound + share * search.tolerance(self.bound),
            separator=separator,
            node_limit=node_limit,
            cheap_nodes=cheap_nodes,
            watcher=watch if watcher or not (separator or search.alone) else None,
        )
        try:
            solution = self._confirmed(model, request)
            request = evolve(request, watcher=None)  # the bounds below are not the whole tree's
            if not separator and self._leans_on_tolerance(solution):
                columns = self.form.plan
                solution = self._branched(model, request, solution, columns.lower, columns.upper)
            if search.form.has_long_chain and not separator and solution.bound > search.lower:
                solution = self._despite_chains(request, solution)
        except Stopped as stop:
            if stop.values is not None:
                search.suggest(self.plan.at(stop.values))
            if self._is_trusted():
                self.report(min(stop.bound, request.cutoff))
            raise
        self.paused, self.value = solution.ending == Ending.PAUSED, solution.value
        self.values, self._duals = solution.values, solution.duals
        if solution.ending == Ending.UNBOUNDED:
            search.stall("the solver calls a bounded master problem unbounded")
            return None
        self.report(solution.bound)
        return None if search.closed or solution.values is None else self.plan.at(solution.values)

    def solve_within(
        self, lower: Vector, upper: Vector, request: Request | None = None
    ) -> Vector | None:
        """The best plan within a box, which proves no bound. Provisional."""
        model, columns = self._updated(Purpose.GENERAL), self.form.plan
        every = np.arange(len(lower))
        model.set_bounds(every, np.maximum(lower, columns.lower), np.minimum(upper, columns.upper))
        try:
            solution = model.solve(request or Request())
        finally:
            model.set_bounds(every, columns.lower, columns.upper)
        self.value, self.values, self._duals = solution.value, solution.values, solution.duals
        return None if solution.values is None else self.plan.at(solution.values)

    def resting_on(self, rows: Mapping[int, T]) -> list[T]:
        """What stands for each row that the last LP priced, the dearest first. Provisional."""
        duals = np.empty(0) if self._duals is None else self._duals
        priced = [row for row in rows if row < len(duals) and duals[row] > NOISE]
        return [rows[row] for row in sorted(priced, key=lambda row: -duals[row])]

    def _updated(self, purpose: Purpose) -> Model:
        if self._model is None:
            self._model = self._search.load(self.builder.program(self.worst, purpose))
        self.builder.extend(self._model)
        return self._model

    def _is_trusted(self) -> bool:
        """Whether a solver's bound counts before its solve has ended."""
        return not (self._is_doubtful() or self._search.form.has_long_chain)

    def _is_doubtful(self) -> bool:
        awkward = self._has_extremes or self._search.form.badly_scaled
        return awkward or is_outsized(self._search, self.builder.largest)

    def _confirmed(self, model: Model, request: Request) -> Solution:
        solution = model.solve(request)
        if request.separator or solution.bound <= self._search.lower or not self._is_doubtful():
            return solution
        second = model.solve(evolve(request, second_opinion=True, watcher=None))
        return _least([solution, second])

    def _despite_chains(self, request: Request, solution: Solution) -> Solution:
        """The solution, unless rows that give way as far as their integers may cost much less.

        A chain can turn `x = 10⁻¹²` into all that is needed. A solver takes that for 0, finds 0
        costly, and never tries 1.
        """
        program = self.builder.program(self.worst, Purpose.MASTER)
        rows, give = program.rows, FEASIBLE * (abs(program.rows.matrix) @ program.columns.integer)
        if not give.any():
            return solution
        loose = evolve(program, rows=Rows(rows.matrix, rows.lower - give, rows.upper + give))
        second = self._search.load(loose).solve(request)
        least = min(solution.bound, request.cutoff)
        felt = second.bound < least - _CHAINED * max(abs(second.bound), 1)
        return _least([solution, second]) if felt else solution

    def _errors(self, solution: Solution) -> Vector:
        """How far each integer of the plan is from a whole number, where a row could feel that."""
        if solution.values is None:
            return np.zeros(len(self._integer))
        values = solution.values[: len(self._integer)]
        errors = np.abs(values - values.round()) * self._integer
        return np.where(errors * self.builder.largest > _FELT, errors, 0.0)

    def _leans_on_tolerance(self, solution: Solution) -> bool:
        """Whether the plan is not quite integer, and rounding it fails or has got nowhere."""
        errors = self._errors(solution)
        if solution.values is None or not errors.any():
            return False
        if (self._integer != self.form.plan.integer).any():  # so it need not round to a plan
            return bool(errors.max() * self.builder.largest > FEASIBLE)
        values = self.plan.at(solution.values)
        key = hash(values.round()[self._integer].tobytes())
        before, self._proposed[key] = self._proposed.get(key, -np.inf), solution.value
        stuck = solution.value <= before + self._search.precision(solution.value)
        return stuck or self._search.admitted(values) is None

    def _branched(
        self, model: Model, request: Request, solution: Solution, lower: Vector, upper: Vector
    ) -> Solution:
        """Branch by hand: under `y ≤ 10⁹ x`, a solver takes `x = 10⁻⁹` for 0 and still uses `y`."""
        errors = self._errors(solution) * (lower < upper)
        if solution.values is None or not errors.any():
            return solution
        column = np.array([errors.argmax()])
        nearest, parts = solution.values[column].round(), []
        ends = (lower[column], nearest - 1), (nearest, nearest), (nearest + 1, upper[column])
        try:
            for low, high in ends:
                if low <= high:
                    box = lower.copy(), upper.copy()
                    box[0][column], box[1][column] = low, high
                    model.set_bounds(column, low, high)
                    part = self._confirmed(model, request)
                    parts.append(self._branched(model, request, part, *box))
        except Stopped:
            raise Stopped from None  # its bound is that of one part
        finally:
            model.set_bounds(column, lower[column], upper[column])
        return _least(parts)


def _relaxed(search: Search) -> Form:
    return search.keep(without_extremes, lambda: without_extremes(search.form), shared=True)


def _least(solutions: Sequence[Solution]) -> Solution:
    """The best of the solutions, with the weakest of their bounds."""
    best = min(solutions, key=lambda solution: solution.value)
    paused = any(solution.ending == Ending.PAUSED for solution in solutions)
    ending = Ending.PAUSED if paused else best.ending
    return evolve(best, ending=ending, bound=min(solution.bound for solution in solutions))


def is_outsized(search: Search, coefficient: float) -> bool:
    """Whether one solver's word is too little for the bound of a program with this coefficient."""
    objective = abs(search.upper if np.isfinite(search.upper) else search.lower)
    return coefficient > max(WIDEST_ROW, _OUTSIZED * objective)


def cut_of(search: Search, outcome: Outcome, part: Form | None = None) -> Cut | None:
    """The cut that is tight at an outcome of the recourse LP, or of that of a `part` of it."""
    scenario, broken = outcome.scenario, outcome.infeasible
    if outcome.cut_coefficients is not None:
        return search.formula.cut(outcome.cut_coefficients, scenario, broken)
    if outcome.duals is None or not (part or search.form.real_scenarios):
        return None
    return cut_from_duals(part or search.form, scenario, outcome.duals, broken)


def cut_rows(cuts: Sequence[Cut], cost: Vector) -> Rows:
    """The cuts as rows over the first columns of a `MasterProblem`, given the plan's `cost`."""
    dense = np.empty((len(cuts), len(cost) + 1))
    for row, cut in zip(dense, cuts, strict=True):
        row[:-1], row[-1] = (-cut.slope, 0) if cut.feasibility else (cost - cut.slope, 1)
    return sparse_rows(dense, np.array([cut.constant for cut in cuts]), np.full(len(cuts), np.inf))
