"""What a researcher sets and sees: the trace, limits on rounds and gaps, seeds and starts."""

import pytest

import lagro
from truth.checks import near
from truth.extensive import solve_extensive


@pytest.fixture(scope="module")
def problem():
    return lagro.load("facility", sites=7, customers=12, seed=2, budget=2)


@pytest.fixture(scope="module")
def solved(problem):
    result = lagro.solve(problem, master="benders", oracle="enumeration")
    assert result.objective == near(solve_extensive(problem)[1])
    assert result.iterations > 3
    return result


def test_the_trace_has_a_row_a_round_between_true_bounds(solved):
    trace = solved.trace()
    assert [row["round"] for row in trace] == list(range(1, solved.iterations + 1))
    assert set(trace[0]) == {"round", "seconds", "bound", "objective", "worst_case_bound", "method"}
    assert {row["method"] for row in trace} == {"benders"}
    assert all(row["bound"] <= solved.objective <= row["worst_case_bound"] for row in trace)
    assert (trace[-1]["bound"], trace[-1]["objective"]) == (solved.bound, solved.objective)
    assert trace[0]["bound"] < solved.bound


@pytest.mark.parametrize("master", ["benders", "auto", ["ccg", "benders"]])
def test_max_rounds(problem, solved, master):
    result = lagro.solve(problem, master=master, max_rounds=1)
    assert (result.status, result.iterations) == ("interrupted", 1)
    assert "max_rounds=1" in result.message
    assert result.bound <= solved.objective <= result.worst_case_bound


def test_an_absolute_gap_ends_a_solve_sooner(problem, solved):
    allowed = 0.3 * solved.objective
    result = lagro.solve(problem, solved.pipeline, absolute_gap=allowed)
    assert result.status == "optimal"
    assert 1e-3 * allowed < result.worst_case_bound - result.bound <= allowed
    assert result.iterations < solved.iterations


def test_an_observer_sees_the_plan_and_may_stop(problem):
    seen = []

    def observer(progress):
        if progress.plan is not None:
            seen.append(progress)
            raise lagro.Stop

    result = lagro.solve(problem, master="benders", observers=[observer])
    assert result.status == "interrupted"
    cost = lagro.evaluate(problem, seen[0].plan, scenario=seen[0].scenario).objective
    assert cost == near(seen[0].objective)
    assert all(row.plan is None for row in result.history)


def test_a_plain_plan_is_a_start(problem, solved):
    result = lagro.solve(problem, master="benders", start=dict(solved.first_stage))
    assert (result.objective, result.credits["plan"]) == (near(solved.objective), "start")
    with pytest.raises(lagro.InputError, match="nowhere"):
        lagro.solve(problem, start={**solved.first_stage, "nowhere": 1})


def test_a_seed_reaches_the_methods(problem):
    draws = []

    class Drawing(lagro.contracts.Oracle):
        heuristic = True

        def find(self, search, plan, threshold):
            draws.append(search.random.random())
            return lagro.contracts.Finding()

    plan = lagro.solve(problem).first_stage
    firsts = []
    for seed in (3, 4, 3):
        draws.clear()
        assert lagro.evaluate(problem, plan, oracle=Drawing(), seed=seed).pipeline.seed == seed
        firsts.append(draws[0])
    assert firsts[0] == firsts[2] != firsts[1]


def test_presolve_takes_a_list_of_steps(problem, solved):
    result = lagro.solve(problem, presolve=["bounds"])
    steps = {key for key in result.components if key.startswith("presolve:")}
    assert "presolve:bounds" in steps
    assert "presolve:probing" not in steps
    assert result.objective == near(solved.objective)
    with pytest.raises(lagro.InputError, match="Did you mean 'bounds'"):
        lagro.solve(problem, presolve=["bonds"])


@pytest.mark.parametrize(
    "setting",
    [{"seed": -1}, {"max_rounds": 1.5}, {"absolute_gap": -1}, {"threads": "some"}, {"master": []}],
)
def test_bad_settings_are_refused_by_name(setting):
    with pytest.raises(lagro.InputError, match=f"{next(iter(setting))} must be"):
        lagro.Pipeline(**setting)
