import math

from attrs import frozen

import lagro
from lagro.contracts import Master
from lagro.formulation.algebra import Builder
from lagro.formulation.recourse import plan_block, response_block
from lagro.program import Purpose, Request


class Copies:
    """Minimise θ over the plans, where θ is at least the cost of a response to each scenario."""

    def __init__(self, search):
        self.builder = Builder()
        self.plan = plan_block(self.builder, search.form)
        self.theta = self.builder.columns(1, lower=search.lower)
        self.model = search.load(self.builder.program(self.theta, Purpose.MASTER))
        self.count = 0

    def catch_up(self, search):
        """Give the solver a response for each scenario that it has not seen."""
        for scenario in search.scenarios[self.count :]:
            cost = response_block(self.builder, search.form, self.plan, scenario)
            self.builder.require(self.theta - cost, lower=0.0)
        self.builder.extend(self.model)
        self.count = len(search.scenarios)


@frozen
class Growing(Master):
    """Column-and-constraint generation on one model that stays in the solver."""

    name = "growing"

    def solve(self, search):
        copies = search.keep(self, lambda: Copies(search))
        while not search.closed:
            copies.catch_up(search)
            solution = copies.model.solve(Request(gap=search.gap / 4))
            search.raise_bound(solution.bound)
            if search.closed:
                return
            plan = search.admitted(copies.plan.at(solution.values))
            if plan is not None:
                search.worst_case(plan, search.threshold)
            if not search.closed and len(search.scenarios) == copies.count:
                search.stall("the oracles found no new scenario")


if __name__ == "__main__":
    problem = lagro.load("facility", sites=5, customers=8, seed=1)
    result = lagro.solve(problem, master=Growing())
    print(result.status, result.objective, result.iterations)
    assert math.isclose(result.objective, lagro.solve(problem).objective, rel_tol=1e-4)
