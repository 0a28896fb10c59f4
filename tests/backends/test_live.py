"""What `LiveModel` makes of an engine's answers, and the guards around solvers."""

import math
import threading

import numpy as np
import pytest
from attrs import evolve

from lagro import SolverError
from lagro.arrays import indices, vector
from lagro.clock import Clock, Stopped
from lagro.program import Ending, Program, Purpose, Reply, Request, Solution
from lagro.testing.backend_programs import (
    check_optimum,
    columns,
    feasible_points,
    knapsack,
    market_split,
    missed,
    no_rows,
    optimum,
    rows,
    without_rows,
)
from lagro_backends import Auto, Gurobi, Scip
from lagro_backends.engine import Doubt, Engine
from lagro_backends.live import LiveModel
from lagro_backends.monitor import Monitor


def scripted(*answers, integer=True, solvers=1):
    """A model whose engines give these answers in turn, and a log of what they were asked."""
    answers, log = list(answers), []

    class Scripted(Engine):
        def __init__(self, setup):
            self.careful = setup.careful

        add_columns = add_rows = set_sides = set_costs = lambda *_: None

        def set_bounds(self, changed, lower, upper):
            log.append(changed.tolist())

        def solve(self, request):
            log.append((self.careful, request))
            if isinstance(answer := answers.pop(0), Exception):
                raise answer
            return answer

    program = Program(columns([1, 1], 0, 9, integer), rows([[1, 1]], upper=8))
    engines = [type("Named", (Scripted,), {"solver_name": name}) for name in "ab"[:solvers]]
    return LiveModel(program, Clock(), 1, lambda setup: iter(engines)), log


def found(value, bound):
    return Solution(Ending.OPTIMAL, value, bound, vector([value, 0]))


def test_a_doubt_gets_a_careful_opinion_and_then_a_looser_one():
    model, log = scripted(Doubt(), Doubt(), found(1, 1), integer=False)
    assert model.solve(Request(tight=True)).value == 1
    assert [(careful, asked.tight) for careful, asked in log] == [(0, 1), (1, 1), (0, 0)]


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        (Doubt("numerical trouble"), "numerical trouble"),
        (found(9, 9), "a solution that is infeasible"),
        (found(0.5, 0.5), "a solution that is infeasible"),
        (found(-1, -1), "a solution that is infeasible"),
        (found(2, 3), "less than its own lower bound"),
        (found(4, 4), "overlooked a known solution"),
        (Solution(Ending.INFEASIBLE, bound=math.inf), "overlooked a known solution"),
        (Solution(Ending.OPTIMAL, -math.inf, -math.inf, vector([0, 0])), "gave none"),
        (Solution(Ending.UNBOUNDED), "whose cost is bounded"),
    ],
)
def test_a_wrong_answer_goes_to_the_other_solver_and_only_then_is_an_error(wrong, message):
    request = Request(start=vector([3, 0]))
    model, log = scripted(wrong, wrong, found(0, 0), solvers=2)
    assert (model.solve(request).value, model.solver_name) == (0, "b")
    assert [careful for careful, _ in log] == [False, True, False]
    with pytest.raises(SolverError, match=message):
        scripted(wrong, wrong)[0].solve(request)


@pytest.mark.parametrize(("solvers", "name", "careful"), [(1, "a", True), (2, "b", False)])
def test_a_second_opinion_is_another_solvers_or_a_careful_one(solvers, name, careful):
    model, log = scripted(*[found(1, 1)] * 3, solvers=solvers)
    model.solve(Request())
    model.solve(Request(second_opinion=True))
    assert (model.solver_name, log[-1][0]) == (name, careful)
    model.solve(Request())
    assert (model.solver_name, log[-1][0]) == ("a", False)


def test_a_tree_that_fails_is_solved_on_highs(monkeypatch):
    def fail(*_):
        raise Doubt("SCIP failed.")

    monkeypatch.setattr(Gurobi, "unlimited", lambda _: False)
    monkeypatch.setattr(Scip, "start", fail)
    program = knapsack(0)

    def separate(visit):
        return Reply(program.rows if missed(program.rows, visit.values).any() else None)

    model = Auto().load(without_rows(program), Clock(), 1)
    check_optimum(program, model.solve(Request(separator=separate)), optimum(program))
    assert model.solver_name == "highs"
    assert model.solve(Request(separator=separate, node_limit=1)).ending is Ending.PAUSED
    assert model.solve(Request(separator=separate, cutoff=-1e3)).ending is Ending.INFEASIBLE


