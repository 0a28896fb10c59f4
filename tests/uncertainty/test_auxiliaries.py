"""Sets that take more variables to describe than a scenario has."""

import itertools
from math import inf

import numpy as np
import pytest
from attrs import frozen

import lagro
from lagro._solve.setup import prepare
from lagro.contracts import Finding, Oracle, Trait
from lagro.formulation.real_scenarios import Polytope
from lagro.testing.builder import ProblemBuilder
from truth.checks import near

LOSSES = [5, 1, 2, 1, 6, 3]


def stretch(longest=3):
    """Sections of a road fail in one stretch, which a flow from its first section certifies."""
    s = ProblemBuilder()
    for j, loss in enumerate(LOSSES):
        down, first = s.parameter(f"down{j}"), s.parameter(f"first{j}")
        token, source = s.uncertain(f"token{j}", 0, inf), s.uncertain(f"source{j}", 0, inf)
        s.row({source: 1, first: -6.5}, upper=0)
        s.row({token: 1, down: -6.5}, upper=0)
        s.row({source: 1, token: -1, down: -1} | ({f"token{j - 1}": 1} if j else {}), 0, 0)
        s.row({s.recourse(f"detour{j}", loss): 1, down: -1, s.plan(f"spare{j}", 2.5): 1}, lower=0)
    s.row({f"first{j}": 1 for j in range(6)}, upper=1)
    s.row({f"source{j}": 1 for j in range(6)}, upper=longest)
    return s.problem()


def stretches(longest=3):
    ends = itertools.combinations_with_replacement(range(7), 2)
    return {tuple(a <= j < b for j in range(6)) for a, b in ends if b - a <= longest}


def test_the_members_are_the_stretches():
    form = prepare(stretch(), lagro.Pipeline()).form
    found = form.uncertainty
    assert (form.traits, found.size, found.budget) == ({Trait.AUXILIARIES}, 6, 3)
    assert set(map(tuple, found.members(100))) == stretches()
    assert not found.is_budget
    assert found.best(np.array(LOSSES, float)).tolist() == [0, 0, 0, 1, 1, 1]
    assert len(found.without(np.zeros(6)).members(100)) == len(stretches()) - 1


@pytest.mark.parametrize("prover", ["enumeration", "response-tree", "lagrangian", "kkt"])
def test_each_method_for_binaries_proves_it(prover):
    optimum = min(
        2.5 * sum(spare) + max(np.multiply(LOSSES, s) @ (1 - np.array(spare)) for s in stretches())
        for spare in itertools.product([0, 1], repeat=6)
    )
    result = lagro.solve(stretch(), master="benders", oracle=prover, prover=prover)
    assert (result.status, result.objective) == ("optimal", near(optimum))
    assert result.credits["proof"] == prover


def test_a_result_has_the_auxiliaries_and_ranks_each_scenario_once():
    plan = {f"spare{j}": 0 for j in range(6)}
    result = lagro.evaluate(stretch(), plan, top=3)
    assert [each.cost for each in result.worst_scenarios] == [near(10), near(9), near(9)]
    assert sum(result.worst_case[f"source{j}"] for j in range(6)) >= 3 - 1e-9
    assert lagro.evaluate(stretch(), plan, scenario=result.worst_case).objective == near(10)
    with pytest.raises(lagro.InputError, match="outside the uncertainty set"):
        lagro.evaluate(stretch(), plan, scenario={"down0": 1, "down4": 1})


def test_a_plugin_that_does_not_list_the_trait_never_sees_such_a_set():
    @frozen
    class Binary(Oracle):
        def find(self, search, plan, threshold):
            return Finding()

    class Real(Binary):
        name, real_scenarios = "real", True

    with pytest.raises(lagro.IncompatibleError, match="binary scenarios"):
        lagro.solve(stretch(2.7), oracle=Binary())
    form = prepare(stretch(2.7), lagro.Pipeline(oracle=Real())).form
    assert isinstance(form.uncertainty, Polytope)
    assert form.traits == {Trait.REAL_SCENARIOS}


def test_deviations_that_must_balance_have_binary_vertices():
    s = ProblemBuilder()
    up, down = ([s.uncertain(f"{way}{j}") for j in range(3)] for way in ("up", "down"))
    s.row(dict.fromkeys(up, 1) | dict.fromkeys(down, -1), 0, 0)
    s.row(dict.fromkeys(up + down, 1), upper=4)
    weights = dict(zip(up + down, [-5, -4, -3, 1, 2, 3], strict=True))
    s.row({s.recourse("y", 1): 1} | weights, lower=0)
    result = lagro.solve(s.problem())
    assert (result.objective, result.choices["uncertainty"]) == (near(6), "vertices as binaries")
