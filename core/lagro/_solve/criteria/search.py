"""From a problem and a criterion to a search in which a plan's cost is the criterion's value."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from attrs import evolve, frozen

from lagro._plugins.calling import Dispatcher, blame, guarded
from lagro._plugins.registry import registry
from lagro._solve.components import assemble, check_names, component_of, presolved
from lagro._solve.criteria import problems
from lagro._solve.criteria.adversary import Adversary
from lagro._solve.criteria.appraisal import Appraisal
from lagro._solve.criteria.region import Region
from lagro._solve.criteria.table import Table
from lagro._solve.criteria.weighing import Ledger
from lagro._solve.live_search import LiveSearch
from lagro._solve.naming import Naming
from lagro._solve.reformulation import formed
from lagro._solve.setup import Setup, worst_case_setup
from lagro.arrays import Vector
from lagro.contracts import Criterion, Trait
from lagro.errors import InputError
from lagro.formulation.conditioning import Retry
from lagro.pipeline import AUTO, Pipeline
from lagro.problem import Problem, Stage
from lagro.search import Outcome
from lagro.tolerances import Gap
from lagro.valuation import History, Limits, Valuation

# The members of a set that are solved for each plan, per roaming block, in place of asking the
# oracles: one proof takes about as long as this many LPs. Hindsight makes a proof far harder.
_PER_BLOCK, _WITH_HINDSIGHT, _MOST_MEMBERS = 300, 5000, 200_000


class CriterionSearch(LiveSearch):
    """Its form takes samples as scenarios too, so only the appraisal knows what is in `Ξ`."""

    certification: Appraisal  # type: ignore[assignment]
    goal: "Goal"

    def remember(self, scenario: Vector) -> None:
        table, region = self.certification.ledger.table, self.certification.region
        point = scenario[: table.points.shape[1]]
        if point in region:
            table.remember(table.add(point[None], inside=True))

    def worst_known(self, plan: Vector) -> Outcome:
        value, scenario = self.plans.record(plan).worst[0]
        return Outcome(scenario, value)

    def _note_cost(self, plan: Vector, outcome: Outcome) -> None:
        """One scenario's cost says nothing of a plan's value."""


@frozen(eq=False)
class Goal:
    """A criterion with its samples, and what it made of them."""

    criterion: Criterion
    history: History
    valuation: Valuation

    def setup(
        self,
        problem: Problem,
        pipeline: Pipeline,
        dispatcher: Dispatcher,
        changed: Callable[[], None],
        retry: Retry | None = None,
    ) -> Setup:
        """In place of `worst_case_setup`. The pipeline's oracles serve the adversaries."""

        def make(other: Problem) -> Setup:
            return worst_case_setup(other, pipeline.replace(master=AUTO), dispatcher, retry=retry)

        survival, region = make(problems.without_costs(problem)), Region(problem)
        valuation, samples = self.valuation, self.history.points
        blocks = _WITH_HINDSIGHT if valuation.hindsight else _PER_BLOCK * valuation.roaming.size
        members = region.members(min(blocks, _MOST_MEMBERS))
        given = samples if valuation.points is None else np.vstack([samples, valuation.points])
        known = np.vstack([region.box if problem.scenarios is None else problem.scenarios, given])
        anywhere = problems.without_the_set(problem, known, region.binary(known))

        form, rewritten = formed(anywhere, frozenset(Trait) - {Trait.AUXILIARIES}, dispatcher.load)
        form = presolved(form.with_fact(retry) if retry else form, pipeline, dispatcher)
        plain = not form.real_scenarios and form.uncertainty.size == samples.shape[1]
        scaled = valuation.scaled(1 / abs(form.units.cost), valuation.units(region.box))
        limits = Limits(scaled, region.of_binaries if plain else None)
        form = form.with_fact(limits)
        ours = assemble(
            form, Pipeline(master=pipeline.master, options=pipeline.options), dispatcher
        )
        theirs = survival.search.components
        reasons = {role: why for role, why in theirs.reasons.items() if role != "master"}
        reasons |= {role: why for role, why in ours.reasons.items() if role == "master"}
        components = evolve(theirs, master=ours.master, offer=ours.offer, reasons=reasons)

        gap = Gap(pipeline.gap, pipeline.absolute_gap / abs(form.units.cost))
        search = CriterionSearch(form, components, dispatcher, gap, changed)
        search.max_rounds = math.inf if pipeline.max_rounds is None else pipeline.max_rounds
        warnings = survival.naming.rewritten.problem.warnings + self.history.warnings
        rewritten = evolve(rewritten, problem=evolve(rewritten.problem, warnings=warnings), note="")
        search.names = naming = Naming(problem, rewritten, form)
        ledger = Ledger(limits, Table(search, rewritten, samples.shape[1]), members)
        search.goal, search.certification = (
            self,
            Appraisal(
                search, self.criterion, ledger, region, samples, Adversary(survival, region), make
            ),
        )
        return Setup(problem, pipeline, search, naming, build=self.setup)


def goal_of(
    problem: Problem, pipeline: Pipeline, criterion: Any, samples: Any, weights: Any
) -> Goal | None:
    """What `solve` and `evaluate` make of these arguments. None stands for the worst case."""
    if criterion is None and (samples is not None or weights is not None):
        raise InputError(
            "The worst case takes no samples. Give a criterion too, such as 'mean'. To make them "
            "the uncertainty set, pass them to the model's reader as `scenarios`."
        )
    if criterion is None or not isinstance(problem, Problem):
        return None
    if not isinstance(criterion, str | Criterion):
        raise InputError(
            "criterion must be a name or an instance of lagro.contracts.Criterion, "
            f"not {criterion!r}."
        )
    check_names(pipeline)
    chosen: Criterion = component_of(pipeline, "criterion", criterion)
    for row in problem.uncertainty_set[:1]:
        raise InputError(
            f"The criterion {chosen.name!r} needs a set that does not depend on the plan, and "
            f"the constraint {problem.constraints.names[row]!r} makes it do so. A decision may "
            "disarm an event instead, as in `hit * (1 - guard)`."
        )
    if samples is None and weights is not None:
        raise InputError("There are weights, but no samples.")
    if samples is None and not chosen.needs_samples:
        history = History(np.empty((0, len(problem.names(Stage.UNCERTAIN)))), np.empty(0))
    else:
        read = registry().manager.hook.lagro_history
        history = read(
            problem=problem, samples=[{}] if samples is None else samples, weights=weights
        )
    valuation = guarded(chosen, chosen.valuation, problem, history)
    if not isinstance(valuation, Valuation):
        raise blame(chosen, f"returned {type(valuation).__name__}, not a Valuation")
    if valuation.hindsight and (valuation.priced or valuation.cap < math.inf):
        raise blame(chosen, "combined hindsight with prices or a cap")
    return Goal(chosen, history, valuation)
