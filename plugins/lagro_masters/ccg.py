"""Column-and-constraint generation, and the extensive form as its limit."""

from collections.abc import Iterable

import numpy as np
from attrs import evolve, field, frozen, validators

from lagro.arrays import Vector
from lagro.contracts import Backend, Master, Trait
from lagro.formulation.algebra import Builder
from lagro.formulation.form import Form
from lagro.formulation.recourse import plan_block, response_block
from lagro.program import Request
from lagro.search import Outcome, Search
from lagro_masters.incumbents import Incumbents
from lagro_masters.stalling import Stalling
from lagro_toolkit.master import MasterProblem

_MOST_ENTRIES = 20_000_000
_COMPLETION_SHARE = 0.2  # of the gap, which making a plan integer may add to its cost


@frozen
class Ccg(Master):
    """Adds a copy of the recourse for each scenario found (Algorithms 2 and 7)."""

    name = "ccg"
    traits = frozenset({Trait.INTEGER_RECOURSE, Trait.REAL_SCENARIOS, Trait.AUXILIARIES})

    relax: bool = field(
        default=False,
        kw_only=True,
        metadata={"help": "Keep integer copies continuous at first, and stop a refuted master."},
    )

    def solve(self, search: Search) -> None:
        relax = (self.relax and not search.form.real_scenarios) or search.form.tighter is not None
        master = search.keep(self, lambda: Copies(search, relax, watch=self.relax))
        master.add(search.scenarios)
        while not search.closed:
            master.step()


@frozen
class Extensive(Ccg):
    """Writes out every scenario at once."""

    name = "extensive"
    traits = frozenset({Trait.INTEGER_RECOURSE, Trait.REAL_SCENARIOS, Trait.AUXILIARIES})
    condition = "at most `limit` scenarios"

    limit: int = field(
        default=10_000,
        validator=validators.gt(0),
        metadata={"help": "The most scenarios that it accepts."},
    )

    def refusal(self, form: Form, backend: Backend) -> str | None:
        members = form.uncertainty.members(self.limit)
        if members is None:
            return f"there are more than {self.limit:,} scenarios to write out (extensive.limit)"
        if len(members) * form.rows.matrix.nnz > _MOST_ENTRIES:
            return f"its {len(members):,} scenarios make too many nonzeros, over {_MOST_ENTRIES:,}"
        return None

    def solve(self, search: Search) -> None:
        members = search.form.uncertainty.members(self.limit)
        for member in [] if members is None else members:
            search.clock.check()
            search.remember(member.astype(np.float64))
        Ccg.solve(self, search)


class Copies:
    """The master problem, with a copy of the recourse for each of its scenarios.

    With `relax`, a copy of integer recourse is continuous for as long as that cuts plans off. With
    tenders, the plan is integer only in what the recourse sees, until that gives no integer plan.
    With `watch`, its incumbents are examined as they appear.
    """

    def __init__(self, search: Search, relax: bool, watch: bool) -> None:
        self._search, form = search, search.form
        self._watch = watch and form.tenders is None
        self._relax = relax and form.integer_recourse
        self._scenarios: dict[bytes, Vector] = {}
        self._integer_copies: set[bytes] = set()
        self._integer_plan = np.full(len(form.plan.cost), form.tenders is None)
        self._integer_plan[np.append(form.technology.indices, form.upper_slope.indices)] = True
        self._stalling = Stalling(search)
        self._rebuild(search.lower)

    def add(self, scenarios: Iterable[Vector]) -> None:
        """Give each of these scenarios a copy, unless it has one."""
        self._scenarios |= {scenario.tobytes(): scenario for scenario in scenarios}

    def step(self) -> None:
        """Solve the master problem, and add the scenarios that its plan fails in."""
        search, plan = self._search, self._best_plan()
        threshold = search.threshold
        outcomes = [] if plan is None else search.worst_case(plan, threshold, quick=True)
        self.add(outcome.scenario for outcome in outcomes)
        if plan is None or not self._imposes_integers(plan, outcomes, threshold):
            self._stalling.check(plan, outcomes, len(self._scenarios) > self._written)

    def _rebuild(self, floor: float) -> None:
        self._program, self._written = MasterProblem(self._search, self._integer_plan, floor), 0

    def _best_plan(self) -> Vector | None:
        search, program = self._search, self._program
        for key, scenario in list(self._scenarios.items())[self._written :]:
            search.clock.check()
            integer = not self._relax or key in self._integer_copies
            cost = response_block(program.builder, program.form, program.plan, scenario, integer)
            program.builder.require(program.worst - cost, lower=0.0)
            self._written += 1
        values = Incumbents(search, program).solve() if self._watch else program.solve()
        if values is None:
            return None
        plan = search.admitted(values)
        if plan is not None or self._integer_plan.all():
            return plan
        if (plan := self._completed(values)) is not None:
            return plan
        self._integer_plan[:] = True
        self._rebuild(self._program.bound)
        return self._best_plan()

    def _completed(self, values: Vector) -> Vector | None:
        """An integer plan that looks the same to the recourse, and costs next to nothing more."""
        search, columns, builder = self._search, self._search.form.plan, Builder()
        seen = np.where(columns.integer, np.round(values), values)
        lower = np.where(self._integer_plan, seen, columns.lower)
        upper = np.where(self._integer_plan, seen, columns.upper)
        fixed = evolve(search.form, plan=evolve(columns, lower=lower, upper=upper))
        program = builder.program(columns.cost @ plan_block(builder, fixed))
        cutoff = float(columns.cost @ values) + _COMPLETION_SHARE * search.tolerance(search.lower)
        solution = search.load(program).solve(Request(cutoff=cutoff))
        return None if solution.values is None else search.admitted(solution.values)

    def _imposes_integers(self, plan: Vector, outcomes: list[Outcome], threshold: float) -> bool:
        """Make one copy integer, if no continuous copy of these scenarios cuts the plan off."""
        if not self._relax:
            return False
        written = list(self._scenarios)[: self._written]
        relaxed = [o.scenario for o in outcomes if o.scenario.tobytes() not in self._integer_copies]
        new = [scenario for scenario in relaxed if scenario.tobytes() not in written]
        if not relaxed or any(self._search.relax(plan, s).value > threshold for s in new):
            return False
        self._integer_copies.add(key := relaxed[0].tobytes())
        if key in written:
            self._rebuild(self._program.bound)
        return True
