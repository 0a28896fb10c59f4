"""From a problem and a pipeline to a search that is ready to run."""

from collections.abc import Callable

from attrs import frozen

from lagro._plugins.calling import Dispatcher
from lagro._solve.components import assemble, backend_of, check_names, presolved
from lagro._solve.live_search import LiveSearch
from lagro._solve.naming import Naming
from lagro._solve.reformulation import reformulated
from lagro.clock import Clock
from lagro.errors import InputError
from lagro.formulation.form import Form
from lagro.formulation.switching import switched_form
from lagro.pipeline import Pipeline
from lagro.problem import Problem


@frozen
class Setup:
    """A problem, the search over its form, and the way between the two."""

    problem: Problem
    pipeline: Pipeline
    search: LiveSearch
    naming: Naming

    @property
    def form(self) -> Form:
        return self.search.form


def prepare(
    problem: Problem, pipeline: Pipeline, changed: Callable[[], None] = lambda: None
) -> Setup:
    """Reformulate, presolve and choose the components, or refuse what cannot be solved."""
    if not isinstance(problem, Problem):
        raise InputError(
            f"Expected a lagro.Problem, not a {type(problem).__name__}. "
            "Make one with lagro.from_model, lagro.from_matrices or lagro.load."
        )
    check_names(pipeline)
    dispatcher = Dispatcher(backend_of(pipeline), Clock(pipeline.time_limit), pipeline.threads)
    rewritten, scenario_map = reformulated(problem)
    form = presolved(switched_form(rewritten), pipeline, dispatcher)
    components = assemble(form, pipeline, dispatcher)
    search = LiveSearch(form, components, dispatcher, pipeline.gap, changed)
    return Setup(problem, pipeline, search, Naming(problem, scenario_map, form))
