"""Continuous uncertainty whose worst case lies on a coarse grid.

Fix the plan and all other uncertain variables. If the recourse is a linear program, and some
continuous ones move only its right-hand side and the plan's cost, then the total cost is convex
in them. Its worst case is at a vertex, so any subset of `Ξ` that has all vertices loses nothing.
Variables that share rows must all be bounded, and stand in no product or condition of `Ξ`.
"""

import numpy as np
from attrs import evolve, frozen
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from lagro.arrays import Indices, Mask, Vector
from lagro.contracts import Reformulated, Reformulation
from lagro.formulation.algebra import diagonal, picking
from lagro.formulation.projected import auxiliaries
from lagro.problem import Problem, Stage
from lagro.program import Rows
from lagro_toolkit.ranges import NEAR_WHOLE, plain
from lagro_uncertainty.editing import (
    joined_variables,
    new_rows,
    new_variables,
    some_variables,
    without_rows,
)
from lagro_uncertainty.grids import FractionalBudget, Group, fractional_budget, grid_step
from lagro_uncertainty.region import (
    binding_sides,
    has_continuous,
    require_resolution,
    set_aside,
    set_rows,
    uncertain_ranges,
)
from lagro_uncertainty.substitution import Change, substituted

_MOST_STEPS = 15  # four binaries for each variable
_FEW_VARIABLES = 10  # up to this many, trying each vertex is quicker than a fine grid


@frozen
class VertexBinaries(Reformulation):
    """Replaces continuous uncertain variables by integers, where those reach every vertex."""

    name = "vertex-binaries"
    order = 50

    def accepts(self, problem: Problem) -> bool:
        variables = problem.variables
        integer = (variables.stage == Stage.RECOURSE) & variables.integer
        return has_continuous(problem) and not (variables.lower < variables.upper)[integer].any()

    def apply(self, problem: Problem, real_scenarios: bool) -> Reformulated:
        columns = problem.variables.of(Stage.UNCERTAIN)
        aside = set_aside(problem)
        lower, upper = uncertain_ranges(problem, aside)
        moving = ~problem.variables.integer[columns] & (lower < upper)
        if np.any(lower > upper) or not (moving & ~aside).any():
            return Reformulated(problem=problem)
        bounded = np.isfinite(upper - lower)
        names, rows = _binding_rows(problem, lower, upper)
        open_ended = abs(rows.matrix).T @ (abs(rows.matrix) @ ~bounded) > 0
        convex = moving & bounded & ~open_ended & ~_curved(problem, moving)
        # Auxiliaries that share no row with a continuous parameter gain nothing from a grid.
        wanted = ~auxiliaries(problem)
        require_resolution(problem, lower, upper, convex & wanted)

        def group(members: Indices) -> Group:
            own = np.flatnonzero(np.diff(rows.matrix[:, members].indptr))
            block = rows.matrix[own]
            integers = block[:, ~moving & (lower < upper)]
            inner = Rows(block[:, members], rows.lower[own], rows.upper[own])
            return Group(members, (upper - lower)[members], names[own], inner, integers)

        step = np.zeros(len(columns))
        budgets = []
        fine = not real_scenarios or moving.sum() > _FEW_VARIABLES
        every = np.flatnonzero(moving)
        if (convex & wanted)[every].all() and (found := grid_step(group(every), 1)) is not None:
            step[every] = found
        for members in _connected(rows, moving & (step == 0)):
            if not convex[members].all() or not wanted[members].any():
                continue
            part = group(members)
            if (found := grid_step(part, 1)) is None and (budget := fractional_budget(part)):
                budgets.append(budget)
            elif found is not None or (
                fine and (found := grid_step(part, _MOST_STEPS)) is not None
            ):
                step[members] = found
        if not budgets and not step.any():
            return Reformulated(problem=problem)
        return _on_grid(problem, lower, upper, step, budgets)


