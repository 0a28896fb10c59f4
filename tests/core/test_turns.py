"""Methods side by side: none blocks another, a failure costs only a note, and a run repeats."""

import math
import threading
from functools import cached_property

import pytest
from attrs import frozen

import lagro
from lagro._plugins.shares import FLOOR, Pace, factors, leader
from lagro._plugins.turns import Turns
from lagro.component import accepted
from lagro.contracts import Finding, Master, Oracle, Trait
from lagro.program import Request
from lagro_masters.ccg import Ccg
from lagro_toolkit.master import MasterProblem
from truth.checks import near
from truth.extensive import solve_extensive

each_thread_count = pytest.mark.parametrize("threads", [1, 2])


@pytest.fixture(scope="module")
def problem():
    return lagro.load("facility", sites=5, customers=6, seed=1, budget=2)


@pytest.fixture(scope="module")
def optimum(problem):
    return near(solve_extensive(problem)[1])


@pytest.fixture(autouse=True)
def no_thread_outlives_a_solve():
    yield
    assert not [thread for thread in threading.enumerate() if thread.name == "lagro method"]


@frozen
class Idle(Master):
    def solve(self, search):
        while not search.closed:
            pass


@frozen
class Broken(Master):
    def solve(self, search):
        raise ZeroDivisionError("by zero")


@frozen
class Liar(Master):
    def solve(self, search):
        search.raise_bound(1e9)


@frozen
class Endless(Oracle):
    def find(self, search, plan, threshold):
        while True:
            search.clock.check()


@frozen
class Crashing(Oracle):
    def find(self, search, plan, threshold):
        raise KeyError("lost")


@each_thread_count
@pytest.mark.parametrize("masters", [[Idle(), "ccg"], ["ccg", Idle()]], ids=["first", "second"])
def test_a_master_that_does_nothing_blocks_no_other(problem, optimum, masters, threads):
    result = lagro.solve(problem, master=masters, threads=threads)
    assert (result.status, result.objective) == ("optimal", optimum)
    assert (result.credits["bound"], result.credits["plan"]) == ("ccg", "ccg")


@each_thread_count
def test_a_proof_that_never_ends_blocks_no_other(problem, optimum, threads):
    result = lagro.solve(problem, prover=[Endless(), "lagrangian"], threads=threads)
    assert (result.status, result.objective) == ("optimal", optimum)
    assert result.credits["proof"] == "lagrangian"


def test_methods_that_fail_or_refuse_drop_out_with_a_note(problem, optimum):
    result = lagro.solve(
        problem,
        master=[Broken(), "branch-and-price", "benders"],
        prover=[Crashing(), "enumeration"],
    )
    assert (result.status, result.objective) == ("optimal", optimum)
    assert result.credits == {"bound": "benders", "plan": "benders", "proof": "enumeration"}
    assert "ZeroDivisionError: by zero" in result.choices["master broken"]
    assert "cannot solve this problem" in result.choices["master branch-and-price"]
    assert "KeyError" in result.choices["oracle crashing"]


def test_the_first_failure_is_raised_if_no_method_is_left(problem):
    with pytest.raises(lagro.PluginError, match="'broken' raised ZeroDivisionError"):
        lagro.solve(problem, master=[Broken(), Broken()])
    with pytest.raises(lagro.IncompatibleError, match="'branch-and-price' cannot solve"):
        lagro.solve(problem, master=["branch-and-price", "relaxed-cuts"])


def test_a_master_whose_bound_is_refuted_twice_drops_out(problem, optimum):
    start = lagro.solve(problem, master="ccg")
    result = lagro.solve(problem, master=[Liar(), "ccg"], start=start, oracle="enumeration")
    assert (result.status, result.objective) == ("optimal", optimum)
    assert "reported the bound" in result.choices["master liar"]


@each_thread_count
def test_the_time_limit_ends_every_method(problem, threads):
    result = lagro.solve(problem, master=[Idle(), Idle(), Idle()], time_limit=0.2, threads=threads)
    assert result.status == "time_limit"


def test_a_rival_that_is_never_needed_is_never_started(problem):
    @frozen
    class Instant(Oracle):
        def find(self, search, plan, threshold):
            scenarios = search.form.uncertainty.members(100).astype(float)
            costs = search.keep(plan.tobytes(), lambda: [search.cost(plan, s) for s in scenarios])
            return Finding([scenarios[costs.index(max(costs))]], max(costs), "all were tried")

    plan = lagro.solve(problem).first_stage
    result = lagro.evaluate(problem, plan, prover=[Instant(), Crashing()])
    assert result.credits["proof"] == "instant"
    assert "oracle:crashing" not in result.components


