import numpy as np
from attrs import frozen

import lagro
from lagro.contracts import Finding, Oracle


@frozen
class Sampling(Oracle):
    """Tries scenarios at random."""

    name = "sampling"
    heuristic = True

    draws: int = 10

    def find(self, search, plan, threshold):
        uncertainty = search.form.uncertainty
        for _ in range(self.draws):
            scenario = uncertainty.best(search.random.normal(size=uncertainty.size))
            if scenario is not None and search.solve_recourse(plan, scenario).value > threshold:
                return Finding([scenario])
        return Finding()


problem = lagro.load("facility", sites=5, customers=8, seed=1)
result = lagro.solve(problem, oracle=Sampling(draws=5))
print(result.status, result.objective, result.certificate)
assert result.status == "optimal"

lagro.register(Sampling)
by_name = lagro.solve(problem, oracle=["sampling", "lagrangian"])
assert np.isclose(by_name.objective, result.objective, rtol=1e-4)
