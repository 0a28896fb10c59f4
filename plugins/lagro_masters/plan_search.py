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

_GAP, _NODES = 1e-3, 200  # of each MILP
_PASSES = 100  # of single moves
_ROUNDS = 5  # of scenarios, in one neighbourhood
_DISPUTED = 0.1  # an integer is free if the relaxation is this far from it
_WIDENINGS = (0.0, 0.2, 0.4)  # the share of the other integers that is freed too, as tries fail


@frozen
class PlanSearch(Master):
    """Plans for everything going wrong at once, and then looks for better plans near the best."""

    name = "plan-search"
    heuristic = True
    traits = frozenset({Trait.REAL_SCENARIOS, Trait.AUXILIARIES})

    def solve(self, search: Search) -> None:
        point, before = search.keep(self, lambda: _plan_for_corner(search)), np.inf
        while search.form.plan.integer.any() and search.upper < before and not search.closed:
            polish(search, _PASSES)
            before = search.cutoff
            _solve_nearby(search, point)
        if search.alone and not search.closed:
            Ccg().solve(search)


def _plan_for_corner(search: Search) -> Vector | None:
    """Put every parameter at its upper bound, although that is seldom a member of `Ξ`.

    Try the LP's plan, then the MILP with the LP's whole values fixed, and then the whole MILP.
    Returns the LP's plan.
    """
    columns, corner = search.form.plan, search.form.uncertainty.upper
    point = _relaxed_plan(search, corner)
    if point is None or _stands(search, point):
        return point
    copies = BlockCopies(search)
    copies.add([corner])
    for fixed in (np.abs(point - point.round()) <= INTEGRAL, np.zeros_like(columns.integer)):
        found = _solve_fixing(search, copies, point.round(), fixed, np.inf)
        if found is not None and _stands(search, found):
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
            copies.long_rows.learn(worst)
            copies.add([worst.scenario])
            if not copies.behind:
                break


def _relaxed_plan(search: Search, scenario: Vector) -> Vector | None:
    """The LP's plan for one scenario. Long rows are added until it keeps them all."""
    columns, copies = search.form.plan, BlockCopies(search, integer=False)
    copies.add([scenario])
    point = None
    while copies.behind:
        copies.update()
        if (values := copies.program.solve_within(columns.lower, columns.upper)) is None:
            return None
        point = np.clip(values, columns.lower, columns.upper)
        if not copies.long_rows.needed.all():
            copies.long_rows.learn(search.relax(point, scenario))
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
