"""Two more ways to stop, beside Ctrl-C and a solve's own clock."""

import math
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from traceback import walk_stack
from types import FrameType

from lagro.clock import Stopped

_ECHO_SECONDS = 1.0  # `timeout` and job schedulers signal a process, and then its group
_SNOOZE = 0.1
_LONGEST_ALARM = 1e8  # seconds that every system's timer can hold


@contextmanager
def terminating_like_ctrl_c() -> Iterator[None]:
    """Let SIGTERM do whatever Ctrl-C would do at that moment."""
    last = -math.inf

    def terminate(_: int, frame: FrameType | None) -> None:
        nonlocal last
        if time.monotonic() - last < _ECHO_SECONDS:
            return
        last = time.monotonic()
        # A job that a script put in the background ignores SIGINT, and so has no handler.
        handler = signal.getsignal(signal.SIGINT)
        (handler if callable(handler) else signal.default_int_handler)(signal.SIGINT, frame)

    with _handling(signal.SIGTERM, terminate):
        yield


@contextmanager
def stopping_after(seconds: float) -> Iterator[None]:
    """Raise `Stopped` in code that looks at no clock. Windows has no alarm, so there it runs on."""
    if sys.platform == "win32" or not _in_main_thread() or seconds > _LONGEST_ALARM:
        yield
        return

    def ring(_: int, frame: FrameType | None) -> None:
        if not any("importlib._bootstrap" in f.f_code.co_filename for f, _ in walk_stack(frame)):
            raise Stopped
        signal.setitimer(signal.ITIMER_REAL, _SNOOZE)  # a half-imported module would stay broken

    with _handling(signal.SIGALRM, ring):
        signal.setitimer(signal.ITIMER_REAL, seconds)
        try:
            yield
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)


@contextmanager
def _handling(number: int, handler: Callable[[int, FrameType | None], None]) -> Iterator[None]:
    if not _in_main_thread():
        yield
        return
    previous = signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, signal.SIG_DFL if previous is None else previous)


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
