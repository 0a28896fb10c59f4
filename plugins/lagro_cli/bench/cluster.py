"""Hands runs to Dask workers, and collects their records.

Each run is pinned to one worker. Otherwise, if a run killed its worker, Dask would silently retry
it on three more.
"""

from __future__ import annotations

import logging
import tempfile
import threading
import uuid
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import attrs
import dask.config
from distributed import Client, Future, KilledWorker, LocalCluster, Status, get_worker

from lagro.errors import InputError, LagroError
from lagro_cli.bench.isolation import isolate
from lagro_cli.bench.journal import Measurement
from lagro_cli.bench.runs import SuiteRun


@contextmanager
def connect(scheduler: str | None, workers: int) -> Iterator[Client]:
    """A client of that scheduler, or of a new local cluster of `workers`."""
    with ExitStack() as stack:
        # Dask logs a traceback for each lost connection. We report those in our own words.
        stack.callback(logging.disable, logging.NOTSET)
        logging.disable(logging.CRITICAL)
        address = scheduler or stack.enter_context(_local_cluster(workers))
        try:
            client = stack.enter_context(Client(address, timeout=10, set_as_default=False))
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}") from None
        yield client


@contextmanager
def _local_cluster(workers: int) -> Iterator[str]:
    # The workers are threads of this process: all that they do is watch a run's process.
    with (
        dask.config.set({"distributed.worker.profile.enabled": False}),
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            processes=False,
            protocol="tcp",
            host="127.0.0.1",
            dashboard_address=None,
            # Even with no dashboard the scheduler serves HTTP, by default on port 8787.
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            memory_limit=0,
        ) as cluster,
    ):
        yield cluster.scheduler_address


def dispatch(
    client: Client,
    runs: Sequence[SuiteRun],
    finished: Callable[[SuiteRun, Measurement], None],
    say: Callable[[str], None],
) -> None:
    """Keep the workers busy, and call `finished` once for each run."""
    waiting = deque(runs)
    running: dict[Future[Measurement], tuple[SuiteRun, str]] = {}
    woken = threading.Event()
    had_workers = True
    while waiting or running:
        woken.clear()
        threads = _threads_by_worker(client)
        if had_workers and not threads:
            say("Waiting for a worker to join the scheduler.")
        had_workers = bool(threads)
        for future, (run, worker) in list(running.items()):
            if record := _outcome(future, run, alive=worker in threads):
                finished(run, attrs.evolve(record, worker=worker))
                del running[future]
                future.release()
        for worker, count in threads.items():
            busy = sum(run.pipeline.thread_count for run, at in running.values() if at == worker)
            while waiting and (not busy or busy + waiting[0].pipeline.thread_count <= count):
                run, key = waiting.popleft(), f"lagro-{uuid.uuid4().hex}"
                future = client.submit(_perform, run, key, key=key, workers=[worker])
                future.add_done_callback(lambda _: woken.set())
                running[future] = run, worker
                busy += run.pipeline.thread_count
        if waiting or running:
            woken.wait(0.5)


def _threads_by_worker(client: Client) -> dict[str, int]:
    if client.status == "running":
        with suppress(OSError):
            return dict(client.nthreads())
    raise _scheduler_lost()


def _scheduler_lost() -> LagroError:
    return LagroError("Lost the scheduler. Finished runs are saved, and the same command resumes.")


def _outcome(future: Future[Measurement], run: SuiteRun, alive: bool) -> Measurement | None:
    """The record of a run that is over, or None."""
    if future.cancelled():
        raise _scheduler_lost()
    try:
        if future.done():
            return future.result(timeout=10)
    except TimeoutError:  # the worker may have gone, with the result
        pass
    except KilledWorker:
        alive = False
    except Exception as error:
        return Measurement.of(
            run, "error", message=f"On the worker: {type(error).__name__}: {error}"
        )
    return None if alive else Measurement.of(run, "lost", message="Its worker left the cluster.")


def _perform(run: SuiteRun, key: str) -> Measurement:
    """The task. It ends early once the client has gone, which cancels it."""
    worker = get_worker()

    def wanted() -> bool:
        task = worker.state.tasks.get(key)
        working = worker.status in (Status.running, Status.paused)
        return working and task is not None and task.state != "cancelled"

    with tempfile.TemporaryDirectory(
        dir=worker.local_directory, ignore_cleanup_errors=True
    ) as folder:
        return isolate(run, Path(folder), wanted)
