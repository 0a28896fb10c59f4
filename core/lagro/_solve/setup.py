"""From a problem and a pipeline to a search that is ready to run."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress

from attrs import evolve, frozen

from lagro._plugins.calling import Dispatcher
from lagro._plugins.turns import Turns
from lagro._solve.components import (
    assemble,
    backend_of,
    check_names,
    presolved,
    shared_traits,
)
from lagro._solve.live_search import LiveSearch
from lagro._solve.naming import Naming
from lagro._solve.reformulation import formed
from lagro.arrays import Vector
from lagro.errors import InputError
from lagro.formulation.conditioning import Retry
from lagro.formulation.form import Form
from lagro.pipeline import Pipeline
from lagro.problem import Problem
from lagro.tolerances import Gap


@frozen
class Setup:
    """A problem, the search over its form, and the way between the two.

    Attributes:
        build: What made it, with the arguments of `worst_case_setup`.
        start: A plan from an earlier result or attempt, which stands until there is a better one.
    """

    problem: Problem
    pipeline: Pipeline
    search: LiveSearch
    naming: Naming
    build: Callable[..., "Setup"]
    start: Vector | None = None

    @property
    def form(self) -> Form:
        return self.search.form

    def starting_at(self, plan: Mapping[str, float]) -> "Setup":
        """The same with this plan as its start, if it is one of `X`."""
        with suppress(InputError):
            return evolve(self, start=self.search.admitted(self.naming.read_plan(plan)))
        return self


def prepare(
    problem: Problem,
    pipeline: Pipeline,
    changed: Callable[[], None] = lambda: None,
    build: Callable[..., Setup] | None = None,
) -> Setup:
    """Reformulate, presolve and choose the components, or refuse what cannot be solved."""
    if not isinstance(problem, Problem):
        raise InputError(
            f"Expected a lagro.Problem, not a {type(problem).__name__}. "
            "Make one with lagro.from_model, lagro.from_matrices or lagro.load."
        )
    check_names(pipeline)
    backend, threads = backend_of(pipeline), pipeline.thread_count
    clock = Turns(pipeline.time_limit, threads if threads > 1 and backend.concurrent else 1)
    dispatcher = Dispatcher(backend, clock, threads, pipeline.seed)
    return (build or worst_case_setup)(problem, pipeline, dispatcher, changed)


def prepare_again(failed: Setup, retry: Retry, recheck: bool, changed: Callable[[], None]) -> Setup:
    """A new search, with the scenarios and the best plan of one that failed but not its bounds."""
    old = failed.search
    old.dispatcher.tight, old.dispatcher.second_opinion = True, retry.failures == 1
    pipeline = failed.pipeline.replace(recheck=failed.pipeline.recheck or recheck)
    setup = failed.build(failed.problem, pipeline, old.dispatcher, changed, retry)
    setup.search.iterations = old.iterations
    record = old.plans.safest or old.plans.most_promising()
    for scenario in [*old.scenarios, *([record.worst[0][1]] if record else [])]:
        if scenario in setup.form.uncertainty:
            setup.search.remember(scenario)
    plan = record.plan if record else failed.start
    return setup if plan is None else setup.starting_at(failed.naming.plan(plan))


def worst_case_setup(
    problem: Problem,
    pipeline: Pipeline,
    dispatcher: Dispatcher,
    changed: Callable[[], None] = lambda: None,
    retry: Retry | None = None,
) -> Setup:
    form, rewritten = formed(problem, shared_traits(pipeline), dispatcher.load)
    form = presolved(form.with_fact(retry) if retry else form, pipeline, dispatcher)
    components = assemble(form, pipeline, dispatcher)
    gap = Gap(pipeline.gap, pipeline.absolute_gap / abs(form.units.cost))
    search = LiveSearch(form, components, dispatcher, gap, changed)
    search.max_rounds = math.inf if pipeline.max_rounds is None else pipeline.max_rounds
    search.names = naming = Naming(problem, rewritten, form)
    return Setup(problem, pipeline, search, naming, worst_case_setup)
