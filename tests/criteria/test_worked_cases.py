"""Values that can be worked by hand, every status, and what is refused."""

import math

import pyomo.environ as pyo
import pytest

import lagro
from lagro.testing.builder import ProblemBuilder
from lagro.testing.restricted import RestrictedBackend
from lagro_backends import Auto
from lagro_criteria import Cvar, Mean, Moments, Regret, Reweighted, Wasserstein

DAYS = [{"demand": demand} for demand in (2, 4, 6, 8)]


def newsvendor(maximise=False, most_rushed=math.inf, listed=None):
    """Stock at 2 a unit, meet a demand of 0 to 10, and rush in what is short at 5."""
    s = ProblemBuilder()
    s.plan("stock", 2, upper=math.inf, integer=False)
    s.uncertain("demand", 0, 10)
    s.recourse("rush", 5, upper=most_rushed)
    s.row({"stock": 1, "rush": 1, "demand": -1}, lower=0)
    s.scenarios = listed
    return s.problem(maximise=maximise)


@pytest.mark.sample(6)
@pytest.mark.parametrize("master", ["sample-copies", "sample-cuts"])
@pytest.mark.parametrize(
    ("criterion", "stock", "value"),
    [
        (Mean(), 6, 14.5),
        (Mean(worst_weight=0.5), 10, 20),
        (Mean(worst_at_most=22), 28 / 3, 56 / 3),
        (Cvar(0.5), 8, 16),
        (Cvar(1), 8, 16),
        (Reweighted(total=0.2), 6, 15.5),
        (Wasserstein(0), 6, 14.5),
        (Wasserstein(0.2), 6, 15.5),
        (Wasserstein(0.1, scales={"demand": 2}), 6, 15.5),
        (Moments({"demand": 3}), 0, 15),
        (Moments({"demand": 5}, deviation={"demand": 2}), 5, 15),
        (Regret(), 6, 12),
    ],
    ids=str,
)
def test_the_newsvendor(criterion, stock, value, master):
    result = lagro.solve(newsvendor(), criterion=criterion, samples=DAYS, master=master, gap=1e-6)
    assert (result.status, result.credits["plan"]) == ("optimal", master)
    assert result.first_stage["stock"] == pytest.approx(stock, abs=1e-3)
    assert [result.objective, result.bound, result.worst_case_bound] == pytest.approx(
        [value] * 3, 1e-5
    )


def test_a_maximiser_gets_values_and_gives_a_cap_in_its_own_sense():
    problem = newsvendor(maximise=True)
    capped = lagro.solve(problem, criterion=Mean(worst_at_most=-22), samples=DAYS)
    assert capped.objective == pytest.approx(-56 / 3, 1e-4)
    assert lagro.solve(problem, criterion="regret").objective == pytest.approx(-12, 1e-4)


@pytest.mark.sample(1)
@pytest.mark.parametrize("money", [1e-6, 1e7])
@pytest.mark.parametrize("unit", [1e-9, 1e-4, 1e8])
def test_units_change_nothing(unit, money):
    s = ProblemBuilder()
    s.plan("stock", 2 * money, upper=math.inf, integer=False)
    s.recourse("rush", 5 * money)
    s.row({"stock": 1, "rush": 1, s.uncertain("demand", 0, 10 * unit): -1 / unit}, lower=0)
    days = [{"demand": day["demand"] * unit} for day in DAYS]
    moments = Moments({"demand": 5 * unit}, {"demand": 2 * unit})
    for criterion, value in (Wasserstein(0.2 * unit), 15.5), (moments, 15), (Regret(), 12):
        result = lagro.solve(s.problem(), criterion=criterion, samples=days)
        assert (result.status, result.objective) == ("optimal", pytest.approx(value * money, 2e-4))


def test_a_variable_that_only_describes_the_set_may_have_a_moment():
    """`size ≥ |move|` with a mean size of 1 leaves the adversary free to make the moves 1."""
    s = ProblemBuilder()
    move, size = s.uncertain("move", -2, 2), s.uncertain("size", 0, 2)
    for sign in (1, -1):
        s.row({size: 1, move: sign}, lower=0)
    s.row({s.recourse("fix", 3): 1, move: -1}, lower=0)
    for means, value in ({size: 1}, 3), ({size: (1.5, 2), move: -2}, 0), ({size: 2, move: 0}, 3):
        assert lagro.solve(s.problem(), criterion=Moments(means)).objective == pytest.approx(value)


