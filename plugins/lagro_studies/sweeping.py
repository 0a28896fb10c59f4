"""`lagro.sweep`: the price of robustness, over budgets or over an option of a criterion."""

import math
import numbers
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext, suppress
from typing import Any

from attrs import evolve, frozen

import lagro
from lagro.clock import Clock
from lagro.errors import IncompatibleError, InputError, unknown_name
from lagro.pipeline import Pipeline
from lagro.plugins import options_of, registry
from lagro.problem import Problem
from lagro.replay import pipeline_of
from lagro.result import Result
from lagro_studies.comparing import nominal_problem
from lagro_studies.simulating import simulate
from lagro_studies.spreading import spread
from lagro_studies.steps import Step, Sweep, was_interrupted
from lagro_toolkit.display import watching
from lagro_toolkit.samples import Samples, read_samples


def sweep(
    build: Callable[[Any], Problem] | Problem,
    budgets: Iterable[float],
    pipeline: Pipeline | None = None,
    *,
    samples: Any = None,
    held_out: Any = None,
    criterion: Any = None,
    option: str | None = None,
    client: Any = None,
    observers: Iterable[Callable[[Sweep], None]] = (),
    progress: bool = False,
    **choices: Any,
) -> Sweep:
    """Solve for each budget, and judge each plan by its worst case, nominal cost and mean.

    Ctrl-C keeps the steps so far. A time limit applies to each solve.

    Args:
        build: A function from a budget to the problem. It is also tried with 0. Or the problem
            itself, to sweep an option of `criterion`.
        budgets: The budgets, or the values of that option.
        pipeline: The components and limits to use.
        samples: The history, for the criterion and for the stochastic plan.
        held_out: The days on which the plans are simulated, or the share of `samples` that is
            taken from their end for that. By default the plans are simulated on `samples`.
        criterion: What each solve optimises, or its name. By default the worst case.
        option: The option of `criterion` to sweep. By default its first.
        client: A Dask client, whose workers then share the solves.
        observers: Functions to call with the sweep so far, after each step.
        progress: Whether to show the command line's display.
        **choices: Fields of `Pipeline`, which override `pipeline`.
    """
    pipeline, values = pipeline_of(pipeline, choices), _values(budgets)
    source = _Source.of(build, criterion, option, pipeline)
    first, nominal = source.opening(values)
    observers, largest = list(observers), first
    history, days, warnings = _days(first, samples, held_out)
    judge = _Judge(pipeline, nominal, days, progress and client is None)
    done = Sweep(option=source.option or "budget", warnings=tuple(warnings))

    def tasks() -> Iterator[_Task]:
        nonlocal largest
        for value in values:
            problem = first if value == 0 and first is nominal else source.problem(value)
            largest = problem if value == max(values) else largest
            yield _Task(f"{done.option} {value:g}", value, problem, source.goal(value, history))

    def add(**fields: Any) -> None:
        nonlocal done
        done = evolve(done, **fields, warnings=tuple(dict.fromkeys(warnings)))
        for observer in observers:
            observer(done)

    with suppress(KeyboardInterrupt):
        if nominal is not None:
            task = _Task("deterministic", None, nominal, {})
            judge = evolve(judge, base=judge.solve(task, None, introduce=first))
            if judge.base and was_interrupted(judge.base):
                return done
        if client is None:
            steps = judge.in_turn(tasks())
        else:
            steps = spread(judge, list(tasks()), Clock(), warnings, client=client)
        for step in steps:
            warnings += step.warnings
            add(steps=(*done.steps, step))
            if step.interrupted:
                return done
        if judge.base is not None:
            known = next(s.deterministic for s in done.steps if s.value == max(values))
            add(deterministic=judge.judged(task, judge.base, known))
        if history is not None:
            task = _Task(
                "stochastic", None, nominal or first, {"criterion": "mean", "samples": history}
            )
            add(stochastic=judge.stochastic(task, largest, warnings))
            if days is history:
                warnings.append(
                    "The means are over the days that the stochastic plan was made for."
                )
        add(complete=True)
    return done


@frozen
class _Task:
    """One solve. `goal` holds the criterion and its samples, as keywords."""

    name: str
    value: float | None
    problem: Problem
    goal: dict[str, Any]


