"""Explanations, warm starts, limits and repeatability."""

import math
import signal

import pytest
from attrs import evolve

import lagro
from lagro.contracts import Finding, Oracle
from lagro.plugins import registry
from lagro.testing.builder import ProblemBuilder
from lagro.testing.cases import CASES, crowded
from lagro.testing.restricted import RestrictedBackend
from truth.checks import GAP, ROUNDS, assert_right, known, near
from truth.extensive import solve_extensive, worst_case

SUPPLY = CASES["supply"].problem
LARGE_SET_PATH = {"oracle": "local-search,lagrangian", "prover": "farkas", **ROUNDS}


@pytest.fixture(scope="module")
def solved():
    return lagro.solve(SUPPLY)


@pytest.fixture
def s():
    """A model with the parameters a and b."""
    model = ProblemBuilder()
    model.parameter("a")
    model.parameter("b")
    return model


@pytest.mark.parametrize("name", ["opposite_demands", "supply_too_short", "odd_load"])
def test_a_conflict_has_no_scenario_to_spare(name, backend):
    problem = CASES[name].problem
    result = lagro.solve(problem, backend=backend)
    assert_right(result, problem, "infeasible", math.inf)
    assert result.conflict
    for spared in result.conflict:
        rest = [scenario for scenario in result.conflict if scenario != spared]
        assert not rest or solve_extensive(problem, among=rest)[0] == "optimal"


@pytest.mark.parametrize(("name", "says"), [("x", "X is empty"), ("a", "Ξ is empty")])
def test_an_empty_set_is_named(s, name, says, backend):
    s.row({s.plan("x", 1): 1, s.recourse("y", 1): 1, "b": -1}, lower=0)
    s.row({name: 1}, 0.2, 0.8)
    result = lagro.solve(s.problem(), backend=backend)
    assert (result.status, result.objective, result.conflict) == ("infeasible", math.inf, ())
    assert says in result.message


@pytest.mark.parametrize("maximise", [False, True])
@pytest.mark.parametrize("integer", [False, True])
def test_an_unbounded_problem_names_its_ray(s, maximise, integer, backend):
    sold, made = s.plan("sold", -3, 0, math.inf, integer), s.recourse("made", 1, integer=integer)
    s.row({made: 1, sold: -2, "a": -1}, lower=0)
    s.plan("idle", 1)
    result = lagro.solve(s.problem(maximise=maximise), backend=backend)
    assert (result.status, result.objective) == ("unbounded", math.inf if maximise else -math.inf)
    assert set(result.ray) == {"sold", "made"}
    assert 2 * result.ray["sold"] - 1e-6 <= result.ray["made"] < 3 * result.ray["sold"]
    assert "sold" in result.message
    assert "idle" not in result.message


def test_a_ray_that_one_scenario_stops_proves_nothing(s, backend):
    s.row({s.plan("x", -1, 0, math.inf, False): 1, s.recourse("y", 0): -1}, upper=1e6)
    s.row({"b*y": 1}, upper=0)
    assert lagro.solve(s.problem(), backend=backend).objective == pytest.approx(-1e6)


def test_scenarios_with_different_rays_have_a_finite_worst_case(s, backend):
    s.plan("x", 1, -math.inf, math.inf, False)
    s.cost["a*x"] = -2
    assert_right(lagro.solve(s.problem(), backend=backend), s.problem(), "optimal", 0)


def test_a_ray_with_no_surviving_plan_is_infeasible(s, backend):
    s.plan("x", -1, 0, math.inf, False)
    s.row({s.recourse("y", 1, 0, 1): 1, "a": -1, "b": -1}, lower=0)
    assert_right(lagro.solve(s.problem(), backend=backend), s.problem(), "infeasible", math.inf)


def test_a_start_from_the_optimum_saves_iterations():
    cold = lagro.solve(SUPPLY, master="ccg")
    warm = lagro.solve(SUPPLY, master="ccg", gap=GAP, start=cold)
    assert_right(warm, SUPPLY, "optimal", 11)
    assert warm.iterations < cold.iterations


