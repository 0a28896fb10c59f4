"""A plugin that goes wrong in mid-run is named, and the best result so far is kept."""

import contextlib
import math

import numpy as np
import pytest

import lagro
from lagro.contracts import Backend, Finding, Master, Multiplier, MultiplierStrategy, Oracle
from lagro.plugins import registry
from lagro.testing.cases import CASES
from truth.checks import near
from truth.extensive import worst_case

SUPPLY = CASES["supply"].problem
ALL_SITES = np.ones(3)


def rogue(contract, **methods):
    members = {key: staticmethod(method) for key, method in methods.items()}
    return type("Rogue", (contract,), members)()


def failure(**choices):
    with pytest.raises(lagro.PluginError, match="'rogue'") as caught:
        lagro.solve(SUPPLY, **choices)
    result = caught.value.result
    assert (result.status, result.certificate) == ("unverified", None)
    assert result.bound <= 11 + 1e-6
    return caught.value


@pytest.mark.parametrize(
    ("answer", "says"),
    [
        (lambda: 1 / 0, "raised ZeroDivisionError"),
        (lambda: None, "not a Finding"),
        (lambda: Finding([np.zeros(2)]), "wrong shape"),
        (lambda: Finding(np.zeros(3)), "wrong shape"),
        (lambda: Finding(["abc"]), "not numbers"),
        (lambda: Finding(bound=math.nan), "not numbers"),
        (lambda: Finding([np.ones(3)]), "outside the uncertainty set"),
        (lambda: Finding([np.full(3, 0.3)]), "outside the uncertainty set"),
        (lambda: Finding([np.full(3, math.nan)]), "outside the uncertainty set"),
        (lambda: Finding((), -1, "a hunch"), "claimed that no scenario is worse"),
    ],
)
def test_an_oracle(answer, says, tmp_path):
    honest, plans = registry().create("oracle", "enumeration"), set()

    def find(search, plan, threshold):
        plans.add(plan.tobytes())
        return honest.find(search, plan, -math.inf) if len(plans) == 1 else answer()

    output = tmp_path / "result.json"
    error = failure(oracle=rogue(Oracle, find=find), master="ccg", output=output)
    assert says in str(error)
    assert error.result.first_stage
    assert len(error.result.scenarios) > 1
    assert lagro.Result.load(output).first_stage == error.result.first_stage


@pytest.mark.parametrize(
    ("act", "says"),
    [
        (lambda search: 1 / 0, "raised ZeroDivisionError"),
        (lambda search: search.worst_case(np.ones(7), 0), "wrong shape"),
        (lambda search: search.worst_case(np.full(3, 0.5), 0), "breaks the first-stage"),
        (lambda search: search.raise_bound(math.nan), "not a number"),
        (lambda search: search.raise_bound(2 * search.upper), "proved that a plan reaches 17"),
        (lambda search: search.raise_bound(math.inf), "proved that a plan reaches 17"),
    ],
)
def test_a_master(act, says):
    def solve(search):
        search.worst_case(ALL_SITES, math.inf)
        act(search)

    error = failure(master=rogue(Master, solve=solve), oracle="enumeration")
    assert says in str(error)
    assert error.result.objective == near(worst_case(SUPPLY, error.result.first_stage)) == 17


def test_a_master_that_wrongly_finds_no_plan():
    master = rogue(Master, solve=lambda search: search.raise_bound(math.inf))
    assert "one survives every scenario" in str(failure(master=master))


def test_a_master_that_gives_up_proves_nothing():
    result = lagro.solve(SUPPLY, master=rogue(Master, solve=lambda search: None))
    assert result.status == "unverified"
    assert "'rogue'" in result.message


@pytest.mark.parametrize(
    ("answer", "says"),
    [
        (lambda: 1 / 0, "raised ZeroDivisionError"),
        (lambda: 5.0, "did not return a Multiplier"),
        (lambda: Multiplier(np.ones(17)), "did not return a Multiplier"),
        (lambda: Multiplier("large"), "Multiplier"),
        (lambda: Multiplier(-1.0), "negative"),
        (lambda: Multiplier(math.inf), "not finite"),
    ],
)
def test_a_multiplier(answer, says):
    strategy = rogue(MultiplierStrategy, propose=lambda search, plan: answer())
    assert says in str(failure(multiplier=strategy, oracle="lagrangian"))


def test_a_multiplier_whose_proof_a_scenario_refutes():
    strategy = rogue(MultiplierStrategy, propose=lambda search, plan: Multiplier(1e-3, "a hunch"))
    assert "too small" in str(failure(master="ccg", multiplier=strategy, oracle="lagrangian"))


def test_a_backend():
    assert "raised ZeroDivisionError" in str(failure(backend=rogue(Backend, load=lambda *_: 1 / 0)))


def test_an_oracle_cannot_spoil_the_plan_it_is_shown():
    def find(search, plan, threshold):
        plan[:] = 0
        return Finding()

    result = lagro.solve(SUPPLY, oracle=rogue(Oracle, find=find))
    assert (result.status, result.objective) == ("optimal", near(11))


@pytest.mark.parametrize("method", ["__init__", "unavailable", "refusal", "find"])
def test_a_broken_plugin_that_is_unused_stops_nothing(method, monkeypatch):
    monkeypatch.setattr(registry(), "entries", list(registry().entries))
    lagro.register(type("Rogue", (Oracle,), {"find": None, method: lambda *_: 1 / 0}))
    assert lagro.solve(SUPPLY).objective == near(11)


def test_a_scenario_outside_the_set_does_not_count_by_being_priced():
    def find(search, plan, threshold):
        search.solve_recourse(plan, np.ones(3))
        return Finding()

    with contextlib.suppress(lagro.PluginError):
        result = lagro.solve(SUPPLY, oracle=rogue(Oracle, find=find))
        assert (result.status, result.objective) == ("optimal", near(11))
