"""The scenario that breaks a plan by most, for integer recourse on a continuous set.

The first scenario that breaks a plan often lies just past the reach of one integer response. The
master then moves the plan by a hair, and the search creeps. So a scenario is first moved to where
even the best response misses the rows, and the allowed cost, by as much as possible:

    max over ξ of  min over the integer parts k of  miss_k(ξ)

Each `miss_k` is convex, so its tangent lies below it. An LP maximises the least of the tangents of
the parts so far, and a MILP finds the part that misses least at the new point. This is a local
search: it proves nothing, and its result is solved like any other scenario.
"""

import numpy as np
from attrs import evolve

from lagro.arrays import Vector
from lagro.errors import Unproved
from lagro.formulation.algebra import Builder
from lagro.formulation.recourse import Recourse
from lagro.program import Columns, Program, Request
from lagro.search import Outcome
from lagro.tolerances import FEASIBLE, HUGE_COST
from lagro_toolkit.proofs.claim import Claim
from lagro_toolkit.proofs.polytope_oracle import parts_of

_STEPS = 10
_GAIN = 0.05  # the share by which a step must promise to deepen the miss
_ROUGHLY = Request(gap=_GAIN, node_limit=200)


def solve_at_edge(claim: Claim, values: Vector) -> Outcome:
    """Solve a point at the edge of a cell. If it refutes the claim, a deeper one goes first."""
    search, limit = claim.search, min(claim.threshold, HUGE_COST)
    if search.form.integer_recourse and not claim.refuted:
        start = search.form.uncertainty.nearest(values)
        if start is not None and search.cost(claim.plan, start, limit) > limit:
            claim.solve_near(_deepest(claim, start))
    return claim.solve_near(values)


def _deepest(claim: Claim, start: Vector) -> Vector:
    """A member of `Ξ` with the binaries of `start`, which misses the threshold at least as much."""
    uncertainty = parts_of(claim.search.form)[0]
    parts: list[Vector] = []
    best, depth, point = start, 0.0, start
    for _ in range(_STEPS):
        nearest = claim.search.load(_elastic(claim, point)).solve(_ROUGHLY)
        if nearest.values is None:
            break
        parts.append(nearest.values.round())
        if nearest.bound > depth:
            best, depth = point, nearest.bound
        builder = Builder()
        scenario, least = uncertainty.block(builder), builder.columns(1, -np.inf)
        binary = ~uncertainty.continuous
        builder.require(scenario[binary], start[binary], start[binary])
        for part in parts:
            miss, slope = _tangent(claim, best, part)
            builder.require(least - slope @ (scenario - best), upper=miss)
        step = claim.search.load(builder.program(-least)).solve(Request(tight=True))
        if step.values is None or -step.value <= (1 + _GAIN) * depth + FEASIBLE:
            break
        if (moved := uncertainty.nearest(scenario.at(step.values))) is None:
            break
        point = moved
    return best


def switched(recourse: Recourse, scenario: Vector) -> Columns:
    """The columns, with each held at its level that a switch holds in this scenario."""
    lower, upper = recourse.columns.lower.copy(), recourse.columns.upper.copy()
    held = recourse.switches[recourse.switches.active(scenario)]
    lower[held.column] = upper[held.column] = held.level
    return evolve(recourse.columns, lower=lower, upper=upper)


def _elastic(claim: Claim, scenario: Vector) -> Program:
    """The least total miss in a scenario. The last row holds the cost to the threshold."""
    recourse = Recourse.at(claim.search.form.at(scenario), claim.plan)
    limit = claim.threshold if claim.threshold < HUGE_COST else np.inf
    recourse = recourse.within(limit).costless().elastic(1.0)
    return Program(switched(recourse, scenario), recourse.rows)


def _tangent(claim: Claim, scenario: Vector, part: Vector) -> tuple[float, Vector]:
    """The least miss with the integers of `part`, and how that grows with each parameter."""
    form, program = claim.search.form, _elastic(claim, scenario)
    columns = program.columns
    lower, upper = np.where(columns.integer, part, [columns.lower, columns.upper])
    fixed = Columns(columns.cost, lower, upper, np.zeros_like(columns.integer))
    solution = claim.search.load(evolve(program, columns=fixed)).solve(Request())
    if solution.values is None or solution.duals is None:
        raise Unproved("The solver finds no least violation of the recourse.")
    slopes = parts_of(form)[1].slopes(claim.plan, solution.values[: len(form.twin)], len(scenario))
    return solution.value, -solution.duals @ slopes
