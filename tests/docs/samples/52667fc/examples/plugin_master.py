import math

from attrs import frozen

import lagro
from lagro.contracts import Master
from lagro.formulation.recourse import joint_program
from lagro.program import Request


@frozen
class Rebuild(Master):
    """Solves the extensive form of the scenarios so far, from scratch in every round."""

    name = "rebuild"

    def solve(self, search):
        while not search.closed:
            count = len(search.scenarios)
            model = search.load(joint_program(search.form, search.scenarios))
            solution = model.solve(Request(gap=search.gap / 4))
            search.raise_bound(solution.bound)  # infinite if no plan is left
            if search.closed:
                return
            plan = solution.values[: len(search.form.plan.cost)]
            search.worst_case(plan, search.threshold)
            if not search.closed and len(search.scenarios) == count:
                search.stall("the oracles found no new scenario")


problem = lagro.load("facility", sites=5, customers=8, seed=1)
result = lagro.solve(problem, master=Rebuild())
print(result.status, result.objective, result.iterations)
assert result.status == "optimal"
assert math.isclose(result.objective, lagro.solve(problem).objective, rel_tol=1e-4)
