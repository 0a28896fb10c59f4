"""What a tree can branch on: integer columns, and counts in groups of binaries that are alike."""

from collections.abc import Iterator

import numpy as np
from attrs import frozen
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from lagro.arrays import Indices, Vector
from lagro.formulation.form import Form
from lagro.tolerances import INTEGRAL
from lagro_masters.lifting import Lifting

_WHOLE_STEP = 0.2  # how far a branch counts as moving a count that it only stops from rising


@frozen(eq=False)
class Box:
    """Bounds on every count."""

    lower: Vector
    upper: Vector


@frozen
class Branch:
    """The count that made a node, whether it had to rise, and by how much."""

    count: int
    rises: bool
    distance: float


class Counts:
    """The plan's integer columns, then groups. A group is the sum of two earlier counts.

    Attributes:
        integers: The plan's columns that are the first counts.
        matrix: Every count as a row over those columns.
        widest: The bounds that hold for all plans.
    """

    def __init__(self, form: Form, lifting: Lifting) -> None:
        self._lifting, self.integers = lifting, np.flatnonzero(form.plan.integer)
        size = len(self.integers)
        rows, spreads, trees = list(np.eye(size)), [0.0] * size, list(range(size))
        self._parts: list[tuple[int, int, int]] = []
        for members, merges in _clusters(form, lifting):
            counts = np.searchsorted(self.integers, lifting.exposure[members]).tolist()
            for one, other, spread, _ in merges:
                self._parts.append((len(rows), counts[int(one)], counts[int(other)]))
                counts.append(len(rows))
                rows.append(rows[counts[int(one)]] + rows[counts[int(other)]])
                spreads.append(spread + 1e-9 * len(counts))
                trees.append(0)
            for count in counts:
                trees[count] = counts[0]
        self.matrix: Vector = np.reshape(rows, (-1, size))
        self._spreads, self._trees = np.array(spreads), np.array(trees)
        self._halves = np.reshape(self._parts, (-1, 3)).astype(np.intp).T
        columns = np.zeros((len(self._parts), len(form.plan.cost) + 1))
        columns[:, self.integers] = self.matrix[size:]
        self._groups = columns[:, lifting.exposure]
        self._tops = size + np.flatnonzero(~np.isin(self._halves[0], self._halves[1:]))
        lower, upper = form.plan.lower[self.integers], form.plan.upper[self.integers]
        loose = np.full(len(self._parts), np.inf)
        self.widest = self._narrowed(np.append(lower, -loose), np.append(upper, loose))
        costs = np.abs(form.plan.cost[self.integers])
        self._weights = costs + 1e-3 * (costs.mean() or 1.0)
        self._budget = form.uncertainty.budget
        self._gains, self._tries = np.zeros((2, 2, len(rows)))

    def only(self, integers: Vector) -> Box:
        """The box that holds just these values of the integer columns."""
        return Box(self.matrix @ integers, self.matrix @ integers)

    def binding(self, box: Box) -> Indices:
        """The groups whose bounds say more than those of their halves."""
        group, one, other = self._halves
        raised = box.lower[group] > box.lower[one] + box.lower[other]
        found: Indices = group[raised | (box.upper[group] < box.upper[one] + box.upper[other])]
        return found

    def lifting(self, box: Box) -> Lifting:
        """The lifting for the plans in a box."""
        group, one, other = self._halves
        capped = box.upper[group] < box.upper[one] + box.upper[other]
        fewest = int(box.lower[self._tops].sum())
        return self._lifting.within(self._groups[capped], box.upper[group[capped]], fewest)

    def split(self, box: Box, integers: Vector) -> list[tuple[Box, Branch]] | None:
        """The parts of a box that branching at a point leaves, or None if it is a single point."""
        if not (box.lower < box.upper).any():
            return None
        values = self.matrix @ integers
        below = np.clip(np.floor(values + INTEGRAL), box.lower, box.upper - 1)
        errors = np.abs(integers - integers.round())
        if len(self._tops) > 1 and errors.max() > INTEGRAL:
            count = self._among_families(box, errors * (errors > INTEGRAL))
            if count in self._tops:
                below[count] = max(below[count], self._budget - 1)
        else:
            count = self._by_gains(box, values - below, errors)
        down, up = box.upper.copy(), box.lower.copy()
        down[count], up[count] = below[count], below[count] + 1
        parts = self._narrowed(box.lower, down), self._narrowed(up, box.upper)
        return [
            (part, Branch(count, bool(rises), abs(below[count] + rises - values[count])))
            for rises, part in enumerate(parts)
            if (part.lower <= part.upper).all()
        ]

    def _among_families(self, box: Box, errors: Vector) -> int:
        """Where most cost is undecided: in a lone column, a family's cap, or else any column.

        A family's cuts gain only once it is capped below the budget.
        """
        undecided = self.matrix @ (errors * self._weights)
        counts = np.arange(len(undecided))
        lone = np.flatnonzero(~self.matrix[self._tops].any(axis=0))
        loose = (box.lower < self._budget) & (box.upper >= self._budget)
        kinds = lone, self._tops[loose[self._tops]], counts[: len(errors)]
        kind = next(kind for kind in kinds if undecided[kind].any())
        return int(kind[undecided[kind].argmax()])

    def _by_gains(self, box: Box, excess: Vector, errors: Vector) -> int:
        """Each family offers its widest group that the point uses, and past gains decide.

        A group is offered even if its count is whole: a lower cap makes every cut stronger.
        """
        free, distances = box.lower < box.upper, np.stack([excess, 1 - excess])
        fraction = distances.min(axis=0)
        useful = free & (self.matrix @ errors > INTEGRAL)
        rank = np.where(useful, self._spreads + 1e-12 * fraction, -1)
        best = np.zeros(len(excess))
        np.maximum.at(best, self._trees, rank)
        usual = (self._gains.sum() + 1e-12) / (self._tries.sum() + 1)
        gains = (self._gains + usual) / (self._tries + 1) * (distances + _WHOLE_STEP)
        offered = rank == best[self._trees]
        return int(np.where(offered, 1 + gains.prod(axis=0) / usual**2, free).argmax())

    def learn(self, branch: Branch, gain: float) -> None:
        """Note how far a branch raised the bound."""
        self._gains[int(branch.rises), branch.count] += gain / (branch.distance + _WHOLE_STEP)
        self._tries[int(branch.rises), branch.count] += 1

    def _narrowed(self, lowest: Vector, highest: Vector) -> Box:
        """Pass the bounds up from halves to groups, and down again."""
        lower, upper = lowest.tolist(), highest.tolist()
        for group, one, other in self._parts:
            lower[group] = max(lower[group], lower[one] + lower[other])
            upper[group] = min(upper[group], upper[one] + upper[other])
        for group, *halves in reversed(self._parts):
            for one, other in (halves, halves[::-1]):
                upper[one] = min(upper[one], upper[group] - lower[other])
                lower[one] = max(lower[one], lower[group] - upper[other])
        return Box(np.array(lower), np.array(upper))


