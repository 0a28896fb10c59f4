"""What a solve shows while it runs: one live line in a terminal, and a log anywhere else."""

import math
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from rich.console import Console
from rich.live import Live
from rich.text import Text

from lagro.problem import Problem, Stage
from lagro.progress import Progress
from lagro.wording import percent, plain

_LINE = "{:>8}  {:<7}{:>7}{:>10}{:>17}{:>17}{:>10}"
_HEADER = _LINE.format("seconds", "phase", "rounds", "scenarios", "objective", "bound", "gap")

# A log waits between lines for a share of the time so far, so that an hour fills a few screens.
_PAUSE_SHARE = 0.05
_LEAST_PAUSE = 0.5
_IDLE_FACTOR = 10  # a line that only shows that the run is alive waits this much longer
_REFRESH = 0.25  # seconds between drawings of the live line


@contextmanager
def watching(
    problem: Problem | None = None, title: str = ""
) -> Iterator[Callable[[Progress], None]]:
    """Introduce the problem, if one is given, and then be an observer that shows the progress."""
    if problem is not None:
        _introduce(problem)
    with _showing(_View(title)) as view:
        yield view.observe


@contextmanager
def loading(source: str) -> Iterator[None]:
    """Show for how long a file has been loading, unless that is quick."""
    with _showing(_View(f"Reading {plain(source)}")):
        yield


def _introduce(problem: Problem) -> None:
    """Say what was read, so that a misread shows before the solve, and give the warnings."""
    read = problem.about.get("read") or [_sizes(problem)]
    lines = [*read, *(f"Warning: {warning}" for warning in problem.warnings)]
    _write("\n".join(map(plain, lines)), _stream())


def _sizes(problem: Problem) -> str:
    first, uncertain, recourse = (len(problem.variables.of(stage)) for stage in Stage)
    return (
        f"Variables: {first:,} first-stage, {uncertain:,} uncertain, {recourse:,} recourse. "
        f"Constraints: {len(problem.constraints.names):,}."
    )


class _View:
    """The latest progress, with a clock that runs on while a solver reports nothing."""

    def __init__(self, title: str) -> None:
        self.title = title
        self.latest: Progress | None = None
        self.began = time.perf_counter()
        self.on_change: Callable[[], None] = lambda: None

    def observe(self, progress: Progress) -> None:
        self.began, self.latest = time.perf_counter() - progress.seconds, progress
        self.on_change()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.began

    def line(self) -> str:
        if (now := self.latest) is None:
            return f"{self.title or 'Preparing'}... {self.seconds:.0f} s"
        bounds = [f"{x:.9g}" if math.isfinite(x) else "-" for x in (now.objective, now.bound)]
        counts = now.iterations, now.scenarios
        return _LINE.format(f"{self.seconds:.1f}", now.phase, *counts, *bounds, percent(now.gap))

    def __rich__(self) -> Text:
        if self.latest is None:
            return Text(self.line(), "dim", no_wrap=True)
        hint = f"{self.title}. " * bool(self.title) + "Ctrl-C stops with the best plan so far."
        return Text.assemble((_HEADER, "bold"), f"\n{self.line()}\n", (hint, "dim"), no_wrap=True)


class _Log:
    """Prints a view's line at each new phase, and otherwise ever more rarely."""

    def __init__(self, view: _View, stream: TextIO) -> None:
        self._view, self._stream = view, stream
        self._lock = threading.Lock()
        self._shown: Progress | None = None
        self._shown_at = time.perf_counter()

    def update(self) -> None:
        with self._lock:
            now = self._view.latest
            if not self._due(now):
                return
            if now and not self._shown:
                _write(f"{self._view.title}\n{_HEADER}".lstrip("\n"), self._stream)
            _write(self._view.line(), self._stream)
            self._shown, self._shown_at = now, time.perf_counter()

    def _due(self, now: Progress | None) -> bool:
        shown = self._shown
        if now and (not shown or now.phase != shown.phase):
            return True
        moved = now and shown and (now.objective, now.bound) != (shown.objective, shown.bound)
        pause = max(_LEAST_PAUSE, _PAUSE_SHARE * self._view.seconds)
        return time.perf_counter() - self._shown_at >= pause * (1 if moved else _IDLE_FACTOR)


@contextmanager
def _showing(view: _View) -> Iterator[_View]:
    console = Console(stderr=True)
    if not console.is_jupyter and console.is_interactive and console.file.isatty():
        # Rich prints a script's own output above the display, which is wrong if that is piped.
        on_screen = sys.stdout is not None and sys.stdout.isatty()
        live = Live(
            view, console=console, auto_refresh=False, transient=True, redirect_stdout=on_screen
        )
        with live, _repeating(live.refresh, _REFRESH):
            yield view
        return
    view.on_change = _Log(view, _stream()).update
    with _repeating(view.on_change, _LEAST_PAUSE):
        yield view


@contextmanager
def _repeating(show: Callable[[], None], pause: float) -> Iterator[None]:
    """Call `show` from a thread that survives a failed write, and ends with the block."""
    over = threading.Event()

    def keep_up() -> None:
        while not over.wait(pause):
            with suppress(OSError):
                show()

    ticker = threading.Thread(target=keep_up, name="lagro progress", daemon=True)
    ticker.start()
    try:
        yield
    finally:
        over.set()
        ticker.join()


def _stream() -> TextIO:
    """Standard error, but for a notebook, which would paint it as an alarm."""
    return sys.stdout if Console().is_jupyter else sys.stderr


def _write(text: str, stream: TextIO) -> None:
    with suppress(OSError, ValueError):  # a reader that has gone away must not end the solve
        print(text, file=stream, flush=True)
