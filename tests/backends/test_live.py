"""What `LiveModel` makes of an engine's answers, and the guards around solvers."""

import math
import os
import threading

import numpy as np
import pytest

from lagro import SolverError
from lagro.arrays import indices, vector
from lagro.clock import Clock, Stopped
from lagro.program import Ending, Program, Reply, Request, Solution
from lagro.testing.backend_programs import (
    columns,
    feasible_points,
    knapsack,
    no_rows,
    optimum,
    rows,
)
from lagro_backends import Scip
from lagro_backends.detaching import Deadline
from lagro_backends.engine import Doubt, Engine
from lagro_backends.live import LiveModel


def scripted(*answers, integer=True):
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

    program = Program(columns([1, 1], 0, 9, integer), no_rows(2))
    return LiveModel(program, Clock(), 1, lambda setup: iter([Scripted])), log


def found(value, bound):
    return Solution(Ending.OPTIMAL, value, bound, vector([value, 0]))


def test_a_doubt_gets_a_careful_opinion_and_then_a_looser_one():
    model, log = scripted(Doubt(), Doubt(), found(1, 1), integer=False)
    assert model.solve(Request(tight=True)).value == 1
    assert [(careful, asked.tight) for careful, asked in log] == [(0, 1), (1, 1), (0, 0)]


def test_a_lasting_doubt_is_an_error():
    model, _ = scripted(Doubt("first"), Doubt("numerical trouble"))
    with pytest.raises(SolverError, match="numerical trouble"):
        model.solve(Request())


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
    release = threading.Event()
    try:
        with pytest.raises(Stopped):
            Deadline(Clock(0)).detached(release.wait)
    finally:
        release.set()
    assert Deadline(Clock()).detached(lambda: 7) == 7
    with pytest.raises(ZeroDivisionError):
        Deadline(Clock()).detached(lambda: 1 / 0)


def test_a_large_milp_is_solved_in_a_thread(require, backend):
    ones = np.ones(900)
    program = Program(columns(-ones, 0, 1, True), rows([ones] * 6, upper=np.arange(6) + 2.5))
    assert require(backend).load(program, Clock(), 1).solve(Request()).value == pytest.approx(-2)


def test_a_separator_is_heard_while_scip_is_muted(capfd):
    def separate(visit):
        os.write(2, b".")
        return Reply()

    Scip().load(knapsack(0), Clock(), 1).solve(Request(separator=separate))
    os.write(2, b"after")
    assert capfd.readouterr().err.endswith(".after")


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