def _clusters(form: Form, lifting: Lifting) -> Iterator[tuple[Indices, Vector]]:
    """Families of parameters that stand in for each other, each with Ward's merges of its members.

    Two are alike if the columns that they switch off serve the same rows at about the same costs.
    """
    from scipy.cluster.hierarchy import linkage  # slow to import, and seldom needed

    exposure, switches = lifting.exposure, form.switches
    alone = (np.bincount(exposure)[exposure] == 1) & (exposure < len(form.plan.cost))
    places = (switches.parameter, switches.column)
    owned = sparse.csr_array((alone[places[0]] * 1.0, places), (len(exposure), len(form.twin)))
    entries = (form.rows.matrix != 0).T
    served, costs = owned @ entries, owned.multiply(form.response.cost[None]) @ entries
    shared = np.flatnonzero((served > 0).sum(axis=0) > 1)
    served, costs = served[:, shared].toarray(), costs[:, shared].toarray()
    costs /= np.maximum(served, 1)
    scale = np.abs(costs).max(axis=0, initial=1e-12)
    traits = np.sqrt(np.where(served > 0, np.abs(costs) / scale, 2))  # near costs matter most
    budgets = np.unique(lifting.limited.T, axis=0, return_inverse=True)[1].ravel()
    linked = (served @ served.T > 0) & (budgets[:, None] == budgets)
    count, family = connected_components(sparse.csr_array(linked), directed=False)
    for members in (np.flatnonzero(family == each) for each in range(count)):
        if len(members) > 1:
            yield members, linkage(traits[members], "ward")
