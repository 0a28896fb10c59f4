"""Who takes part in a race, where each keeps its state, and what becomes of one that fails."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from attrs import evolve

from lagro._plugins.calling import Dispatcher
from lagro._plugins.lanes import Desk, Race
from lagro._solve.components import objection
from lagro.component import Component
from lagro.formulation.form import Form
from lagro.search import Method

_FAVOUR = 4  # times its share, for the method that answered the last question
_HEAD_START = 3  # times the work that it needed then, which it does alone


class Racing:
    """The races of one search."""

    def __init__(self, form: Form, dispatcher: Dispatcher) -> None:
        self._form, self._dispatcher = form, dispatcher
        self._desks: dict[str, list[Desk]] = defaultdict(list)
        self._objections: dict[int, tuple[Component, str | None]] = {}
        self._favourite: tuple[Component | None, float] = None, 0.0  # and the work that it needed

    def run(
        self,
        methods: Sequence[Method],
        run: Callable[[Any], None],
        settled: Callable[[], bool],
        goal: Callable[[], float],
        favouring: bool = False,
    ) -> Race:
        """Run the methods that accept the problem, until the question is settled.

        One that fails drops out. Its error is raised only if the others do not settle the question.
        """
        clock = self._dispatcher.clock
        clock.check()

        def run_if_accepted(component: Component) -> None:
            if not self._objection(component):  # asked only now, since that can take a while
                run(component)

        race = Race(clock.lane, run_if_accepted, settled, goal)
        entered = [m for m in methods if not self._objections.get(id(m.component), (0, None))[1]]
        if len(entered) <= 1:
            for method in entered:
                race.run(method.component)
            return race
        ordered = self._favourite_first(entered) if favouring else entered
        seated = [(method, self._desk(method)) for method in ordered]
        try:
            clock.run(race, seated)
        finally:
            for _, desk in seated:
                desk.in_use = False
            for component, error in race.failures:
                self._dispatcher.note_drop(component, str(error))
        if not (race.winner or settled()):
            clock.check()
            if race.failures:
                raise race.failures[0][1]
        return race

    def favour(self, race: Race) -> None:
        """Let this race's winner start the next one that is run with `favouring`."""
        if race.winner and race.winner.method:
            self._favourite = race.winner.method.component, race.winner.pace.work

    def _favourite_first(self, methods: list[Method]) -> list[Method]:
        favourite, work = self._favourite
        first = [
            evolve(method, share=_FAVOUR, delay=-_HEAD_START * work / _FAVOUR)
            for method in methods
            if method.component is favourite
        ]
        return first + [method for method in methods if method.component is not favourite]

    def _desk(self, method: Method) -> Desk:
        """The desk that the method had last time, unless another master's question has it now."""
        desks = self._desks[f"{method.component.role}:{method.component.name}"]
        desk = next((desk for desk in desks if not desk.in_use), None)
        if desk is None:
            desks.append(desk := Desk())
        desk.in_use = True
        return desk

    def _objection(self, component: Component) -> str | None:
        if id(component) not in self._objections:  # the component is kept, so its id stays its own
            barred = self._dispatcher.barred.get((component.role, component.name))
            reason = barred or objection(component, self._form, self._dispatcher.backend)
            self._objections[id(component)] = component, reason
        return self._objections[id(component)][1]
