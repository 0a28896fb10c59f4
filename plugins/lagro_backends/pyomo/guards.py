"""Pyomo keeps state for the whole process, and waits for commands. These guards contain that."""

import io
import logging
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any

from pyomo.common.tempfiles import TempfileManager

from lagro.clock import Clock
from lagro_backends.monitor import POLL

_turn = threading.RLock()


class _OthersOnly(io.StringIO):
    """Stands in for standard output, and passes on what other threads print."""

    def __init__(self) -> None:
        super().__init__()
        self._stream, self._silenced = sys.stdout, threading.get_ident()

    def write(self, text: str) -> int:
        heard = self._stream is not None and threading.get_ident() != self._silenced
        return self._stream.write(text) if heard else len(text)


@contextmanager
def alone_and_silent(clock: Clock) -> Iterator[None]:
    """Wait for the solves of other threads, then hide what Pyomo prints and remove its files.

    Pyomo redirects standard output during a solve, and keeps one stack of temporary files. Two
    solves at once would deadlock, or delete each other's files.
    """
    while not _turn.acquire(timeout=POLL):
        clock.check()
    logger = logging.getLogger("pyomo")
    level, files = logger.level, TempfileManager.push()
    logger.setLevel(logging.CRITICAL)
    try:
        with redirect_stdout(_OthersOnly()):
            yield
    finally:
        try:
            logger.setLevel(level)
            while TempfileManager.pop() is not files:  # Pyomo leaves its own after an exception
                pass
        finally:
            _turn.release()


def run_command(clock: Clock, command: Any) -> tuple[int, str]:
    """The exit status and the log of a solver's command, which is killed when the clock expires.

    It stands in for Pyomo's `_execute_command`, which waits over a second past the time limit
    and cannot be interrupted.
    """
    script = command.script if "script" in command else None
    with subprocess.Popen(
        command.cmd,
        stdin=subprocess.DEVNULL if script is None else subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        env=command.env,
        cwd=command.cwd if "cwd" in command else None,
        text=True,
        errors="replace",
    ) as process:
        try:
            while True:
                clock.check()
                with suppress(subprocess.TimeoutExpired):
                    log, _ = process.communicate(script, POLL)
                    return process.returncode, log
                script = None  # it has been handed over
        finally:
            process.kill()
