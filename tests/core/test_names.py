"""A plugin turns plans and scenarios into the user's names and back."""

import pytest
from attrs import field, frozen

import lagro
from lagro.contracts import Finding, Oracle
from truth.extensive import solve_extensive


@frozen
class Remembering(Oracle):
    """Answers with a scenario that it was given by name, and logs what it is shown."""

    heuristic = True
    known: dict = field(factory=dict)
    log: list = field(factory=list, init=False)

    def find(self, search, plan, threshold):
        names = search.names
        assert names.read_plan(names.plan(plan)) == pytest.approx(plan)
        scenario = names.read_scenario(self.known)
        cost = names.cost(search.cost(plan, scenario))
        self.log.append((names.plan(plan), names.scenario(scenario), cost))
        return Finding([scenario])


def test_an_oracle_is_told_a_scenario_by_name_and_logs_in_the_users_units():
    problem = lagro.load("network")
    best = lagro.solve(problem)
    oracle = Remembering({name: value for name, value in best.worst_case.items() if value})
    lagro.solve(problem, master="ccg", oracle=oracle)
    plan, scenario, cost = oracle.log[-1]
    assert (set(plan), scenario) == (set(best.first_stage), best.worst_case)
    assert cost == pytest.approx(solve_extensive(problem, plan, [scenario])[1])
