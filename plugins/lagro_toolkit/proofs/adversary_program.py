"""The adversary's MILP, for continuous and integer recourse alike.

Each integer part of a response gives one *block*: the value, as a function of the scenario, of the
continuous remainder. The program maximises the least block. Continuous recourse has a single one.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from attrs import evolve, frozen

from lagro.arrays import Vector
from lagro.clock import Stopped
from lagro.errors import SolverError, Unproved
from lagro.formulation.algebra import Affine, Builder
from lagro.formulation.recourse import Recourse
from lagro.formulation.scenarios import distance
from lagro.program import Ending, Purpose, Request, Solution, Standing
from lagro.search import Outcome
from lagro.tolerances import FEASIBLE, HUGE_COST
from lagro_toolkit.proofs.claim import Claim
from lagro_toolkit.proofs.linear_costs import LinearCosts, linear_cost

Block: TypeAlias = Callable[[Builder, Recourse, Affine], Affine | None]
"""Adds the columns and rows of a continuous recourse at a scenario, and returns its value. If it
cannot, it adds nothing and returns None."""


@frozen(eq=False)
class Candidate:
    """A scenario from the program, unless that is unbounded, and a bound on its optimum."""

    scenario: Vector | None
    bound: float
    unbounded: bool = False


class AdversaryProgram:
    """`max η` over `ξ ∈ Ξ`, where `η` is at most each block and at most `cap`.

    Attributes:
        excluded: The highest cost among the scenarios that were cut off one by one.
        bound: A bound on `η` in all other scenarios, from any solve so far, even a stopped one.
    """

    def __init__(
        self,
        claim: Claim,
        block: Block,
        from_cost: Callable[[Affine], Affine] = lambda cost: cost,
        cap: float = math.inf,
        relaxed: bool = False,
        purpose: Purpose = Purpose.ORACLE,
        certificate: str | None = None,
    ) -> None:
        """`from_cost` makes a block's value out of a remainder's cost, where that is linear.

        If `relaxed`, `ξ` stays continuous for as long as it comes out whole anyway. The solver
        then branches on the block's own integers alone. With a `certificate`, the claim gets each
        bound that a solve reaches, and the scheduler sees the progress.
        """
        self._certificate = certificate
        self._claim, self._search = claim, claim.search
        self._block, self._from_cost, self._purpose = block, from_cost, purpose
        form = claim.search.form
        self._recourse = Recourse.at(form, claim.plan, claim.search.dual_bounds.loose)
        self._builder, self.cap, self._relaxed = Builder(), cap, relaxed
        self._scenario = form.uncertainty.block(self._builder)
        self._parts: set[bytes] = set()
        self._lines = (
            LinearCosts(form.uncertainty, self._search.random) if form.owner is not None else None
        )
        self.excluded, self.bound = -math.inf, math.inf

    def start(self) -> bool:
        """Add the first block, and say whether that worked."""
        if self._search.form.integer_recourse:
            self._value = self._builder.columns(1, -math.inf, self.cap)
            return self._add_block(self._claim.known)
        value = self._block(self._builder, self._recourse, self._scenario)
        if value is None:
            return False
        self._value = value
        if self.cap < math.inf:
            self._value = self._builder.columns(1, -math.inf, self.cap)
            self._builder.require(self._value - value, upper=0.0)
        return True

    def guess(self, cost: float) -> Candidate | None:
        """A scenario in which every response so far costs more, if that is quick to find."""
        scenario = self._lines.escape(cost) if self._lines else None
        return None if scenario is None else Candidate(scenario, math.inf)

    def solve(self, above: float, enough: float, accuracy: float) -> Candidate | None:
        """A scenario worth more than `above`: the best one, or any worth `enough`.

        It is None if there is none.
        """
        shift = float(self._value.constant[0])
        solution = self._solve(
            Request(absolute_gap=accuracy, cutoff=shift - above, target=shift - enough), shift
        )
        if solution.ending == Ending.UNBOUNDED:
            return Candidate(None, math.inf, unbounded=True)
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
        return Candidate(scenario, math.inf if bound >= self.cap - accuracy else bound)

    def _solve(self, request: Request, shift: float) -> Solution:
        program = self._builder.program(-self._value, self._purpose)
        program.columns.integer[self._scenario.matrix.indices] = not self._relaxed
        model = self._search.load(program)

        def report(standing: Standing) -> bool:
            bound = max(shift - min(standing.bound, request.cutoff), self.excluded)
            # The last step is left to the end of the solve, whose answer is checked.
            if self._certificate and bound > max(self._claim.level, shift - request.cutoff):
                self._claim.offer(bound, self._certificate)
            return False

        try:
            solution = model.solve(evolve(request, watcher=report if self._certificate else None))
        except Stopped as stop:
            self.bound = min(self.bound, shift - stop.bound)
            raise
        except SolverError as error:
            if self._builder.largest < HUGE_COST:
                raise
            raise Unproved(f"A bound is too large for the adversary's program. {error}") from None
        self.bound = min(self.bound, shift - solution.bound)
        return solution

    def rule_out(self, outcome: Outcome) -> None:
        """Teach the program a scenario's cost: by its response's block, or by cutting it off."""
        if not self._add_block(outcome):
            # The program overrated this scenario, through a tolerance times a large multiplier.
            # All that differ from it only in parameters with no switch cost the same.
            felt = np.unique(self._search.form.switches.parameter)
            self._builder.require(distance(self._scenario[felt], outcome.scenario[felt]), lower=1.0)
            self.excluded, self._lines = max(self.excluded, outcome.value), None

    def _add_block(self, outcome: Outcome) -> bool:
        """Add the block of a response's integer part, if it has a new one."""
        integer, response = self._search.form.response.integer, outcome.response
        if not integer.any() or response is None:
            return False
        part = (response[integer].round() + 0.0).tobytes()
        if part in self._parts:
            return False
        self._parts.add(part)
        value: Affine | None
        if line := linear_cost(self._search, self._claim.plan, response):
            if self._lines:
                self._lines.add(*line, outcome.scenario)
            value = self._from_cost(line[1] @ self._scenario + line[0])
        else:
            self._lines, remainder = None, self._recourse.fixing(response)
            value = self._block(self._builder, remainder, self._scenario)
        if value is not None:
            self._builder.require(self._value - value, upper=0.0)
        return value is not None
