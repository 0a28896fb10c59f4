"""`deviate` and `fail` on one small model, whose answers are worked by hand.

Two plants of 60 make at 1 a unit, and 100 are due. A backup costs 10 a unit now, a shortfall 50.
"""

import io

import numpy as np
import pyomo.environ as pyo
import pytest

import lagro


@pytest.fixture
def m():
    m, plants = pyo.ConcreteModel(), ["a", "b"]
    m.cap = pyo.Param(plants, initialize=60, mutable=True)
    m.due = pyo.Param(initialize=100, mutable=True)
    m.backup, m.short = pyo.Var(bounds=(0, 200)), pyo.Var(within=pyo.NonNegativeReals)
    m.make = pyo.Var(plants, within=pyo.NonNegativeReals)
    m.limit = pyo.Constraint(plants, rule=lambda m, p: m.make[p] <= m.cap[p])
    m.serve = pyo.Constraint(expr=m.backup + sum(m.make[:]) + m.short >= m.due)
    m.cost = pyo.Objective(expr=10 * m.backup + sum(m.make[:]) + 50 * m.short)
    return m


def read(m, *uncertain, **more):
    return lagro.from_model(m, m.backup, uncertain, **more)


def cost(m, *uncertain, **more):
    result = lagro.solve(read(m, *uncertain, **more), gap=1e-8)
    assert (result.status, result.warnings) == ("optimal", ())
    return pytest.approx(result.objective)


def with_supply(supply, due=100):
    return 10 * max(due - supply, 0) + min(supply, due)


def printed(m):
    m.pprint(text := io.StringIO())
    return text.getvalue()


WAYS = {
    "a share": (lambda m: lagro.deviate(m.cap, 0.5, 1), 90),
    "a fractional budget": (lambda m: lagro.deviate(m.cap, 0.5, 1.5), 75),
    "all or nothing": (lambda m: lagro.deviate(m.cap, 0.5, 1.5, whole=True), 90),
    "no budget": (lambda m: lagro.deviate(m.cap, down=0.5), 60),
    "up only": (lambda m: lagro.deviate(m.cap, up=0.5), 120),
    "amounts in order": (lambda m: lagro.deviate(m.cap, [5, 45], 1, absolute=True), 75),
    "amounts by index": (lambda m: lagro.deviate(m.cap, {"b": 0.1, "a": 0.75}, 1), 75),
    "a group": (lambda m: lagro.deviate({"both": m.cap}, {"both": 0.25}, 1), 90),
    "sides": (lambda m: lagro.deviate(m.limit, 0.5, 1), 90),
    "sides by name": (lambda m: lagro.deviate("limit", 0.5, 1), 90),
    "a generator": (lambda m: lagro.deviate((c for c in m.limit.values()), 0.5, 1), 90),
    "a yield": (lambda m: lagro.deviate(m.make, 0.5, 1, rows=m.serve, whole=True), None),
    "single failures": (lambda m: lagro.fail(m.make), 60),
    "groups as lists": (lambda m: lagro.fail([[m.make["a"], m.make["b"]]]), 0),
    "overlapping groups": (lambda m: lagro.fail({1: m.make["a"], 2: m.make}), 0),
}


@pytest.mark.parametrize(("statement", "supply"), WAYS.values(), ids=WAYS)
def test_each_way_to_point(m, statement, supply):
    before = printed(m)
    # At half the yield, both plants make 60 and only 90 arrive.
    assert cost(m, statement(m)) == (220 if supply is None else with_supply(supply))
    assert printed(m) == before


def test_they_mix_with_each_other_and_with_constraints_on_the_data(m):
    statements = lagro.fail(m.make), lagro.deviate(m.due, 0.2), lagro.deviate(m.cap, 0.5, 1)
    assert cost(m, *statements) == with_supply(30, 120)
    m.together = pyo.Constraint(expr=m.due <= 100 + (m.cap["a"] + m.cap["b"] - 90) / 2)
    backup = 470 / 49  # at which 120 due of 130, and 100 due of 90, cost the same
    assert cost(m, *statements[1:]) == 9 * backup + 120