def test_a_guard_that_disarms_a_failure():
    """A cut road takes 11 and not 1. Guarding it costs 3, and pays once cuts are likely enough."""
    s = ProblemBuilder()
    s.plan("guard", 3)
    s.recourse("use", 1, lower=1, upper=2)
    s.cost |= {f"{s.parameter('cut')}*use": 10, "cut*guard*use": -10}
    for radius, value in (0.1, 2), (0.5, 4):
        result = lagro.solve(s.problem(), criterion=Wasserstein(radius))
        assert result.objective == pytest.approx(value)


def test_a_worst_distribution_that_no_scenario_attains():
    """A demand of 2 takes one truck. Half of the days are moved to just above 3, and take two."""
    s = ProblemBuilder()
    s.uncertain("demand", 0, 10)
    s.recourse("trucks", 4, upper=5, integer=True)
    s.row({"trucks": 3, "demand": -1}, lower=0)
    result = lagro.solve(s.problem(), criterion=Wasserstein(0.5), samples=DAYS[:1])
    assert (result.status, result.objective) == ("optimal", pytest.approx(6, 1e-4))
    assert result.worst_case["demand"] == pytest.approx(3, 1e-4)


def test_evaluate_gives_the_value_and_a_file_keeps_the_distribution(tmp_path):
    criterion = Moments({"demand": (1, 3)})
    result = lagro.evaluate(newsvendor(), {"stock": 4}, criterion=criterion)
    result.save(tmp_path / "result.json")
    for each in (result, lagro.Result.load(tmp_path / "result.json")):
        assert (each.status, each.objective) == ("optimal", pytest.approx(17))
        assert each.criterion == {
            "name": "moments",
            "options": {"mean": {"demand": [1, 3]}},
            "samples": 0,
        }
        assert [(d.scenario, d.probability, d.cost) for d in each.distribution] == [
            ({"demand": 10}, pytest.approx(0.3), pytest.approx(38)),
            ({}, pytest.approx(0.7), pytest.approx(8)),
        ]
        assert each.response == {"rush": pytest.approx(6)}


def test_a_plan_survives_the_whole_set_and_a_sample_of_no_weight():
    problem = newsvendor(most_rushed=1)
    assert lagro.solve(problem, criterion="mean", samples=DAYS).objective == pytest.approx(18)
    days = [*DAYS, {"demand": 13}]
    for criterion in (Mean(), Wasserstein(0.1)):
        result = lagro.solve(problem, criterion=criterion, samples=days, weights=[1, 1, 1, 1, 0])
        assert result.objective == pytest.approx(24)
    broken = lagro.evaluate(problem, {"stock": 8}, criterion="mean", samples=DAYS)
    assert (broken.status, broken.objective) == ("infeasible", math.inf)
    assert broken.worst_case["demand"] > 9


def test_a_cap_that_cannot_be_kept():
    criterion = Mean(worst_at_most=19)
    for result in (
        lagro.solve(newsvendor(), criterion=criterion, samples=DAYS),
        lagro.evaluate(newsvendor(), {"stock": 10}, criterion=criterion, samples=DAYS),
    ):
        assert (result.status, result.objective) == ("infeasible", math.inf)
        assert "cap" in result.message


@pytest.mark.parametrize(
    ("criterion", "value"),
    [
        (Mean(), -math.inf),
        (Mean(worst_weight=0.6), 0),
        (Mean(worst_at_most=3), -3),
        (Wasserstein(0.4), -math.inf),
        (Wasserstein(0.6), 0),
    ],
    ids=str,
)
def test_a_bet_without_a_limit(criterion, value):
    """A unit wins 1/2 in the one sample, and loses as much at the other end of the set."""
    s = ProblemBuilder()
    s.plan("bet", -0.5, upper=math.inf, integer=False)
    s.cost[f"{s.uncertain('loss')}*bet"] = 1
    result = lagro.solve(s.problem(), criterion=criterion)
    assert result.status == ("unbounded" if value == -math.inf else "optimal")
    assert result.objective == pytest.approx(value, abs=1e-3)


def test_an_empty_set_is_infeasible():
    s = ProblemBuilder()
    s.row({s.parameter("a"): 1}, lower=2)
    s.recourse("y", 1)
    for criterion in (Mean(), Wasserstein(1)):
        assert "is empty" in lagro.solve(s.problem(), criterion=criterion).message