@pytest.mark.parametrize(
    "spoiled",
    [
        {"objective": -5.0, "bound": 99.0},
        {"scenarios": ({"a": 1, "b": 1, "c": 1}, {"z": 1}, {"a": 0.5})},
        {"first_stage": {"open_a": 0.5, "open_b": 0.5, "open_c": 0}},
        {"first_stage": {"open_a": 0, "open_b": 0, "open_c": 0}},
        {"first_stage": {"other": 1}},
    ],
)
def test_a_start_is_not_trusted(spoiled, solved):
    start = evolve(solved, **spoiled)
    assert_right(lagro.solve(SUPPLY, gap=GAP, start=start), SUPPLY, "optimal", 11)


@pytest.mark.sample(1)
@pytest.mark.parametrize("seed", [3, 8, 13])
def test_a_start_from_a_related_problem(seed):
    start = lagro.solve(known(seed + 15)[0])  # of the same family
    problem, *truth = known(seed)
    assert_right(lagro.solve(problem, gap=GAP, start=start), problem, *truth)


def test_no_time_at_all(backend):
    result = lagro.solve(SUPPLY, backend=backend, time_limit=0)
    assert (result.status, result.objective, result.bound) == ("time_limit", math.inf, -math.inf)
    assert (result.first_stage, result.certificate) == ({}, None)


@pytest.mark.sample(1)
@pytest.mark.parametrize(("seed", "integer"), [(3, False), (9, False), (13, True)])
def test_a_solve_that_is_stopped_anywhere_stays_honest_and_resumes(seed, integer, backend):
    problem, status, optimum = known(seed, integer)
    sense, solver = -1 if problem.maximise else 1, registry().create("backend", backend)
    whole = RestrictedBackend(solver)
    lagro.solve(problem, backend=whole, **LARGE_SET_PATH)
    for solves in range(1, whole.solves - 1, whole.solves // 5):
        result = lagro.solve(
            problem, backend=RestrictedBackend(solver, stop_at=solves), **LARGE_SET_PATH
        )
        if result.status == status == "infeasible":  # proved, and stopped while it was explained
            break
        assert (result.status, result.certificate) == ("interrupted", None)
        assert sense * result.bound <= sense * optimum + 1e-5
        if result.objective_proved:
            assert result.objective == near(worst_case(problem, result.first_stage))
    resumed = lagro.solve(problem, backend=backend, gap=GAP, start=result)
    assert_right(resumed, problem, status, optimum)


def test_a_proof_that_runs_out_of_time_leaves_the_plan_marked():
    class Endless(Oracle):
        def find(self, search, plan, threshold):
            search.clock.extend(0)
            search.clock.check()
            return Finding()

    result = lagro.solve(SUPPLY, oracle="local-search", prover=Endless())
    assert (result.status, result.objective_proved, result.gap) == ("time_limit", False, math.inf)
    assert result.objective <= worst_case(SUPPLY, result.first_stage) + 1e-6
    assert "worse scenario may exist" in result.message


def test_ctrl_c_returns_a_plan(backend):
    pressed = []

    def press(progress):
        if progress.iterations >= 2 and not pressed:
            pressed.append(signal.raise_signal(signal.SIGINT))

    handler = signal.getsignal(signal.SIGINT)
    result = lagro.solve(crowded(), master="ccg", backend=backend, observers=[press])
    assert result.status == "interrupted"
    assert result.first_stage
    assert result.bound <= result.objective
    assert signal.getsignal(signal.SIGINT) is handler


@pytest.mark.sample(1)
@pytest.mark.parametrize(("seed", "integer"), [(3, False), (8, False), (10, False), (13, True)])
def test_a_result_holds_the_pipeline_that_repeats_it(seed, integer, backend):
    def trace(result):
        bounds = [(step.objective, step.bound) for step in result.history]
        return result.first_stage, result.scenarios, bounds

    problem, *_ = known(seed, integer)
    result = lagro.solve(problem, backend=backend, **LARGE_SET_PATH)
    assert trace(lagro.solve(problem, result.pipeline)) == trace(result)


@pytest.mark.sample(2)
@pytest.mark.parametrize("seed", [3, 8, 13, 18])
def test_a_wide_gap_is_kept(seed, backend):
    problem, _, optimum = known(seed)
    result = lagro.solve(problem, backend=backend, gap=0.2)
    assert (result.status, result.gap <= 0.2) == ("optimal", True)
    assert result.objective == near(worst_case(problem, result.first_stage))
    low, high = sorted([result.bound, result.objective])
    assert low - 1e-5 <= optimum <= high + 1e-5
