"""A way out of solver calls that cannot be interrupted."""

from collections.abc import Callable
from concurrent.futures import Future, wait
from threading import Thread
from typing import TypeVar

from lagro.clock import Clock, Stopped

T = TypeVar("T")

LARGE = 5000
"""From this many nonzeros, one LP inside a MILP solver may take a noticeable time."""

POLL = 0.05
"""Seconds between looks at the clock, while waiting for something else."""

_GRACE = 0.4  # seconds for a solver to stop by itself, well within the contract's one second


class Deadline:
    """Tells the callbacks of one solver when to stop.

    Attributes:
        left_behind: The solver outlasted the clock, and its model must not be used again. It must
            stop even though the clock runs on, as it does after a slice.
    """

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self.left_behind = False

    @property
    def passed(self) -> bool:
        return self.left_behind or self._clock.expired

    def detached(self, run: Callable[[], T]) -> T:
        """Call `run` in a thread, and raise `Stopped` if it does not end soon after the clock.

        HiGHS and SCIP call back only between the LPs of a MILP, and one LP may take long.
        """
        outcome: Future[T] = Future()

        def work() -> None:
            try:
                outcome.set_result(run())
            except BaseException as error:
                outcome.set_exception(error)

        thread = Thread(target=work, name="lagro solver", daemon=True)
        thread.start()
        try:
            while not outcome.done() and not self._clock.expired:
                wait([outcome], POLL)
            thread.join(_GRACE)
        finally:
            self.left_behind = not outcome.done()
        if self.left_behind:
            raise Stopped
        return outcome.result()
