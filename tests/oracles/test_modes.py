"""The proof that binary modes may be relaxed, on batteries that do and do not waste."""

from random import Random

import pytest
from attrs import evolve, field, frozen

import lagro
from lagro.contracts import Finding, Oracle
from lagro.problem import Stage
from lagro.testing.builder import ProblemBuilder
from lagro_oracles.duals.modes import modes_are_needless
from lagro_toolkit.proofs.claim import Claim
from truth.checks import near
from truth.extensive import cost_in, scenarios, worst_case


def battery(seed):
    """Charging and draining at once burns power, which pays if a surplus is dear to get rid of."""
    random, s, before = Random(seed), ProblemBuilder(), {}
    s.plan("site", 1)
    for t in range(3):
        charge, drain = (s.recourse(f"{n}{t}", random.choice([0.1, 0.1, 0])) for n in "cd")
        mode = s.recourse(f"mode{t}", random.choice([0] * 9 + [1]), 0, 1, integer=True)
        s.row({charge: 1, mode: -6}, upper=0)
        s.row({drain: 1, mode: 6}, upper=6)
        if random.random() < 0.05:
            s.row({charge: 1, mode: -2}, lower=0)
        level = s.recourse(f"level{t}", 0, 0, random.choice([1, 5]))
        s.row({level: 1, charge: -0.8, drain: 1.25} | before, 0, 0)
        before = {level: -1}
        spill = s.recourse(f"spill{t}", random.choice([0, 0, 0, -1, 9]), 0, random.choice([9, 99]))
        bought, demand = s.recourse(f"bought{t}", random.randint(2, 7)), random.randint(-4, 4)
        surge = {s.parameter(f"surge{t}"): random.choice([-3, 3])}
        s.row({bought: 1, drain: 1, charge: -1, spill: -1} | surge, demand, demand)
    s.row({f"surge{t}": 1 for t in range(3)}, upper=random.randint(1, 2))
    return s.problem()


@frozen
class Asking(Oracle):
    name = "asking"
    answers: list = field(factory=list, eq=False)

    def find(self, search, plan, threshold):
        self.answers.append(modes_are_needless(Claim(search, plan)))
        return Finding()


@pytest.mark.parametrize(
    "seeds", [range(8), pytest.param(range(8, 2008), marks=pytest.mark.slow)], ids=["few", "many"]
)
def test_modes_are_called_needless_only_if_no_scenario_needs_them(seeds):
    needless = needed = 0
    for seed in seeds:
        problem, plan, oracle = battery(seed), {"site": 0}, Asking()
        variables = problem.variables
        integer = variables.integer & (variables.stage != Stage.RECOURSE)
        relaxed = evolve(problem, variables=evolve(variables, integer=integer))
        result = lagro.evaluate(problem, plan, oracle=oracle, prover="bounded-duals", gap=1e-6)
        worst = worst_case(problem, plan)
        assert result.objective == near(worst), seed
        if any(oracle.answers):
            needless += 1
            for scenario in scenarios(problem):
                exact = cost_in(problem, plan, scenario)
                assert cost_in(relaxed, plan, scenario) == near(exact), seed
        else:
            needed += worst_case(relaxed, plan) != near(worst)
    assert min(needless, needed) > 0