def test_a_solver_error_inside_a_separator_is_not_retried():
    visits = []

    def separate(visit):
        visits.append(visit)
        raise SolverError("the recourse failed")

    with pytest.raises(SolverError, match="the recourse failed"):
        Auto().load(knapsack(0), Clock(), 1).solve(Request(separator=separate))
    assert len(visits) == 1


@pytest.mark.parametrize("name", ["highs", "scip", "gurobi", "pyomo"])
def test_a_node_limit_pauses_and_work_is_counted(require, name):
    program = evolve(market_split(), purpose=Purpose.ORACLE)
    solution = require(name).load(program, Clock(60), 1).solve(Request(node_limit=5))
    assert (solution.ending, solution.bound) == (Ending.PAUSED, pytest.approx(0))
    assert solution.iterations > 0


def test_scip_goes_on_with_a_paused_tree():
    program = evolve(market_split(shares=2, items=14), purpose=Purpose.ORACLE)
    whole, model = (
        Scip().load(program, Clock(), 1).solve(Request()),
        Scip().load(program, Clock(), 1),
    )
    steps = [model.solve(Request(node_limit=nodes)) for nodes in (20, 20, None)]
    assert [step.ending for step in steps] == [Ending.PAUSED, Ending.PAUSED, Ending.OPTIMAL]
    assert (steps[1].iterations, steps[2].value) == (0, pytest.approx(whole.value))


def test_a_gap_that_spans_the_cutoff_proves_nothing():
    model, log = scripted(found(6, 4), found(4, 4))
    assert model.solve(Request(cutoff=5, gap=0.5)).value == 4
    assert [asked.gap for _, asked in log] == [0.5, 0]


def test_a_bound_is_capped_by_value_and_cutoff():
    model, _ = scripted(found(3, 3 + 1e-7), found(6, 6), Solution(Ending.STOPPED, bound=7))
    assert model.solve(Request()).bound == 3
    model.set_bounds(indices([0]), vector([6]), vector([9]))
    for ending in (Ending.INFEASIBLE, Ending.STOPPED):
        solution = model.solve(Request(cutoff=5))
        assert (solution.ending, solution.bound, solution.value) == (ending, 5, math.inf)


def test_an_engine_hears_only_of_changes_that_last():
    model, log = scripted(found(0, 0), found(0, 0))
    model.solve(Request())
    model.set_bounds(indices([0, 1]), vector([5, 5]), vector([1, 1]))
    model.set_bounds(indices([0, 1]), vector([0, 0]), vector([9, 8]))
    model.solve(Request())
    assert log[1] == [1]


def test_a_solver_that_ignores_the_clock_is_left_behind():
    release, clock = threading.Event(), Clock(0)
    monitor = Monitor(clock)
    try:
        with pytest.raises(Stopped):
            monitor.detached(release.wait)
    finally:
        release.set()
    clock.extend(60)
    assert monitor.must_stop
    assert Monitor(Clock()).detached(lambda: 7) == 7
    with pytest.raises(ZeroDivisionError):
        Monitor(Clock()).detached(lambda: 1 / 0)


def test_scip_stops_loading_a_large_program_when_the_clock_expires(monkeypatch):
    clock, start = Clock(), Scip.start
    model = Scip().load(Program(columns(-np.ones(3000), 0, 1, True), no_rows(3000)), clock, 1)
    engines = []

    def start_and_expire(backend, setup):
        engines.append(start(backend, setup))
        clock.interrupted = len(engines) == 1
        return engines[-1]

    monkeypatch.setattr(Scip, "start", start_and_expire)
    assert model.solve(Request()).ending is Ending.STOPPED
    assert len(engines[0]._variables) < 3000
    clock.extend(60)
    assert model.solve(Request()).value == pytest.approx(-3000)


def test_a_large_milp_is_solved_in_a_thread(require, backend):
    ones = np.ones(900)
    program = Program(columns(-ones, 0, 1, True), rows([ones] * 6, upper=np.arange(6) + 2.5))
    assert require(backend).load(program, Clock(), 1).solve(Request()).value == pytest.approx(-2)


@pytest.mark.parametrize("name", ["scip", "gurobi"])
def test_a_tree_shows_fractional_points_and_tries_proposals(require, name):
    program, visits = knapsack(0), []
    proposal = feasible_points(program)[1]

    def separate(visit):
        visits.append(visit)
        return Reply(solution=proposal)

    solution = require(name).load(program, Clock(), 1).solve(Request(separator=separate))
    assert solution.value == pytest.approx(optimum(program))
    assert {visit.root for visit in visits if not visit.candidate} == {True, False}
    assert proposal.tolist() in [visit.values.tolist() for visit in visits if visit.candidate]
