"""The exact oracle for a continuous set whose vertices can be listed."""

import math

from attrs import field, frozen, validators

from lagro.arrays import Vector
from lagro.contracts import Backend, Finding
from lagro.formulation.form import Form
from lagro.search import Search
from lagro_toolkit.proofs.claim import Claim
from lagro_toolkit.proofs.corners import Roles, corners
from lagro_toolkit.proofs.polytope_oracle import PolytopeOracle
from lagro_toolkit.proofs.worst_costs import worst_costs

_PATIENCE = 200  # vertices after the first one above the threshold, in the hope of a worse one


@frozen
class VertexList(PolytopeOracle):
    """Tries every vertex for what moves the rows, and at each finds the worst costs.

    With continuous recourse the cost is convex in parameters that move sides or multiply the plan,
    and so is its maximum over any others that no row of `Ξ` ties to them. So a vertex is worst.
    """

    name = "vertex-list"
    condition = "a continuous set with at most `limit` vertices, of which one is worst"

    limit: int = field(
        default=20_000,
        validator=validators.gt(0),
        metadata={"help": "The most vertices that it accepts. Uncertain costs do not count."},
    )

    def refusal(self, form: Form, backend: Backend) -> str | None:
        if reason := PolytopeOracle.refusal(self, form, backend):
            return reason
        if not Roles.of(form).convex:
            return "the worst case may lie inside the set, where it does not look"
        if corners(form, self.limit) is None:
            return f"there are more than {self.limit:,} vertices to try (vertex-list.limit)"
        return None

    def find(self, search: Search, plan: Vector, threshold: float) -> Finding:
        points = corners(search.form, self.limit)
        if points is None:
            return Finding()
        claim = Claim(search, plan, threshold)
        listed = search.keep(Roles, lambda: Roles.of(search.form), shared=True).listed
        if listed.all():
            bounds = search.costs(plan, points, claim.known.value)
            certificate = f"the recourse at all {len(points):,} vertices"
        else:
            bounds = (worst_costs(claim, listed, point) for point in points)
            each = f", at each of {len(points):,} vertices" if listed.any() else ""
            certificate = f"responses that bound the cost in every scenario{each}"
        highest, patience = claim.known.value, _PATIENCE
        for point, bound in zip(points, bounds, strict=True):
            if listed.all() and bound > claim.known.value:
                claim.solve_near(point)
            highest, patience = max(highest, bound), patience - claim.refuted
            if highest == math.inf or patience < 0:
                return claim.finding()
        claim.offer(max(highest, claim.known.value), certificate)
        return claim.finding()
