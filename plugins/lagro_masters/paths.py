"""Rows that hold a master to every scenario which its blocks' copies can make up.

Take the blocks in order. A *state* is what the local scenarios so far have used of each row of `Ξ`,
with the values of the parameters that later blocks share. Each member of `Ξ` is a path through the
states, and its cost is the path's length. So a column for each state, which is at least the length
of every path to it, bounds them all.
"""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import islice
from typing import TypeAlias

import numpy as np

from lagro.arrays import Vector
from lagro.formulation.algebra import Builder, short_row
from lagro.formulation.intervals import least, most
from lagro_toolkit.blocks import Block

_MOST_ARCS = 5000  # beyond which they cost the master more than the rounds that they save

Copies: TypeAlias = Mapping[bytes, tuple[Vector, int]]
"""For each local scenario of a block, a scenario that has it and the column of its cost."""


class Paths:
    """Adds the rows as the copies come. The set's rows must describe it exactly.

    Args:
        total: The column that must be at least each path's length.
        member: A member of `Ξ`, for the parameters that no block sees.
    """

    def __init__(
        self, builder: Builder, blocks: Sequence[Block], total: int, member: Vector
    ) -> None:
        self._builder, self._blocks, self._total, self._member = builder, blocks, total, member
        self._states: dict[Hashable, int] = {}
        self._written: set[tuple[Hashable, int]] = set()

    def update(self, copies: Mapping[Block, Copies]) -> None:
        for tail, head, cost in self._useful(copies):
            if (tail, cost) not in self._written:
                self._written.add((tail, cost))
                before = [] if tail is None else [self._column(tail)]
                after = self._total if head is None else self._column(head)
                entries = [1.0, -1.0, *[-1.0] * len(before)]
                self._builder.add_rows(short_row([after, cost, *before], entries, lower=0.0))

    def _column(self, state: Hashable) -> int:
        if state not in self._states:
            self._states[state] = self._builder.width
            self._builder.columns(1, lower=-np.inf)
        return self._states[state]

    def _useful(self, copies: Mapping[Block, Copies]) -> list[tuple[Hashable, Hashable, int]]:
        """The arcs that lead on to the end, or none if there are too many."""
        arcs = list(islice(self._arcs(copies), _MOST_ARCS + 1))
        alive: set[Hashable] = {None}
        useful = []
        for tail, head, cost in reversed(arcs if len(arcs) <= _MOST_ARCS else []):
            if head in alive:
                alive.add(tail)
                useful.append((tail, head, cost))
        return useful

    def _arcs(self, copies: Mapping[Block, Copies]) -> Iterator[tuple[Hashable, Hashable, int]]:
        """Each arc's two states and the column of its cost. The first and last states are None."""
        uncertainty = self._blocks[0].whole.uncertainty
        rows = uncertainty.rows
        viewers = np.bincount(
            np.concatenate([block.parameters for block in self._blocks]), minlength=uncertainty.size
        )
        free = viewers > 0
        layer: dict[Hashable, Vector] = {None: self._member * ~free}
        for number, block in enumerate(self._blocks):
            own, settled = block.parameters, block.parameters[~free[block.parameters]]
            viewers[own] -= 1
            free[own] = False
            rest = rows.matrix, uncertainty.lower * free, uncertainty.upper * free
            floor, roof = rows.lower - most(*rest), rows.upper - least(*rest)
            unfinished = abs(rows.matrix) @ free > 0
            following: dict[Hashable, Vector] = {}
            for tail, values in layer.items():
                for scenario, cost in copies[block].values():
                    if (scenario[settled] != values[settled]).any():
                        continue
                    longer = values.copy()
                    longer[own] = scenario[own]
                    used = rows.matrix @ longer
                    if (used >= floor).all() and (used <= roof).all():
                        head = number, used[unfinished].tobytes(), longer[viewers > 0].tobytes()
                        following[head] = longer
                        yield tail, None if block is self._blocks[-1] else head, cost
            layer = following
