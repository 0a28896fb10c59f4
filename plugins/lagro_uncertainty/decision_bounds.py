"""Bounds on decisions that change no plan's cost in any scenario.

A product of a binary and a decision is linear only if the decision is bounded. Many models leave
that unsaid, so it is proved here, from rows whose coefficients are intervals over all scenarios.
There are three arguments: the rows allow no more; more only costs, as less satisfies every row that
it helps; and a network needs no more flow than its nodes ask for.
"""

import numpy as np
from attrs import frozen
from scipy import sparse

from lagro.arrays import Indices, Mask, Vector, vector
from lagro.problem import Problem, Stage
from lagro.tolerances import LARGEST_TERM
from lagro_toolkit.ranges import implied_bounds, propagated
from lagro_uncertainty.editing import table_of


@frozen(eq=False)
class _Entries:
    """The range `[low, high]` of each coefficient of a table."""

    row: Indices
    column: Indices
    low: Vector
    high: Vector

    def __getitem__(self, which: Mask) -> "_Entries":
        return _Entries(self.row[which], self.column[which], self.low[which], self.high[which])

    def terms(self, lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
        """The least and greatest value of each coefficient times its variable."""
        return _product(self.low, self.high, lower[self.column], upper[self.column])

    def sums(self, lower: Vector, upper: Vector, height: int) -> tuple[Vector, Vector]:
        """The least and greatest value of each row."""
        least, most = (np.bincount(self.row, end, height) for end in self.terms(lower, upper))
        return least.astype(np.float64), most.astype(np.float64)


def decision_bounds(problem: Problem) -> tuple[Vector, Vector]:
    """Bounds on all variables that some best response keeps, for every plan and scenario."""
    variables, rows = problem.variables, problem.constraints
    height = len(rows.names)
    # The rows of `uncertainty_set` bind the adversary, and so imply no bound on a decision.
    holding = ~np.isin(np.arange(height), problem.uncertainty_set)
    lower, upper = implied_bounds(problem, np.flatnonzero(holding))
    table = _coefficients(problem, lower, upper)
    entries, costs = table[table.row < height], table[table.row == height]
    # Each row twice, as `≥ side`: for its lower side, and negated for its upper side.
    side = np.concatenate([rows.lower, -rows.upper])
    both = _Entries(
        np.concatenate([entries.row, entries.row + height]),
        np.tile(entries.column, 2),
        np.concatenate([entries.low, -entries.high]),
        np.concatenate([entries.high, -entries.low]),
    )
    both = both[(np.isfinite(side) & np.tile(holding, 2))[both.row]]

    doubtful = (both.low < both.high) & ((lower[both.column] < 0) | np.isinf(both.high))
    skipped = np.concatenate([both.row[doubtful] % height, problem.conditions.row])
    easiest = both[~np.isin(both.row % height, skipped) & (both.high != 0)]
    relaxed = sparse.csr_array(
        (easiest.high, (easiest.row, easiest.column)), (2 * height, len(lower))
    )
    lower, upper = propagated(-relaxed, -side, lower, upper, variables.integer)

    unwanted = (variables.stage == Stage.RECOURSE) & np.isfinite(lower)
    unwanted[costs.column[costs.high > 0 if problem.maximise else costs.low < 0]] = False
    can_fail = _needs(both, side, lower, upper) > both.terms(lower, upper)[0]
    both = both[np.isin(both.row, both.row[can_fail])]
    enough = _enough(both, side, lower, upper)
    enough = np.where(variables.integer, np.ceil(enough), enough)
    upper = np.where(unwanted, np.minimum(upper, enough), upper)

    flows = unwanted & (lower == 0) & (upper > LARGEST_TERM)
    needing = both.row[flows[both.column] & (both.high > 0)] % height
    total = _total_flow(problem, entries[np.isin(entries.row, needing)], flows, lower, upper)
    return lower, np.where(flows, np.minimum(upper, total), upper)


def activity_range(problem: Problem, lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
    """The least and greatest value of each row within these bounds."""
    height = len(problem.constraints.names)
    least, most = _coefficients(problem, lower, upper).sums(lower, upper, height + 1)
    return least[:-1], most[:-1]


def _needs(entries: _Entries, side: Vector, lower: Vector, upper: Vector) -> Vector:
    """What each term must reach to satisfy its row alone. Huge terms are summed apart."""
    least = entries.terms(lower, upper)[0]
    endless = np.isinf(least)
    least[endless] = 0
    huge, need = np.where(abs(least) > LARGEST_TERM, least, 0), side[entries.row]
    for part in (huge, least - huge):
        need = need - (np.bincount(entries.row, part, len(side))[entries.row] - part)
    return np.where(
        np.bincount(entries.row, endless, len(side))[entries.row] > endless, np.inf, need
    )


def _enough(entries: _Entries, side: Vector, lower: Vector, upper: Vector) -> Vector:
    """The amount of each variable that alone satisfies every row that it helps."""
    need, helps = _needs(entries, side, lower, upper), entries.high > 0
    certain = helps & (entries.low > 0) & (lower[entries.column] >= 0)
    certain |= helps & (entries.low == entries.high)
    amount = np.divide(need, entries.low, out=np.full(len(need), np.inf), where=certain)
    enough = lower.copy()
    np.maximum.at(enough, entries.column[helps], amount[helps])
    return enough


def _total_flow(
    problem: Problem, entries: _Entries, flows: Mask, lower: Vector, upper: Vector
) -> float:
    """A bound on all `flows`, given the rows that need them. Flows start at 0 and cost at least 0.

    Fix all other variables. A flow is then a mix of vertices plus a ray, and does as well without
    the ray. If each arc has at most two entries, all ±1, a basis has an inverse within ±1, so no
    vertex exceeds the sum of the nodes' sides. Integer flows need a true network with no
    continuous arc: then the ray is whole cycles and paths, once the sides are rounded.
    """
    rows, arcs = problem.constraints, entries[flows[entries.column]]
    ends = np.bincount(arcs.column, minlength=len(flows))
    if (arcs.low != arcs.high).any() or (abs(arcs.low) != 1).any() or (ends > 2).any():
        return np.inf
    nodes = np.unique(arcs.row)
    least, most = entries[~flows[entries.column]].sums(lower, upper, len(rows.names))
    sides = np.stack([rows.lower[nodes], rows.upper[nodes]])
    sides = np.where(np.isfinite(sides), sides, sides[::-1])
    size = np.maximum(abs(sides - least[nodes]), abs(sides - most[nodes])).max(axis=0)
    integer = problem.variables.integer[arcs.column]
    balance = np.bincount(arcs.column, arcs.low, len(flows))
    if integer.any() and (not integer.all() or (abs(balance) > 1).any()):
        return np.inf
    total = float(np.ceil(size).sum() if integer.any() else size.sum())
    # With equations and no open end, what some nodes send is what the others receive.
    closed = not balance.any() and (rows.lower == rows.upper)[nodes].all()
    return total / 2 if closed and not np.isin(nodes, problem.conditions.row).any() else total


def _coefficients(problem: Problem, lower: Vector, upper: Vector) -> _Entries:
    """The rows and then the costs, with each product counted in its variable's coefficient."""
    table, products, triples = table_of(problem).tocoo(), problem.products, problem.triples
    places = [
        [terms.row % table.shape[0], terms.variable, terms.parameter]
        for terms in (products, triples)
    ]
    (row, column, parameter), term = np.unique(np.hstack(places), axis=1, return_inverse=True)
    low, high = (
        np.bincount(term.ravel(), np.append(products.coefficient, end(triples.coefficient, 0)))
        for end in (np.minimum, np.maximum)
    )
    ends = _product(vector(low), vector(high), lower[parameter], upper[parameter])
    merged = np.hstack([[table.row, table.col], [row, column]])
    (row, column), entry = np.unique(merged, axis=1, return_inverse=True)
    low, high = (np.bincount(entry.ravel(), np.append(table.data, end)) for end in ends)
    return _Entries(row, column, low.astype(np.float64), high.astype(np.float64))


def _product(a: Vector, b: Vector, c: Vector, d: Vector) -> tuple[Vector, Vector]:
    """The range of `[a, b] · [c, d]`, where 0 times infinity is 0."""
    with np.errstate(invalid="ignore"):
        corners = np.stack([a * c, a * d, b * c, b * d]).astype(np.float64)
    corners[np.isnan(corners)] = 0
    return corners.min(axis=0), corners.max(axis=0)
