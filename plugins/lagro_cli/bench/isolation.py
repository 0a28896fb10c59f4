"""Gives a run a process of its own, so that a crash or a hang costs nothing else."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from pathlib import Path

from lagro_cli.bench.journal import Measurement
from lagro_cli.bench.measuring import measure
from lagro_cli.bench.runs import SuiteRun

_PRELOAD = "lagro_cli.bench.preload"
_READING_SECONDS = 60.0


def isolate(run: SuiteRun, folder: Path, wanted: Callable[[], bool]) -> Measurement:
    """Measure a run in a new process, which is killed if it hangs or is no longer `wanted`."""
    log = folder / "output.log"
    log.touch()
    process, pipe = _start(run, folder / "files", log)
    allowed = max(_READING_SECONDS, run.time_limit)
    deadline = time.monotonic() + allowed
    try:
        while wanted():
            if pipe.poll(0.2):
                if isinstance(message := pipe.recv(), Measurement):
                    return message
                allowed = 1.1 * run.time_limit + 5
                deadline = time.monotonic() + allowed
            elif not process.is_alive() and not pipe.poll():  # its children keep the pipe open
                raise EOFError
            elif time.monotonic() > deadline:
                return Measurement.of(
                    run, "hung", message=f"Killed after {allowed:g} s with no answer."
                )
        return Measurement.of(run, "lost", message="Its worker shut down.")
    except EOFError:
        process.join(5)
        return Measurement.of(run, "crashed", message=_last_words(process.exitcode, log))
    finally:
        pipe.close()
        _kill_group(process.pid)
        process.kill()
        process.join(5)


def _start(run: SuiteRun, folder: Path, log: Path) -> tuple[BaseProcess, Connection]:
    # A daemon, as Dask's workers are, may have no children lest they outlive it. Ours do not.
    multiprocessing.current_process().daemon = False
    if sys.platform == "win32":
        context = multiprocessing.get_context("spawn")
    else:
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload([_PRELOAD])
    receiver, sender = context.Pipe(duplex=False)
    with sender:
        process = context.Process(target=_serve, args=(run, folder, log, sender))
        process.start()
    return process, receiver


def _serve(run: SuiteRun, folder: Path, log: Path, pipe: Connection) -> None:
    """The run's process. It sends None when the solve begins, and then the record."""
    if sys.platform != "win32":
        os.setsid()  # out of reach of the terminal's Ctrl-C, in one group with what it starts
    threading.Thread(target=_die_with_parent, daemon=True).start()
    with log.open("ab") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)
    import_module(_PRELOAD)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    pipe.send(measure(run, folder, solving=lambda: pipe.send(None)))


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        _kill_group(os.getpid())
        os._exit(1)


def _kill_group(leader: int | None) -> None:
    if sys.platform != "win32" and leader:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(leader, signal.SIGKILL)


def _last_words(exit_code: int | None, log: Path) -> str:
    ending = f"exit status {exit_code}"
    if exit_code and exit_code < 0:
        ending = f"signal {-exit_code} ({signal.strsignal(-exit_code)})"
    with log.open("rb") as file:
        file.seek(max(log.stat().st_size - 300, 0))
        output = file.read().decode(errors="replace").strip().rpartition("\n")[2]
    return f"Its process ended with {ending}." + (f" Last output: {output}" if output else "")
