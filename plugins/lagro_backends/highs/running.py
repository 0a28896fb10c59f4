"""Calls HiGHS, directly or for Pyomo, in ways that always end."""

from collections.abc import Callable
from typing import Any

from highspy import HighsModelStatus as Status

from lagro.clock import Clock
from lagro_backends.detaching import LARGE, Deadline

_PATIENCE, _PATIENCE_PER_NONZERO = 0.5, 1e-3  # seconds, before a look at an LP's progress
_CYCLING = 200  # iterations for each row and column, far beyond what an LP needs


def run_milp(highs: Any, run: Callable[[], Any], deadline: Deadline) -> Any:
    """Call `run`, so that the clock can end the wait."""

    def run_and_release() -> Any:
        try:
            return run()
        finally:
            highs.resetGlobalScheduler(False)  # or the thread's exit may deadlock on Windows

    return run() if highs.getNumNz() < LARGE else deadline.detached(run_and_release)


def run_lp(highs: Any, run: Callable[[], Any], clock: Clock) -> Any:
    """Call `run` for as long as the simplex method makes progress.

    HiGHS can cycle for ever, or swing between its two phases with no iteration and no callback.
    Only a time limit ends that, so an LP that is at one before the clock expires is stuck.
    """
    patience, iterations = _PATIENCE + _PATIENCE_PER_NONZERO * highs.getNumNz(), 0
    while True:
        # The limit counts all solves of a model together.
        highs.setOptionValue("time_limit", highs.getRunTime() + min(patience, clock.remaining))
        result = run()
        if highs.getModelStatus() != Status.kTimeLimit or clock.expired:
            return result
        iterations += (latest := highs.getInfo().simplex_iteration_count)
        if latest <= 0 or iterations > _CYCLING * (highs.getNumRow() + highs.getNumCol()):
            return result
