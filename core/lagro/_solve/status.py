"""Takes a search from its first bound to a proved status."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from attrs import evolve, frozen

from lagro._solve.components import assemble, names
from lagro._solve.live_recourse import Imprecise
from lagro._solve.live_search import LiveSearch
from lagro._solve.plans import PlanRecord
from lagro.arrays import Vector
from lagro.errors import Unproved
from lagro.formulation.algebra import Builder
from lagro.formulation.form import Form
from lagro.formulation.recourse import joint_program
from lagro.formulation.variations import directions, without_costs
from lagro.pipeline import Pipeline
from lagro.program import Ending, Request, Solution
from lagro.result import Status
from lagro.search import Search
from lagro.tolerances import DESCENT, HUGE_COST

_ROUGH_GAP = 1e-2  # for side problems, of which only the sign or the feasibility matters


@frozen(eq=False)
class Conclusion:
    """A status, and what goes with it: a plan, scenarios in conflict, or an improving ray."""

    status: Status
    record: PlanRecord | None = None
    certificate: str | None = None
    message: str | None = None
    conflict: Sequence[Vector] = ()
    ray: tuple[Vector, Vector] | None = None


EMPTY_SET = Conclusion(
    Status.INFEASIBLE,
    certificate="the solver found no scenario",
    message="The uncertainty set Ξ is empty: no scenario satisfies its constraints.",
)


def open_search(search: LiveSearch) -> Conclusion | None:
    """Give the search a scenario and a finite lower bound, or settle it without a master."""
    scenario = any_scenario(search)
    if scenario is None:
        return EMPTY_SET
    search.remember(scenario)
    relaxed = _relaxation(search)
    if relaxed.ending == Ending.UNBOUNDED:
        # Either a ray improves in every scenario, or the scenarios that stop all rays are found.
        rays, best = _solve_aside(directions(search.form), search)
        if best.record is None:
            raise Imprecise("The search for an improving direction failed.")
        if best.record.value < -DESCENT:
            return _unbounded(search, rays, best.record)
        # A master of cuts need not remember the scenarios that its cuts came from.
        for scenario in [*rays.scenarios, *rays.plans.worst_scenarios()]:
            search.remember(scenario)
        relaxed = _relaxation(search)
    if relaxed.ending == Ending.UNBOUNDED:
        raise Imprecise("The problem is within the solver's tolerance of being unbounded.")
    search.raise_bound(relaxed.value)
    return None


def close_search(
    search: LiveSearch,
    verify: bool = True,
    enter: Callable[[str], None] = lambda phase: None,
    confirm: Callable[[LiveSearch], Conclusion] | None = None,
) -> Conclusion:
    """Let the master close the gap, prove its plan, and go on if the proof refutes it."""
    master = search.components.master
    while True:
        enter("search")
        if not search.closed:
            search.dispatcher.call(master, master.solve, search)
        if not search.closed:
            raise Unproved(f"The master {names(master)!r} returned before the gap closed.")
        best = search.plans.best
        if best is None:
            return (confirm or infeasible)(search)
        enter("proof")
        proved = search.certification.prove(best, search.threshold, verify)
        if proved and search.closed and best is search.plans.best:
            return Conclusion(Status.OPTIMAL, best, best.certificate)


def recheck(search: LiveSearch, record: PlanRecord) -> None:
    """Have the default prover repeat a plan's proof."""
    prover = assemble(search.form, Pipeline(), search.dispatcher).prover
    search.certification.recheck(record, prover)


def any_scenario(search: Search) -> Vector | None:
    """A member of `Ξ`, or None if it is empty."""
    uncertainty = search.form.uncertainty
    if (member := uncertainty.obvious_member()) is not None:
        return member
    builder = Builder()
    scenario = uncertainty.block(builder)
    model = search.load(builder.program(np.zeros(scenario.size) @ scenario))
    for request in (Request(), Request(tight=True)):
        values = model.solve(request).values
        if values is None or (member := uncertainty.nearest(scenario.at(values))) is not None:
            return member
    raise Unproved("The uncertainty set is within the solver's tolerance of being empty.")


def _relaxation(search: Search) -> Solution:
    program = joint_program(search.form, search.scenarios, integer=False)
    return search.load(program).solve(Request())


def _solve_aside(form: Form, main: LiveSearch) -> tuple[LiveSearch, Conclusion]:
    components = assemble(form, Pipeline(), main.dispatcher)
    search = LiveSearch(form, components, main.dispatcher, _ROUGH_GAP)
    search.names = main.names
    return search, open_search(search) or close_search(search)


def _unbounded(search: LiveSearch, rays: Search, ray: PlanRecord) -> Conclusion:
    """A ray improves in every scenario, so the problem is unbounded unless it is infeasible."""
    _, survivor = _solve_aside(without_costs(search.form), search)
    if survivor.record is None:
        return survivor
    response = rays.worst_known(ray.plan).response
    assert response is not None, "a direction with a finite cost has a response"
    certificate = "a plan that survives every scenario, and a ray that improves in every scenario"
    return Conclusion(Status.UNBOUNDED, survivor.record, certificate, ray=(ray.plan, response))


def infeasible(search: LiveSearch) -> Conclusion:
    """Confirm that no plan survives, and leave out each scenario that is not needed for that."""
    form = without_costs(search.form)

    def survivor(scenarios: list[Vector]) -> Vector | None:
        program = joint_program(form, scenarios)
        free = evolve(program, columns=evolve(program.columns, cost=0 * program.columns.cost))
        values = search.load(free).solve(Request()).values
        return None if values is None else values[: len(form.plan.cost)]

    conflict: list[Vector] = []
    untried = list(search.scenarios)
    while (plan := survivor(conflict)) is not None:
        if not untried:
            fault = "found no plan, but one survives every scenario it was given"
            raise search.plans.false_bound(fault)
        plan = np.where(form.plan.integer, np.round(plan), plan)
        newest_first = reversed(range(len(untried)))
        breaking = (i for i in newest_first if search.cost(plan, untried[i], HUGE_COST) == math.inf)
        conflict.append(untried.pop(next(breaking, -1)))
    for scenario in conflict[:-1]:
        rest = [other for other in conflict if other is not scenario]
        if survivor(rest) is None:
            conflict = rest
    if not conflict:
        reason = "The set of plans X is empty: the first-stage constraints contradict each other."
        return Conclusion(Status.INFEASIBLE, None, "the solver found no plan", reason)
    these = f"these {len(conflict)} scenarios together" if conflict[1:] else "this scenario"
    certificate = "the program with a response to each conflicting scenario is infeasible"
    return Conclusion(Status.INFEASIBLE, None, certificate, f"No plan survives {these}.", conflict)
