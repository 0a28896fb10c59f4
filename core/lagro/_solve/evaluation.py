"""The worst case of a given plan, and its response to a given scenario."""

import bisect
import math
import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from attrs import evolve

from lagro._solve.certainty import certain
from lagro._solve.components import check_names
from lagro._solve.criteria.search import goal_of
from lagro._solve.criteria.status import value_of
from lagro._solve.driver import Driver
from lagro._solve.live_search import LiveSearch
from lagro._solve.naming import outside_the_set, plan_values, scenario_values
from lagro._solve.optimization import pipeline_of
from lagro._solve.own_terms import in_own_terms
from lagro._solve.plans import PlanRecord
from lagro._solve.residuals import broken_bound, broken_row
from lagro._solve.setup import Setup
from lagro._solve.status import Conclusion, any_scenario, open_search, recheck
from lagro.arrays import Vector
from lagro.clock import Stopped
from lagro.contracts import Criterion
from lagro.errors import InputError
from lagro.formulation.form import Form
from lagro.formulation.real_scenarios import Polytope, ScenarioList
from lagro.formulation.scenarios import ScenarioSet
from lagro.pipeline import Pipeline
from lagro.problem import Problem, Stage
from lagro.result import Progress, Result, Status
from lagro.wording import listing, number


def evaluate(
    problem: Problem,
    plan: Mapping[str, float],
    pipeline: Pipeline | None = None,
    *,
    scenario: Mapping[str, float] | None = None,
    top: int = 1,
    criterion: str | Criterion | None = None,
    samples: Any = None,
    weights: Sequence[float] | None = None,
    observers: Iterable[Callable[[Progress], None]] = (),
    progress: bool = False,
    **choices: Any,
) -> Result:
    """Find the exact worst case of a plan.

    The status is "optimal" once that is proved. If a scenario breaks the plan, it is "infeasible",
    the objective is infinitely bad, and `worst_case` is that scenario.

    Args:
        problem: The problem.
        plan: A value for every first-stage variable.
        pipeline: The oracles and limits to use.
        scenario: Respond to this scenario alone. A name that it leaves out is nominal, or 0 where
            the set is a list.
        top: How many of the worst scenarios to find, for `worst_scenarios`. A set that stays
            continuous has no second worst.
        criterion: Find the plan's value under this criterion instead, as in `solve`.
        samples: The criterion's samples.
        weights: A weight for each sample.
        observers: Functions to call with the progress.
        progress: Whether to show the command line's display, in a script or a notebook.
        **choices: Fields of `Pipeline`, which override `pipeline`.
    """
    if not isinstance(top, numbers.Integral) or top < 1:
        raise InputError(f"top must be a whole number, 1 or more, not {top!r}.")
    pipeline = pipeline_of(pipeline, choices)
    goal = goal_of(problem, pipeline, criterion, samples, weights)
    if goal and (scenario is not None or top > 1):
        raise InputError("A criterion gives the plan one value, so leave out `scenario` and `top`.")
    given, alone, warnings = problem, None, []
    if isinstance(problem, Problem):
        warnings = _taken_for_zero(problem, scenario)
        problem = _knowing_the_plan(problem, plan)
        if scenario is not None and (alone := _in_one_scenario(problem, plan, scenario)):
            check_names(pipeline)  # whose components may need the whole set, and are not asked
            roles = dict.fromkeys(("master", "oracle", "multiplier", "prover"), "auto")
            problem, pipeline = alone, pipeline.replace(**roles)
            scenario = {**problem.nominal, **scenario}  # in a list, what is left out is 0
    driver = Driver(problem, pipeline, observers, optimises=False, goal=goal)
    _admitted(driver.setup, plan)
    try:
        named = None if scenario is None else driver.setup.naming.read_scenario(scenario)
    except InputError as error:
        raise InputError(" ".join([str(error), *warnings])) from None

    def work(setup: Setup) -> Conclusion:
        driver.enter("proof")
        admitted = _admitted(setup, plan)
        if goal:
            return value_of(setup, admitted)
        if named is not None:
            return _respond(setup, admitted, named)
        listed = top > 1 and setup.problem.scenarios is not None
        return (_rank_list if listed else _rank)(setup, admitted, top)

    result = driver.finish(work, progress)
    result = in_own_terms(result, given) if alone else result
    kind = "worst case" if named is None else "scenario"
    bound = result.objective if result.status.proved else -driver.setup.naming.cost(math.inf)
    about, warnings = {**result.about, "evaluated": kind}, [*result.warnings, *warnings]
    return evolve(result, bound=bound, about=about, warnings=tuple(warnings), problem=given)


