"""Runs independent tasks in turn, on threads, or on a Dask cluster. No task is ever lost."""

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

from lagro.clock import Clock
from lagro.errors import InputError, LagroError

T = TypeVar("T")
R = TypeVar("R")

_POLL = 0.5  # seconds between looks at the clock and the cluster


class _Follower(Clock):
    """A task's own clock, by which a backend tells its models apart. It expires with another."""

    def __init__(self, leader: Clock) -> None:
        super().__init__()
        self._leader = leader

    @property
    def remaining(self) -> float:
        return self._leader.remaining


def spread(
    work: Callable[[T, Clock], R],
    tasks: Sequence[T],
    clock: Clock,
    warnings: list[str],
    threads: int = 1,
    client: Any = None,
) -> Iterator[R]:
    """The result of each task, in order. `work` must return soon once its clock has expired."""

    def here(task: T) -> R:
        return work(task, _Follower(clock))

    if client is not None:
        yield from _on_cluster(work, here, tasks, clock, warnings, client)
    elif threads > 1:
        with ThreadPoolExecutor(threads) as pool:
            yield from pool.map(here, tasks)
    else:
        yield from map(here, tasks)


def _on_cluster(
    work: Callable[[T, Clock], R],
    here: Callable[[T], R],
    tasks: Sequence[T],
    clock: Clock,
    warnings: list[str],
    client: Any,
) -> Iterator[R]:
    """Dask repeats the tasks of a worker that is lost. What it cannot finish is done here."""
    if not hasattr(client, "submit") or not hasattr(client, "nthreads"):
        raise InputError(f"client must be a Dask Client, not a {type(client).__name__}.")
    # Sent once, and as a task: data that is scattered would be lost with its worker.
    shared = client.submit(_same, work, pure=False)
    futures = [client.submit(_away, shared, task, clock.remaining, pure=False) for task in tasks]
    causes = []
    try:
        for task, future in zip(tasks, futures, strict=True):
            try:
                yield _awaited(future, client, clock)
            except LagroError:
                raise
            except Exception as error:
                if not clock.expired:
                    causes.append(f"{type(error).__name__}: {str(error)[:200]}")
                yield here(task)
    finally:
        with suppress(Exception):  # the scheduler may be gone
            client.cancel([shared, *futures])
    if causes:
        warnings.append(
            f"The cluster did not finish {len(causes)} of {len(tasks)} tasks, so they were done "
            f"on this machine ({causes[0]})."
        )


def _awaited(future: Any, client: Any, clock: Clock) -> Any:
    while True:
        try:
            return future.result(timeout=_POLL)
        except TimeoutError:
            if clock.expired:
                raise
            if not client.nthreads():
                raise TimeoutError("it has no worker") from None


def _same(value: T) -> T:
    return value


def _away(work: Callable[[T, Clock], R], task: T, seconds: float) -> R:
    return work(task, Clock(seconds if math.isfinite(seconds) else None))
