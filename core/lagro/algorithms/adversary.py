"""The adversary's program, for continuous and integer recourse alike (the paper's Algorithm 8).

Each integer part of a response gives one *block*: the value, as a function of the scenario, of
the continuous remainder. The program maximises the least block. The true recourse at the scenario
it finds gives the next integer part. Continuous recourse is the case of a single block.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from attrs import evolve, frozen

from lagro.algorithms.linear_costs import LinearCosts
from lagro.arrays import Vector
from lagro.contracts import Finding
from lagro.errors import Unproved
from lagro.formulation.algebra import Affine, Builder
from lagro.formulation.duals import violation_block
from lagro.formulation.form import Form
from lagro.formulation.intervals import least, most
from lagro.formulation.recourse import Recourse
from lagro.formulation.scenarios import distance
from lagro.program import Ending, Program, Purpose, Request, Rows
from lagro.search import Outcome, Search
from lagro.tolerances import FEASIBLE

Block: TypeAlias = Callable[[Builder, Recourse, Affine], Affine]
"""Adds the columns and rows of a continuous recourse at a scenario, and returns its value."""

CLAIM_TOLERANCE = 1e-7
"""A claimed cost holds if every scenario has a response that misses it, and the rows, by this."""
_PATIENCE = 20  # guesses without a gain, before a scenario above the threshold will do
_MAGNIFIED = 1e3  # violations are far smaller than the solvers' default objective tolerances


@frozen(eq=False)
class Candidate:
    """A scenario from the program, or None if it is unbounded, and a bound on its optimum."""

    scenario: Vector | None
    bound: float


class AdversaryProgram:
    """`max η` over `ξ ∈ Ξ`, where `η` is at most each block and at most `cap`."""

    def __init__(
        self,
        search: Search,
        plan: Vector,
        block: Block,
        from_cost: Callable[[Affine], Affine],
        cap: float = math.inf,
        relaxed: bool = False,
    ) -> None:
        """`from_cost` makes a block's value out of a remainder's cost, where that is linear.

        If `relaxed`, `ξ` stays continuous for as long as it comes out whole anyway. The solver
        then branches on the block's own integers alone.
        """
        self._search, self._plan, self._block, self._from_cost = search, plan, block, from_cost
        self._recourse = Recourse.at(search.form, plan, search.dual_bounds.loose)
        self._builder, self._cap, self._relaxed = Builder(), cap, relaxed
        self._scenario = search.form.uncertainty.block(self._builder)
        self._parts: set[bytes] = set()
        self._lines: LinearCosts | None = LinearCosts(search.form.uncertainty, search.random)
        self.excluded = -math.inf
        """The highest cost among the scenarios that were cut off one by one."""
        if search.form.integer_recourse:
            self._value = self._builder.columns(1, -math.inf, cap)
            self.rule_out(search.worst_known(plan))
        else:
            self._lines, self._value = None, block(self._builder, self._recourse, self._scenario)
            if cap < math.inf:
                rating, self._value = self._value, self._builder.columns(1, -math.inf, cap)
                self._builder.require(self._value - rating, upper=0.0)

    def guess(self, cost: float) -> Candidate | None:
        """A scenario in which every response so far costs more, if that is quick to find."""
        scenario = self._lines.escape(cost) if self._lines else None
        return None if scenario is None else Candidate(scenario, math.inf)

    def solve(self, above: float, enough: float, accuracy: float) -> Candidate | None:
        """A scenario worth more than `above`: the best one, or any worth `enough`."""
        shift = float(self._value.constant[0])
        request = Request(absolute_gap=accuracy, cutoff=shift - above, target=shift - enough)
        program = self._builder.program(-self._value, Purpose.ORACLE)
        program.columns.integer[self._scenario.matrix.indices] = not self._relaxed
        solution = self._search.load(program).solve(request)
        if solution.ending == Ending.UNBOUNDED:
            return Candidate(None, math.inf)
        bound = shift - solution.bound
        if solution.values is None or bound <= above:
            return None
        values = self._scenario.at(solution.values)
        scenario = np.round(values) + 0.0
        if self._relaxed and (np.abs(values - scenario) > FEASIBLE).any():
            self._relaxed = False
            return self.solve(above, enough, accuracy)
        if scenario not in self._search.form.uncertainty:  # let in by a tolerance
            self._builder.require(distance(self._scenario, scenario), lower=1.0)
            return self.solve(above, enough, accuracy)
        return Candidate(scenario, math.inf if bound >= self._cap - accuracy else bound)

    def rule_out(self, outcome: Outcome) -> None:
        """Teach the program a scenario's cost: by its response's block, or by cutting it off."""
        integer, response = self._search.form.response.integer, outcome.response
        if integer.any() and response is not None:
            part = (response[integer].round() + 0.0).tobytes()
            if part not in self._parts:
                self._parts.add(part)
                self._builder.require(
                    self._value - self._block_of(outcome.scenario, response), upper=0.0
                )
                return
        # The program overrated this scenario, through a tolerance times a large multiplier.
        self._builder.require(distance(self._scenario, outcome.scenario), lower=1.0)
        self.excluded, self._lines = max(self.excluded, outcome.value), None

    def _block_of(self, scenario: Vector, response: Vector) -> Affine:
        if line := linear_cost(self._search, self._plan, response):
            if self._lines:
                self._lines.add(*line, scenario)
            return self._from_cost(line[1] @ self._scenario + line[0])
        self._lines = None
        return self._block(self._builder, self._recourse.fixing(response), self._scenario)


def linear_cost(search: Search, plan: Vector, response: Vector) -> tuple[float, Vector] | None:
    """The remainder's cost as `base + slope @ ξ`, if it splits into parts of one parameter each."""
    form, size = search.form, search.form.uncertainty.size
    if form.owner is None:
        return None
    low, high = (search.complete(plan, np.full(size, value), response) for value in (0.0, 1.0))
    if low.response is None or high.response is None:
        return None
    change = form.response.cost * (high.response - low.response)
    return low.value, np.bincount(form.owner + 1, change, size + 1)[1:].astype(np.float64)


