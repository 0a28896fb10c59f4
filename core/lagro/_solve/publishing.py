"""Tells observers how a solve is going, and keeps its history and its output file up to date."""

import math
import os
from collections.abc import Callable, Iterable

from attrs import evolve

from lagro._io.checkpoint import Checkpoint
from lagro._plugins.registry import registry
from lagro.result import Progress, Result

_REFRESH = 1.0  # seconds between snapshots in which only the bound has moved
_MOVED = 1e-3  # the share by which a bound must move for a row of history


class Publisher:
    """Its `history` has a row for each round and each large step: a tree takes many small ones."""

    def __init__(
        self,
        observers: Iterable[Callable[[Progress], None]],
        output: str | os.PathLike[str] | None,
    ) -> None:
        self.observers, self.output = list(observers), output
        self.history: list[Progress] = []
        self._checkpoint: Checkpoint | None = None
        self._due, self._saved = -math.inf, (-1, -1, math.nan, "")

    def publish(self, progress: Progress) -> None:
        if not self.history or _differ(self.history[-1], progress):
            self.history.append(evolve(progress, plan=None, scenario=None))
        for observer in self.observers:
            observer(progress)
        registry().manager.hook.lagro_progress(progress=progress)

    @property
    def observed(self) -> bool:
        return bool(self.observers or registry().manager.hook.lagro_progress.get_hookimpls())

    def snapshot(self, progress: Progress, result: Callable[[], Result]) -> None:
        """Have the result so far written, if there is a file and it is out of date."""
        state = (progress.scenarios, progress.iterations, progress.objective, progress.phase)
        if self.output is not None and (state != self._saved or progress.seconds > self._due):
            self._checkpoint = self._checkpoint or Checkpoint(self.output)
            self._checkpoint.offer(result().save)
            self._due, self._saved = progress.seconds + _REFRESH, state

    def close(self) -> None:
        if self._checkpoint:
            self._checkpoint.close()


def _differ(old: Progress, new: Progress) -> bool:
    moved = not math.isclose(old.bound, new.bound, rel_tol=_MOVED)
    return moved or any(
        getattr(old, name) != getattr(new, name) for name in ("phase", "objective", "iterations")
    )
