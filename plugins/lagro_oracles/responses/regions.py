"""A cell of the uncertainty set: known by its vertices while they are few, and else by its rows."""

import math

import numpy as np
from attrs import evolve, frozen
from scipy import sparse

from lagro.arrays import Mask, Vector
from lagro.errors import Unproved
from lagro.formulation.algebra import Builder, picking, stacked
from lagro.formulation.real_scenarios import Polytope
from lagro.program import Request, Rows
from lagro.search import Search
from lagro.tolerances import FEASIBLE
from lagro_oracles.responses.deepest import solve_at_edge
from lagro_oracles.responses.remainder import Probe, Remainder
from lagro_oracles.responses.violated_point import violated_point
from lagro_toolkit.proofs.claim import Claim
from lagro_toolkit.proofs.hull import Hull
from lagro_toolkit.proofs.polytope_oracle import parts_of


@frozen(eq=False)
class Region:
    """The scenarios with the binaries of `setting` whose continuous part satisfies `rows`.

    Attributes:
        own: How many of the rows are those of `Ξ`. The others are cuts.
        hull: Its vertices, unless there are more than `limit`.
        parts: The integer parts that were tried on the cells that it was cut from.
    """

    search: Search
    setting: Vector
    rows: Rows
    own: int
    hull: Hull | None
    limit: int
    parts: tuple[object, ...] = ()

    @property
    def _real(self) -> Mask:
        return parts_of(self.search.form)[0].continuous

    def cut(self, normal: Vector, side: float) -> "Region":
        """The part with `normal @ ξ ≤ side`."""
        side, normal = side - float(normal @ self.setting), normal[self._real]
        size = np.abs(normal).max() or 1
        matrix = stacked([self.rows.matrix, sparse.csr_array(normal[None] / size)], len(normal))
        rows = Rows(
            matrix, np.append(self.rows.lower, -np.inf), np.append(self.rows.upper, side / size)
        )
        return evolve(self, rows=rows, hull=self.hull and self.hull.cut(normal, side, self.limit))

    def centre(self) -> Vector | None:
        """A point well inside the cuts, or None if it is empty."""
        if self.hull is not None:
            vertices = self.hull.vertices
            return self._scenario(vertices.mean(axis=0)) if len(vertices) else None
        builder, is_cut = Builder(), np.arange(len(self.rows.lower)) >= self.own
        point, depth = builder.columns(self.rows.matrix.shape[1], 0, 1), builder.columns(1, 0, 1)
        activity = self.rows.matrix @ point + (is_cut[:, None] * 1.0) @ depth
        builder.require(activity, self.rows.lower, self.rows.upper)
        values = self.search.load(builder.program(-depth)).solve(Request(tight=True)).values
        return None if values is None else self._scenario(point.at(values))

    def probes(self, remainder: Remainder) -> list[Probe]:
        """The remainder at each vertex."""
        if self.hull is None:
            raise Unproved(
                "Both costs and rows depend on the same continuous parameters, and for that a cell "
                f"of the set may have at most {self.limit:,} vertices (cell-cover.vertices)."
            )
        return [remainder.probe(self._scenario(vertex)) for vertex in self.hull.vertices]

    def worst_failure(self, remainder: Remainder, claim: Claim) -> Probe | None:
        """A point at which the remainder misses the rows, or costs more than the claim."""
        if self.hull is None and not remainder.curved:
            return self._searched(remainder, claim)
        probes = self.probes(remainder)
        for probe in probes:
            if probe.miss and probe.cost < math.inf:  # which the true recourse may not forgive
                solve_at_edge(claim, probe.scenario)
        worst = max(probes, key=lambda probe: (probe.cost, probe.miss), default=None)
        return worst if worst and worst.cost > claim.level else None

    def _searched(self, remainder: Remainder, claim: Claim) -> Probe | None:
        """The same by a MILP."""
        real, rows = self._real, self.rows
        spread = picking(np.flatnonzero(real), len(real))
        lower, upper = np.where(real, 0, self.setting), np.where(real, 1, self.setting)
        region = Polytope(evolve(rows, matrix=rows.matrix @ spread), lower, upper, continuous=real)
        limited = remainder.recourse.within(claim.level)
        point = violated_point(self.search, limited, remainder.slopes, region, 2 * FEASIBLE)
        remainder.forgiven = max(remainder.forgiven, 2 * FEASIBLE)
        probe = None if point is None else remainder.probe(np.clip(point, lower, upper))
        if probe and probe.cost <= claim.level:
            raise Unproved("Two programs disagree on whether a scenario has a response.")
        return probe

    def _scenario(self, point: Vector) -> Vector:
        scenario = self.setting.copy()
        scenario[self._real] = point
        return scenario


def region_of(search: Search, setting: Vector, rows: Rows, limit: int) -> Region:
    """All scenarios with the binaries of `setting`, given the rows on their continuous part."""
    return Region(search, setting, rows, len(rows.lower), Hull.of(rows, limit), limit)
