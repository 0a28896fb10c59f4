"""One call of `solve` or `evaluate`: it does the work, checks it, and tries again if that fails."""

import functools
import math
import os
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress

from attrs import evolve
from threadpoolctl import ThreadpoolController

from lagro._plugins.registry import registry
from lagro._solve.check import checked
from lagro._solve.live_recourse import Imprecise
from lagro._solve.plans import Contradiction, PlanState
from lagro._solve.publishing import Publisher
from lagro._solve.reporting import result_of
from lagro._solve.setup import Setup, prepare, prepare_again
from lagro._solve.status import Conclusion
from lagro._solve.stopping import bound_best_plan, plan_to_report, reserve
from lagro.arrays import Vector
from lagro.clock import Stopped
from lagro.errors import InputError, LagroError, SolverError, Unproved
from lagro.formulation.conditioning import Retry
from lagro.pipeline import Pipeline
from lagro.problem import Problem
from lagro.result import Progress, Result, Status

_RETRIES = 2
_GRACE = 0.4  # seconds past a limit: once to bound the plan that is returned, once to check it

Work = Callable[[Setup], Conclusion]


class Driver:
    """Makes a result of however the work ends. Creating it refuses whatever cannot be solved.

    Attributes:
        notes: What the result reports under `choices`, beside the selector's reasons.
    """

    def __init__(
        self,
        problem: Problem,
        pipeline: Pipeline,
        observers: Iterable[Callable[[Progress], None]] = (),
        output: str | os.PathLike[str] | None = None,
        optimises: bool = True,
    ) -> None:
        self.setup = prepare(problem, pipeline, self._report)
        self.notes: dict[str, str] = {}
        self._publisher, self._optimises = Publisher(observers, output), optimises
        self._phase = "start"
        self._reserving = True  # until the best plan has had its turn to be bounded

    def enter(self, phase: str) -> None:
        self._phase = phase
        self._report()

    def finish(self, work: Work, progress: bool = False) -> Result:
        """Do the work. An error that ends it carries the best result so far."""
        search, publisher, failure = self.setup.search, self._publisher, None
        with ExitStack() as stack:
            if progress:
                display = registry().manager.hook.lagro_display(problem=self.setup.problem)
                publisher.observers.append(stack.enter_context(display))
            try:
                with search.clock.catching_interrupts(), _pools().limit(limits=search.threads):
                    result = self._attempts(work)
            except KeyboardInterrupt:
                result = self._result(self._unfinished(Status.INTERRUPTED))
            except LagroError as error:
                failure, result = error, self._result(self._doubted(str(error)))
            finally:
                publisher.close()
                search.backend.release(search.clock)
            self._phase = "done"
            publisher.publish(self._progress(result.objective, result.bound))
        result = evolve(result, history=tuple(publisher.history))
        try:
            if publisher.output is not None:
                result.save(publisher.output)
        except InputError as error:
            failure = failure or error
        if failure:
            failure.result = result
            raise failure
        return result

    def _attempts(self, work: Work) -> Result:
        """After numerical trouble, start again in other units and with tighter tolerances."""
        for attempt in range(1, _RETRIES + 1):
            try:
                return self._attempt(work)
            except (Imprecise, Contradiction, SolverError) as trouble:
                self.notes[f"attempt {attempt}"] = str(trouble)
                retry = Retry(attempt, getattr(trouble, "objective", None))
                # The retry may miss the scenario that exposed a false certificate.
                recheck = isinstance(trouble, Contradiction)
                self.setup = prepare_again(self.setup, retry, recheck, self._report)
        try:
            return self._attempt(work)
        except Imprecise as trouble:
            return self._result(self._doubted(str(trouble)))

    def _attempt(self, work: Work) -> Result:
        try:
            conclusion = self._concluded(work)
        except Unproved as reason:
            if isinstance(reason, Imprecise):
                raise
            conclusion = self._unfinished(Status.UNVERIFIED, str(reason))
        clock = self.setup.search.clock
        out_of_time = clock.expired or conclusion.status in (Status.TIME_LIMIT, Status.INTERRUPTED)
        stopped = Status.INTERRUPTED if clock.interrupted else Status.TIME_LIMIT
        clock.reserve = 0.0
        clock.extend(_GRACE if out_of_time else max(clock.remaining, _GRACE))
        try:
            return self._result(conclusion, checked(self.setup, conclusion, self._optimises))
        except Stopped:
            return self._result(
                self._unfinished(stopped) if conclusion.status.proved else conclusion
            )
        except Imprecise as trouble:
            if not out_of_time:
                raise
            status = Status.UNVERIFIED if conclusion.status.proved else conclusion.status
            return self._result(evolve(self._doubted(str(trouble)), status=status))

    def _concluded(self, work: Work) -> Conclusion:
        """Work until the clock's reserve, bound the best plan, and work on if time is left."""
        search, verify = self.setup.search, self.setup.pipeline.verify
        clock = search.clock
        while not clock.expired:
            with suppress(Stopped):
                return work(self.setup)
            if not clock.reserve or clock.interrupted:
                break
            clock.reserve, self._reserving = 0.0, False
            with suppress(Stopped):
                bound_best_plan(search, verify)
        status = Status.INTERRUPTED if clock.interrupted else Status.TIME_LIMIT
        clock.reserve = 0.0
        if self._reserving:
            self._reserving = False
            clock.extend(_GRACE)
            with suppress(Stopped):
                bound_best_plan(search, verify)
        return self._unfinished(status)

    def _unfinished(self, status: Status, message: str | None = None) -> Conclusion:
        record = plan_to_report(self.setup.search)
        if message is None and record and record.state < PlanState.PROVED:
            message = "The objective is the plan's worst known cost. A worse scenario may exist."
        return Conclusion(status, record, message=message)

    def _doubted(self, message: str) -> Conclusion:
        """The best plan so far, with whatever was proved of it withdrawn."""
        record = self.setup.search.plans.most_promising()
        record = record and evolve(record, state=PlanState.OPEN, bound=math.inf)
        return Conclusion(Status.UNVERIFIED, record, message=message)

    def _report(self) -> None:
        search, naming = self.setup.search, self.setup.naming
        if self._reserving:
            search.clock.reserve = reserve(search, self.setup.pipeline.time_limit)
        progress = self._progress(naming.cost(search.upper), naming.cost(search.lower))
        self._publisher.publish(progress)
        self._publisher.snapshot(
            progress, lambda: self._result(self._unfinished(Status.INTERRUPTED))
        )

    def _progress(self, objective: float, bound: float) -> Progress:
        search = self.setup.search
        return Progress(
            seconds=search.clock.elapsed,
            phase=self._phase,
            iterations=search.iterations,
            scenarios=len(search.scenarios),
            objective=objective,
            bound=bound,
        )

    def _result(self, conclusion: Conclusion, values: Vector | None = None) -> Result:
        result = result_of(self.setup, conclusion, values)
        history = tuple(self._publisher.history)
        return evolve(result, choices={**result.choices, **self.notes}, history=history)


@functools.cache
def _pools() -> ThreadpoolController:
    return ThreadpoolController()
