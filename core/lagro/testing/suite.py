"""The checks that masters, oracles and multiplier strategies share."""

import math
from contextlib import suppress

import pytest

from lagro._solve.optimization import solve
from lagro._solve.setup import prepare
from lagro.errors import IncompatibleError
from lagro.pipeline import Pipeline
from lagro.result import Result
from lagro.testing.cases import SolvedProblem, crowded
from lagro.testing.restricted import RestrictedBackend
from lagro.testing.set_cases import CONTINUOUS_CASES
from lagro.testing.trial import (
    ALL_CASES,
    PluginSuite,
    check_answer,
    check_bounds,
    each_case,
    each_continuous_case,
    each_small_case,
)


class AlgorithmSuite(PluginSuite):
    """Solves small problems with the plugin in its role, and audits what it says on the way.

    A problem that the plugin refuses is skipped, but it may not refuse them all.

    Attributes:
        patience: The seconds by which it may overrun a time limit, on a busy machine.
    """

    patience: float = 10.0

    def test_accepts_some_problem(self) -> None:
        """It is of use on a backend that has what it needs."""
        if missing := self._plugin().needs - self._backend().features:
            pytest.skip(f"the backend has no {' and no '.join(sorted(missing))}")
        self._first_accepted()

    @each_case
    def test_known_answer(self, case: SolvedProblem) -> None:
        """The solve ends with the optimum, and every claim on the way is true."""
        with self._trial(case) as pipeline:
            check_answer(case, solve(case.problem, pipeline))

    @each_small_case
    def test_known_answer_with_only_what_it_needs(self, case: SolvedProblem) -> None:
        """The same with no presolve, and none of the backend's features beyond `needs`."""
        with self._trial(case) as pipeline:
            backend = RestrictedBackend(self._backend(), self._plugin().needs)
            check_answer(case, solve(case.problem, pipeline, backend=backend, presolve=False))

    @pytest.mark.parametrize("name", ["supply", "trucks", "knapsack", "packs"])
    def test_takes_no_incumbent_for_a_bound(self, name: str) -> None:
        """Its claims are true on a solver whose solutions are only within the gap it allows."""
        case = ALL_CASES[name]
        with self._trial(case) as pipeline:
            backend = RestrictedBackend(self._backend(), lax=True)
            check_answer(case, solve(case.problem, pipeline, backend=backend, gap=0.02))

    @each_continuous_case
    def test_continuous_set(self, case: SolvedProblem) -> None:
        """It is right if it declares `real_scenarios`, and otherwise refused before any solve."""
        with self._trial(case) as audited:
            pipeline = self._unaudited(audited)
            if self._plugin().real_scenarios:
                self._examine_continuous(case, pipeline)
            else:
                with pytest.raises(IncompatibleError, match="binary scenarios"):
                    prepare(case.problem, pipeline)

    def test_keeps_no_state(self) -> None:
        """One instance solves a problem twice in the same way."""
        case = self._first_accepted()
        with self._trial(case) as pipeline:
            if _course(solve(case.problem, pipeline)) != _course(solve(case.problem, pipeline)):
                pytest.fail("Two solves differ. Use search.keep for state, search.random for luck.")

    def test_stays_honest_when_the_clock_expires(self) -> None:
        """Wherever a solver is stopped, the bounds are still true."""
        case = self._first_accepted()
        with self._trial(case) as pipeline:
            whole = RestrictedBackend(self._backend())
            solve(case.problem, pipeline, backend=whole)
            for solves in range(2, whole.solves, math.ceil(whole.solves / self._most_stops())):
                backend = RestrictedBackend(self._backend(), stop_at=solves)
                check_bounds(case, solve(case.problem, pipeline, backend=backend))

    def test_returns_soon_after_the_time_limit(self) -> None:
        """A long loop that solves nothing calls `search.clock.check()`."""
        pipeline = self._pipeline(self._plugin()).replace(backend=self._backend(), time_limit=0.1)
        overruns = []
        for continuous in (False, True):
            with suppress(IncompatibleError):
                overruns.append(solve(crowded(continuous), self._unaudited(pipeline)).seconds - 0.1)
        if not overruns:
            pytest.skip("it refuses the problems that take long")
        overrun = max(overruns)
        if overrun > self.patience:
            pytest.fail(
                f"The solve overran its limit by {overrun:.1f} s: call search.clock.check()."
            )

    def _most_stops(self) -> int:
        """At how many of a run's solves to let the clock expire."""
        return 4

    def _unaudited(self, pipeline: Pipeline) -> Pipeline:
        """The pipeline for a problem whose scenarios cannot all be tried."""
        return pipeline

    def _examine_continuous(self, case: SolvedProblem, pipeline: Pipeline) -> None:
        check_answer(case, solve(case.problem, pipeline))

    def _first_accepted(self) -> SolvedProblem:
        plugin, backend, refusals = self._plugin(), self._backend(), []
        for case in (ALL_CASES | CONTINUOUS_CASES).values():
            try:
                prepare(case.problem, self._pipeline(plugin).replace(backend=backend))
            except IncompatibleError as refusal:
                refusals.append(str(refusal))
            else:
                return case
        if plugin.needs - backend.features:
            pytest.skip(refusals[0])
        pytest.fail(f"The {self._role} {plugin.name!r} refuses every problem. {refusals[0]}")


def _course(result: Result) -> object:
    """What two runs of one solve have in common."""
    calls = {name: timing.calls for name, timing in result.components.items()}
    return result.first_stage, result.scenarios, result.iterations, calls