def test_scenarios_go_in_and_come_out_in_the_data_s_own_values(m):
    problem = read(m, lagro.deviate(m.cap, down={"a": 1, "b": 0.5}, budget=1))
    result = lagro.solve(problem)
    assert result.worst_case == {"cap[a]": 0, "cap[b]": 60}
    assert result.worst_scenarios[0].scenario == {"cap[a]": 0}
    assert set(result.response) == {"short", "make[a]", "make[b]"}
    half = {"cap[b]": 30}
    assert lagro.evaluate(problem, {"backup": 0}, scenario=half).objective == 590
    with pytest.raises(lagro.InputError, match="outside the uncertainty set"):
        lagro.evaluate(problem, {"backup": 0}, scenario={"cap[a]": 20, "cap[b]": 30})
    assert lagro.solve(problem, start=result).choices["start"].endswith("the plan does")
    assert cost(m, lagro.deviate(m.cap, 0.5), scenarios=[{"cap[a]": 33}, {}]) == with_supply(93)


def test_loading_a_solution_leaves_deviating_parameters_alone(m):
    result = lagro.solve(read(m, lagro.deviate(m.due, 0.3), lagro.fail(m.make)))
    lagro.load_solution(m, result)
    assert (m.due.value, m.backup.value) == (100, pytest.approx(70))
    assert not read(m, lagro.deviate(m.due, 0.3)).warnings
    lagro.load_solution(m, result, parameters=True)
    assert "'due' is 130 and was 100" in read(m, lagro.deviate(m.due, 0.3)).warnings[0]


def test_a_loop_over_a_list_is_warned_of_its_drift(m):
    listed = [{"cap[a]": 0}, {"cap[b]": 10}]
    result = lagro.solve(read(m, m.cap, scenarios=listed))
    lagro.load_solution(m, result, parameters=False)
    assert cost(m, m.cap, scenarios=listed) == 460
    lagro.load_solution(m, result)
    assert "parameters=False" in read(m, m.cap, scenarios=listed).warnings[0]
    assert not read(m, m.cap, scenarios=[{"cap[a]": 0, "cap[b]": 60}]).warnings


def test_what_pyomo_would_fold_away_still_fails_or_keeps_its_place(m):
    m.make["a"].fix(60)
    assert cost(m, lagro.fail(m.make["a"])) == 460
    assert read(m, lagro.deviate(m.serve, 0.1)).nominal == {"serve": 100}
    m.make["b"].setlb(m.cap["b"] / 2)  # lapses if b fails, and else costs up to 33
    assert cost(m, lagro.fail(m.make["b"]), lagro.deviate(m.cap["b"], 0.1)) == 486.4


def test_data_that_cannot_move_stay_in_the_scenario(m):
    still = lagro.deviate(m.make, {"make[a] in serve": 0, "make[b] in serve": 0}, rows=m.serve)
    result = lagro.solve(read(m, still, lagro.deviate(m.cap, [0, 0.5])))
    assert (result.objective, result.worst_case["cap[a]"]) == (pytest.approx(190), 60)


def test_groups_of_rows(m):
    m.on = pyo.Var(bounds=(1, 1))
    for p in m.make:
        m.limit[p].set_value(m.make[p] <= 60 * m.on)
    for rows, supply in (({"both": m.limit}, 60), (dict(m.limit.items()), 90)):
        problem = lagro.from_model(m, [m.backup, m.on], lagro.deviate(m.on, 0.5, 1, rows=rows))
        assert lagro.solve(problem).objective == pytest.approx(with_supply(supply))
    assert problem.nominal == {"on in limit[a]": 60, "on in limit[b]": 60}


def test_each_side_of_a_range(m):
    m.band = pyo.Constraint(expr=(20, m.make["a"] + m.make["b"], 80))
    both = lagro.deviate(m.band, 0.5, of="upper"), lagro.deviate(m.band, 0.5, of="lower")
    assert cost(m, *both) == with_supply(40)
    assert read(m, *both).nominal == {"upper side of band": 80, "lower side of band": 20}


