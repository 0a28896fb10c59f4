"""A recourse that falls apart, once the plan and the scenario are fixed, into days or samples.

    Q(x, ξ) = Σ_b Q_b(x, ξ_b)

Here `ξ_b`, a *local scenario*, is the part of `ξ` that block `b` sees. A copy, a cut or a cost of
one local scenario serves every scenario that has it. Blocks may share parameters, and rows of `Ξ`.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from lagro.arrays import Indices, Mask, Matrix, Vector
from lagro.formulation.algebra import Affine, Builder, chosen, picking
from lagro.formulation.cuts import plan_products
from lagro.formulation.form import Form
from lagro.formulation.intervals import least, most
from lagro.formulation.scenarios import ScenarioSet
from lagro.formulation.terms import Terms
from lagro.program import Program, Rows

_MOST_BLOCKS = 2000  # each gets a model of its own


@frozen(eq=False)
class Block:
    """One part of the recourse. Provisional.

    Attributes:
        whole: The form that it is a part of.
        rows: Its rows there.
        columns: Its columns. Those that the plan and the scenario fix may be in other blocks too.
        paid: For each of `columns`, whether this block bears its cost.
        parameters: The parameters that it sees.
        first: Whether it also bears the costs that no response changes, such as the plan's.
    """

    whole: Form
    rows: Indices
    columns: Indices
    paid: Mask
    parameters: Indices
    first: bool

    def key(self, scenario: Vector) -> bytes:
        """The same for all scenarios that look alike to this block."""
        return scenario[self.parameters].tobytes()

    @cached_property
    def form(self) -> Form:
        """The block as a problem of its own, with the whole plan and the whole set."""
        whole, rows, columns = self.whole, self.rows, self.columns
        if self.first and (len(rows), len(columns)) == whole.rows.matrix.shape and self.paid.all():
            return whole
        place = np.full(len(whole.twin) + 1, -1)  # the last entry serves a column with no twin
        place[columns] = np.arange(len(columns))
        switches = whole.switches[place[whole.switches.column] >= 0]
        response, sides = chosen(whole.response, columns), whole.rows
        return Form(
            plan=evolve(whole.plan, cost=whole.plan.cost * self.first),
            plan_rows=whole.plan_rows,
            uncertainty=whole.uncertainty,
            response=evolve(response, cost=response.cost * self.paid),
            rows=Rows(sides.matrix[rows][:, columns], sides.lower[rows], sides.upper[rows]),
            technology=whole.technology[rows],
            upper_slope=whole.upper_slope[columns],
            switches=evolve(switches, column=place[switches.column]),
            twin=place[whole.twin[columns]],
            constant=whole.constant * self.first,
            units=evolve(whole.units, response=whole.units.response[:, columns]),
            terms=whole.terms and self._terms(whole.terms),
        )

    def _terms(self, terms: Terms) -> Terms:
        size, (height, width) = len(self.whole.plan.cost), terms.shape
        rows = np.append(self.rows, height - 1)
        columns = np.concatenate([np.arange(size), size + self.columns, [width - 1]])
        paying = columns[np.concatenate([np.full(size, self.first), self.paid, [self.first]])]
        own = terms[
            np.where(terms.in_cost, np.isin(terms.column, paying), np.isin(terms.row, rows))
        ]
        row, column = rows.searchsorted(own.row), columns.searchsorted(own.column)
        return evolve(own, row=row, column=column, shape=(len(rows), len(columns)))

    def local_scenarios(self, limit: int) -> NDArray[Any] | None:
        """All local scenarios of a binary set, or None if there are over `limit`.

        Each row of `Ξ` is taken alone, so some of them may be part of no member.
        """
        whole, own = self.whole.uncertainty, self.parameters
        rows, others = whole.rows, np.setdiff1d(np.arange(whole.size), own)
        rest = rows.matrix[:, others], whole.lower[others], whole.upper[others]
        below, above = whole.slack
        lower, upper = rows.lower - below - most(*rest), rows.upper + above - least(*rest)
        local = Rows(rows.matrix[:, own], lower, upper)
        return ScenarioSet(local, whole.lower[own], whole.upper[own]).members(limit)


def blocks_of(form: Form, finest: bool = False) -> list[Block]:
    """The blocks of the recourse, whose costs add up to the form's. Provisional.

    Parts that see the same parameters stay together, unless the `finest` split is asked for.
    """
    height, width = form.rows.matrix.shape
    links, sees = _incidence(form)
    # A copy of a parameter, and a share of a product `ξ x` with the row that defines it, have known
    # values. They join nothing: each block that uses one has its own.
    defining, shares, _ = plan_products(form)
    plain = np.ones(len(defining), dtype=np.bool_)
    if form.terms:
        plain = ~np.isin(defining, form.terms.row)
    defining, shares = defining[plain], shares.reshape(2, -1)[:, plain]
    known = np.concatenate([np.zeros(height, dtype=np.bool_), form.is_copy])
    known[defining] = known[height + shares] = True
    graph = sparse.block_array([[None, links], [links.T, None]], format="csr")
    members = _components(graph, ~known)
    members = members + members @ graph
    trios = np.vstack([defining, height + shares]).T  # which come together, or not at all
    trio = _pattern(np.arange(len(trios)).repeat(3), trios.ravel(), (len(trios), height + width))
    members = members + members @ trio.T @ trio
    unused = np.bincount(members.indices, minlength=height + width) == 0
    members = sparse.vstack([members, _components(graph, unused)], format="csr")
    if not members.shape[0]:
        members = sparse.csr_array((1, 0))
    if not finest:
        kinds: dict[bytes, int] = {}
        kind = [kinds.setdefault(p.tobytes(), len(kinds)) for p in _lines(members @ sees)]
        members = picking(np.array(kind), len(kinds)).T @ members

    blocks: list[Block] = []
    unpaid = np.ones(width, dtype=np.bool_)
    for lines, parameters in zip(_lines(members), _lines(members @ sees), strict=True):
        rows, columns = lines[lines < height], lines[lines >= height] - height
        if not blocks and (terms := form.terms):
            parameters = np.union1d(parameters, terms.parameter[terms.in_cost & ~form.on_response])
        blocks.append(Block(form, rows, columns, unpaid[columns], parameters, first=not blocks))
        unpaid[columns] = False
    return blocks


def useful_blocks(form: Form) -> list[Block]:
    """The blocks, or the whole as one if any of them sees every parameter. Provisional."""
    blocks = blocks_of(form)
    seen = np.unique(np.concatenate([block.parameters for block in blocks]))
    if len(blocks) <= _MOST_BLOCKS and all(len(block.parameters) < len(seen) for block in blocks):
        return blocks
    rows, columns = map(np.arange, form.rows.matrix.shape)
    return [Block(form, rows, columns, columns >= 0, seen, first=True)]


def recombination(
    blocks: Sequence[Block], local: Sequence[Vector], values: Sequence[Vector]
) -> tuple[Program, Affine]:
    """The program that picks a local scenario for each block, so that they form a member of `Ξ`.

    Its objective is minus the sum of their `values`. Also returns `ξ`. Provisional.
    """
    builder = Builder()
    scenario = blocks[0].whole.uncertainty.block(builder)
    total = Affine.fixed(0.0)
    for block, listed, value in zip(blocks, local, values, strict=True):
        # A binary vector is no mixture of others, so a whole `ξ` makes these weights whole too.
        weights = builder.columns(len(listed), 0.0, 1.0)
        builder.require(np.ones(len(listed)) @ weights, 1.0, 1.0)
        builder.require(listed.T @ weights - scenario[block.parameters], 0.0, 0.0)
        total -= value @ weights
    return builder.program(total), scenario


def _incidence(form: Form) -> tuple[Matrix, Matrix]:
    """Which columns each row holds, and which parameters act on each row and then each column."""
    (height, width), size = form.rows.matrix.shape, len(form.plan.cost)
    links, line, parameter = abs(form.rows.matrix), form.switches.column, form.switches.parameter
    line = height + line
    if terms := form.terms:
        in_rows, in_cost = terms[~terms.in_cost], terms[terms.in_cost & form.on_response]
        line = np.concatenate([line, in_rows.row, height + in_cost.column - size])
        parameter = np.concatenate([parameter, in_rows.parameter, in_cost.parameter])
        moving = terms[~terms.in_cost & form.on_response]
        links = links + _pattern(moving.row, moving.column - size, (height, width))
    return links, _pattern(line, parameter, (height + width, form.uncertainty.size))


def _components(graph: Matrix, among: Mask) -> Matrix:
    """A row for each connected part of these nodes, with an entry for each node in it."""
    nodes = np.flatnonzero(among)
    count, labels = connected_components(graph[nodes][:, nodes], directed=False)
    return _pattern(labels, nodes, (count, len(among)))


def _pattern(rows: Indices, columns: Indices, shape: tuple[int, ...]) -> Matrix:
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape)


def _lines(matrix: Matrix) -> list[Indices]:
    """The columns of each row's entries, in rising order."""
    matrix = sparse.csr_array(matrix).sorted_indices()
    return np.split(matrix.indices.astype(np.intp), matrix.indptr[1:-1])
