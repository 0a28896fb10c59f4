"""Cutting planes for a continuous plan, steadied by a box around the best plan so far.

Plain cutting planes swing from one end of `X` to the other, and learn little about the optimum.
Here the next plan is the best by the cuts within the box, which grows on success and shrinks on
failure. The bound comes from the same cuts with no box. Each block of the recourse has its own cuts
for each local scenario.
"""

import numpy as np
from attrs import frozen

from lagro.arrays import Vector
from lagro.contracts import Backend, Master, Trait
from lagro.formulation.algebra import short_row
from lagro.formulation.form import Form
from lagro.search import Outcome, Search
from lagro.tolerances import NOISE
from lagro_masters.block_costs import BlockCosts, Parts
from lagro_masters.stalling import Stalling
from lagro_toolkit.blocks import Block
from lagro_toolkit.master import MasterProblem, cut_of

_ACTIVE, _NEW = 8, 3  # scenarios that get cuts in a round: those the LP rests on, and the worst
_CLIMBS, _KICKS = 2, 4
_RADIUS, _GROW, _SHRINK = 0.1, 1.5, 0.8
_PROMISE = 0.01  # of the gap: a box in which the cuts promise less is too small
_ORACLES = 0.25  # their share of the work, until the gap seems closed


@frozen
class BoxStep(Master):
    """Cuts for each block of the recourse, at plans within a box around the best one."""

    name = "box-step"
    traits = frozenset({Trait.REAL_SCENARIOS, Trait.AUXILIARIES})
    condition = "a continuous plan"

    def refusal(self, form: Form, backend: Backend) -> str | None:
        if form.plan.integer.any():
            return f"it needs {self.condition}"
        return Master.refusal(self, form, backend)

    def solve(self, search: Search) -> None:
        steps = search.keep(self, lambda: _Steps(search))
        while not search.closed:
            steps.step()


class BlockCuts:
    """The master problem, with a cost and its cuts for each block and local scenario."""

    def __init__(self, search: Search) -> None:
        self._search, self.program = search, MasterProblem(search)
        self._columns: dict[tuple[Block, bytes], int] = {}
        self._rows: dict[bytes, tuple[int, Vector]] = {}
        self._cuts: set[tuple[int, float, int]] = set()

    def active(self) -> list[Vector]:
        """The scenarios that the last solve rests on, the weightiest first."""
        return self.program.resting_on(dict(self._rows.values()))

    def add(self, scenario: Vector, outcomes: dict[Block, Outcome]) -> bool:
        """Add the cuts of a scenario's outcomes. Returns whether anything was new."""
        builder, size = self.program.builder, self.program.plan.size
        before = builder.height
        columns = [self._column(block, scenario) for block in outcomes]
        if scenario.tobytes() not in self._rows:
            self._rows[scenario.tobytes()] = builder.height, scenario
            builder.add_rows(short_row([size, *columns], [1.0, *[-1.0] * len(columns)], 0.0))
        for (block, outcome), column in zip(outcomes.items(), columns, strict=True):
            if (cut := cut_of(self._search, outcome, block.form)) is None:
                continue
            if cut.feasibility:
                self._search.remember(scenario)
            if (key := (column, cut.constant, hash(cut.slope.tobytes()))) not in self._cuts:
                self._cuts.add(key)
                slope = cut.slope if cut.feasibility else cut.slope - block.form.plan.cost
                entries = np.append(-slope, not cut.feasibility)
                builder.add_rows(short_row([*range(size), column], entries, cut.constant))
        return builder.height > before

    def _column(self, block: Block, scenario: Vector) -> int:
        if (key := (block, block.key(scenario))) not in self._columns:
            self._columns[key] = self.program.builder.width
            self.program.builder.columns(1, lower=-np.inf)
        return self._columns[key]


