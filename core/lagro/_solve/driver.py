"""One call of `solve` or `evaluate`: it does the work, checks it, and tries again if that fails."""

import functools
import math
import os
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from typing import Any

from attrs import evolve
from threadpoolctl import ThreadpoolController

from lagro._plugins.registry import registry
from lagro._solve.approximation import counting_error, leaving_room, refined, true_bound
from lagro._solve.check import checked
from lagro._solve.criteria.answer import checked_value, with_criterion
from lagro._solve.criteria.search import Goal
from lagro._solve.explanation import explained
from lagro._solve.live_recourse import Imprecise
from lagro._solve.own_terms import changes, in_own_terms, own
from lagro._solve.plans import Contradiction, PlanState
from lagro._solve.publishing import Publisher
from lagro._solve.reporting import result_of
from lagro._solve.setup import Setup, prepare, prepare_again
from lagro._solve.status import Conclusion
from lagro._solve.stopping import bound_best_plan, plan_to_report, reserve
from lagro.arrays import Vector
from lagro.clock import Stopped
from lagro.errors import InputError, LagroError, SolverError, Stop, Unproved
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
        goal: Goal | None = None,
    ) -> None:
        self._check = checked_value if goal else checked
        build = goal.setup if goal else None
        self.setup = prepare(problem, leaving_room(pipeline, problem), self._report, build)
        self._asked = pipeline
        self.notes: dict[str, str] = {}
        self._publisher, self._optimises = Publisher(observers, output), optimises
        self._phase = "start"
        self._reserving = True  # until the best plan has had its turn to be bounded
        self._named: tuple[object, dict[str, Any]] = None, {}  # the best plan, in the user's names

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
                    result = self._refinements(work)
            except KeyboardInterrupt:
                result = self._result(self._unfinished(Status.INTERRUPTED))
            except LagroError as error:
                failure, result = error, self._result(self._doubted(str(error)))
            finally:
                publisher.close()
                search.backend.release(search.clock)
            self._phase = "done"
            with suppress(Stop):
                publisher.publish(self._final_progress(result))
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

    def _refinements(self, work: Work) -> Result:
        """Start again with a finer approximation for as long as only its error leaves a gap."""
        result = self._attempts(work)
        while finer := refined(result, self.setup.problem):
            setup = evolve(self.setup, problem=finer)
            self.setup = prepare_again(setup, Retry(0), False, self._report)
            coarse, result = result, self._attempts(work)
            if not result.status.proved and not result.gap < coarse.gap and self._optimises:
                return evolve(coarse, status=result.status, seconds=result.seconds)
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
                if attempt > 1 and (claimant := getattr(trouble, "claimant", None)):
                    dispatcher = self.setup.search.dispatcher
                    dispatcher.barred[claimant.role, claimant.name] = str(trouble)
                    dispatcher.note_drop(claimant, str(trouble))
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
            values = self._check(self.setup, conclusion, self._optimises)
            return self._result(explained(self.setup, conclusion), values)
        except Stopped:
            stopped = Status.INTERRUPTED if clock.interrupted else stopped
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
        search = self.setup.search
        record = plan_to_report(search)
        if message is None and record and record.state < PlanState.PROVED:
            message = "The objective is the plan's worst known cost. A worse scenario may exist."
        if status == Status.INTERRUPTED and search.iterations >= search.max_rounds:
            message = f"It stopped at max_rounds={search.max_rounds}. {message or ''}".strip()
        return Conclusion(status, record, message=message)

    def _doubted(self, message: str) -> Conclusion:
        """The best plan so far, with whatever was proved of it withdrawn."""
        record = self.setup.search.plans.most_promising()
        record = record and evolve(record, state=PlanState.OPEN, bound=math.inf)
        return Conclusion(Status.UNVERIFIED, record, message=message)

    def _report(self) -> None:
        search = self.setup.search
        if self._reserving:
            search.clock.reserve = reserve(search, self.setup.pipeline.time_limit)
        progress = self._progress()
        try:
            self._publisher.publish(progress)
        except Stop:
            search.clock.interrupted = True
        self._publisher.snapshot(
            progress, lambda: self._result(self._unfinished(Status.INTERRUPTED))
        )

    def _progress(self) -> Progress:
        search, naming, problem = self.setup.search, self.setup.naming, self.setup.problem
        plans, master = search.plans, search.dispatcher.caller("master")
        shown = plans.best if self._publisher.observed else None
        if shown and self._named[0] != (state := (shown, shown.value)):
            scenario = changes(problem, naming.events(shown.worst[0][1], shown.plan))
            self._named = (
                state,
                {"plan": own(problem, naming.plan(shown.plan)), "scenario": scenario},
            )
        return Progress(
            seconds=search.clock.elapsed,
            phase=self._phase,
            iterations=search.iterations,
            scenarios=len(search.scenarios),
            objective=naming.cost(plans.upper),
            bound=true_bound(naming.cost(plans.lower), problem),
            worst_case_bound=naming.cost(plans.safest.bound if plans.safest else math.inf),
            method=master.name if master else None,
            **(self._named[1] if shown else {}),
        )

    def _final_progress(self, result: Result) -> Progress:
        return evolve(
            self._progress(),
            objective=result.objective,
            bound=result.bound,
            worst_case_bound=result.worst_case_bound,
            plan=result.first_stage or None,
            scenario=result.worst_scenarios[0].scenario if result.worst_scenarios else None,
        )

    def _result(self, conclusion: Conclusion, values: Vector | None = None) -> Result:
        result, problem = result_of(self.setup, conclusion, values), self.setup.problem
        result = with_criterion(result, self.setup, conclusion)
        result = counting_error(in_own_terms(result, problem), problem, self._asked)
        history = tuple(self._publisher.history)
        return evolve(result, choices={**result.choices, **self.notes}, history=history)


@functools.cache
def _pools() -> ThreadpoolController:
    return ThreadpoolController()
