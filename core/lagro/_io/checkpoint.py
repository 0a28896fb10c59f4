"""A result file that is kept up to date, even while the solve sits in one long call."""

import os
import threading
from collections.abc import Callable
from contextlib import suppress

from lagro.errors import InputError

_PAUSE = 0.5  # seconds between writes


class Checkpoint:
    """Writes the latest result that it was offered, from a thread of its own."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = path
        self._pending: list[Callable[[str | os.PathLike[str]], None]] = []
        self._closed = threading.Event()
        self._writer = threading.Thread(target=self._write_pending, daemon=True)
        self._writer.start()

    def offer(self, save: Callable[[str | os.PathLike[str]], None]) -> None:
        """Take the `save` method of a newer result."""
        self._pending[:] = [save]

    def close(self) -> None:
        self._closed.set()
        self._writer.join()

    def _write_pending(self) -> None:
        while not self._closed.wait(_PAUSE):
            if self._pending:
                with suppress(InputError):  # the last write reports a full disk, after the solve
                    self._pending.pop()(self._path)