def test_deviating_data_are_sampled_and_measured_in_their_own_units():
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(initialize=5, mutable=True)
    m.stock, m.rush = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.serve = pyo.Constraint(expr=m.stock + m.rush >= m.demand)
    m.cost = pyo.Objective(expr=2 * m.stock + 5 * m.rush)
    problem = lagro.from_model(m, [m.stock], [lagro.deviate(m.demand, by=1.0, budget=1)])
    assert lagro.solve(problem, criterion="mean").objective == pytest.approx(10)
    result = lagro.solve(problem, criterion=Wasserstein(0.2), samples=DAYS)
    assert result.objective == pytest.approx(15.5, 1e-4)
    assert {name for each in result.distribution for name in each.scenario} == {"demand"}


@pytest.mark.sample(1)
@pytest.mark.parametrize("criterion", [Mean(0.3), Wasserstein(0.2)], ids=str)
def test_bounds_are_true_wherever_the_clock_expires(criterion):
    problem = lagro.load("facility", sites=4, customers=4, budget=2, seed=1)
    choices = {"criterion": criterion, "samples": [{}, {problem.names(1)[0]: 1}]}
    whole = RestrictedBackend(Auto())
    optimum = lagro.solve(problem, backend=whole, gap=1e-7, **choices).objective
    for solves in range(1, whole.solves, whole.solves // 4):
        result = lagro.solve(problem, backend=RestrictedBackend(Auto(), stop_at=solves), **choices)
        assert result.bound <= optimum * (1 + 1e-6)
        assert result.worst_case_bound >= optimum * (1 - 1e-6)
    assert lagro.solve(problem, time_limit=0, **choices).status == "time_limit"


def test_a_start_brings_no_sample_of_an_earlier_solve():
    problem = newsvendor(most_rushed=1)
    earlier = lagro.solve(problem, criterion="mean", samples=[{"demand": 13}])
    result = lagro.solve(problem, criterion="mean", samples=DAYS, start=earlier)
    assert result.objective == pytest.approx(18)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"criterion": Wasserstein(0.9), "samples": [{"demand": 11}]}, "within the radius 0.9"),
        ({"criterion": Moments({"demand": (11, None)})}, "No distribution"),
        ({"criterion": Moments({"demnd": 1})}, "Did you mean 'demand'"),
        ({"criterion": Moments({"demand": (2, 1)})}, "from low to high"),
        ({"criterion": Moments(deviation={"demand": (1, 2)})}, "an upper bound"),
        ({"criterion": Wasserstein(1, scales={"demand": 0})}, "above 0"),
        ({"criterion": Wasserstein(1, distances=[[0]])}, "a list of scenarios"),
        ({"criterion": "wasserstein"}, "needs the option 'radius'"),
        ({"criterion": "cvar", "options": {"cvar": {"level": "95"}}}, "from 0 to 1"),
        ({"criterion": "reweighted"}, "'total', 'each'"),
        ({"criterion": "median"}, "Unknown criterion"),
        ({"criterion": Mean}, "a name or an instance"),
        ({"samples": DAYS}, "takes no samples"),
        ({"criterion": "mean", "weights": [1]}, "no samples"),
        ({"criterion": "mean", "samples": DAYS, "weights": [1]}, "4 samples, but 1 weights"),
        ({"criterion": "mean", "samples": DAYS, "weights": [1, -1, 1, 1]}, r"weights\[1\]"),
        ({"criterion": "mean", "samples": [{"demand": "x"}]}, r"samples\[0\] sets 'demand'"),
    ],
)
def test_bad_input_is_refused_by_name(arguments, words):
    with pytest.raises(lagro.InputError, match=words):
        lagro.solve(newsvendor(), **arguments)


def test_a_radius_that_just_reaches_the_set():
    for problem in (newsvendor(), newsvendor(listed=[[0], [10], [10]])):
        result = lagro.solve(problem, criterion=Wasserstein(1), samples=[{"demand": 11}])
        assert result.objective == pytest.approx(20)


def test_what_cannot_be_proved_is_refused():
    s = ProblemBuilder()
    s.cost[f"{s.uncertain('price')}*{s.recourse('buy', 1, lower=1, upper=2)}"] = 1
    with pytest.raises(lagro.InputError, match="'price' multiplies the continuous variable 'buy'"):
        lagro.solve(s.problem(), criterion="regret")
    s.parameter("hit")
    with pytest.raises(lagro.InputError, match=r"samples\[0\] sets 'hit' to 0.5"):
        lagro.solve(s.problem(), criterion="mean", samples=[{"hit": 0.5}])
    s.guard({"hit": 1, s.plan("guard", 1): 1}, upper=1)
    with pytest.raises(lagro.InputError, match="does not depend on the plan"):
        lagro.solve(s.problem(), criterion="mean")
