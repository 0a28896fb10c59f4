"""Column-and-constraint generation for a criterion: one copy of the recourse serves every block."""

import numpy as np
from attrs import frozen

from lagro.contracts import Backend, Master, Trait
from lagro.formulation.algebra import Affine
from lagro.formulation.form import Form
from lagro.formulation.recourse import response_block
from lagro.search import Search
from lagro.valuation import Limits, one_below_another
from lagro_toolkit.master import MasterProblem

_PER_COPY = 3e-3  # the seconds that writing one takes


@frozen
class SampleCopies(Master):
    """Under a criterion, adds a copy of the recourse for each sample and each scenario found."""

    name = "sample-copies"
    traits = frozenset({Trait.INTEGER_RECOURSE, Trait.REAL_SCENARIOS, Trait.CRITERION})
    condition = "a criterion other than the worst case"

    def refusal(self, form: Form, backend: Backend) -> str | None:
        if form.fact(Limits) is None:
            return "it is for a criterion, and this solve is for the worst case"
        return super().refusal(form, backend)

    def solve(self, search: Search) -> None:
        master = search.keep(SampleCopies, lambda: _Copies(search))
        while not search.closed:
            master.step()


class _Copies:
    def __init__(self, search: Search) -> None:
        limits = search.form.fact(Limits)
        assert limits is not None
        self._search, self._limits, self._program = search, limits, MasterProblem(search)
        self._z = limits.valuation.block(self._program.builder)
        value = limits.valuation.program.columns.cost @ self._z
        self._program.builder.require(self._program.worst - value, lower=0.0)
        self._costs: list[Affine] = []  # a column for each of `search.scenarios`
        self._written = 0  # limits

    def step(self) -> None:
        """Solve the master problem, and have its plan appraised."""
        search, limits = self._search, self._limits
        self._write()
        before = search.lower, search.upper, len(self._costs), self._written
        values = self._program.solve()
        if values is not None and (plan := search.admitted(values)) is not None:
            search.worst_case(plan, search.cutoff, quick=True)
        after = search.lower, search.upper, len(search.scenarios), len(limits)
        if before == after and not search.closed:
            search.stall("the master problem returns a plan of which nothing new is learnt")

    def _write(self) -> None:
        search, limits, program = self._search, self._limits, self._program
        builder = program.builder
        while len(self._costs) < len(search.scenarios):  # another master may add to them meanwhile
            scenario, cost = search.scenarios[len(self._costs)], builder.columns(1, lower=-np.inf)
            builder.require(
                cost - response_block(builder, program.form, program.plan, scenario), 0.0
            )
            self._costs.append(cost)
            search.clock.spend(_PER_COPY)
            search.clock.check()
        new = np.arange(self._written, len(limits))
        allowance, costs = limits.allowance[new], one_below_another(self._costs, builder.width)
        excess = costs[limits.scenario[new]] - allowance.matrix @ self._z
        builder.require(excess, upper=allowance.constant)
        self._written = len(limits)
