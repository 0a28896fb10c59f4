import numpy as np
from attrs import frozen

import lagro
from lagro.contracts import Criterion
from lagro.formulation.algebra import Builder
from lagro.valuation import Valuation


@frozen
class WorstSample(Criterion):
    """The cost of the worst sample."""

    name = "worst-sample"

    def valuation(self, problem, history):
        builder = Builder()
        worst = builder.columns(1, lower=-np.inf)
        for_each = np.ones((len(history.points), 1)) @ worst
        return Valuation(program=builder.program(worst), fixed=for_each, points=history.points)


problem = lagro.load("facility", sites=5, customers=8, seed=1)
days = [{name: 1} for name in problem.nominal_scenario()]
result = lagro.solve(problem, criterion=WorstSample(), samples=days)
print(result.status, result.criterion["name"])  # optimal worst-sample
