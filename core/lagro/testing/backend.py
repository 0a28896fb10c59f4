"""The conformance suite for backends."""

import math
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from attrs import evolve

from lagro.arrays import indices, vector
from lagro.clock import Clock
from lagro.program import Ending, Program, Purpose, Request, Solution, Standing
from lagro.testing import backend_programs as kit
from lagro.testing.backend_features import FeatureChecks

_INF = math.inf
_PATIENCE = 5.0  # seconds; far beyond the contract's one, so that a busy machine passes

_each_purpose = pytest.mark.parametrize("purpose", [p for p in Purpose if p is not Purpose.TREE])
_lp_and_milp = pytest.mark.parametrize("integer", [False, True], ids=["lp", "milp"])


class BackendSuite(FeatureChecks):
    """Checks a backend against the whole contract.

    Subclass it under a name that starts with `Test`, and set `plugin` to the backend's registered
    name or to an instance. Checks of a feature that the backend does not declare are skipped.
    """

    @pytest.fixture(autouse=True)
    def _silence(self, capfd: pytest.CaptureFixture[str]) -> Iterator[None]:
        yield
        printed = "".join(capfd.readouterr())
        assert not printed, f"A backend must print nothing, and this one printed {printed!r}."

    @_each_purpose
    def test_lp_values_and_duals(self, purpose: Purpose) -> None:
        for seed in range(3):
            program = kit.random_lp(seed, purpose)
            kit.check_lp(program, self._solve(program, Request(tight=seed == 0)))

    def test_lps_in_several_threads(self) -> None:
        if not self._backend().concurrent:
            pytest.skip("the backend does not declare that it is `concurrent`")
        programs = [kit.random_lp(seed, Purpose.RECOURSE) for seed in range(24)]
        with ThreadPoolExecutor(3) as threads:
            for program, solution in zip(programs, threads.map(self._solve, programs), strict=True):
                kit.check_lp(program, solution)

    def test_milps_in_several_threads(self) -> None:
        if not self._backend().concurrent:
            pytest.skip("the backend does not declare that it is `concurrent`")
        programs = [kit.knapsack(seed) for seed in range(6)]
        models = [self._load(program) for program in programs]  # and each is solved elsewhere
        with ThreadPoolExecutor(3) as threads:
            solutions = threads.map(lambda model: model.solve(Request()), models)
            for program, solution in zip(programs, solutions, strict=True):
                kit.check_optimum(program, solution, kit.optimum(program))

    def test_an_lp_ignores_cutoff_and_target(self) -> None:
        program = kit.random_lp(0)
        kit.check_lp(program, self._solve(program, Request(cutoff=-1e6)))
        kit.check_lp(program, self._solve(program, Request(target=1e6)))

    def test_an_lp_follows_changes(self) -> None:
        program = kit.random_lp(0, Purpose.RECOURSE)
        model, draw = self._load(program), np.random.default_rng(0)
        for seed in range(1, 9):
            kit.check_lp(program, model.solve(Request()))
            # Each row and column changes its kind, and the LP stays feasible and bounded.
            other, dense = kit.random_lp(seed), program.rows.matrix.toarray()
            lower, upper = other.columns.lower.clip(min=-9), other.columns.upper.clip(max=9)
            room = np.isinf([other.rows.lower, other.rows.upper])
            slack = np.where(room, _INF, draw.integers(0, 2, 6))
            activity = dense @ (lower + upper) / 2
            sides = kit.rows(dense, activity - slack[0], activity + slack[1])
            program = Program(kit.columns(other.columns.cost, lower, upper), sides)
            for some in (indices([1, 4, 6]), indices([0, 2, 3, 5, 7])):
                model.set_bounds(some, lower[some], upper[some])
                model.set_costs(some, other.columns.cost[some])
            model.set_sides(indices(range(6)), sides.lower, sides.upper)

    @_lp_and_milp
    def test_a_program_grows(self, integer: bool) -> None:
        model = self._load(Program(kit.columns([2]), kit.rows([[2]], 3), purpose=Purpose.MASTER))
        assert model.solve(Request()).value == pytest.approx(3), "The first optimum is 3."
        model.add_columns(kit.columns([1, 3], integer=integer))
        model.add_rows(kit.rows([[1, 2, 0]], 5))
        model.add_rows(kit.rows([[0, -1, 1]], -1))
        sides = kit.rows([[2, 0, 0], [1, 2, 0], [0, -1, 1]], [3, 5, -1])
        program = Program(kit.columns([2, 1, 3], integer=[False, integer, integer]), sides)
        solution = model.solve(Request())
        kit.check_optimum(program, solution, 7)
        model.set_costs(indices([2]), vector([1]))
        program = evolve(program, columns=evolve(program.columns, cost=vector([2, 1, 1])))
        kit.check_optimum(program, model.solve(Request()), 6 if integer else 5.5)

    @_each_purpose
    def test_milp(self, purpose: Purpose) -> None:
        program = kit.knapsack(0, purpose)
        kit.check_optimum(program, self._solve(program), kit.optimum(program))

    def test_a_milp_follows_changes(self) -> None:
        program = kit.knapsack(1, Purpose.RECOURSE)
        model = self._load(program)
        model.solve(Request())
        for lower, upper in ([0, 1], [0, 1]), ([-1, 0], [2, 3]), ([0, 0], [1, 1]):
            model.set_bounds(indices([0, 1]), vector(lower), vector(upper))
            model.set_sides(indices(range(3)), program.rows.lower, program.rows.upper + 5)
            program = Program(
                kit.columns(program.columns.cost, lower + [0] * 8, upper + [1] * 8, True),
                evolve(program.rows, upper=program.rows.upper + 5),
            )
            kit.check_optimum(program, model.solve(Request(tight=True)), kit.optimum(program))

    @_each_purpose
    def test_cutoff(self, purpose: Purpose) -> None:
        program = kit.knapsack(2, purpose)
        model, truth = self._load(program), kit.optimum(program)
        for gap in (0.0, 0.5):
            solution = model.solve(Request(cutoff=truth + 1e-3, gap=gap))
            kit.check_ending(solution, Ending.OPTIMAL)
            kit.check_point(program, solution, truth)
            assert solution.value < truth + 1e-3, "The solution is not below the cutoff."
            solution = model.solve(Request(cutoff=truth - 1e-3, gap=gap))
            kit.check_ending(solution, Ending.INFEASIBLE)
            assert solution.bound == truth - 1e-3, "With nothing below it, the cutoff is the bound."
        kit.check_optimum(program, model.solve(Request()), truth)

    def test_gap_and_target(self) -> None:
        program = kit.knapsack(3)
        model, truth = self._load(program), kit.optimum(program)
        for request in (Request(gap=0.3), Request(absolute_gap=20), Request(target=truth / 2)):
            solution = model.solve(request)
            kit.check_ending(solution, Ending.OPTIMAL, Ending.TARGET)
            kit.check_point(program, solution, truth)
            if solution.ending is Ending.TARGET:
                assert solution.value <= request.target, "The solution misses the target."
            else:
                allowed = max(request.gap * abs(solution.value), request.absolute_gap)
                excess = solution.value - solution.bound - allowed
                assert excess <= kit.TOLERANCE, "The bound is not within the gap of the value."
        kit.check_optimum(program, model.solve(Request()), truth)

    def test_a_start_changes_no_answer(self) -> None:
        program = kit.knapsack(4)
        points, truth = kit.feasible_points(program), kit.optimum(program)
        for start in (points[5], np.ones(10), np.full(10, 0.5)):
            kit.check_optimum(program, self._solve(program, Request(start=start)), truth)
        request = Request(start=points[20], cutoff=truth + 1e-3, gap=0.5)
        kit.check_ending(self._solve(program, request), Ending.OPTIMAL)
        request = Request(start=points[0], cutoff=truth - 1e-3)
        kit.check_ending(self._solve(program, request), Ending.INFEASIBLE)

    @_lp_and_milp
    def test_infeasible_or_unbounded(self, integer: bool) -> None:
        # The first column improves for ever; the others meet the rows only while the side is 2.
        sides = kit.rows([[1, 1, 0], [0, 1, 1], [0, 1, 1]], [0, 1, -_INF], [_INF, _INF, 0])
        program = Program(kit.columns([-1, 0, 0], [0, -_INF, -_INF], _INF, integer), sides)
        model = self._load(program)
        for side, ending in (0, Ending.INFEASIBLE), (2, Ending.UNBOUNDED), (0, Ending.INFEASIBLE):
            model.set_sides(indices([2]), vector([-_INF]), vector([side]))
            solution = model.solve(Request())
            kit.check_ending(solution, ending)
            expected = _INF if ending is Ending.INFEASIBLE else -_INF
            assert solution.bound == expected, f"An {ending} program has the bound {expected}."

    def test_infeasible_for_integers_only(self) -> None:
        variables = kit.columns([0, -1], 0, [5, _INF], [True, False])
        program = Program(variables, kit.rows([[4, 0]], 1, 3))
        kit.check_ending(self._solve(program), Ending.INFEASIBLE)
        program = Program(kit.columns([1], 0.2, 0.8, True), kit.no_rows(1))
        kit.check_ending(self._solve(program), Ending.INFEASIBLE)

    @_lp_and_milp
    def test_crossed_bounds_and_sides(self, integer: bool) -> None:
        program = Program(kit.columns([1], 1, 4, integer), kit.rows([[1]], 2, 3))
        model, first = self._load(program), indices([0])
        for change, lower, upper in (model.set_bounds, 1, 4), (model.set_sides, 2, 3):
            change(first, vector([3]), vector([2]))
            kit.check_ending(model.solve(Request()), Ending.INFEASIBLE)
            change(first, vector([lower]), vector([upper]))
            kit.check_optimum(program, model.solve(Request()), 2)

    @_lp_and_milp
    def test_no_rows_and_empty_rows(self, integer: bool) -> None:
        variables = kit.columns([1, -1, 0, 0], [-2, 0, 3, -_INF], [5, 4, _INF, _INF], integer)
        for sides in kit.no_rows(4), kit.rows(np.zeros((2, 4)), [0, -_INF], [0, 1]):
            program = Program(variables, sides)
            kit.check_optimum(program, self._solve(program), -6)
        broken = Program(variables, kit.rows(np.zeros((1, 4)), 1))
        kit.check_ending(self._solve(broken), Ending.INFEASIBLE)
        loose = Program(kit.columns([-1], integer=integer), kit.no_rows(1))
        kit.check_ending(self._solve(loose), Ending.UNBOUNDED)

    def test_no_columns(self) -> None:
        for sides in kit.no_rows(0), kit.rows(np.empty((1, 0)), -1, 0):
            program = Program(kit.columns([]), sides)
            kit.check_lp(program, self._solve(program))
        broken = Program(kit.columns([]), kit.rows(np.empty((1, 0)), 1))
        kit.check_ending(self._solve(broken), Ending.INFEASIBLE)

    @_lp_and_milp
    def test_a_small_coefficient_is_kept(self, integer: bool) -> None:
        variables = kit.columns([1, 0, 1], [0, 1e9, 0], [9, 2e9, 1], [False, False, integer])
        solution = self._solve(Program(variables, kit.rows([[1, -5e-10, 0]], 0)))
        assert solution.value == pytest.approx(0.5), "The coefficient 5e-10 was dropped."

    def test_threads_may_differ_between_models(self) -> None:
        program = kit.knapsack(5)
        models = [self._load(program, threads=threads) for threads in (1, 2)]
        for model in (*models, models[0]):
            kit.check_optimum(program, model.solve(Request()), kit.optimum(program))

    def test_one_thread_repeats_itself(self) -> None:
        ties = kit.columns(-np.ones(10), 0, 1, True)
        first, second = (self._solve(evolve(kit.knapsack(6), columns=ties)) for _ in range(2))
        assert str(first.values) == str(second.values), "Two runs on one thread differ."

    def test_node_limit(self) -> None:
        program = kit.market_split(shares=2, items=14)
        model, truth = self._load(program), self._solve(program).value
        for nodes in (1, 3):
            solution = model.solve(Request(node_limit=nodes))
            kit.check_ending(solution, Ending.PAUSED, Ending.OPTIMAL)
            kit.check_bound(solution, truth)
            if solution.values is not None:
                kit.check_point(program, solution, truth)
        model.set_costs(indices([0]), vector([0.5]))
        model.set_costs(indices([0]), vector([0]))
        kit.check_optimum(program, model.solve(Request()), truth)

    def test_a_watcher_is_told_the_truth(self) -> None:
        program, seen = kit.knapsack(2), list[Standing]()

        def watcher(standing: Standing) -> bool:
            seen.append(standing)
            return False

        truth = kit.optimum(program)
        kit.check_optimum(program, self._solve(program, Request(watcher=watcher, seed=5)), truth)
        for standing in seen:
            found = Solution(Ending.PAUSED, standing.value, standing.bound, standing.values)
            kit.check_bound(found, truth)
            if found.values is not None:
                kit.check_point(program, found, truth)

    def test_a_second_opinion_sees_every_change(self) -> None:
        for program in (kit.random_lp(1), kit.knapsack(1)):
            model = self._load(kit.without_rows(program, Purpose.GENERAL))
            model.solve(Request())
            model.add_rows(program.rows)
            truth = self._solve(program).value
            for again in (True, False):
                kit.check_optimum(program, model.solve(Request(second_opinion=again)), truth)

    def test_a_model_outlives_a_slice_of_the_clock(self) -> None:
        program, clock = kit.market_split(), Clock(60)
        model, choices = self._load(program, clock), indices(range(36))
        with clock.slice(0.05):
            self._check_stop(program, model.solve(Request()), 0)
        odd = vector(choices % 2)
        model.set_bounds(choices, odd, odd)
        kit.check_optimum(program, model.solve(Request()), 100)

    def test_an_expired_clock(self) -> None:
        program = kit.market_split()
        self._check_stop(program, self._load(program, Clock(0)).solve(Request()), 0)

    def test_time_limit(self) -> None:
        program, backend = kit.market_split(), self._backend()
        clock = Clock(0.2)
        solution = backend.load(program, clock, 1).solve(Request())
        self._check_stop(program, solution, clock.elapsed - 0.2)

    @pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="needs POSIX signals")
    def test_ctrl_c(self) -> None:
        program, backend = kit.market_split(), self._backend()
        clock = Clock(2 * _PATIENCE)
        press = threading.Timer(0.2, signal.pthread_kill, [threading.get_ident(), signal.SIGINT])
        with clock.catching_interrupts():
            press.start()
            try:
                solution = backend.load(program, clock, 1).solve(Request())
            finally:
                press.join()
        assert clock.interrupted, "The solver kept Ctrl-C from Python's handler."
        self._check_stop(program, solution, clock.elapsed - 0.2)

    def _check_stop(self, program: Program, solution: Solution, late: float) -> None:
        assert late < _PATIENCE, f"The solve went on for {late:.0f} s after the clock expired."
        kit.check_ending(solution, Ending.STOPPED)
        kit.check_bound(solution, 100)
        if solution.values is not None:
            kit.check_point(program, solution, solution.value)
