"""The worst case over parameters that move costs alone, by cutting planes.

Such parameters leave every response feasible, and make its cost linear. So the plan's cost is the
least of these linear functions, and the responses found so far bound it from above:

    max η   subject to   η ≤ base_k + slope_kᵀξ  for each response k,   ξ ∈ Ξ

The best response to this program's `ξ` either reaches the bound or adds a row.
"""

import math

import numpy as np
from attrs import evolve

from lagro.arrays import Mask, Vector
from lagro.errors import Unproved
from lagro.formulation.algebra import Builder
from lagro.formulation.form import Form
from lagro.formulation.misses import Misses
from lagro.formulation.recourse import Recourse
from lagro.formulation.variations import directions
from lagro.program import Program, Request
from lagro.search import Search
from lagro_toolkit.proofs.claim import Claim
from lagro_toolkit.proofs.polytope_oracle import parts_of

_KEPT = 2000  # responses
_NEAR_ENOUGH = 0.1  # of the excess over the threshold: a master gains little from a worse scenario


def linear_cost(form: Form, plan: Vector, response: Vector) -> tuple[float, Vector]:
    """The cost of a plan and a response, as `base + slope @ ξ`."""
    uncertainty, terms = parts_of(form)
    base = form.constant + form.plan.cost @ plan + form.response.cost @ response
    return float(base), terms.cost_slopes(plan, response, uncertainty.size)


class Responses:
    """Responses that earlier plans had, for a form in which no scenario changes the rows."""

    def __init__(self, form: Form) -> None:
        self._form = form
        self._known: dict[bytes, Vector] = {}

    @staticmethod
    def of(search: Search) -> "Responses":
        """Those that all methods of a search share."""
        return search.keep(Responses, lambda: Responses(search.form), shared=True)

    def add(self, response: Vector) -> None:
        self._known[response.tobytes()] = response
        if len(self._known) > _KEPT:
            del self._known[next(iter(self._known))]

    def feasible_for(self, plan: Vector) -> list[Vector]:
        """Those that meet this plan's rows and bounds."""
        if not self._known:
            return []
        recourse, responses = Recourse.at(self._form, plan), np.array(list(self._known.values()))
        rows, columns = recourse.rows, recourse.columns
        misses = Misses(self._form, rows.matrix, columns.integer)
        fits = ~misses.missed(responses, rows.lower, rows.upper).any(axis=1)
        within = (responses >= columns.lower) & (responses <= columns.upper)
        return list(responses[fits & within.all(axis=1)])


def worst_costs(claim: Claim, fixed: Mask, corner: Vector) -> float:
    """A bound on the cost wherever the `fixed` parameters are at `corner`.

    It is within the precision of the worst known cost, unless that has exceeded the threshold.
    """
    search, plan = claim.search, claim.plan
    form, builder = search.form, Builder()
    scenario, value = form.uncertainty.block(builder), builder.columns(1, -np.inf)
    builder.require(scenario[fixed], corner[fixed], corner[fixed])
    pool = Responses(form) if fixed.any() else Responses.of(search)
    seen: set[bytes] = set()

    def add(responses: list[Vector]) -> None:
        base, slope = zip(
            *(linear_cost(form, plan, response) for response in responses), strict=True
        )
        copies = np.ones((len(base), 1)) @ value
        builder.require(copies - np.array(slope) @ scenario, upper=np.array(base))

    if known := pool.feasible_for(plan):
        add(known)
    model, column = search.load(builder.program(-value)), value.matrix.indices.astype(np.intp)
    bounded = bool(known)
    while True:
        # Until there is a response, any scenario will do.
        model.set_bounds(column, np.array([-np.inf]), np.array([np.inf if bounded else 0.0]))
        builder.extend(model)
        accuracy = search.precision(claim.known.value) / 10
        solution = model.solve(Request(absolute_gap=accuracy, tight=True))
        if solution.values is None:
            return -math.inf
        bound = -solution.bound if bounded else math.inf
        near = claim.known.value + _NEAR_ENOUGH * (claim.known.value - claim.threshold)
        if bound <= max(claim.level, near):
            return bound
        outcome = claim.solve_near(scenario.at(solution.values))
        if outcome.infeasible or bound <= claim.level:
            return bound
        if outcome.scenario.tobytes() in seen:
            raise Unproved("The search for the worst costs came back to the same scenario.")
        seen.add(outcome.scenario.tobytes())
        if outcome.response is None:
            base, slope = _cost_of_ray(search, outcome.scenario)
            builder.require(slope @ scenario, lower=-base)
        else:
            add([outcome.response])
            pool.add(outcome.response)
            bounded = True


def _cost_of_ray(search: Search, scenario: Vector) -> tuple[float, Vector]:
    """A direction of the response that improves without end here, by its cost `base + slope @ ξ`.

    Wherever that is negative, the recourse is unbounded too.
    """
    cone, still = directions(search.form), np.zeros(len(search.form.plan.cost))
    recourse = Recourse.at(cone.at(scenario), still)
    upper = recourse.columns.upper.copy()
    upper[cone.switches.column[cone.switches.active(scenario)]] = 0
    program = Program(evolve(recourse.columns, upper=upper), recourse.rows)
    ray = search.load(program).solve(Request()).values
    assert ray is not None, "the direction 0 is feasible, and all lie in a box"
    return linear_cost(cone, still, ray)
