"""One branch-and-cut tree over the scenarios, in which responses are the lazy cuts.

The tree holds the set's own rows and auxiliary variables. Each scenario that it proposes gets a
response within the claimed cost, and a row that shuts out all that this response serves:

    Σ z_j over the flips that break it  +  Σ (1 − z_j) over those that it needs  ≥  1

A tree with no scenario left is the proof, for any recourse. Where a response can be repaired at a
known price, it also bounds the cost by a linear function of `ξ`. The tree then maximises `η` below
those functions, and has a bound at any time.
"""

import math
from contextlib import suppress

import numpy as np

from lagro.arrays import Indices, Vector
from lagro.formulation.algebra import Builder, sparse_rows
from lagro.program import Ending, Purpose, Reply, Request, Visit
from lagro_oracles.responses.interdiction import Interdiction, Line, cost_step
from lagro_toolkit.proofs.claim import Claim
from lagro_toolkit.proofs.responder import Responder

_CERTIFICATE = "one tree over the scenarios, cut by responses"
_ROUNDS = 3  # of cuts at a node below the root
_WORTH_A_CUT = 1e-3  # of the cost: by how much a point must exceed a quick line
_ROUNDING_EVERY = 10  # nodes
# The tree aims this share of a cost step above the known cost, so that no tolerance hides a
# scenario that is a whole step worse.
_OF_A_STEP = 0.9
_VISIT_SECONDS = 3e-4


class _NothingLeft(BaseException):
    """One response serves every scenario."""


def adversary_tree(claim: Claim) -> str | None:
    """Show that every scenario has a response within the claimed cost."""
    with suppress(_NothingLeft):
        interdiction = Interdiction.of(claim)
        if not (_Bounding(claim, interdiction) if interdiction else _Covering(claim)).exhaust():
            return None
    return _CERTIFICATE


def _well_below(value: float) -> float:
    return value - _WORTH_A_CUT * max(abs(value), 1)


class _Tree:
    """The program over `ξ ∈ Ξ`, whose columns come first."""

    def __init__(self, claim: Claim) -> None:
        self._claim, self._builder = claim, Builder()
        self._scenario = claim.search.form.uncertainty.block(self._builder)

    def _leaving(self, parameters: Indices, scenario: Vector) -> tuple[Vector, float]:
        """The row `≥` on which one of these parameters differs from a scenario."""
        if not len(parameters):
            raise _NothingLeft
        row = np.zeros(self._builder.width)
        row[parameters] = 1 - 2 * scenario[parameters]
        return row, 1 - scenario[parameters].sum()

    @staticmethod
    def _reply(cuts: list[tuple[Vector, float]], solution: Vector | None = None) -> Reply:
        if not cuts:
            return Reply(solution=solution)
        rows, lower = map(np.array, zip(*cuts, strict=True))
        return Reply(sparse_rows(rows, lower, np.full(len(lower), np.inf)), solution)


class _Covering(_Tree):
    """Cuts off every scenario that it meets, those with most flips first."""

    def exhaust(self) -> bool:
        claim, flips = self._claim, self._claim.fixed.flips
        self._responder = Responder(claim)
        count = np.ones(flips.size) @ flips.expression(self._scenario)
        model = claim.search.load(self._builder.program(-count, Purpose.TREE))
        request = Request(separator=self._separate, cheap_nodes=True)
        return model.solve(request).ending == Ending.INFEASIBLE

    def _separate(self, visit: Visit) -> Reply:
        self._claim.check(_VISIT_SECONDS)
        if not visit.candidate:
            return Reply()
        flips, pool = self._claim.fixed.flips, self._responder.pool
        scenario = visit.values[: self._scenario.size]
        made = (scenario != flips.calm)[flips.parameter]
        if (leaned_on := pool.leaned_on(made)) is None:
            self._responder.respond(np.flatnonzero(made), ~made)
            leaned_on = pool.leaned_on(made)
        parameters = flips.parameter if leaned_on is None else flips.parameter[leaned_on]
        return self._reply([self._leaving(parameters, scenario)])


