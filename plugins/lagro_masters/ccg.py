"""Column-and-constraint generation, and the extensive form as its limit."""

import numpy as np
from attrs import evolve, field, frozen, validators

from lagro.algorithms.master import MasterProblem
from lagro.arrays import Vector
from lagro.contracts import Backend, Master
from lagro.formulation.algebra import Builder
from lagro.formulation.form import Form
from lagro.formulation.recourse import plan_block, response_block
from lagro.program import Request
from lagro.search import Outcome, Search

_MOST_ENTRIES = 20_000_000


@frozen
class Ccg(Master):
    """Adds a copy of the recourse for each scenario found (Algorithms 2 and 7)."""

    name = "ccg"
    real_scenarios = True

    def solve(self, search: Search) -> None:
        master = search.keep(self, lambda: _Copies(search))
        while not search.closed:
            plan = master.best_plan()
            outcomes = [] if plan is None else search.worst_case(plan, search.threshold, quick=True)
            if not search.closed and not master.learns_from(outcomes):
                search.stall("a scenario that the master already has came back")


@frozen
class Extensive(Ccg):
    """Writes out every scenario at once."""

    name = "extensive"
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
            search.remember(member.astype(np.float64))
        Ccg.solve(self, search)


class _Copies:
    """The master problem. Where presolve has tightened it, integers are imposed only when missed.

    A copy of the recourse is continuous until its scenario comes back, and the plan is integer
    only in what the recourse sees until that fails to give an integer plan.
    """

    def __init__(self, search: Search) -> None:
        self._search = search
        self._integer_copies: set[bytes] = set()
        form = search.form
        self._integer_plan = np.full(len(form.plan.cost), form.tenders is None)
        self._integer_plan[np.append(form.technology.indices, form.upper_slope.indices)] = True
        self._rebuild()

    def _rebuild(self) -> None:
        self._program, self._written = MasterProblem(self._search, self._integer_plan), 0

    def best_plan(self) -> Vector | None:
        search, program = self._search, self._program
        for scenario in search.scenarios[self._written :]:
            search.clock.check()
            integer = search.form.tighter is None or scenario.tobytes() in self._integer_copies
            cost = response_block(program.builder, search.form, program.plan, scenario, integer)
            program.builder.require(program.worst - cost, lower=0.0)
            self._written += 1
        values = program.solve()
        if values is None:
            return None
        plan = search.admitted(values)
        if plan is not None or self._integer_plan.all():
            return plan
        if (plan := self._completed(values)) is not None:
            return plan
        self._integer_plan[:] = True
        self._rebuild()
        return self.best_plan()

    def _completed(self, values: Vector) -> Vector | None:
        """An integer plan that looks the same to the recourse, and costs next to nothing more."""
        search, columns, builder = self._search, self._search.form.plan, Builder()
        seen = np.where(columns.integer, np.round(values), values)
        lower = np.where(self._integer_plan, seen, columns.lower)
        upper = np.where(self._integer_plan, seen, columns.upper)
        fixed = evolve(search.form, plan=evolve(columns, lower=lower, upper=upper))
        program = builder.program(columns.cost @ plan_block(builder, fixed))
        cutoff = float(columns.cost @ values) + 0.2 * search.tolerance(search.lower)
        solution = search.load(program).solve(Request(cutoff=cutoff))
        return None if solution.values is None else search.admitted(solution.values)

    def learns_from(self, outcomes: list[Outcome]) -> bool:
        """Whether the next master problem will be any different."""
        search = self._search
        if len(search.scenarios) > self._written:
            return True
        if search.form.tighter is None:
            return False
        relaxed = [
            key for o in outcomes if (key := o.scenario.tobytes()) not in self._integer_copies
        ]
        if relaxed:
            self._integer_copies.add(relaxed[0])
            self._rebuild()
        return bool(relaxed)