def _taken_for_zero(problem: Problem, scenario: Mapping[str, float] | None) -> list[str]:
    """Warn of names left out: they count as 0 here, although `scenarios=` makes them nominal."""
    if problem.scenarios is None or not isinstance(scenario, Mapping):
        return []
    nominal = problem.nominal_scenario().items()
    left_out = [f"{name} ({number(v)})" for name, v in nominal if v and name not in scenario]
    if not left_out:
        return []
    return [
        f"What the scenario leaves out is taken for 0, not for its nominal value: "
        f"{listing(left_out, most=5)}. Give each value, or use lagro.simulate."
    ]


def _knowing_the_plan(problem: Problem, plan: Mapping[str, float]) -> Problem:
    """With its integer decisions fixed, a set that depends on the plan is an ordinary one."""
    if not problem.uncertainty_set.size and not problem.triples.row.size:
        return problem
    old, first = problem.variables, problem.variables.of(Stage.FIRST)
    values = np.zeros(len(old.names))
    values[first] = plan_values(problem, plan)
    fixed = old.integer & (old.stage == Stage.FIRST)
    lower, upper = (np.where(fixed, values, bound) for bound in (old.lower, old.upper))
    return evolve(problem, variables=evolve(old, lower=lower, upper=upper))


def _in_one_scenario(
    problem: Problem, plan: Mapping[str, float], scenario: Mapping[str, float]
) -> Problem | None:
    """A continuous set as a list of one of its points, which a reformulation might leave out."""
    variables, columns = problem.variables, problem.variables.of(Stage.UNCERTAIN)
    if problem.scenarios is not None or variables.integer[columns].all():
        return None
    values = np.zeros(len(variables.names))
    values[variables.of(Stage.FIRST)] = plan_values(problem, plan)
    values[columns] = scenario_values(problem, scenario)
    in_set = problem.binds_adversary
    if fault := broken_bound(problem, values, columns) or broken_row(problem, values, in_set):
        raise outside_the_set(scenario, fault)
    return certain(problem, values[columns])


def _admitted(setup: Setup, plan: Mapping[str, float]) -> Vector:
    given = setup.naming.read_plan(plan)
    admitted = setup.search.admitted(given)
    if admitted is None:
        name = setup.naming.broken_constraint(given)
        raise InputError(f"The plan breaks the constraint {name!r}.")
    return admitted


def _respond(setup: Setup, plan: Vector, scenario: Vector) -> Conclusion:
    value = setup.search.solve_recourse(plan, scenario).value
    return _conclusion(PlanRecord(plan, [(value, scenario)], certificate="the recourse was solved"))


