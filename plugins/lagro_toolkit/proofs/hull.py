"""A polytope by its vertices, kept up to date as it is cut: the double description method."""

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from lagro.arrays import Indices, Vector
from lagro.program import Rows

_ON_PLANE = 1e-11  # in the unit box, from a plane whose largest coefficient is 1
_PAIRS_AT_ONCE = 4_000_000
_TESTS = 5000  # in one cut, for each vertex of the limit: a few tenths of a second in all
_USUAL_LIMIT, _USUAL_SIZE = 20_000, 200  # so many vertices of this size fill 32 MB


@frozen(eq=False)
class Hull:
    """The convex hull of `vertices`, a row each.

    Attributes:
        on: For each vertex and each cut so far, 1 if the vertex lies on the cut's plane.
    """

    vertices: Vector
    on: NDArray[np.float32]

    @staticmethod
    def of(rows: Rows, limit: int) -> "Hull | None":
        """The part of the unit box that satisfies the rows, or None if it has too many vertices.

        It starts from a simplex and cuts the box's corners last, so that a budget keeps it small.
        Vertices are dense, so in a high dimension fewer than `limit` are already too many.
        """
        size = rows.matrix.shape[1]
        limit = min(limit, max(limit, _USUAL_LIMIT) * _USUAL_SIZE // max(size, 1))
        if size > _USUAL_SIZE and size >= limit:
            return None
        corners = np.vstack([(size + 1) * np.eye(size), np.zeros(size)])
        hull: Hull | None = Hull(corners, 1 - np.eye(size + 1, dtype=np.float32))
        for sign, sides in ((1, rows.upper), (-1, -rows.lower)):
            for row in np.flatnonzero(sides < np.inf):
                hull = hull and hull.cut(sign * rows.matrix[[row]].toarray()[0], sides[row], limit)
        for axis in range(size):
            if hull and hull.vertices[:, axis].max(initial=0) > 1:
                hull = hull.cut(np.eye(1, size, axis)[0], 1.0, limit)
        return hull and Hull(np.clip(hull.vertices, 0, 1), hull.on)

    def cut(self, normal: Vector, side: float, limit: int) -> "Hull | None":
        """The part with `normal @ u ≤ side`, or None if that has more than `limit` vertices.

        It is also None if the vertices are so degenerate that finding their edges would take long.
        """
        excess = (self.vertices @ normal - side) / (np.abs(normal).max(initial=0) or 1)
        inside, outside = np.flatnonzero(excess < -_ON_PLANE), np.flatnonzero(excess > _ON_PLANE)
        if not len(outside):
            return self
        kept = np.flatnonzero(excess <= _ON_PLANE)
        points, marks = [self.vertices[kept]], [self.on[kept]]
        step = max(_PAIRS_AT_ONCE // len(excess), 1)
        for start in range(0, len(outside), step):
            some = outside[start : start + step]
            edges = self._edges(
                inside, some, _TESTS * max(limit, _USUAL_LIMIT) * len(some) / len(outside)
            )
            if edges is None or sum(map(len, points)) + len(edges[0]) > limit:
                return None
            inner, outer = edges
            share = excess[inner] / (excess[inner] - excess[outer])
            direction = self.vertices[outer] - self.vertices[inner]
            points.append(self.vertices[inner] + share[:, None] * direction)
            marks.append(self.on[inner] * self.on[outer])
        vertices = np.vstack(points)
        on_plane = np.ones(len(vertices), dtype=np.float32)
        on_plane[: len(kept)] = excess[kept] >= -_ON_PLANE
        return Hull(vertices, np.column_stack([np.vstack(marks), on_plane]))

    def _edges(
        self, some: Indices, others: Indices, tests: float
    ) -> tuple[Indices, Indices] | None:
        """Two vertices span an edge if no third lies on all the planes that they share.

        It returns None if that takes more than so many tests of a pair against a third vertex.
        """
        on, size = self.on, self.vertices.shape[1]
        one, other = np.nonzero(on[some] @ on[others].T >= size - 1)
        one, other = some[one], others[other]
        # A vertex on no more planes than it must be has an edge for every plane that is left out.
        simple = on.sum(axis=1) == size
        edge = simple[one] | simple[other]
        doubtful, step = np.flatnonzero(~edge), max(_PAIRS_AT_ONCE // len(on), 1)
        if len(doubtful) * len(on) > tests:
            return None
        for start in range(0, len(doubtful), step):
            pairs = doubtful[start : start + step]
            shared = on[one[pairs]] * on[other[pairs]]
            edge[pairs] = (shared @ on.T == shared.sum(axis=1)[:, None]).sum(axis=1) == 2
        return one[edge], other[edge]
