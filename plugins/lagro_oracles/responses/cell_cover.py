"""The exact oracle for a continuous set whose worst case may lie anywhere in it.

Fix the integer part of a response. The scenarios that it can answer within a claimed cost then form
a convex set, so it covers a polytope if it covers the vertices. At a vertex that it fails, the
duals give a plane. The part beyond the plane is a new *cell*, which gets an integer part of its
own, from the true recourse at its centre. The proof is done when every cell is covered.

If the cost of a continuous response is uncertain too, the vertices bound it only up to a term that
falls with the square of the cell's size, and a cell is halved until that is small enough.
"""

import math
from collections.abc import Iterator

import numpy as np
from attrs import evolve, field, frozen, validators

from lagro.arrays import Vector
from lagro.contracts import Finding
from lagro.errors import Unproved
from lagro.formulation.misses import is_harmless
from lagro.formulation.recourse import Recourse
from lagro.program import Program, Request
from lagro.search import Outcome, Search
from lagro.tolerances import FEASIBLE
from lagro_oracles.responses.deepest import solve_at_edge, switched
from lagro_oracles.responses.regions import Region, region_of
from lagro_oracles.responses.remainder import Probe, Remainder
from lagro_toolkit.proofs.claim import Claim
from lagro_toolkit.proofs.corners import settings, slice_of
from lagro_toolkit.proofs.polytope_oracle import PolytopeOracle, parts_of

_PATIENCE = 30  # cells after the first scenario above the threshold, in the hope of a worse one
_MOST_SETTINGS = 200_000
_MOST_RETURNS = 50  # to the same integer part within one cell; only rounding can cause any


@frozen
class CellCover(PolytopeOracle):
    """Covers the set with cells, in each of which one integer response does well enough."""

    name = "cell-cover"

    vertices: int = field(
        default=500,
        validator=validators.gt(0),
        metadata={"help": "A cell with more vertices is searched by a MILP, and not by each."},
    )

    def find(self, search: Search, plan: Vector, threshold: float) -> Finding:
        uncertainty = parts_of(search.form)[0]
        choices = settings(uncertainty, np.ones(uncertainty.size, dtype=bool), _MOST_SETTINGS)
        if choices is None:
            raise Unproved(f"The binary parameters have more than {_MOST_SETTINGS:,} settings.")
        claim = Claim(search, plan, threshold)
        cover, count, patience = _Cover(claim), 0, _PATIENCE
        for setting in choices:
            rows = slice_of(uncertainty, uncertainty.continuous, setting)
            waiting = [region_of(search, setting, rows, self.vertices)]
            while waiting:
                count, patience = count + 1, patience - claim.refuted
                if claim.known.infeasible or patience < 0:
                    return claim.finding()
                waiting += cover.uncovered_parts(waiting.pop())
        if is_harmless(search.form, cover.remainder.forgiven):
            claim.offer(claim.level, f"responses that cover the set, in {count:,} cells")
        elif not claim.refuted:
            raise Unproved("A chain of rows could multiply a miss at the edge of a cell.")
        return claim.finding()


class _Cover:
    """The covering for one plan. A cell that is covered stays so when the claim rises."""

    def __init__(self, claim: Claim) -> None:
        self._search, self._plan, self._claim = claim.search, claim.plan, claim
        self.remainder = Remainder(claim.search, claim.plan)

    def uncovered_parts(self, cell: Region) -> Iterator[Region]:
        """Cover what the integer part at the cell's centre can, and yield the rest."""
        claim, remainder, centre = self._claim, self.remainder, cell.centre()
        if centre is None or (home := claim.solve_near(centre)).infeasible:
            return
        response = self._some_response(home)
        remainder.fix(home, response)
        part = response[remainder.held].tobytes(), claim.known.value
        if not remainder.curved and cell.parts.count(part) > _MOST_RETURNS:
            raise Unproved("An integer response is feasible only within the solver's tolerance.")
        cell = evolve(cell, parts=(*cell.parts, part))
        cut_off: Probe | None = None
        while failed := cell.worst_failure(remainder, claim):
            if failed is cut_off:
                raise Unproved("The recourse changes too steeply for a cell to be cut there.")
            if solve_at_edge(claim, failed.scenario).infeasible:
                return
            # The plane lies halfway into the tolerance, so that both of its sides make progress.
            missed = failed.cost == math.inf
            excess = failed.miss - FEASIBLE / 2 if missed else failed.cost - claim.halfway
            if not missed and failed.cost <= claim.level:
                continue
            side = float(failed.slope @ failed.scenario) - excess
            if remainder.curved and not missed and failed.slope @ centre > side:
                yield from _halves(cell, centre, failed.scenario)
                return
            yield cell.cut(-failed.slope, -side)
            cell, cut_off = cell.cut(failed.slope, side), failed
        if remainder.curved and (probes := cell.probes(remainder)):
            bound, suggested, pair = remainder.blended(probes, claim.level)
            if bound > claim.level:
                claim.solve_near(suggested)
            if bound > claim.level:
                yield from _halves(cell, *(probes[k].scenario for k in pair))

    def _some_response(self, outcome: Outcome) -> Vector:
        """The outcome's response, or any at all if none is best."""
        if outcome.response is not None:
            return outcome.response
        recourse = Recourse.at(self._search.form.at(outcome.scenario), self._plan).costless()
        columns = switched(recourse, outcome.scenario)
        values = self._search.load(Program(columns, recourse.rows)).solve(Request()).values
        if values is None:
            raise Unproved("The solver calls a recourse problem both unbounded and infeasible.")
        return np.where(columns.integer, np.round(values), values)


def _halves(cell: Region, one: Vector, other: Vector) -> list[Region]:
    """The cell, split between two of its points along the axis on which they differ most."""
    axis = np.eye(len(one))[np.argmax(np.abs(one - other))]
    if axis @ np.abs(one - other) <= FEASIBLE / 100:
        raise Unproved("A cell of the uncertainty set is too small to be halved again.")
    middle = float(axis @ (one + other)) / 2
    return [cell.cut(axis, middle), cell.cut(-axis, -middle)]