def _rank_list(setup: Setup, plan: Vector, top: int) -> Conclusion:
    """Solve each listed scenario once. At a limit, the ranking is of those that were solved."""
    search, uncertainty = setup.search, setup.form.uncertainty
    if isinstance(uncertainty, ScenarioList):
        scenarios = list(uncertainty.listed)
    else:  # it was rewritten with binaries
        rows = np.unique(np.asarray(setup.problem.scenarios), axis=0)
        encoded = map(setup.naming.rewritten.encode, rows)
        scenarios = [each.astype(np.float64) for each in encoded if each is not None]
    ranked: list[tuple[float, Vector]] = []
    search.clock.reserve = 0.0  # there is no bound to keep time for
    for count, scenario in enumerate(scenarios):
        enough = ranked[-1][0] if len(ranked) == top else -math.inf
        if enough == math.inf:
            break
        try:
            search.clock.check()
            value = search.solve_recourse(plan, scenario, enough).value
        except Stopped:
            message = f"The ranking covers {count:,} of the {len(scenarios):,} scenarios."
            return _cut_short(setup, PlanRecord(plan, ranked), message)
        bisect.insort(ranked, (value, scenario), key=lambda pair: -pair[0])
        del ranked[top:]
    return _conclusion(PlanRecord(plan, ranked, certificate="every listed scenario was solved"))


def _cut_short(setup: Setup, record: PlanRecord, message: str) -> Conclusion:
    status = Status.INTERRUPTED if setup.search.clock.interrupted else Status.TIME_LIMIT
    return Conclusion(status, record if record.worst else None, message=message)


def _rank(setup: Setup, plan: Vector, top: int) -> Conclusion:
    """Find the worst scenario, take it out of `Ξ`, and repeat."""
    first = _worst(setup, setup.search, plan)
    if isinstance(first, Conclusion):
        return first
    ranked, uncertainty = first.worst[:1], setup.form.uncertainty
    while len(ranked) < top and not isinstance(uncertainty, Polytope):
        uncertainty = uncertainty.without(ranked[-1][1])
        search = _search(setup, _against(setup.form, uncertainty))
        try:
            search.clock.reserve = 0.0
            following = _worst(setup, search, plan)
        except Stopped:
            message = f"The {len(ranked):,} worst scenarios were found, of {top:,}."
            return _cut_short(setup, evolve(first, worst=ranked), message)
        if isinstance(following, Conclusion):
            break
        ranked.append(following.worst[0])
    return _conclusion(evolve(first, worst=sorted(ranked, key=lambda pair: -pair[0])))


def _worst(setup: Setup, search: LiveSearch, plan: Vector) -> PlanRecord | Conclusion:
    """The proved record of a plan, or a conclusion if `Ξ` is empty or the recourse unbounded."""
    scenario = any_scenario(search)
    if scenario is not None and search.solve_recourse(plan, scenario).value > -math.inf:
        search.remember(scenario)
    else:
        fixed = evolve(search.form.plan, lower=plan, upper=plan)
        form = evolve(search.form, plan=fixed, tighter=None)
        opening = _search(setup, form)
        settled = open_search(opening)
        if settled and not settled.conflict:
            return settled
        for scenario in settled.conflict if settled else opening.scenarios:
            search.remember(scenario)
    search.worst_case(plan, math.inf)
    record = search.plans.record(plan)
    if record.value < math.inf:
        search.certification.prove(record, math.inf, setup.pipeline.verify)
    if record.value < math.inf and setup.pipeline.recheck:
        recheck(search, record)
    return record


def _search(setup: Setup, form: Form) -> LiveSearch:
    search = LiveSearch(form, setup.search.components, setup.search.dispatcher, setup.pipeline.gap)
    search.names = setup.naming
    return search


def _against(form: Form, uncertainty: ScenarioSet) -> Form:
    tighter = form.tighter and _against(form.tighter, uncertainty)
    return evolve(form, uncertainty=uncertainty, tighter=tighter)


def _conclusion(record: PlanRecord) -> Conclusion:
    if record.value == math.inf:
        reason = "The plan has no feasible response to its worst case."
        return Conclusion(Status.INFEASIBLE, record, "the recourse is infeasible", reason)
    if record.value == -math.inf:
        reason = "The response to this scenario improves without end."
        return Conclusion(Status.UNBOUNDED, record, "the recourse is unbounded", reason)
    return Conclusion(Status.OPTIMAL, record, record.certificate)
