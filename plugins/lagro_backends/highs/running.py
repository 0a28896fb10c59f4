"""Calls HiGHS, directly or for Pyomo, in ways that always end."""

import threading
from typing import Any

from highspy import Highs
from highspy import HighsModelStatus as Status

from lagro.clock import Clock
from lagro_backends.monitor import LARGE, Monitor

_PATIENCE, _PATIENCE_PER_NONZERO = 0.5, 1e-3  # seconds, before a look at an LP's progress
_CYCLING = 200  # iterations for each row and column, far beyond what an LP needs


class _Thread(threading.local):
    solving = False


_thread = _Thread()


def run(highs: Any, threads: int) -> Any:
    """Solve and return the status, leaving no pool of threads behind.

    HiGHS keeps a pool for each thread that calls it, and refuses a model that asks for another
    size. A pool that outlives a solve would fail the user's own models, and hang a forked process.
    """
    if _thread.solving:  # in a callback of another model, whose pool is in use
        highs.setOptionValue("threads", 0)
        Highs.run(highs)
        return highs.getModelStatus()
    highs.setOptionValue("threads", threads)
    Highs.resetGlobalScheduler(True)
    _thread.solving = True
    try:
        Highs.run(highs)
    finally:
        _thread.solving = False
        Highs.resetGlobalScheduler(True)
    return highs.getModelStatus()


def run_milp(highs: Any, threads: int, monitor: Monitor) -> Any:
    """Solve, so that the clock can end the wait."""
    if highs.getNumNz() < LARGE:
        return run(highs, threads)
    return monitor.detached(lambda: run(highs, threads))


def run_lp(highs: Any, clock: Clock) -> Any:
    """Solve for as long as the simplex method makes progress.

    HiGHS can cycle for ever, or swing between its two phases with no iteration and no callback.
    Only a time limit ends that, so an LP that is at one before the clock expires is stuck.
    """
    patience, iterations = _PATIENCE + _PATIENCE_PER_NONZERO * highs.getNumNz(), 0
    while True:
        # The limit counts all solves of a model together.
        highs.setOptionValue("time_limit", highs.getRunTime() + min(patience, clock.remaining))
        status = run(highs, threads=1)  # the simplex method uses no more
        if status != Status.kTimeLimit or clock.expired:
            return status
        iterations += (latest := highs.getInfo().simplex_iteration_count)
        if latest <= 0 or iterations > _CYCLING * (highs.getNumRow() + highs.getNumCol()):
            return status
