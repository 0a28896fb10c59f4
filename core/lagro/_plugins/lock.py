"""The lock under which every method's Python code runs, so that a plugin needs none of its own."""

import sys
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cached_property
from types import FrameType


class Lock:
    """Each thread can take it and let it go for a block, whether or not it has it already."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._next = threading.Lock()  # held by the thread that waits, so that none overtakes it
        self._owner: int | None = None

    @property
    def wanted(self) -> bool:
        """Whether this thread has it, and another is waiting."""
        return self._next.locked() and self._owner == threading.get_ident()

    def held(self) -> AbstractContextManager[None]:
        return self._set(True)

    def released(self) -> AbstractContextManager[None]:
        return self._set(False)

    @contextmanager
    def _set(self, hold: bool) -> Iterator[None]:
        before = self._owner == threading.get_ident()
        self._switch(hold)
        try:
            yield
        finally:
            self._switch(before)

    def _switch(self, hold: bool) -> None:
        me = threading.get_ident()
        if hold and self._owner != me:
            with self._next:
                self._lock.acquire()
            self._owner = me
        elif not hold and self._owner == me:
            self._owner = None
            self._lock.release()


def in_cached_property() -> bool:
    """Whether this thread holds the lock that Python 3.11 has for all instances of a property.

    It must not wait for another method then, which may be about to read the same property.
    """
    frame: FrameType | None = sys._getframe() if sys.version_info < (3, 12) else None
    while frame and frame.f_code is not cached_property.__get__.__code__:
        frame = frame.f_back
    return frame is not None