@frozen
class _Source:
    """What changes from step to step: the problem, or else this option of the criterion."""

    build: Callable[[Any], Problem] | Problem
    criterion: Any
    option: str | None
    pipeline: Pipeline

    @classmethod
    def of(cls, build: Any, criterion: Any, option: str | None, pipeline: Pipeline) -> "_Source":
        if not isinstance(build, Problem):
            if not callable(build) or option is not None:
                raise InputError(
                    "Give a function from a budget to the problem, or a problem and an option of "
                    "a criterion."
                )
            return cls(build, criterion, None, pipeline)
        if criterion is None:
            raise InputError("To sweep a budget, give a function from the budget to the problem.")
        named = isinstance(criterion, str)
        known = options_of(
            registry().entry("criterion", criterion).factory if named else type(criterion)
        )
        if (option := option or next(iter(known), "")) not in known:
            raise unknown_name("option of the criterion", option, known)
        return cls(build, criterion, option, pipeline)

    def opening(self, values: list[float]) -> tuple[Problem, Problem | None]:
        """One of the problems, and the one in which nothing is uncertain."""
        if self.option is None:
            try:
                return (certain := self.problem(0)), certain
            except InputError:
                if 0 in values:
                    raise
        return (problem := self.problem(values[0])), nominal_problem(problem)

    def problem(self, value: float) -> Problem:
        problem = self.build if isinstance(self.build, Problem) else self.build(value)
        if not isinstance(problem, Problem):
            raise InputError(f"build must return a lagro.Problem, not a {type(problem).__name__}.")
        return problem

    def goal(self, value: float, history: Samples | None) -> dict[str, Any]:
        criterion, changed = self.criterion, {} if self.option is None else {self.option: value}
        if criterion is None:
            return {}
        goal: dict[str, Any] = {"samples": history} if history else {}
        if not isinstance(criterion, str):
            return goal | {"criterion": evolve(criterion, **changed)}
        own = {**self.pipeline.options.get(criterion, {}), **changed}
        return goal | {"criterion": criterion, "options": {**self.pipeline.options, criterion: own}}


@frozen
class _Judge:
    """Solves, and puts a plan to the test. `base` is the solve of the `nominal` problem."""

    pipeline: Pipeline
    nominal: Problem | None
    days: Samples | None
    progress: bool
    base: Result | None = None

    def __call__(self, task: _Task, clock: Clock) -> Step:
        return self._step(task, self.base)

    def in_turn(self, tasks: Iterable[_Task]) -> Iterator[Step]:
        """Solve each from the result of the one before."""
        start = self.base
        for task in tasks:
            yield (step := self._step(task, start))
            start = step.result

    def solve(self, task: _Task, start: Result | None, introduce: Problem | None = None) -> Result:
        shown = watching(introduce, task.name.capitalize()) if self.progress else nullcontext()
        with shown as observer:
            observers = [observer] if observer else []
            return lagro.solve(
                task.problem, self.pipeline, start=start, observers=observers, **task.goal
            )

    def judged(self, task: _Task, result: Result, worst: Result | None) -> Step:
        """The step of this result, with its plan's nominal cost and its days."""
        step = Step(name=task.name, value=task.value, result=result, worst=worst)
        if step.interrupted or not step.has_plan:
            return step
        with suppress(InputError):  # a problem's first stage may depend on its budget
            if self.nominal is not None:
                step = evolve(
                    step, nominal=lagro.evaluate(self.nominal, result.first_stage, self.pipeline)
                )
        if self.days is None or step.interrupted:
            return step
        return evolve(step, simulation=simulate(task.problem, result, self.days, self.pipeline))

    def stochastic(self, task: _Task, largest: Problem, warnings: list[str]) -> Step | None:
        try:
            result = self.solve(task, None)
        except (InputError, IncompatibleError) as error:
            warnings.append(f"There is no stochastic plan to compare with: {error}")
            return None
        return self.judged(task, result, self._worst(result, largest, task.name))

    def _step(self, task: _Task, start: Result | None) -> Step:
        if self.base is not None and task.problem is self.nominal and not task.goal:
            return evolve(self.judged(task, self.base, self.base), deterministic=self.base)
        result = self.solve(task, start, introduce=None if start else task.problem)
        worst = self._worst(result, task.problem, task.name) if task.goal else result
        step = self.judged(task, result, worst)
        if self.base is None or step.interrupted:
            return step
        return evolve(step, deterministic=self._worst(self.base, task.problem, "deterministic"))

    def _worst(self, result: Result, problem: Problem, name: str) -> Result | None:
        """The worst case in this problem of a result's plan, if it has one that fits."""
        if not math.isfinite(result.objective) or was_interrupted(result):
            return None
        shown = watching(title=f"Worst case: {name}") if self.progress else nullcontext()
        with suppress(InputError), shown as observer:
            observers = [observer] if observer else []
            return lagro.evaluate(problem, result.first_stage, self.pipeline, observers=observers)
        return None


def _values(budgets: Iterable[float]) -> list[float]:
    values = list(budgets) if isinstance(budgets, Iterable) else []
    if not values or not all(isinstance(v, numbers.Real) and math.isfinite(v) for v in values):
        raise InputError(f"budgets must be a list of finite numbers, not {budgets!r}.")
    return [int(v) if isinstance(v, numbers.Integral) else float(v) for v in dict.fromkeys(values)]


def _days(
    problem: Problem, samples: Any, held_out: Any
) -> tuple[Samples | None, Samples | None, list[str]]:
    """The days to plan with, the days to judge by, and warnings."""
    nominal = problem.nominal_scenario()
    history = None if samples is None else read_samples(samples, nominal)
    if held_out is None:
        return history, history, [*history.warnings] if history else []
    if not isinstance(held_out, int | float):
        days = read_samples(held_out, nominal, "held_out")
        return history, days, [*(history.warnings if history else ()), *days.warnings]
    if (
        history is None
        or not 0 < held_out < 1
        or not 0 < round(held_out * len(history)) < len(history)
    ):
        raise InputError(f"held_out must leave a day of `samples` on each side, not {held_out!r}.")
    cut = len(history) - round(held_out * len(history))
    return history[:cut], history[cut:], [*history.warnings]
