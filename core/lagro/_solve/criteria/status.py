"""Takes a search under a criterion from its first bound to a proved status."""

import math
from collections.abc import Callable

import numpy as np
from attrs import evolve

from lagro._solve.criteria import problems
from lagro._solve.criteria.search import CriterionSearch
from lagro._solve.criteria.weighing import Weighing
from lagro._solve.live_recourse import Imprecise
from lagro._solve.live_search import LiveSearch
from lagro._solve.plans import PlanRecord
from lagro._solve.setup import Setup
from lagro._solve.status import EMPTY_SET, Conclusion, close_search, infeasible
from lagro.arrays import Vector
from lagro.formulation.algebra import Builder
from lagro.formulation.recourse import plan_block, response_block
from lagro.pipeline import AUTO
from lagro.problem import Problem
from lagro.program import Ending, Request
from lagro.result import Status
from lagro.tolerances import DESCENT
from lagro.valuation import Valuation
from lagro.wording import terms


def optimum(setup: Setup, enter: Callable[[str], None] = lambda phase: None) -> Conclusion:
    """The plan with the best value."""
    search = setup.search
    assert isinstance(search, CriterionSearch)
    if search.lower == -math.inf:
        enter("start")
        if conclusion := _open(setup, search):
            return conclusion
        if setup.start is not None and not search.closed:
            search.worst_case(setup.start, math.inf, quick=True)
    return close_search(search, setup.pipeline.verify, enter, _infeasible)


def value_of(setup: Setup, plan: Vector) -> Conclusion:
    """The value of one plan."""
    search = setup.search
    assert isinstance(search, CriterionSearch)
    if not search.certification.start():
        return EMPTY_SET
    record = search.plans.record(plan)
    if search.certification.prove(record, math.inf, setup.pipeline.verify):
        return Conclusion(Status.OPTIMAL, record, record.certificate)
    if plan.tobytes() in search.certification.over_cap:
        reason = "The plan's worst case is beyond the criterion's cap."
        return Conclusion(Status.INFEASIBLE, record, "the recourse was solved", reason)
    reason = "The plan has no feasible response to a scenario or a sample."
    return Conclusion(Status.INFEASIBLE, record, "the recourse is infeasible", reason)


def _open(setup: Setup, search: CriterionSearch) -> Conclusion | None:
    """Give the search its first limits and a finite lower bound, or settle it without a master."""
    appraisal, valuation = search.certification, search.goal.valuation
    if not appraisal.start():
        return EMPTY_SET
    ledger = appraisal.ledger
    if valuation.hindsight or not valuation.program.columns.cost.any():
        bound = 0.0
    elif math.isfinite(least := _least_cost(search)):
        bound = Weighing(search, ledger, ledger.valuation, lambda at: np.full(len(at), least)).value
    elif (bound := _relaxation(search)) == -math.inf:
        # Either a ray improves the value, or the limits that stop all rays are found.
        rays = _aside(setup, problems.directions(setup.problem), valuation.scaled(0.0))
        best = optimum(rays).record
        if best is None:
            raise Imprecise("The search for an improving direction failed.")
        if best.value < -DESCENT:
            return _unbounded(setup, search, rays.naming.plan(best.plan))
        assert isinstance(rays.search, CriterionSearch)
        found = rays.search.certification.ledger
        points = np.array(rays.search.scenarios)[:, : found.table.points.shape[1]]
        ledger.table.remember(numbers := ledger.table.add(points))
        ledger.show(found.limits.block, numbers[found.limits.scenario])
        if (bound := _relaxation(search)) == -math.inf:
            raise Imprecise("The problem is within the solver's tolerance of being unbounded.")
    search.raise_bound(bound)
    return None


