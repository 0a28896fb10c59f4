"""A master problem with a copy of each block of the recourse for each of its local scenarios."""

from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np

from lagro.arrays import Vector
from lagro.formulation.algebra import short_row
from lagro.formulation.recourse import response_block
from lagro.formulation.scenarios import ScenarioSet
from lagro.search import Search
from lagro_masters.block_costs import BlockCosts, Parts
from lagro_masters.long_rows import LongRows
from lagro_masters.paths import Paths
from lagro_toolkit.blocks import Block, useful_blocks
from lagro_toolkit.master import MasterProblem

_PER_COPY = 2e-3  # seconds of work to write one
# On the relaxation: the most rounds, and in each the local search's kicks and the new scenarios.
_ROUNDS, _KICKS, _NEW = 30, 4, 3
_SOLVED = 1e-3  # of its value: a relaxation that is this near its worst case is solved
_KEPT = 3  # scenarios that the relaxation passes on, if each needs a copy of the whole recourse


class BlockCopies:
    """The copies are continuous, and lack the long rows that nobody has needed.

    Args:
        integer: Whether the plan's integers stay so.
        survived: Scenarios that a plan must only survive, at whatever cost.
    """

    def __init__(
        self, search: Search, integer: bool = True, survived: Sequence[Vector] = ()
    ) -> None:
        self._search, self._integer, self._survived = search, integer, survived
        self.long_rows = LongRows.of(search)
        self.scenarios: dict[bytes, Vector] = {}
        self.blocks = useful_blocks(MasterProblem.form_of(search))
        self._start(search.lower)

    def add(self, scenarios: Iterable[Vector]) -> None:
        self.scenarios |= {scenario.tobytes(): scenario for scenario in scenarios}

    @property
    def behind(self) -> bool:
        """Whether the program lacks a scenario or a row."""
        return self._rows is not self.long_rows.needed or len(self._totals) < len(self.scenarios)

    def update(self) -> None:
        if self._rows is not self.long_rows.needed:
            self._start(self.program.bound)
        builder = self.program.builder
        for scenario in list(self.scenarios.values())[len(self._totals) :]:
            costs = [self._copy(block, scenario) for block in self.blocks]
            self._totals.append(builder.height)
            builder.add_rows(short_row([self._total, *costs], [1.0, *[-1.0] * len(costs)], 0.0))
        for scenario, block in product(self._survived, self.blocks):
            self._copy(block, scenario)
        if self._paths:
            self._paths.update(self._copies)

    def active(self) -> list[Vector]:
        """The scenarios that the last LP rests on, the weightiest first."""
        return self.program.resting_on(
            dict(zip(self._totals, self.scenarios.values(), strict=False))
        )

    def _start(self, floor: float) -> None:
        search = self._search
        self.program = program = MasterProblem(search, self._integer, floor)
        self._rows, self._total = self.long_rows.needed, program.plan.size
        self._totals: list[int] = []  # each scenario's row
        self._copies: dict[Block, dict[bytes, tuple[Vector, int]]] = {b: {} for b in self.blocks}
        self._paths = None
        milp = self._integer and search.form.plan.integer.any()
        if milp and len(self.blocks) > 1 and type(search.form.uncertainty) is ScenarioSet:
            self._paths = Paths(program.builder, self.blocks, self._total, search.scenarios[0])

    def _copy(self, block: Block, scenario: Vector) -> int:
        """The column that is at least a block's cost in this scenario, without the plan's own."""
        copies, builder, plan = self._copies[block], self.program.builder, self.program.plan
        if (key := block.key(scenario)) not in copies:
            self._search.clock.spend(_PER_COPY)
            form = block.form.keeping_rows(self._rows[block.rows])
            cost = (
                response_block(builder, form, plan, scenario, integer=False) - form.plan.cost @ plan
            )
            copies[key] = scenario, builder.width
            builder.require(builder.columns(1, lower=-np.inf) - cost, lower=0.0)
        return copies[key][1]


class Root:
    """The plans' relaxation, solved with copies as far as that pays. All masters share one.

    Its rounds are cheap, and they spare the MILPs the mild scenarios that break the first plans.

    Attributes:
        point: Its latest solution.
        scenarios: Those that this rests on, the weightiest first.
    """

    def __init__(self, search: Search) -> None:
        self._search = search
        self.point: Vector | None = None
        self.scenarios = search.scenarios[-1:]

    @staticmethod
    def of(search: Search) -> "Root":
        return search.keep(Root, lambda: Root(search), shared=True)

    def solve(self) -> None:
        search, columns = self._search, self._search.form.plan
        copies, parts = BlockCopies(search, integer=False), Parts(search)
        values: list[float] = []
        whole = len(parts.blocks) == 1
        copies.add(self.scenarios)
        while copies.behind and len(values) < _ROUNDS:
            copies.update()
            if (point := copies.program.solve()) is None:
                return
            self.point = np.clip(point, columns.lower, columns.upper)
            self.scenarios = copies.active()[: _KEPT if whole else None] or self.scenarios
            values.append(value := copies.program.value)
            near = _SOLVED * abs(value)
            if whole and len(values) > 3 and value - values[-3] <= near:
                return
            costs = BlockCosts(parts, self.point)
            for scenario in self.scenarios:
                costs.harm(scenario)
            costs.search_from(costs.ranked()[:1], _KICKS)
            if costs.worst <= value + near:
                return
            worst = costs.ranked()[: 1 if whole else _NEW]
            for scenario in (*worst, *self.scenarios):
                search.remember(scenario)
                for block, outcome in costs.outcomes(scenario).items():
                    copies.long_rows.learn(outcome, block.rows)
            copies.add(worst)