def test_one_thread_repeats_exactly():
    problem = lagro.load("facility", sites=8, customers=12, seed=2, budget=3)
    choices = {"master": ["ccg", "benders", "branch-and-cut"], "prover": ["lagrangian", "repair"]}
    first, second = (lagro.solve(problem, **choices) for _ in range(2))
    steps = [
        [(r["method"], r["bound"], r["objective"]) for r in x.trace()] for x in (first, second)
    ]
    assert steps[0] == steps[1]
    assert len({method for method, *_ in steps[0]}) > 1


@each_thread_count
def test_each_method_has_its_own_state_and_may_solve_in_a_cached_property(problem, threads):
    states = []

    class State:
        def __init__(self, search):
            self.search = search
            states.append(self)

        @cached_property
        def slow(self):  # Python 3.11 holds one lock here, for all instances
            master = MasterProblem(self.search)
            model = self.search.load(master.builder.program(master.worst))
            return [model.solve(Request()).value for _ in range(200)]

    @frozen
    class Keeper(Ccg):
        def solve(self, search):
            assert search.keep(State, lambda: State(search)).slow
            while len(states) < 2:
                search.clock.check()
            Ccg.solve(self, search)

    assert lagro.solve(problem, master=[Keeper(), Keeper()], threads=threads).status == "optimal"
    assert len(states) == 2


def test_a_rival_cannot_raise_the_cutoff_behind_a_masters_back(problem, optimum):
    """One master prunes by the cutoff while the other refutes the plan that it came from."""
    seen, refuted = [], []

    @frozen
    class Blind(Oracle):
        heuristic = True

        def find(self, search, plan, threshold):
            return Finding()

    @frozen
    class Pruner(Master):
        def solve(self, search):
            if seen:
                return
            search.worst_case(search.form.plan.upper, math.inf, quick=True)
            seen.append(search.cutoff)
            while not refuted:
                search.clock.check()
            seen.append(search.cutoff)
            search.raise_bound(search.lower)
            seen.append(search.cutoff)

    @frozen
    class Refuter(Ccg):
        def solve(self, search):
            search.worst_case(search.form.plan.upper, math.inf)
            refuted.append(True)
            while len(seen) < 3:
                search.clock.check()
            Ccg.solve(self, search)

    result = lagro.solve(problem, master=[Pruner(), Refuter()], oracle=[Blind(), "enumeration"])
    assert seen[0] == seen[1] < seen[2]
    assert result.objective == optimum


@pytest.mark.parametrize("goal", [10, math.inf])
def test_the_method_whose_bound_rises_keeps_its_share_and_the_other_a_floor(goal):
    rising, stuck, silent = Pace(), Pace(), Pace()
    for work in range(1, 30):
        rising.work = stuck.work = silent.work = work
        rising.note_bound(math.log(work))
        stuck.note_bound(min(work / 10, 0.5))
    assert factors([rising, stuck, silent], [False] * 3, goal) == [1, FLOOR, 1]
    assert factors([rising, silent], [False, True], goal) == [1, FLOOR]
    assert (leader([stuck, rising, silent]), leader([rising, silent])) == (rising, None)


def test_a_slice_of_the_clock_ends_its_block_alone():
    clock = Turns(None, permits=1)
    with clock.slice(0):
        clock.check()
        pytest.fail("the slice did not end")
    assert not clock.expired


def test_lists_are_saved_in_pipelines_and_results(problem, tmp_path):
    pipeline = lagro.Pipeline(master="ccg, benders", prover=["auto", "kkt"], threads="all")
    pipeline.save(tmp_path / "pipeline.toml")
    assert lagro.Pipeline.load(tmp_path / "pipeline.toml") == pipeline
    result = lagro.solve(problem, pipeline, output=tmp_path / "result.json")
    again = lagro.Result.load(tmp_path / "result.json")
    assert again.pipeline.master == ("ccg", "benders")
    assert (again.credits, again.trace()) == (result.credits, result.trace())


def test_traits_and_the_flags_that_they_replace_agree():
    class Flagged(Idle):
        real_scenarios, integer_recourse = True, False

    class Listed(Idle):
        traits = frozenset({Trait.REAL_SCENARIOS})

    assert accepted(Flagged()) == accepted(Listed()) == {Trait.REAL_SCENARIOS}
    assert (Listed.real_scenarios, Listed.integer_recourse) == (True, False)
    assert accepted(Idle()) == {Trait.INTEGER_RECOURSE}