class _Steps:
    """The *centre* of the box is the plan whose worst known cost is least."""

    def __init__(self, search: Search) -> None:
        self._search, self._parts, self._cuts = search, Parts(search), BlockCuts(search)
        self._stalling, self._radius = Stalling(search), _RADIUS
        self._centre: BlockCosts | None = None
        self._shown: BlockCosts | None = None  # the last centre that the oracles saw
        self._asking, self._adopted = 0.0, np.inf
        self._recent, self._read = search.scenarios[-_NEW:], len(search.scenarios)

    def step(self) -> None:
        search, program = self._search, self._cuts.program
        values = program.solve()
        free = None if values is None else search.admitted(values)
        if free is None:
            self._stalling.check(None, [], learned=False)
            return
        plan, promised = self._next_plan(free)
        learned = self._try(plan, promised)
        if centre := self._centre:
            due = centre is not self._shown and self._asking <= _ORACLES * search.work
            if due or centre.worst <= search.threshold:
                self._shown = centre
                learned |= bool(self._ask(centre, max(search.cutoff, search.threshold)))
        if not learned and not search.closed:  # so take a step of plain cutting planes
            outcomes = self._ask(BlockCosts(self._parts, free), search.threshold)
            self._stalling.check(free, outcomes, bool(outcomes))

    def _next_plan(self, free: Vector) -> tuple[Vector, float]:
        """The plan to try, and its cost by the cuts. Another method's better plan comes first."""
        search, program, centre = self._search, self._cuts.program, self._centre
        rival = search.upper < min(self._adopted, centre.worst if centre else np.inf)
        if rival and search.best_plan is not None:
            self._adopted = search.upper
            return search.best_plan, search.upper
        value, columns = program.value, search.form.plan
        while centre and centre.worst > value:
            sizes = np.abs(centre.plan)
            widths = np.minimum(
                columns.upper - columns.lower, sizes + (sizes.mean() if sizes.any() else 1.0)
            )
            reach = self._radius * widths
            if (np.abs(free - centre.plan) <= reach + NOISE).all():
                break
            values = program.solve_within(centre.plan - reach, centre.plan + reach)
            if values is None or (plan := search.admitted(values)) is None:
                break
            if centre.worst - program.value > _PROMISE * (centre.worst - value):
                return plan, program.value
            self._radius *= 2
        return free, value

    def _try(self, plan: Vector, promised: float) -> bool:
        """Look for a plan's worst scenarios, add their cuts, and move the box if it is better."""
        search, trial, centre = self._search, BlockCosts(self._parts, plan), self._centre
        active, news = self._cuts.active()[:_ACTIVE], search.scenarios[self._read :][-_NEW:]
        self._read = len(search.scenarios)
        for scenario in (*active, *self._recent, *news):
            trial.harm(scenario)
        trial.search_from(trial.ranked()[:_CLIMBS], kicks=0)
        if centre:
            for scenario in (trial.ranked()[0], *news):
                centre.harm(scenario)
            if trial.worst < centre.worst:
                trial.search_from([], _KICKS)
            gain, hoped = centre.worst - trial.worst, centre.worst - promised
            self._radius *= _GROW if gain > hoped / 2 else _SHRINK if gain < -hoped / 2 else 1
        best = trial if centre is None or trial.worst < centre.worst else centre
        self._centre = best if np.isfinite(best.worst) else None
        self._recent = trial.ranked()[:_NEW]
        added = [self._cuts.add(each, trial.outcomes(each)) for each in (*active, *self._recent)]
        return any(added)

    def _ask(self, costs: BlockCosts, threshold: float) -> list[Outcome]:
        """Show a plan to the oracles. Returns those of their outcomes that gave new cuts."""
        search, plan, began = self._search, costs.plan, self._search.work
        own = costs.ranked()[:1]
        for scenario in own:  # the oracles start from the latest scenarios, and from their duals
            search.remember(scenario)
            search.relax(plan, scenario)
        outcomes = search.worst_case(plan, threshold, quick=True)
        for scenario in own:
            search.solve_recourse(plan, scenario)
        outcomes = outcomes or [search.worst_known(plan)]
        self._asking += search.work - began
        self._recent = [outcome.scenario for outcome in outcomes[:_NEW]]
        for outcome in outcomes:
            costs.harm(outcome.scenario)
        return [o for o in outcomes if self._cuts.add(o.scenario, costs.outcomes(o.scenario))]