def static_cost(search: Search, plan: Vector) -> float:
    """A bound on the worst case from one response that serves every scenario, if there is one."""
    form, recourse = search.form, Recourse.at(search.form, plan)
    columns, rows = recourse.columns, recourse.rows
    copies = (rows.matrix, np.zeros(len(columns.cost)), form.is_copy.astype(np.float64))
    hardest = Rows(rows.matrix, rows.lower - least(*copies), rows.upper - most(*copies))
    if (hardest.lower > hardest.upper).any():
        return math.inf
    steady = evolve(columns, upper=np.where(form.is_switched, 0.0, columns.upper))
    solution = search.load(Program(steady, hardest)).solve(Request(gap=1e-2))
    dearest = float(np.maximum(columns.cost[form.is_copy], 0).sum())
    return solution.value + dearest + recourse.constant if solution.values is not None else math.inf


def _survives_anyway(search: Search, plan: Vector) -> bool:
    """Whether a plan that survives one scenario is known to survive them all."""
    if search.dual_bounds.complete:
        return True
    # An integer response could lean on the solver's tolerance, times a big-M.
    return not search.form.integer_recourse and static_cost(search, plan) < math.inf


def find_violation(
    search: Search, plan: Vector, limit: float = math.inf, worst: bool = False
) -> bool:
    """Price a scenario that is infeasible or costs more than `limit`; False if there is none.

    This is the violation program, in which a limit is one more row. `worst` asks for the
    scenario that is violated most.
    """
    if search.worst_known(plan).infeasible:
        return True
    if limit == math.inf and _survives_anyway(search, plan):
        return False

    network = search.form.network and limit == math.inf

    def block(builder: Builder, recourse: Recourse, scenario: Affine) -> Affine:
        limited = recourse if limit == math.inf else recourse.within(limit)
        return violation_block(builder, limited, scenario, network) * _MAGNIFIED

    def excess(cost: Affine) -> Affine:
        return cost * 0.0 if limit == math.inf else (cost - limit) * _MAGNIFIED

    # A network's integer duals pick a cut, and which of its arcs to fail is then only a sort.
    program = AdversaryProgram(search, plan, block, excess, relaxed=network)
    visible = _MAGNIFIED * (FEASIBLE if limit == math.inf else CLAIM_TOLERANCE)
    enough = math.inf if worst else visible
    while candidate := program.guess(limit + FEASIBLE) or program.solve(
        visible, enough, visible / 10
    ):
        if candidate.scenario is None:
            raise Unproved("The solver calls the violation program unbounded, which it is not.")
        outcome = search.solve_recourse(plan, candidate.scenario, enough=min(limit, 1e15))
        if outcome.infeasible or outcome.value > limit:
            return True
        program.rule_out(outcome)
    return False


def find_costliest(
    search: Search,
    plan: Vector,
    block: Block,
    threshold: float,
    guess: bool = False,
    capped: bool = False,
) -> float:
    """Price the scenarios that the blocks rate highest, and return a bound on their rating.

    The bound is infinite once a scenario costs more than `threshold`. For a `guess`, it falls
    below the worst known cost if the blocks underrate that scenario. A program that may be
    unbounded must be `capped`.
    """
    known = search.worst_known(plan).value
    cap = known + 100 * max(abs(known), 1) if capped else math.inf
    program = AdversaryProgram(search, plan, block, lambda cost: cost, cap)
    patience = _PATIENCE
    while True:
        precision = search.precision(known)
        above = known - 4 * precision if guess else known + precision
        if above >= cap - precision:
            return find_costliest(search, plan, block, threshold, guess, capped)
        candidate = program.guess(known + precision)
        if known > threshold and (candidate is None or patience == 0):
            return math.inf
        candidate = candidate or program.solve(
            above, max(threshold, known + precision), precision / 2
        )
        if candidate is None:
            return max(above, program.excluded)
        if candidate.scenario is None:
            return math.inf
        outcome = search.solve_recourse(plan, candidate.scenario, enough=known - 8 * precision)
        patience = _PATIENCE if outcome.value > known else max(patience - 1, 0)
        known = max(known, outcome.value)
        if outcome.infeasible:
            return math.inf
        if candidate.bound <= known + search.precision(known):
            return max(candidate.bound, program.excluded)
        program.rule_out(outcome)


def certified(form: Form, bound: float, certificate: str | None) -> Finding:
    """The finding of one of these programs. On a steep form its bound is only a belief."""
    return Finding(bound=bound, certificate=None if form.badly_scaled else certificate)
