"""Sets that depend on the plan: what is reported, what is warned of, and what is refused."""

import math

import pytest
from attrs import evolve

import lagro
from truth.checks import near
from truth.sets import SetBuilder, brute_force

INF = math.inf


def roads(cuts=(-INF, 1)):
    """Guard one of two roads, of lengths 1 and 10. A cut adds 100."""
    b = SetBuilder()
    for r, length in enumerate((1, 10)):
        b.guard({b.parameter(f"cut{r}"): 1, b.plan(f"guard{r}", 0): 1}, upper=1)
        b.cost[f"cut{r}*{b.recourse(f'use{r}', length)}"] = 100
    b.row({"guard0": 1, "guard1": 1}, upper=1)
    b.row({"cut0": 1, "cut1": 1}, *cuts)
    b.row({"use0": 1, "use1": 1}, 1, 1)
    return b


def test_the_worst_cases_are_those_after_the_guards():
    problem = roads().problem()
    result = lagro.solve(problem)
    assert (result.objective, result.first_stage) == (near(1), {"guard0": 1, "guard1": 0})
    assert (result.worst_case["cut0"], result.warnings) == (0, ())
    assert list(result.response) == ["use0", "use1"]
    assert lagro.solve(problem, start=result).choices["start"].endswith("the plan does")
    other = {"guard0": 0, "guard1": 1}
    ranked = lagro.evaluate(problem, other, top=3).worst_scenarios
    assert [(each.scenario, each.cost) for each in ranked] == [
        ({"cut0": 1}, near(10)),
        ({}, near(1)),
    ]
    with pytest.raises(lagro.InputError, match="cut1=1 is outside"):
        lagro.evaluate(problem, other, scenario={"cut1": 1})


def test_an_undeclared_guard_keeps_its_meaning_and_is_warned_of():
    result = lagro.solve(evolve(roads().problem(), uncertainty_set=()))
    assert result.objective == near(10)
    (warning,) = result.warnings
    assert "'row[0]' must hold in every scenario, so it forces 'guard0' to 0" in warning
    assert "`uncertainty_set=`" in warning


@pytest.mark.parametrize(
    ("terms", "upper", "warns"),
    [
        ({"a*x": 1}, 0, True),
        ({"a": 1, "x": -1}, 0, True),
        ({"a": 1, "b": 1, "x": 2}, 2, True),
        ({"a": 1, "b": 1, "x": 1}, 2, False),  # the budget lets only one happen
        ({"a": 20, "size": -1}, -100, False),
        ({"a": 0.5, "x": 1}, 0.7, False),  # which no scenario is to blame for
    ],
)
def test_only_a_forced_decision_is_warned_of(terms, upper, warns):
    b = SetBuilder()
    b.row({b.parameter("a"): 1, b.parameter("b"): 1}, upper=1)
    b.plan("x", 1), b.plan("size", 1, 0, INF, False)
    b.row(terms, upper=upper)
    assert bool(lagro.solve(b.problem()).warnings) == warns


@pytest.mark.parametrize("negated", [False, True])
def test_flows_in_a_network_with_cycles_need_no_bounds(negated):
    b, arcs = SetBuilder(), {"sa": 1, "at": 1, "sb": 2, "bt": 4, "ab": 1, "ba": 1}
    for arc, length in arcs.items():
        b.recourse(arc, length)
    for arc in ("sa", "at"):
        hit, guard = b.parameter(f"hit_{arc}"), b.plan(f"guard_{arc}", 1.5)
        b.cost |= {f"{hit}*{arc}": 9, f"{hit}*{guard}*{arc}": -9}
    b.row({"hit_sa": 1, "hit_at": 1}, upper=1)
    for node, supply in zip("sabt", (3, 0, 0, -3), strict=True):
        sign = -1 if negated and node == "t" else 1
        balance = {arc: sign * (1 if arc[0] == node else -1) for arc in arcs if node in arc}
        b.row(balance, sign * supply, sign * supply)
    assert lagro.solve(b.problem()).objective == near(9) == brute_force(b.problem())


def test_from_matrices_takes_both_forms():
    common = {
        "cost": [0, 0, 1, 10],
        "names": ["guard", "cut", "short", "long"],
        "first_stage": ["guard"],
        "uncertain": ["cut"],
        "integrality": [1, 1, 0, 0],
        "bounds": (0, 1),
    }
    trip, delay = ([0, 0, 1, 1], 1, 1), (None, "cut", "short", 100)
    safe = [trip, ([1, 1, 0, 0], None, 1)]
    for problem in (
        lagro.from_matrices(constraints=safe, uncertainty_set=[1], products=[delay], **common),
        lagro.from_matrices(
            constraints=trip, products=[delay, (None, "cut", "guard", "short", -100)], **common
        ),
    ):
        assert lagro.solve(problem).objective == near(1)


@pytest.mark.parametrize(
    ("terms", "upper", "message"),
    [
        ({"cut0": 1, "cut1": 1, "guard0": 1}, 2, "depend on the plan in a way"),
        ({"size": 1, "guard0": 0.5}, 1, "depend on the plan in a way"),
        ({"cut0": 1, "effort": 1}, 1, "depend on the plan in a way"),
        ({"cut0": 1, "guard0": 2}, 1, "every plan must leave some scenario"),
        ({"cut0": 1, "use0": 1}, 1, "holds 'use0', which is decided after"),
        ({"guard0": 1}, 1, "has no uncertain variable"),
    ],
)
def test_other_dependence_is_refused_by_name(terms, upper, message):
    b = roads(cuts=(-INF, 2))
    b.uncertain("size"), b.plan("effort", 1, integer=False)
    b.guard(terms, upper=upper)
    with pytest.raises(lagro.InputError, match=rf"'row\[5\]'.*{message}"):
        lagro.solve(b.problem())


def test_a_budget_that_must_be_spent_is_refused():
    with pytest.raises(
        lagro.InputError, match=r"hold 'cut0' at 0, but .*'row\[3\]'.*changes the set"
    ):
        lagro.solve(roads(cuts=(1, 1)).problem())


def test_a_list_must_hold_each_scenario_less_a_guarded_event():
    problem = roads().problem()
    assert lagro.solve(evolve(problem, scenarios=[[1, 0], [0, 1], [0, 0]])).objective == near(1)
    with pytest.raises(lagro.InputError, match="the list of scenarios"):
        lagro.solve(evolve(problem, scenarios=[[1, 0], [0, 1]]))


def test_a_guarded_variable_with_no_bound_is_refused():
    b = roads()
    b.cost[f"cut0*{b.recourse('spill', 1, -INF)}"] = 1
    with pytest.raises(lagro.InputError, match="'spill', which needs finite bounds"):
        lagro.solve(b.problem())
