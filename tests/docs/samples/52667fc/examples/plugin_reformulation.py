import numpy as np
from attrs import evolve, frozen
from scipy import sparse

import lagro
from lagro.contracts import Reformulated, Reformulation
from lagro.problem import Stage


@lagro.register
@frozen
class Complement(Reformulation):
    """Writes each parameter as 1 − ξ, so that "at least n − k work" becomes a budget of k."""

    name = "complement"
    order = 10

    def accepts(self, problem):
        variables, uncertain = problem.variables, problem.variables.of(Stage.UNCERTAIN)
        in_unit_range = (variables.lower[uncertain] == 0) & (variables.upper[uncertain] == 1)
        terms = problem.products, problem.triples, problem.conditions
        linear = problem.scenarios is None and not any(len(kind.row) for kind in terms)
        named = any(name.startswith("works") for name in problem.names(Stage.UNCERTAIN))
        return named and linear and in_unit_range.all()

    def apply(self, problem, real_scenarios):
        ones = (problem.variables.stage == Stage.UNCERTAIN).astype(float)
        signs, rows = 1 - 2 * ones, problem.constraints
        shift = rows.matrix @ ones  # A (1 − ξ) = A 1 − A ξ
        matrix = rows.matrix @ sparse.diags_array(signs)
        rows = evolve(rows, matrix=matrix, lower=rows.lower - shift, upper=rows.upper - shift)
        cost, constant = problem.cost * signs, problem.constant + problem.cost @ ones
        return Reformulated(
            problem=evolve(problem, constraints=rows, cost=cost, constant=constant),
            decode=lambda scenario, plan: 1 - scenario,
            encode=lambda scenario: 1 - scenario,
            note="failures are counted in place of survivors",
        )


problem = lagro.from_matrices(
    cost=[0, 0, 2, 3],
    names=["works_a", "works_b", "ship_a", "ship_b"],
    uncertain=["works_a", "works_b"],
    integrality=[1, 1, 0, 0],
    bounds=(0, [1, 1, np.inf, np.inf]),
    constraints=[
        ([[-10, 0, 1, 0], [0, -10, 0, 1]], None, 0),  # ship ≤ 10 works
        ([0, 0, 1, 1], 10, None),  # the demand
        ([1, 1, 0, 0], 1, None),  # at least one depot works
    ],
)
result = lagro.solve(problem)
print(round(result.objective), result.worst_case)  # 30 {'works_a': 0.0, 'works_b': 1.0}
assert any("in place of survivors" in reason for reason in result.choices.values())
