"""The last check under a criterion, and what the result says of it."""

import math

import numpy as np
from attrs import evolve

from lagro._plugins.options import changed_values
from lagro._solve.check import FailedCheck, check_gap, checked, cost_terms, with_response
from lagro._solve.criteria import problems
from lagro._solve.criteria.search import CriterionSearch
from lagro._solve.setup import Setup
from lagro._solve.status import Conclusion
from lagro.arrays import Vector
from lagro.result import Result, ScenarioCost, Status, WeightedScenario
from lagro.tolerances import COST_SHARE, GAP_FLOOR

_CHECKED = 100  # the likeliest scenarios of a distribution, whose responses meet the user's rows
_SHOWN = 5  # worst scenarios


def checked_value(setup: Setup, conclusion: Conclusion, closes_gap: bool) -> Vector | None:
    """As `checked`. The value must be the mean cost of a distribution on the samples and on `Ξ`."""
    search, record = setup.search, conclusion.record
    assert isinstance(search, CriterionSearch)
    appraisal, goal = search.certification, search.goal
    table, region = appraisal.ledger.table, appraisal.region
    points = np.vstack([region.box, table.points])
    anywhere = problems.without_the_set(setup.problem, points, region.binary(points))
    setup = evolve(setup, problem=evolve(anywhere, scenarios=None))
    if record and record.plan.tobytes() in appraisal.over_cap:
        return with_response(setup, record.plan, record.worst[0][1])
    if not (record and math.isfinite(record.value)):
        return checked(setup, conclusion, closes_gap)
    found = appraisal.distributions[record.plan.tobytes()]
    numbers, probabilities = found.numbers, found.probabilities
    if abs(probabilities.sum() - 1) > COST_SHARE:
        raise FailedCheck(f"the criterion's probabilities add up to {probabilities.sum():.10g}")
    mean = float(probabilities @ found.costs)
    if abs(mean - record.value) > COST_SHARE * (probabilities @ abs(found.costs)) + GAP_FLOOR:
        figures = (f"{setup.naming.cost(value):.10g}" for value in (mean, record.value))
        raise FailedCheck("the worst distribution has the mean {}, not {}".format(*figures))
    costs = found.costs + (table.least(numbers) if goal.valuation.hindsight else 0)
    given = table.add(
        goal.history.points if goal.valuation.points is None else goal.valuation.points
    )
    if any(table.points[number] not in region for number in np.setdiff1d(numbers, given)):
        raise FailedCheck("a scenario of the worst distribution is outside the uncertainty set")
    terms, responses = 0.0, []
    for rank in np.union1d(0, np.argsort(-probabilities, kind="stable")[:_CHECKED]):
        responses.append(with_response(setup, record.plan, table.scenarios[numbers[rank]]))
        terms = max(terms, cost_terms(setup, responses[-1], costs[rank]))
    if conclusion.status == Status.OPTIMAL and closes_gap:
        check_gap(setup, record, terms)
    return responses[0]


def with_criterion(result: Result, setup: Setup, conclusion: Conclusion) -> Result:
    """The result with the criterion and its worst distribution, if there is a criterion."""
    search, naming, record = setup.search, setup.naming, conclusion.record
    if not isinstance(search, CriterionSearch):
        return result
    goal, appraisal = search.goal, search.certification
    options, count = changed_values(goal.criterion), len(goal.history.points)
    result = evolve(
        result, criterion={"name": goal.criterion.name, "options": options, "samples": count}
    )
    found = appraisal.distributions.get(record.plan.tobytes()) if record else None
    if found is None:
        return result
    scenarios = appraisal.ledger.table.scenarios[found.numbers]
    distribution = tuple(
        WeightedScenario(naming.events(scenario), probability, naming.cost(cost))
        for scenario, probability, cost in zip(
            scenarios, found.probabilities.tolist(), found.costs, strict=True
        )
    )
    worst = tuple(ScenarioCost(each.scenario, each.cost) for each in distribution[:_SHOWN])
    return evolve(result, distribution=distribution, worst_scenarios=worst)
