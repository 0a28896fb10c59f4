import math

import pytest
from attrs import evolve

import lagro
from lagro.testing.cases import CASES
from truth.checks import GAP, known, near
from truth.extensive import cost_in, scenarios, worst_case

SUPPLY = CASES["supply"].problem
STRICT = CASES["supply_without_penalty"].problem
ONE_SITE = {"open_a": 1, "open_b": 0, "open_c": 0}
TWO_SITES = {"open_a": 1, "open_b": 0, "open_c": 1}
CHAINS = [{}, {"oracle": "local-search,lagrangian", "prover": "farkas"}]


@pytest.mark.parametrize("chain", CHAINS, ids=["default", "lagrangian"])
def test_the_worst_case_of_a_plan_that_is_not_the_best(chain):
    result = lagro.evaluate(SUPPLY, TWO_SITES, **chain)
    assert (result.status, result.objective) == ("optimal", near(15))
    assert result.first_stage == TWO_SITES
    assert result.worst_case == {"a": 1, "b": 0, "c": 0}
    assert result.response == near({"from_a": 0, "from_b": 0, "from_c": 2, "unmet": 0})


@pytest.mark.parametrize("chain", CHAINS, ids=["default", "lagrangian"])
def test_a_plan_that_a_scenario_breaks(chain, backend):
    result = lagro.evaluate(STRICT, ONE_SITE, backend=backend, **chain)
    assert (result.status, result.objective) == ("infeasible", -math.inf)
    assert result.worst_case == {"a": 1, "b": 0, "c": 0}


@pytest.mark.sample(2)
@pytest.mark.parametrize("seed", [0, 1, 2, 3, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14])
def test_the_worst_scenarios_of_a_plan_made_for_one(seed, backend):
    problem, *_ = known(seed, integer_recourse=seed % 3 == 0)
    members = scenarios(problem)
    alone = evolve(problem, scenarios=[list(members[0].values())])
    plan = lagro.solve(alone, backend=backend).first_stage
    costs = sorted((cost_in(problem, plan, s) for s in members), reverse=not problem.maximise)
    result = lagro.evaluate(problem, plan, top=3, backend=backend, gap=GAP, **CHAINS[seed % 2])
    assert result.objective == near(worst_case(problem, plan))
    if math.isfinite(result.objective):
        assert [found.cost for found in result.worst_scenarios] == near(costs[:3])
        for found in result.worst_scenarios:
            assert cost_in(problem, plan, found.scenario) == near(found.cost)


def test_the_response_to_a_named_scenario():
    result = lagro.evaluate(SUPPLY, TWO_SITES, scenario={"c": 1})
    assert result.objective == near(11)
    assert result.response == near({"from_a": 2, "from_b": 0, "from_c": 0, "unmet": 0})


def test_a_named_scenario_that_breaks_the_plan(backend):
    result = lagro.evaluate(STRICT, ONE_SITE, scenario={"a": 1}, backend=backend)
    assert (result.status, result.objective) == ("infeasible", -math.inf)


@pytest.mark.parametrize(
    ("plan", "named"),
    [
        (ONE_SITE | {"open_d": 1}, "open_d"),
        ({"open_a": 1, "open_b": 0}, "open_c"),
        (ONE_SITE | {"open_b": 0.5}, "open_b"),
        (ONE_SITE | {"open_b": 2}, "open_b"),
        (ONE_SITE | {"open_b": math.nan}, "open_b"),
        (ONE_SITE | {"open_b": "yes"}, "open_b"),
    ],
)
def test_a_bad_plan_is_refused_by_name(plan, named):
    with pytest.raises(lagro.InputError, match=named):
        lagro.evaluate(SUPPLY, plan)


@pytest.mark.parametrize(
    ("scenario", "named"),
    [({"d": 1}, "'d'"), ({"a": 0.5}, "'a'|uncertainty set"), ({"a": 1, "b": 1}, "uncertainty set")],
)
def test_a_bad_scenario_is_refused(scenario, named):
    with pytest.raises(lagro.InputError, match=named):
        lagro.evaluate(SUPPLY, ONE_SITE, scenario=scenario)