def test_a_side_that_loses_its_variables_does_not_limit_the_adversary(m):
    m.empty = pyo.Constraint(expr=0 * m.short <= 1)
    assert lagro.solve(read(m, lagro.deviate(m.empty, 2))).status == "infeasible"


def test_a_lost_line_is_freed_from_ohm_s_law():
    """Three equal lines run side by side. Any two share the load, so each needs half of it."""
    m = pyo.ConcreteModel()
    m.size, m.flow = pyo.Var(range(3), bounds=(0, 99)), pyo.Var(range(3))
    m.limit = pyo.Constraint(range(3), rule=lambda m, k: abs(m.flow[k]) <= m.size[k])
    m.ohm = pyo.Constraint([1, 2], rule=lambda m, k: m.flow[0] == m.flow[k])
    m.load_ = pyo.Constraint(expr=sum(m.flow[:]) == 12)
    m.cost = pyo.Objective(expr=m.size[0] + m.size[1] + 5 * m.size[2])
    freed = lagro.solve(lagro.from_model(m, m.size, lagro.fail(m.flow, freed_from=m.ohm)))
    assert freed.objective == pytest.approx(42)
    assert lagro.solve(lagro.from_model(m, m.size, lagro.fail(m.flow))).status == "infeasible"


WRONG = {
    "no amount": (lambda m: lagro.deviate(m.cap), "how far"),
    "a negative amount": (lambda m: lagro.deviate(m.cap, -1), "0 or more, not -1"),
    "a NaN budget": (lambda m: lagro.deviate(m.cap, 1, np.nan), "`budget` must be"),
    "too many amounts": (lambda m: lagro.deviate(m.cap, [1, 2, 3]), "3 amounts for 2"),
    "a missing amount": (lambda m: lagro.deviate(m.cap, {"a": 1}), r"no amount for 'cap\[b\]'"),
    "a bare variable": (lambda m: lagro.deviate(m.make, 1), r"'make\[a\]' is a variable"),
    "no such bound": (lambda m: lagro.deviate(m.short, 1, of="upper"), "no upper bound"),
    "no such kind": (lambda m: lagro.deviate(m.short, 1, of="uper"), "Did you mean 'upper'"),
    "no such name": (lambda m: lagro.deviate("limits", 1), "Did you mean 'limit'"),
    "a number": (lambda m: lagro.deviate(60, 1), "not the int '60'"),
    "nothing": (lambda m: lagro.deviate([], 1), "points at no data"),
    "twice": (lambda m: [lagro.deviate(m.cap, 1)] * 2, "uncertain twice"),
    "two groups": (lambda m: lagro.deviate({1: m.due, 2: m.due}, 1), "several groups"),
    "a curved cost": (lambda m: lagro.deviate(m.make, 1, rows=m.serve), "whole=True"),
    "a parameter fails": (lambda m: lagro.fail(m.cap), "no decision"),
    "an empty group": (lambda m: lagro.fail({"x": []}), "'x' of `fail` is empty"),
    "half a failure": (lambda m: lagro.fail(m.make, 1.5), "whole number"),
}


@pytest.mark.parametrize(("statement", "message"), WRONG.values(), ids=WRONG)
def test_a_wrong_statement_is_named(m, statement, message):
    with pytest.raises(lagro.InputError, match=message):
        read(m, statement(m))


def test_a_problem_prints_its_components(m):
    m.add_component("<b>", pyo.Constraint(expr=m.backup <= 150))
    problem = read(m, lagro.deviate(m.cap, 0.5, 1), lagro.fail(m.make))
    lines = [line.split() for line in str(problem).splitlines()]
    assert ["first", "stage", "backup", "1", "real,", "0", "to", "200"] in lines
    assert ["uncertain", "cap", "2", "nominal", "60"] in lines
    assert ["failed", "2", "binary"] in lines
    assert "#" not in str(problem)
    assert "&lt;b&gt;" in problem._repr_html_()