class _Bounding(_Tree):
    """Maximises `η`, the last column. A point is accepted only if `η` is within the claim."""

    def __init__(self, claim: Claim, interdiction: Interdiction) -> None:
        super().__init__(claim)
        self._interdiction, self._step = interdiction, cost_step(claim)
        self._member: Vector | None = None  # any solution of the set's rows
        self._proposed, self._nodes = -math.inf, 0

    @property
    def _aim(self) -> float:
        """If no scenario costs more than this, none costs more than the claim."""
        return max(self._claim.halfway, self._claim.known.value + _OF_A_STEP * self._step)

    def exhaust(self) -> bool:
        claim, worst = self._claim, self._builder.columns(1, -np.inf)
        base, slope = self._interdiction.first
        self._builder.require(worst - slope @ self._scenario, upper=base)
        model = claim.search.load(self._builder.program(-worst, Purpose.TREE))
        request = Request(separator=self._separate, cutoff=-self._aim, cheap_nodes=True)
        solution = model.solve(request)
        ended = solution.ending in (Ending.OPTIMAL, Ending.INFEASIBLE)
        return ended and -solution.bound <= self._aim + claim.level - claim.halfway

    def _separate(self, visit: Visit) -> Reply:
        claim = self._claim
        claim.offer(max(-visit.bound, claim.level), _CERTIFICATE)
        claim.check(_VISIT_SECONDS)
        point, value = visit.values[: self._scenario.size], visit.values[-1]
        if visit.candidate:
            self._member = visit.values
        if value <= self._aim:
            return Reply()
        cuts = self._at_scenario(point, value) if visit.candidate else self._between(visit)
        # A solution with this `η` lets the solver prune by it, wherever its scenario lies.
        if self._member is None or self._aim <= self._proposed:
            return self._reply(cuts)
        self._proposed = self._aim
        return self._reply(cuts, np.append(self._member[:-1], self._aim))

    def _at_scenario(self, scenario: Vector, value: float) -> list[tuple[Vector, float]]:
        """Rows that cut off a candidate: by a quick line if that will do, or else by solving."""
        if line := self._interdiction.below(scenario, _well_below(value)):
            return [self._cut(line)]
        # A line alone would not do, as the tolerance can let `η` exceed it.
        flips = self._claim.fixed.flips
        outcome = self._claim.solve_flips(np.flatnonzero((scenario != flips.calm)[flips.parameter]))
        line = self._interdiction.of_outcome(outcome)
        if line and line[0] + line[1] @ scenario <= self._claim.level:
            raising = np.flatnonzero(line[1] * (1 - 2 * scenario) > 0)
            return [self._cut(line), self._leaving(raising, scenario)]
        return [self._leaving(flips.parameter, scenario)]

    def _between(self, visit: Visit) -> list[tuple[Vector, float]]:
        """A line that a fractional point exceeds. Now and then the point is also rounded."""
        point, value = visit.values[: self._scenario.size], visit.values[-1]
        lines = []
        if visit.root or visit.round < _ROUNDS:
            lines.append(self._interdiction.below(point, _well_below(value)))
        self._nodes += visit.round == 0
        if visit.round == 0 and self._nodes % _ROUNDING_EVERY == 1:
            calm = self._claim.fixed.flips.calm
            scenario = self._claim.search.form.uncertainty.best(
                point + 1e-3 * (1 - 2 * calm) - calm
            )
            if scenario is not None and not self._interdiction.below(scenario, self._aim):
                lines.append(self._interdiction.of_outcome(self._claim.solve(scenario)))
        return [self._cut(line) for line in lines if line]

    def _cut(self, line: Line) -> tuple[Vector, float]:
        row = np.zeros(self._builder.width)
        row[: self._scenario.size], row[-1] = line[1], -1
        return row, -line[0]
