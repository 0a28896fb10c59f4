from attrs import frozen

import lagro
from lagro.contracts import Multiplier, MultiplierStrategy


@frozen
class Tenfold(MultiplierStrategy):
    """Guesses the largest cost, and ten times more after each failure."""

    name = "tenfold"

    def propose(self, search, plan):
        return Multiplier(abs(search.form.response.cost).max(initial=1))

    def revise(self, search, plan, failed):
        return Multiplier(10 * failed.values)


problem = lagro.load("facility", sites=5, customers=8, seed=1)
result = lagro.solve(problem, oracle="lagrangian", multiplier=Tenfold())
print(result.status, result.objective, result.certificate)
assert result.status == "optimal"

guessed = lagro.solve(problem, oracle="lagrangian", multiplier=Tenfold(), verify=False)
assert guessed.status == "unverified"
