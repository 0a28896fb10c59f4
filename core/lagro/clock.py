"""The time limit and Ctrl-C, as one question that everything can ask."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class Stopped(BaseException):
    """The clock expired. Like `KeyboardInterrupt`, it passes through `except Exception`.

    Attributes:
        bound: The bound that a solver had reached, if the clock stopped one.
        values: That solver's best solution, or None.
    """

    def __init__(self, bound: float = -math.inf, values: Any = None) -> None:
        self.bound, self.values = bound, values


def simplex_work(iterations: int, lines: int) -> float:
    """The seconds of these iterations, on this many rows and columns. Only proportions matter."""
    return iterations * (1e-5 + 1e-8 * lines)


class Clock:
    """Counts from its creation, and expires at the time limit or on an interrupt.

    Attributes:
        interrupted: Whether Ctrl-C has expired it.
        reserve: Seconds before the limit at which it expires for now. The core sets it.
    """

    def __init__(self, limit: float | None = None) -> None:
        self._start = time.perf_counter()
        self._limit = math.inf if limit is None else limit
        self._slice_end = math.inf
        self.reserve = 0.0
        self.interrupted = False

    @property
    def elapsed(self) -> float:
        """Seconds since it was made."""
        return time.perf_counter() - self._start

    @property
    def remaining(self) -> float:
        """Seconds left: infinite with no limit, 0 once expired."""
        return 0.0 if self._cancelled else self._time_left()

    @property
    def _cancelled(self) -> bool:
        return False

    def _time_left(self) -> float:
        end = min(self._limit - self.reserve, self._slice_end)
        return 0.0 if self.interrupted else max(end - self.elapsed, 0.0)

    @property
    def expired(self) -> bool:
        """Whether the limit has passed, Ctrl-C was pressed, or another method has the answer."""
        return self.remaining == 0

    def extend(self, seconds: float) -> None:
        """Run on for this long, or until the next interrupt."""
        self._limit, self.interrupted = self.elapsed + seconds, False

    def check(self) -> None:
        """Raise `Stopped` if the clock has expired. Other methods may take a turn first."""
        if self.expired:
            raise Stopped

    def spend(self, work: float) -> None:
        """Report some work, and wait here if it is another method's turn. Provisional.

        A backend calls this from a solver's callbacks, and a method from a long loop of its own.
        `work` is in seconds, but estimated from counts, so that it is the same in every run.
        """

    @contextmanager
    def slice(self, seconds: float) -> Iterator[None]:
        """Give a block this long. When the slice ends the block does, and the caller goes on."""
        outer, end = self._slice_end, self.elapsed + seconds
        self._slice_end = min(outer, end)
        try:
            yield
        except Stopped:
            stopped = self.interrupted or self._cancelled
            if stopped or end >= min(outer, self._limit - self.reserve):
                raise
        finally:
            self._slice_end = outer

    @contextmanager
    def catching_interrupts(self) -> Iterator[None]:
        """Let a first Ctrl-C expire the clock. A second raises `KeyboardInterrupt` as usual."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return

        def interrupt(*_: object) -> None:
            if self.interrupted:
                raise KeyboardInterrupt
            self.interrupted = True

        previous = signal.signal(signal.SIGINT, interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.SIG_DFL if previous is None else previous)
