"""One call of `solve` or `evaluate`: it publishes progress, and makes a result however it ends."""

import functools
import math
import os
from collections.abc import Callable, Iterable
from contextlib import suppress

from attrs import evolve
from threadpoolctl import ThreadpoolController

from lagro._io.checkpoint import Checkpoint
from lagro._plugins.registry import registry
from lagro._solve.plans import PlanRecord, PlanState
from lagro._solve.reporting import result_of
from lagro._solve.setup import prepare
from lagro._solve.status import Conclusion
from lagro.arrays import Vector
from lagro.clock import Stopped
from lagro.errors import InputError, LagroError, Unproved
from lagro.pipeline import Pipeline
from lagro.problem import Problem
from lagro.result import Progress, Result, Status

_GRACE = 0.8  # seconds past the limit, to prove the worst case of the plan that is returned
_REFRESH = 1.0  # seconds between snapshots in which only the bound has moved


class Driver:
    """Runs the work of a solve. Creating it refuses whatever cannot be solved.

    Attributes:
        notes: What the result reports under `choices`, beside the selector's reasons.
        given: A plan from an earlier result, which stands until there is a better one.
    """

    def __init__(
        self,
        problem: Problem,
        pipeline: Pipeline,
        observers: Iterable[Callable[[Progress], None]] = (),
        output: str | os.PathLike[str] | None = None,
    ) -> None:
        self.setup = prepare(problem, pipeline, self._report)
        self._observers, self._output = list(observers), output
        self.notes: dict[str, str] = {}
        self._phase = "start"
        self._history: list[Progress] = []
        self.given: Vector | None = None
        self._checkpoint: Checkpoint | None = None
        self._snapshot: tuple[float, object] = (-math.inf, None)

    def enter(self, phase: str) -> None:
        self._phase = phase
        self._report()

    def finish(self, work: Callable[[], Conclusion]) -> Result:
        """Do the work, and make a result of however it ends."""
        self._checkpoint = None if self._output is None else Checkpoint(self._output)
        failure = None
        try:
            result = self._attempt(work)
        except KeyboardInterrupt:
            result = self._result(self._unfinished(Status.INTERRUPTED))
        except LagroError as error:
            failure, result = error, self._result(self._unfinished(Status.UNVERIFIED, str(error)))
        finally:
            if self._checkpoint:
                self._checkpoint.close()
        self._phase = "done"
        self._publish(result.objective, result.bound)
        result = evolve(result, history=tuple(self._history))
        try:
            if self._output is not None:
                result.save(self._output)
        except InputError as error:
            failure = failure or error
        if failure:
            failure.result = result
            raise failure
        return result

    def _attempt(self, work: Callable[[], Conclusion]) -> Result:
        search, naming = self.setup.search, self.setup.naming
        with search.clock.catching_interrupts(), _thread_pools().limit(limits=search.threads):
            try:
                conclusion = work()
            except Stopped:
                conclusion = self._stopped()
            except Unproved as reason:
                conclusion = self._unfinished(Status.UNVERIFIED, str(reason))
            search.clock.extend(math.inf if conclusion.status.proved else _GRACE / 2)
            response, record = None, conclusion.record
            if record and not conclusion.ray:
                with suppress(Stopped, Unproved):
                    response = search.solve_recourse(record.plan, record.worst[0][1]).response
        result = self._result(conclusion)
        return result if response is None else evolve(result, response=naming.response(response))

    def _stopped(self) -> Conclusion:
        search = self.setup.search
        status = Status.INTERRUPTED if search.clock.interrupted else Status.TIME_LIMIT
        if self._phase == "proof" and search.plans.best:
            return self._unfinished(status, record=search.plans.best)
        if record := search.plans.most_promising():
            search.clock.extend(_GRACE)
            with suppress(Stopped, Unproved):
                search.certification.prove(record, math.inf, self.setup.pipeline.verify)
        return self._unfinished(status, record=search.plans.safest)

    def _unfinished(
        self, status: Status, message: str | None = None, record: PlanRecord | None = None
    ) -> Conclusion:
        record = record or self.setup.search.plans.most_promising()
        if message is None and record and record.state < PlanState.PROVED:
            message = "The objective is the plan's worst known cost. A worse scenario may exist."
        return Conclusion(status, record, message=message)

    def _report(self) -> None:
        """Tell the observers, and keep the output file up to date."""
        search, naming = self.setup.search, self.setup.naming
        self._publish(naming.cost(search.upper), naming.cost(search.lower))
        if self._checkpoint:
            due, saved = self._snapshot
            state = (len(search.scenarios), search.upper, search.iterations, self._phase)
            if state != saved or search.clock.elapsed > due:
                self._checkpoint.offer(self._result(self._unfinished(Status.INTERRUPTED)).save)
                self._snapshot = (search.clock.elapsed + _REFRESH, state)

    def _publish(self, objective: float, bound: float) -> None:
        search = self.setup.search
        progress = Progress(
            seconds=search.clock.elapsed,
            phase=self._phase,
            iterations=search.iterations,
            scenarios=len(search.scenarios),
            objective=objective,
            bound=bound,
        )
        if not self._history or _differ(self._history[-1], progress):
            self._history.append(progress)
        for observer in self._observers:
            observer(progress)
        registry().manager.hook.lagro_progress(progress=progress)

    def _result(self, conclusion: Conclusion) -> Result:
        result = result_of(self.setup, conclusion)
        if self.given is not None and not (conclusion.record or conclusion.status.proved):
            result = evolve(result, first_stage=self.setup.naming.plan(self.given))
        return evolve(
            result, choices={**result.choices, **self.notes}, history=tuple(self._history)
        )


def _differ(old: Progress, new: Progress) -> bool:
    """Whether a record is worth a row of history: a tree moves its bound at every node."""
    moved = not math.isclose(old.bound, new.bound, rel_tol=1e-3)
    return moved or (old.phase, old.objective) != (new.phase, new.objective)


@functools.cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
