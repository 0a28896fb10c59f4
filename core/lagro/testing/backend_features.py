"""The part of `BackendSuite` that checks the features which a backend declares."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import ClassVar

import numpy as np
import pytest
from attrs import evolve

from lagro.arrays import indices, matrix, vector
from lagro.backend import Backend, Model
from lagro.clock import Clock, Stopped
from lagro.plugins import registry
from lagro.program import (
    Ending,
    Feature,
    Indicators,
    Program,
    Purpose,
    Reply,
    Request,
    Rows,
    Solution,
    Visit,
)
from lagro.testing import backend_programs as kit


class FeatureChecks:
    plugin: ClassVar[str | Backend]

    def _backend(self) -> Backend:
        plugin = self.plugin
        backend: Backend = (
            registry().create("backend", plugin) if isinstance(plugin, str) else plugin
        )
        reason = backend.unavailable()
        assert reason is None, f"The backend {backend.name!r} is unavailable: {reason}."
        return backend

    def _load(self, program: Program, clock: Clock | None = None, threads: int = 1) -> Model:
        return self._backend().load(program, clock or Clock(60), threads)

    def _solve(self, program: Program, request: Request | None = None) -> Solution:
        return self._load(program).solve(request or Request())

    @contextmanager
    def _using(self, feature: Feature) -> Iterator[None]:
        if feature not in self._backend().features:
            pytest.skip(f"the backend does not declare the feature '{feature}'")
        try:
            yield
        except Exception as error:
            raise AssertionError(
                f"The backend declares the feature '{feature}', but lacks it or gets it wrong. "
                f"{str(error) or repr(error)}"
            ) from error

    def test_indicators(self) -> None:
        # With b = 1 comes x ≤ 2, and with b = 0 comes x ≤ 5; nothing else bounds x.
        rules = Indicators(indices([1, 1]), indices([1, 0]), matrix([[1, 0]] * 2), vector([2, 5]))
        program = Program(kit.columns([-1, -1], 0, [math.inf, 1], [0, 1]), kit.no_rows(2), rules)
        with self._using(Feature.INDICATORS):
            model = self._load(program)
            kit.check_optimum(program, model.solve(Request()), -5)
            model.set_bounds(indices([1]), vector([1]), vector([1]))
            kit.check_optimum(program, model.solve(Request()), -3)
            model.add_rows(kit.rows([[1, 0]], lower=3))
            kit.check_ending(model.solve(Request()), Ending.INFEASIBLE)

    @pytest.mark.parametrize("scale", [1, 1e-8])
    def test_lazy_cuts(self, scale: float) -> None:
        program, visits = kit.knapsack(0), list[Visit]()
        truth = kit.optimum(program)

        def separate(visit: Visit) -> Reply:
            visits.append(visit)
            return _reveal(program.rows, scale)(visit)

        with self._using(Feature.LAZY_CUTS):
            solution = self._solve(kit.without_rows(program), Request(separator=separate))
            assert visits, "The separator was never called."
            kit.check_optimum(program, solution, truth)
            for visit in visits:
                assert visit.bound <= truth + kit.TOLERANCE, "A visit's bound is too high."
                whole = np.allclose(visit.values, visit.values.round(), rtol=0, atol=kit.TOLERANCE)
                assert whole or not visit.candidate, "A candidate is fractional."

    def test_lazy_cuts_with_no_integer_column(self) -> None:
        program = kit.random_lp(0)
        boxed = evolve(program.columns, lower=vector([-9] * 8), upper=vector([9] * 8))
        program = evolve(program, columns=boxed)
        with self._using(Feature.LAZY_CUTS):
            request = Request(separator=_reveal(program.rows))
            solution = self._solve(kit.without_rows(program), request)
            kit.check_optimum(program, solution, self._solve(program).value)

    def test_lazy_cuts_with_a_cutoff(self) -> None:
        program = kit.knapsack(1)
        truth, request = kit.optimum(program), Request(separator=_reveal(program.rows))
        with self._using(Feature.LAZY_CUTS):
            model = self._load(kit.without_rows(program))
            kit.check_ending(model.solve(evolve(request, cutoff=truth - 1e-3)), Ending.INFEASIBLE)
            kit.check_optimum(program, model.solve(evolve(request, cutoff=truth + 1e-3)), truth)

    def test_lazy_cuts_may_make_the_optimum_fractional(self) -> None:
        # The row in sight has whole vertices only, which tempts a solver to round its bound.
        program = Program(kit.columns([-2, 0], [1, -9], 9), kit.rows([[-1, 1]], -2, 2))
        request = Request(separator=_reveal(kit.rows([[2, 3]], 3, 3)), cutoff=-3.5)
        with self._using(Feature.LAZY_CUTS):
            solution = self._solve(evolve(program, purpose=Purpose.TREE), request)
            kit.check_optimum(program, solution, -3.6)

    def test_a_proposed_solution_is_checked(self) -> None:
        program = kit.knapsack(2)
        proposals = [np.ones(10), np.full(10, 0.4), kit.feasible_points(program)[3]]

        def separate(visit: Visit) -> Reply:
            return Reply(_reveal(program.rows)(visit).cuts, proposals.pop() if proposals else None)

        with self._using(Feature.LAZY_CUTS):
            solution = self._solve(kit.without_rows(program), Request(separator=separate))
            kit.check_optimum(program, solution, kit.optimum(program))

    def test_a_cut_within_the_tolerance_ends_no_search(self) -> None:
        program = Program(kit.columns([1, -1], 0, 1, [0, 1]), kit.no_rows(2), purpose=Purpose.TREE)
        visits: list[Visit] = []

        def separate(visit: Visit) -> Reply:
            visits.append(visit)
            assert len(visits) < 1000, "A cut that is hardly violated makes the tree loop."
            return Reply(kit.rows([[1, 0]], lower=1e-13))

        with self._using(Feature.LAZY_CUTS):
            kit.check_optimum(program, self._solve(program, Request(separator=separate)), -1)

    @pytest.mark.parametrize("calls", [0, 1, 3])
    def test_a_separator_may_stop_the_tree(self, calls: int) -> None:
        program = kit.knapsack(0)
        with self._using(Feature.LAZY_CUTS):
            request = Request(separator=_raising(Stopped(), calls, program.rows))
            try:
                solution = self._solve(kit.without_rows(program), request)
            except Stopped:
                raise AssertionError("`Stopped` should end the solve as 'stopped'.") from None
            kit.check_ending(solution, Ending.STOPPED)
            kit.check_bound(solution, kit.optimum(program))
            if solution.values is not None:
                kit.check_point(program, solution, kit.optimum(program))

    @pytest.mark.parametrize("kind", [ZeroDivisionError, KeyboardInterrupt])
    def test_an_error_in_a_separator_reaches_the_caller(self, kind: type[BaseException]) -> None:
        program = kit.knapsack(0)
        with self._using(Feature.LAZY_CUTS):
            request = Request(separator=_raising(kind(), 1, program.rows))
            try:
                self._solve(kit.without_rows(program), request)
            except kind:
                return
            raise AssertionError("An exception in the separator did not reach the caller.")


def _reveal(hidden: Rows, scale: float = 1) -> Callable[[Visit], Reply]:
    """A separator that returns the hidden row which a point misses most."""

    def separate(visit: Visit) -> Reply:
        excess = kit.missed(hidden, visit.values)
        if not excess.any():
            return Reply()
        worst = [excess.argmax()]
        parts = hidden.matrix.toarray(), hidden.lower, hidden.upper
        return Reply(kit.rows(*(scale * part[worst] for part in parts)))

    return separate


def _raising(error: BaseException, calls: int, hidden: Rows) -> Callable[[Visit], Reply]:
    """A separator that raises after some calls."""
    countdown = iter(range(calls))

    def separate(visit: Visit) -> Reply:
        if next(countdown, None) is None:
            raise error
        return _reveal(hidden)(visit)

    return separate