def _least_cost(search: CriterionSearch) -> float:
    """No plan costs less at any point of the box, by one LP; or infinite if that does not show."""
    form, builder = search.form, Builder()
    if form.terms and (form.terms.column < form.terms.shape[1] - 1).any():
        return math.inf
    plan = plan_block(builder, form, integer=False)
    response = builder.columns(len(form.twin), form.response.lower, form.upper_range[1])
    activity = form.technology @ plan + form.rows.matrix @ response
    cost = form.plan.cost @ plan + form.response.cost @ response
    if form.terms:
        box = form.uncertainty
        slopes = form.terms.slopes(np.zeros(plan.size), np.zeros(response.size), box.size)
        scenario = builder.columns(box.size, box.lower, box.upper)
        activity, cost = activity + slopes[:-1] @ scenario, cost + slopes[[-1]] @ scenario
    builder.require(activity, form.rows.lower, form.rows.upper)
    found = search.load(builder.program(cost)).solve(Request())
    return found.value + form.constant if found.ending == Ending.OPTIMAL else math.inf


def _relaxation(search: CriterionSearch) -> float:
    """The LP over the limits so far, with a response to each scenario."""
    form, builder, limits = search.form, Builder(), search.certification.ledger.limits
    plan = plan_block(builder, form, integer=False)
    z = limits.valuation.block(builder)
    costs = builder.columns(len(search.scenarios), lower=-np.inf)
    for place, scenario in enumerate(search.scenarios):
        search.clock.check()
        cost = response_block(builder, form, plan, scenario, integer=False)
        builder.require(costs[np.array([place])] - cost, lower=0.0)
    allowance = limits.allowance.matrix @ z + limits.allowance.constant
    builder.require(allowance - costs[limits.scenario], lower=0.0)
    found = search.load(builder.program(limits.valuation.program.columns.cost @ z)).solve(Request())
    return -math.inf if found.ending == Ending.UNBOUNDED else found.value


def _aside(setup: Setup, problem: Problem, valuation: Valuation) -> Setup:
    assert isinstance(setup.search, CriterionSearch)
    goal = evolve(setup.search.goal, valuation=valuation)
    pipeline = setup.pipeline.replace(master=AUTO, absolute_gap=0.0, max_rounds=None)
    return goal.setup(problem, pipeline, setup.search.dispatcher, lambda: None)


def _unbounded(setup: Setup, search: CriterionSearch, ray: dict[str, float]) -> Conclusion:
    """A ray improves the value, so the problem is unbounded unless it is infeasible."""
    valuation = search.goal.valuation
    free = evolve(valuation.program.columns, cost=np.zeros(valuation.width))
    valuation = evolve(valuation, program=evolve(valuation.program, columns=free))
    aside = _aside(setup, setup.problem, valuation)
    survivor = optimum(aside)
    if survivor.record is None:
        return survivor
    plan = setup.naming.read_plan(aside.naming.plan(survivor.record.plan))
    record = PlanRecord(plan, [(-math.inf, survivor.record.worst[0][1])])
    moved = {name: step for name, step in ray.items() if abs(step) > DESCENT}
    along = f"along {terms(moved, most=8)}" if moved else "in the response"
    certificate = "a plan that survives every scenario, and a ray that improves the value"
    return Conclusion(
        Status.UNBOUNDED, record, certificate, f"The value improves without end {along}."
    )


def _infeasible(search: LiveSearch) -> Conclusion:
    """Confirm that no plan keeps the cap, or else that none survives."""
    assert isinstance(search, CriterionSearch)
    limits = search.certification.ledger.limits
    capped = limits.scenario[limits.block == limits.valuation.levels.size - 1]
    if not len(capped):
        return infeasible(search)
    form, builder = search.form, Builder()
    plan = plan_block(builder, form)
    for place, scenario in enumerate(search.scenarios):
        cost = response_block(builder, form, plan, scenario)
        builder.require(cost, upper=limits.valuation.cap if place in capped else math.inf)
    if search.load(builder.program(np.zeros(plan.size) @ plan)).solve(Request()).values is not None:
        raise search.plans.false_bound("found no plan, but one keeps the cap in every scenario")
    certificate = "the program with a response to each scenario that was found is infeasible"
    reason = "No plan that survives every scenario has a worst case within the criterion's cap."
    return Conclusion(Status.INFEASIBLE, None, certificate, reason)
