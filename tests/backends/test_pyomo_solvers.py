"""Pyomo's other interfaces stop on time, and solves in several threads take turns."""

import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from pyomo.common.collections import Bunch

from lagro.clock import Clock, Stopped
from lagro.program import Ending, Request
from lagro.testing import backend_programs as kit
from lagro_backends import Pyomo
from lagro_backends.pyomo.guards import run_command


@pytest.mark.parametrize("solver", ["glpk", "gurobi", "gurobi_direct", "appsi_highs"])
def test_a_time_limit_stops_a_hard_solve_and_spares_an_easy_one(require, solver):
    backend, easy = require(Pyomo(solver=solver)), kit.knapsack(0)
    kit.check_optimum(easy, backend.load(easy, Clock(59.5), 1).solve(Request()), kit.optimum(easy))
    hard = backend.load(kit.market_split(shares=6, items=50), Clock(0.1), 1)
    assert hard.solve(Request()).ending is Ending.STOPPED


def test_a_command_gets_its_script_and_is_killed_when_the_clock_expires():
    echo = Bunch(cmd=[sys.executable, "-Sc", "print(input())"], env=None, script="solve\n")
    assert run_command(Clock(), echo) == (0, "solve\n")
    endless = Bunch(cmd=[sys.executable, "-Sc", "import time; time.sleep(600)"], env=None)
    with pytest.raises(Stopped):
        run_command(Clock(0.05), endless)


def test_solves_in_several_threads():
    def solve(program):
        return Pyomo().load(program, Clock(60), 1).solve(Request())

    programs, stdout = [kit.random_lp(seed) for seed in range(9)], sys.stdout
    with ThreadPoolExecutor(3) as threads:
        for program, solution in zip(programs, threads.map(solve, programs), strict=True):
            kit.check_lp(program, solution)
    assert sys.stdout is stdout
