"""The methods that are under way, as a tree: a lane may start a race, which has its own lanes."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterator
from threading import Thread
from typing import Any

from attrs import define, field

from lagro._plugins.shares import Pace, factors, leader
from lagro.component import Component
from lagro.errors import LagroError
from lagro.search import Method


@define(eq=False)
class Desk:
    """What a method keeps from one race to the next. Only one lane uses it at a time.

    Attributes:
        kept: See `Search.keep`.
        work: See `Search.work`.
        tight: Whether its programs are solved with the tightest tolerances.
    """

    kept: dict[Hashable, Any] = field(factory=dict)
    work: float = 0.0
    tight: bool = False
    in_use: bool = False


@define(eq=False)
class Lane:
    """One method's run in one race, or with no race the solve itself.

    Attributes:
        due: Its work divided by its share. The lane in which this is least has the next turn.
        callers: The master and the oracle whose code it is running.
        inner: The race that it has started and waits for.
        thread: Its thread, once it has had a turn. A race's first lane runs in its caller's.
        dismissed: It is to end now, without waiting for a turn.
        pinned: It is in a solver's call during which no other lane may run.
        elsewhere: Seconds that were not those of the running component: pauses and nested calls.
        incumbent: The cost and the plan that it last saw as the best.
        misled: It saw a best plan that was then refuted, which excuses one stall.
    """

    method: Method | None = None
    race: Race | None = None
    desk: Desk = field(factory=Desk)
    pace: Pace = field(factory=Pace)
    due: float = 0.0
    callers: dict[str, Component] = field(factory=dict)
    slice_end: float = math.inf
    inner: Race | None = None
    thread: Thread | None = None
    ended: bool = False
    dismissed: bool = False
    pinned: bool = False
    turn_began: float = 0.0
    turn_work: float = 0.0
    elsewhere: float = 0.0
    incumbent: tuple[float, Any] | None = None
    misled: bool = False

    def lineage(self) -> Iterator[Lane]:
        """Itself, the lane that started its race, and so on."""
        lane: Lane | None = self
        while lane:
            yield lane
            lane = lane.race.caller if lane.race else None

    def leaves(self) -> Iterator[Lane]:
        """The lanes within it that can take a turn, the most deserving first."""
        if self.inner is None or self.inner.over:
            yield self
            return
        for lane in sorted(self.inner.lanes, key=lambda lane: lane.due):
            if not lane.ended:
                yield from lane.leaves()

    @property
    def cancelled(self) -> bool:
        return (race := self.race) is not None and (race.over or race.caller.cancelled)

    @property
    def must_end(self) -> bool:
        """Whether it is dismissed, or the lane whose thread it has borrowed is."""
        race = self.race
        return self.dismissed or bool(race and self is race.lanes[0] and race.caller.must_end)

    @property
    def heuristic(self) -> bool:
        return bool(self.method and getattr(self.method.component, "heuristic", False))

    def charge(self, work: float) -> None:
        """Count a turn against this lane, and against each lane that waits for it."""
        for lane in self.lineage():
            lane.pace.work += work
            if lane.race:
                lane.due += work / lane.race.share(lane)


@define(eq=False)
class Race:
    """Methods that work on one question, until it is `settled` or no exact one is left.

    Attributes:
        run: Runs one component to its end.
        goal: The bound that would settle the question.
        failures: The methods that dropped out, each with its error.
        fatal: What ends the race for all, and is raised in the caller.
        winner: The lane in whose turn the question was settled.
    """

    caller: Lane
    run: Callable[[Any], None]
    settled: Callable[[], bool]
    goal: Callable[[], float]
    lanes: list[Lane] = field(factory=list)
    failures: list[tuple[Component, LagroError]] = field(factory=list)
    fatal: BaseException | None = None
    winner: Lane | None = None
    over: bool = False

    def share(self, lane: Lane) -> float:
        live = [other for other in self.lanes if not other.ended or other is lane]
        paces, heuristic = [each.pace for each in live], [each.heuristic for each in live]
        given = lane.method.share if lane.method else 1.0
        given = max(given, 1.0) if lane.pace is leader(paces) else given
        return given * factors(paces, heuristic, self.goal())[live.index(lane)]

    @property
    def exhausted(self) -> bool:
        exact = [lane for lane in self.lanes if not lane.heuristic]
        return all(lane.ended for lane in exact or self.lanes)
