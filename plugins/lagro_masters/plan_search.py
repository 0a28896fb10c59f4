"""Good plans early: from one deterministic problem, and then from small masters around the best."""

import numpy as np
from attrs import frozen

from lagro.arrays import Mask, Vector
from lagro.contracts import Master, Trait
from lagro.program import Request
from lagro.search import Search
from lagro.tolerances import INTEGRAL
from lagro_masters.block_copies import BlockCopies, Root
from lagro_masters.ccg import Ccg
from lagro_masters.polishing import polish

_GAP, _NODES = 5e-3, 200  # of each MILP
_PASSES = 100  # of single moves
_ROUNDS = 5  # of scenarios, in one neighbourhood
_DISPUTED = 0.1  # an integer is free if the relaxation is this far from it
_WIDENINGS = (0.0, 0.2, 0.4)  # the share of the other integers that is freed too, as tries fail


@frozen
class PlanSearch(Master):
    """Plans for everything going wrong at once, and then looks for better plans near the best."""

    name = "plan-search"
    heuristic = True
    traits = frozenset({Trait.INTEGER_RECOURSE, Trait.REAL_SCENARIOS, Trait.AUXILIARIES})

    def solve(self, search: Search) -> None:
        point, before = search.keep(self, lambda: _first_plans(search)), np.inf
        while search.form.plan.integer.any() and search.upper < before and not search.closed:
            polish(search, _PASSES)
            before = search.cutoff
            _solve_nearby(search, point)
        if search.alone and not search.closed:
            Ccg().solve(search)


def _first_plans(search: Search) -> Vector | None:
    """Plan for the corner where every parameter is at its upper bound, though it is seldom in `Ξ`.

    That plan is safe but dear. So then plan for its worst case, and only to survive the corner.
    Returns the solution of the last relaxation.
    """
    corner = search.form.uncertainty.upper
    point = _plan_for(search, corner, [])
    if point is None or (best := search.best_plan) is None:
        return point
    return _plan_for(search, search.worst_known(best).scenario, [corner])


def _plan_for(search: Search, scenario: Vector, survived: list[Vector]) -> Vector | None:
    """Solve the LP, and then the MILP with the LP's whole values fixed. Returns the LP's plan."""
    point = _relaxed_plan(search, scenario, survived)
    if point is None or _stands(search, point):
        return point
    copies = BlockCopies(search, survived=survived)
    copies.add([scenario])
    whole = np.abs(point - point.round()) <= INTEGRAL
    for fixed in (whole, np.zeros_like(whole)):
        found = _solve_fixing(search, copies, point.round(), fixed, np.inf)
        if (found is not None and _stands(search, found)) or search.best_plan is not None:
            break
    return point


def _solve_nearby(search: Search, point: Vector | None) -> None:
    """Fix the integers on which the best plan and a relaxation agree, and solve for the rest."""
    root, best = Root.of(search), search.best_plan
    point = point if root.point is None else root.point
    if best is None or point is None:
        return
    goal, copies = search.cutoff, BlockCopies(search)
    copies.add(
        root.scenarios[:1] if root.point is not None else [search.worst_known(best).scenario]
    )
    for share in _WIDENINGS:
        fixed = (np.abs(point - best) < _DISPUTED) & (search.random.random(len(best)) >= share)
        for _ in range(_ROUNDS):
            found = _solve_fixing(search, copies, best, fixed, search.cutoff)
            if found is None or (plan := search.admitted(found)) is None:
                break
            search.worst_case(plan, search.cutoff, quick=True)
            worst = search.worst_known(plan)
            if search.upper < goal:
                return
            copies.long_rows.learn_at(plan, [worst.scenario])
            copies.add([worst.scenario])
            if not copies.behind:
                break


def _relaxed_plan(search: Search, scenario: Vector, survived: list[Vector]) -> Vector | None:
    """The LP's plan. Long rows are added until it keeps them all."""
    columns, copies = search.form.plan, BlockCopies(search, integer=False, survived=survived)
    copies.add([scenario])
    point = None
    while copies.behind:
        copies.update()
        if (values := copies.program.solve_within(columns.lower, columns.upper)) is None:
            return None
        point = np.clip(values, columns.lower, columns.upper)
        copies.long_rows.learn_at(point, [scenario, *survived])
    return point


def _solve_fixing(
    search: Search, copies: BlockCopies, values: Vector, fixed: Mask, cutoff: float
) -> Vector | None:
    """A good plan with some integers fixed. Those that the recourse never sees follow freely."""
    form, columns = search.form, search.form.plan
    seen = np.append(form.technology.indices, form.upper_slope.indices)
    fixed = fixed & columns.integer & np.isin(np.arange(len(fixed)), seen)
    lower, upper = np.where(fixed, values, [columns.lower, columns.upper])
    copies.update()
    return copies.program.solve_within(
        lower, upper, Request(gap=_GAP, node_limit=_NODES, cutoff=cutoff)
    )


def _stands(search: Search, point: Vector) -> bool:
    """Show it to the oracles. Returns whether it is a plan that they could not break."""
    if (plan := search.admitted(point)) is None:
        return False
    search.worst_case(plan, search.cutoff, quick=True)
    return not search.worst_known(plan).infeasible
