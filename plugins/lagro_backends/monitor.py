"""What a solver's callbacks do: report work and progress, and learn when to stop."""

import contextvars
import math
import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, TypeVar

from attrs import evolve

from lagro.arrays import Vector
from lagro.clock import Clock, Stopped
from lagro.program import Ending, Request, Solution, Standing

T = TypeVar("T")

LARGE = 5000
"""From this many nonzeros, one LP inside a MILP solver may take a noticeable time."""

POLL = 0.05
"""Seconds between looks at the clock, while waiting for something else."""

_GRACE = 0.4  # seconds for a solver to stop by itself, well within the contract's one second
_SILENCE = 0.2  # work after which the watcher is called even with no news
_BATCH = 2e-3  # the least work that is reported before a solve ends


class Monitor:
    """Stands between the callbacks of one model and the caller of its solves.

    The clock's `spend` and the request's watcher run in the caller's thread, and what they raise
    is kept until the solver has returned.
    """

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._left_behind = False
        self._calls: queue.SimpleQueue[Callable[[], None] | None] | None = None
        self._answered = threading.Semaphore(0)
        self.begin(Request())

    def begin(self, request: Request) -> None:
        self._watcher, self._cutoff = request.watcher, request.cutoff
        self._bound, self._value = -math.inf, math.inf
        self._spent = self._heard = 0.0
        self._enough = False
        self._error: BaseException | None = None

    @property
    def watched(self) -> bool:
        return self._watcher is not None

    @property
    def must_stop(self) -> bool:
        return self._enough or self._left_behind or self._error is not None or self._clock.expired

    def worked(self, total: float) -> None:
        """Note the work of this solve so far. Other methods may take their turns in this call."""
        if (work := total - self._spent) >= _BATCH and not self.must_stop:
            self._spent = total
            self._call(lambda: self._clock.spend(work))
            if total - self._heard >= _SILENCE:
                self._tell(None)

    def reached(self, bound: float, value: float = math.inf, values: Vector | None = None) -> None:
        """Note the tree's bound, and perhaps a solution."""
        if self._watcher is None or self.must_stop:
            return
        better = values is not None and value < min(self._value, self._cutoff)
        if better:
            self._value = value
        # A bound that meets the cutoff says "infeasible", which has yet to be confirmed.
        higher = self._bound < bound < self._cutoff
        if higher:
            self._bound = bound
        if better or higher:
            self._tell(values if better else None)

    def _tell(self, values: Vector | None) -> None:
        if (watcher := self._watcher) is not None and not self.must_stop:
            self._heard = self._spent
            standing = Standing(min(self._bound, self._value), self._value, values)
            self._call(lambda: setattr(self, "_enough", bool(watcher(standing))))

    def end(self, solution: Solution, work: float) -> Solution:
        """The solution as the caller gets it, after a solve that took this much work in all."""
        if self._error is not None and not isinstance(self._error, Stopped):
            raise self._error
        if work > self._spent and self._error is None:
            with suppress(Stopped):  # the solution is still of use
                self._clock.spend(work - self._spent)
        paused = self._enough and solution.ending is Ending.STOPPED and not self._clock.expired
        ending = Ending.PAUSED if paused else solution.ending
        return evolve(solution, ending=ending, work=max(work, self._spent))

    def _call(self, call: Callable[[], None]) -> None:
        def guarded() -> None:
            try:
                call()
            except BaseException as error:  # a solver would swallow it, or be left in disorder
                self._error = error

        if self._calls is None:
            guarded()
            return
        self._calls.put(guarded)
        while not self._answered.acquire(timeout=POLL) and not self._left_behind:
            pass

    def detached(self, run: Callable[[], T]) -> T:
        """Call `run` in a thread, and raise `Stopped` if it does not end soon after the clock.

        Solvers call back only between the LPs of a MILP, and one LP may take long. A solver that
        is left behind stops at its next callback, and its model must not be used again.
        """
        outcome: Future[T] = Future()
        calls = self._calls = queue.SimpleQueue[Any]()

        def work() -> None:
            try:
                outcome.set_result(run())
            except BaseException as error:
                outcome.set_exception(error)
            calls.put(None)

        context = contextvars.copy_context()
        thread = threading.Thread(target=context.run, args=[work], name="lagro solver", daemon=True)
        thread.start()
        try:
            self._serve(calls)
        finally:
            self._left_behind = not outcome.done()
        if self._left_behind:
            raise self._error or Stopped
        thread.join()
        self._calls = None
        return outcome.result()

    def _serve(self, calls: "queue.SimpleQueue[Callable[[], None] | None]") -> None:
        """Make the calls of a detached solver, until it ends or is silent for too long."""
        while True:
            expired = self._clock.expired
            try:
                call = calls.get(timeout=_GRACE if expired else POLL)
            except queue.Empty:
                if expired:
                    return
                continue
            if call is None:
                return
            call()
            self._answered.release()
