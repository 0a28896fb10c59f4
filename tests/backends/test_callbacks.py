"""What solvers do from their callbacks: report work, wait for a turn, and show their progress."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from attrs import evolve

from lagro.clock import Clock, Stopped
from lagro.program import Ending, Purpose, Reply, Request
from lagro.testing.backend_programs import knapsack, market_split, optimum
from lagro_backends import Auto, Gurobi, Scip, monitor
from lagro_backends.highs import running
from lagro_backends.scip import engine as scip_engine

PROGRAM = evolve(market_split(shares=2, items=16), purpose=Purpose.ORACLE)
ENDLESS = evolve(market_split(), purpose=Purpose.ORACLE)
each_solver = pytest.mark.parametrize("name", ["highs", "scip", "gurobi"])


class Spending(Clock):
    def __init__(self, then=lambda: None):
        super().__init__(60)
        self.work, self.threads, self.then = [], set(), then

    def spend(self, work):
        self.work.append(work)
        self.threads.add(threading.get_ident())
        self.then()


@pytest.fixture(params=["attached", "detached"])
def detaching(request, monkeypatch):
    for module in (running, scip_engine):
        monkeypatch.setattr(module, "LARGE", 0 if request.param == "detached" else monitor.LARGE)


@pytest.mark.parametrize("name", ["highs", "scip", "gurobi", "pyomo"])
def test_work_repeats_and_is_reported_in_the_callers_thread(require, name, detaching):
    clocks = Spending(), Spending()
    for clock in clocks:
        solution = require(name).load(ENDLESS, clock, 1).solve(Request(node_limit=300))
    assert len(clock.work) > 1
    assert clock.work == clocks[0].work
    assert solution.work == pytest.approx(sum(clock.work))
    assert clock.threads == {threading.get_ident()}


@pytest.mark.parametrize("name", ["highs", "scip", "gurobi", "pyomo"])
def test_what_a_pause_raises_ends_the_solve(require, name, detaching):
    def failing(error):
        def fail():
            raise error

        return require(name).load(ENDLESS, Spending(fail), 1)

    assert failing(Stopped()).solve(Request()).ending is Ending.STOPPED
    with pytest.raises(KeyboardInterrupt):
        failing(KeyboardInterrupt()).solve(Request())


@each_solver
def test_another_thread_solves_while_a_tree_is_paused(require, name):
    backend, values = require(name), []

    def other():
        values.append(backend.load(knapsack(0), clock, 2).solve(Request()).value)

    def pause():
        if len(clock.work) == 1:
            with ThreadPoolExecutor(1) as thread:
                thread.submit(other).result()
            other()

    clock = Spending(pause)
    assert backend.load(ENDLESS, clock, 1).solve(Request(node_limit=300)).ending is Ending.PAUSED
    assert values == pytest.approx([optimum(knapsack(0))] * 2)


@each_solver
def test_a_watcher_sees_incumbents_and_may_pause(require, name, detaching):
    model, seen = require(name).load(PROGRAM, Clock(), 1), []
    first = model.solve(Request(watcher=lambda standing: standing.values is not None))
    assert first.ending is Ending.PAUSED
    best = model.solve(Request(watcher=seen.append))
    assert first.bound <= best.value < first.value
    assert seen[-1].value == pytest.approx(best.value)


def test_a_tree_has_a_watcher_too(require):
    for name in ("scip", "gurobi"):
        seen, model = [], require(name).load(knapsack(0), Clock(), 1)
        best = model.solve(Request(separator=lambda _: Reply(), watcher=seen.append))
        assert seen[-1].value == pytest.approx(best.value)


@each_solver
def test_a_seed_changes_the_search_and_repeats(require, name):
    def search(seed):
        model = require(name).load(market_split(), Clock(), 1)
        return model.solve(Request(seed=seed, node_limit=30)).iterations

    assert search(3) == search(3)
    assert len({search(seed) for seed in (0, 1, 2 * 10**9 + 1)}) > 1


def test_the_other_solver_is_kept_while_it_is_asked_for(monkeypatch):
    monkeypatch.setattr(Gurobi, "unlimited", lambda _: False)
    for backend, expected in (Auto(), ["highs", "scip", "scip", "highs"]), (Scip(), ["scip"] * 4):
        model = backend.load(knapsack(0), Clock(), 1)
        for other, name in zip((False, True, True, False), expected, strict=True):
            value = model.solve(Request(other_solver=other)).value
            assert (value, model.solver_name) == (pytest.approx(optimum(knapsack(0))), name)