def _curved(problem: Problem, moving: Mask) -> Mask:
    """The uncertain variables in which the cost need not be convex, or `Ξ` is not a polytope."""
    variables, products, rows = problem.variables, problem.products, set_rows(problem)
    columns = variables.of(Stage.UNCERTAIN)
    bends = variables.stage == Stage.RECOURSE
    bends[columns[moving]] = True
    curved = np.zeros(len(bends), dtype=bool)
    in_set = np.isin(products.row, rows)
    curved[products.parameter[bends[products.variable] | in_set]] = True
    curved[products.variable[bends[products.parameter] | in_set]] = True
    curved[problem.conditions.parameter] = True
    curved[problem.constraints.matrix[rows[~plain(problem, rows)]].indices] = True
    return curved[columns]


def _binding_rows(problem: Problem, lower: Vector, upper: Vector) -> tuple[Indices, Rows]:
    """The rows of `Ξ` in `ξ − lower`, less the sides that the bounds imply, and their places."""
    constraints, rows = problem.constraints, set_rows(problem)
    rows = rows[plain(problem, rows)]
    block = constraints.matrix[rows][:, problem.variables.of(Stage.UNCERTAIN)]
    has_floor, has_roof = binding_sides(problem, rows, lower, upper)
    shift = block @ np.where(np.isfinite(lower), lower, 0)
    floor = np.where(has_floor, constraints.lower[rows] - shift, -np.inf)
    roof = np.where(has_roof, constraints.upper[rows] - shift, np.inf)
    binding = np.isfinite(floor) | np.isfinite(roof)
    return rows[binding], Rows(block[binding], floor[binding], roof[binding])


def _connected(rows: Rows, variables: Mask) -> list[Indices]:
    """These variables, in groups that share no row."""
    which = np.flatnonzero(variables)
    if not len(which):
        return []
    block = rows.matrix[:, which]
    labels = connected_components(sparse.block_array([[None, block.T], [block, None]]))[1]
    return [which[labels[: len(which)] == label] for label in np.unique(labels[: len(which)])]


def _on_grid(
    problem: Problem, lower: Vector, upper: Vector, step: Vector, budgets: list[FractionalBudget]
) -> Reformulated:
    """Count in steps from the lower bound. Under a fractional budget, add a part of a step."""
    old = some_variables(problem.variables, problem.variables.of(Stage.UNCERTAIN))
    size, step, origin = len(step), step.copy(), lower.copy()
    fraction = np.zeros(size)
    for budget in budgets:
        members = budget.group.members
        step[members], fraction[members] = budget.group.span * budget.sign, budget.fraction
        origin[members] = np.where(budget.sign > 0, lower[members], upper[members])
    whole, split = step != 0, np.flatnonzero(fraction)
    step, origin = np.where(whole, step, 1.0), np.where(whole, origin, 0.0)
    # All get their ranges as bounds, since a row that is replaced below may be what implies them.
    counts = evolve(
        old,
        lower=np.where(whole, 0, lower),
        upper=np.where(whole, np.round((upper - lower) / abs(step)), upper),
        integer=old.integer | whole,
    )
    parts = new_variables([f"{old.names[j]}#part" for j in split], Stage.UNCERTAIN, 0, 1, True)
    width = size + len(split)
    ties = []
    for budget in budgets:
        members, name = budget.group.members, "fractional budget"
        ones, part = picking(members, width), picking(size + split.searchsorted(members), width)
        total = sparse.csr_array(np.ones((1, len(members))))
        ties += [
            new_rows(name, total @ ones, budget.least, budget.most),
            new_rows(name, total @ part, 1 if budget.spent else -np.inf, 1),
            new_rows(name, ones + part, -np.inf, 1),
            new_rows(name, budget.inner.matrix @ (ones + part), -np.inf, budget.inner.upper),
        ]
    weights = [diagonal(size, step), picking(split, size, (step * fraction)[split]).T]
    change = Change(origin, sparse.hstack(weights, "csr"), joined_variables(counts, parts), ties)
    replaced = np.concatenate([np.empty(0, np.intp), *(b.group.places for b in budgets)])

    def encode(scenario: Vector) -> Vector | None:
        steps = (scenario - origin) / step
        partial = abs(steps - np.round(steps)) > 10 * NEAR_WHOLE
        steps = np.where(whole, np.where(partial, 0, np.round(steps)), steps)
        return change.checked(np.append(steps, partial[split]), scenario)

    return Reformulated(
        problem=substituted(without_rows(problem, replaced), change),
        decode=change.decode,
        encode=encode,
        note="vertices as binaries",
    )
