"""The scheduler: plain sequential methods, each in a thread, that run while they hold a permit.

A method hands its permit on inside `Clock.spend`, which `Clock.check` and the solvers' callbacks
call. So a MILP pauses, and later goes on with its tree. With one permit and no time limit, turns
are measured in counted work, and a run repeats exactly. Otherwise they are measured in seconds.
"""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import partial
from typing import TypeVar

from lagro._plugins.lanes import Desk, Lane, Race
from lagro._plugins.lock import Lock, in_cached_property
from lagro.clock import Clock, Stopped
from lagro.errors import LagroError
from lagro.search import Method

A = TypeVar("A")
T = TypeVar("T")

_TURN = 0.02  # seconds: several hundred times what it takes to change threads
_PER_CHECK = 2e-5  # the work of the Python code between two looks at the clock
_POLL = 0.1  # seconds between a waiting thread's looks at the clock


class Fatal(LagroError):
    """An error after which what the methods share is in doubt, so that none may go on."""


class Turns(Clock):
    """The clock of a solve. To each method it has expired once that method's race is over."""

    def __init__(self, limit: float | None, permits: int) -> None:
        self._root = Lane()
        self._current = ContextVar("lane", default=self._root)
        super().__init__(limit)
        self._permits, self._counted = permits, limit is None and permits == 1
        self._running = {self._root}
        self._changed, self._lock = threading.Condition(), Lock()

    @property
    def lane(self) -> Lane:
        """The lane of the code that asks."""
        return self._current.get()

    @property
    def rivals(self) -> int:
        """How many methods can be running at this moment."""
        return min(self._permits, sum(1 for _ in self._root.leaves())) if self._permits > 1 else 1

    # The clock

    @property
    def _slice_end(self) -> float:
        return self.lane.slice_end

    @_slice_end.setter
    def _slice_end(self, end: float) -> None:
        self.lane.slice_end = end

    @property
    def _cancelled(self) -> bool:
        return self.lane.cancelled

    def check(self) -> None:
        self.spend(_PER_CHECK)
        super().check()

    def spend(self, work: float) -> None:
        lane = self.count(work)
        if lane.race is None or lane.pinned:
            return
        over = self._turn_so_far(lane) >= _TURN or lane not in self._running
        if not (over or self._lock.wanted) or lane.cancelled or in_cached_property():
            return
        if over:
            with self._changed:
                self._end_turn(lane)
        with self._lock.released():
            self._wait(lane, lambda: lane in self._running)

    def count(self, work: float) -> Lane:
        """`spend`, where the caller must not be paused."""
        lane = self.lane
        lane.turn_work += work
        for each in lane.lineage():
            each.desk.work += work
        return lane

    # Solvers

    @contextmanager
    def in_solver(self) -> Iterator[None]:
        """Let other methods' Python code run during this block."""
        lane = self.lane
        if lane.race is None or not in_cached_property():
            with self._lock.released():
                yield
            return
        before, lane.pinned = lane.pinned, True
        try:
            yield
        finally:
            lane.pinned = before

    def callback(self, function: Callable[[A], T]) -> Callable[[A], T]:
        """A method's function, for a solver to call from any thread."""
        lane = self.lane

        def guarded(argument: A) -> T:
            with self._as(lane):
                if lane.pinned:
                    return function(argument)
                with self._lock.held():
                    return function(argument)

        return guarded

    # Races

    def run(self, race: Race, methods: Sequence[tuple[Method, Desk]]) -> None:
        """Run methods side by side. The first needs no thread, nor does one that gets no turn."""
        caller, began = race.caller, self.elapsed - race.caller.elsewhere
        race.lanes = [
            Lane(
                method,
                race,
                desk,
                due=method.delay,
                callers=dict(caller.callers),
                slice_end=caller.slice_end,
            )
            for method, desk in methods
        ]
        first = race.lanes[0]
        first.thread = threading.current_thread()
        with self._lock.held():
            with self._changed:
                caller.charge(self._turn_so_far(caller))
                caller.inner = race
                self._running.discard(caller)
                self._admit(first)
            try:
                self._drive(first)
                self._wait(caller, lambda: race.over)
            finally:
                self._dismiss(race)
                caller.elsewhere = self.elapsed - began
        if race.fatal:
            raise race.fatal

    def _drive(self, lane: Lane) -> None:
        """Run a lane's method to its end, and pass its permit on."""
        race = lane.race
        assert race is not None
        assert lane.method is not None
        with self._as(lane), self._lock.held():
            try:
                if not self.expired:
                    race.run(lane.method.component)
            except Stopped:
                pass
            except BaseException as error:
                if isinstance(error, Fatal) or not isinstance(error, LagroError):
                    race.fatal = race.fatal or error
                elif not lane.cancelled:
                    race.failures.append((lane.method.component, error))
            with self._changed:
                lane.ended = True
                if not lane.cancelled:
                    self._end_turn(lane, final=bool(race.fatal) or race.exhausted or self.expired)

    def _dismiss(self, race: Race) -> None:
        """End the lanes one after the other, so that they tidy up in the same order every time."""
        with self._changed:
            self._finish(race)
        for lane in race.lanes[1:]:
            with self._changed:
                lane.dismissed = True
                self._changed.notify_all()
            if lane.thread:
                with self._lock.released():
                    lane.thread.join()
        with self._changed:
            race.caller.inner = None
            self._begin_turn(race.caller)

    # Permits. The methods below are called with `_changed` held.

    def _end_turn(self, lane: Lane, final: bool = False) -> None:
        """Charge the lane, end the outermost race that is settled, and give out free permits."""
        lane.charge(self._turn_so_far(lane))
        self._begin_turn(lane)
        self._running.discard(lane)
        for each in reversed(list(lane.lineage())):
            if (race := each.race) and not race.over and race.settled():
                race.winner = each
                self._finish(race)
                break
        if final and lane.race:
            self._finish(lane.race)
        for waiting in self._root.leaves():
            if len(self._running) >= self._permits:
                break
            if waiting not in self._running:
                self._admit(waiting)
        self._changed.notify_all()

    def _finish(self, race: Race) -> None:
        """Take back the permits of a race's lanes, and give one to its caller."""
        if race.over:
            return
        race.over = race.lanes[0].dismissed = True
        self._running = {lane for lane in self._running if not lane.cancelled}
        if not race.caller.cancelled:
            self._running.add(race.caller)
        self._changed.notify_all()

    def _admit(self, lane: Lane) -> None:
        self._running.add(lane)
        self._begin_turn(lane)
        if lane.thread is None and lane.race:
            run = partial(copy_context().run, self._drive, lane)
            lane.thread = threading.Thread(target=run, name="lagro method", daemon=True)
            lane.thread.start()

    def _begin_turn(self, lane: Lane) -> None:
        lane.turn_began, lane.turn_work = self.elapsed, 0.0

    def _turn_so_far(self, lane: Lane) -> float:
        return lane.turn_work if self._counted else self.elapsed - lane.turn_began

    def _wait(self, lane: Lane, ready: Callable[[], bool]) -> None:
        """Wait, but no longer than the lane's time lasts."""
        if ready():
            return
        began = self.elapsed
        with self._lock.released(), self._changed:
            while not (ready() or lane.must_end or self._time_left() == 0):
                self._changed.wait(_POLL)
        self._begin_turn(lane)
        lane.elsewhere += self.elapsed - began

    @contextmanager
    def _as(self, lane: Lane) -> Iterator[None]:
        token = self._current.set(lane)
        try:
            yield
        finally:
            self._current.reset(token)
