"""The worst case of a recourse that falls into blocks, each of which has few local scenarios.

The cost is a sum over the blocks. So once each block is solved in each of its local scenarios, the
worst case is a small MILP that picks one for each. The work is the sum of the blocks' counts, where
that of listing `Ξ` is nearer their product.
"""

import math
from typing import Any

import numpy as np
from attrs import evolve, field, frozen, validators
from numpy.typing import NDArray

from lagro.arrays import Vector
from lagro.contracts import Backend, Finding, Oracle, Trait
from lagro.formulation.form import Form
from lagro.program import Request
from lagro.search import Search
from lagro.tolerances import TIGHT_TOLERANCE
from lagro_toolkit.blocks import Block, recombination, useful_blocks

_HELP = "The most local scenarios, summed over the blocks."


@frozen
class Blocks(Oracle):
    """Solves each independent part of the recourse in all of its own scenarios."""

    name = "block-listing"
    traits = frozenset({Trait.INTEGER_RECOURSE, Trait.AUXILIARIES})
    condition = "a recourse in several blocks, with at most `limit` local scenarios in all"

    limit: int = field(default=100_000, validator=validators.gt(0), metadata={"help": _HELP})

    def refusal(self, form: Form, backend: Backend) -> str | None:
        return None if _listed(form, self.limit) else f"it needs {self.condition}"

    def find(self, search: Search, plan: Vector, threshold: float) -> Finding:
        lists = search.keep((Blocks, self.limit), lambda: _listed(search.form, self.limit), True)
        if not lists:  # a search that the core makes on the side may have lost the structure
            return Finding()
        solvers = search.keep(self, lambda: [search.solver_for(block.form) for block in lists])
        costs = []
        for (block, local), solve in zip(lists.items(), solvers, strict=True):
            scenarios = (_padded(block, values) for values in local)
            costs.append(np.array([solve(plan, scenario).value for scenario in scenarios]))
        finding = _worst(search, lists, costs)
        return evolve(finding, certificate=None) if self.heuristic else finding


@frozen
class QuickBlocks(Blocks):
    """`block-listing`, with so few local scenarios that a master may ask about many plans."""

    name = "quick-blocks"
    traits = frozenset({Trait.AUXILIARIES})
    heuristic = True

    limit: int = field(default=1000, validator=validators.gt(0), metadata={"help": _HELP})


def _listed(form: Form, limit: int) -> dict[Block, NDArray[Any]]:
    """Each block's local scenarios, or nothing if the split does not pay."""
    blocks, lists = useful_blocks(form), {}
    if len(blocks) == 1:
        return {}
    for block in blocks:
        if (local := block.local_scenarios(limit)) is None or not len(local):
            return {}
        lists[block], limit = local, limit - len(local)
    return lists


def _padded(block: Block, local: NDArray[Any]) -> Vector:
    scenario = np.zeros(block.whole.uncertainty.size)
    scenario[block.parameters] = local
    return scenario


def _worst(search: Search, lists: dict[Block, NDArray[Any]], costs: list[Vector]) -> Finding:
    """The member of `Ξ` with the highest sum of costs. One that breaks a block comes first."""
    if any((cost == -math.inf).any() for cost in costs):
        return Finding()
    broken = [1.0 * (cost == math.inf) for cost in costs]
    if any(each.any() for each in broken):
        scenarios, most = _highest(search, lists, broken)
        if most > 0.5:
            return Finding(scenarios)
    # No member has a local scenario that is broken, so any finite cost will do for those.
    floors = [cost.min() if cost.min() < math.inf else 0.0 for cost in costs]
    rises = [np.where(c < math.inf, c - floor, 0.0) for c, floor in zip(costs, floors, strict=True)]
    scenarios, most = _highest(search, lists, rises)
    count = sum(len(cost) for cost in costs)
    certificate = f"by solving each of {len(costs)} blocks in its own scenarios, {count:,} in all"
    return Finding(scenarios, math.fsum(floors) + most, certificate)


def _highest(
    search: Search, lists: dict[Block, NDArray[Any]], values: list[Vector]
) -> tuple[list[Vector], float]:
    """The member with the highest sum of these values, which are at least 0, and a bound on it."""
    local = [listed.astype(np.float64) for listed in lists.values()]
    program, scenario = recombination(list(lists), local, values)
    solution = search.load(program).solve(Request(absolute_gap=TIGHT_TOLERANCE, tight=True))
    if solution.values is None:
        return [], math.inf
    member = search.form.uncertainty.nearest(scenario.at(solution.values))
    return [] if member is None else [member], -solution.bound
