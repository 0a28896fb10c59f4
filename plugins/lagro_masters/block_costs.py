"""What one plan costs, block by block, and a local search for its worst scenarios."""

from functools import cached_property

import numpy as np

from lagro.arrays import Vector
from lagro.formulation.cuts import CutFormula
from lagro.program import Request
from lagro.search import Outcome, Search
from lagro_toolkit.blocks import Block, recombination, useful_blocks

_ROUGH = Request(gap=1e-6, node_limit=20)


class Parts:
    """The blocks of the recourse, each with a warm LP."""

    def __init__(self, search: Search) -> None:
        self.search, self.blocks = search, useful_blocks(search.form)
        self.solve = {
            block: search.relax if block.form is search.form else search.solver_for(block.form)
            for block in self.blocks
        }

    @cached_property
    def formulas(self) -> dict[Block, CutFormula]:
        return {block: CutFormula(block.form) for block in self.blocks}


class BlockCosts:
    """A block is solved once for each local scenario.

    Attributes:
        costs: The plan's cost in each scenario that has been tried, with that scenario.
    """

    def __init__(self, parts: Parts, plan: Vector) -> None:
        self._parts, self.plan = parts, plan
        self._known: dict[Block, dict[bytes, Outcome]] = {block: {} for block in parts.blocks}
        self.costs: dict[bytes, tuple[float, Vector]] = {}

    @property
    def worst(self) -> float:
        return max(cost for cost, _ in self.costs.values())

    def ranked(self) -> list[Vector]:
        """The scenarios that have been tried, the worst first."""
        return [scenario for _, scenario in sorted(self.costs.values(), key=lambda pair: -pair[0])]

    def outcomes(self, scenario: Vector) -> dict[Block, Outcome]:
        for block, known in self._known.items():
            if (key := block.key(scenario)) not in known:
                known[key] = self._parts.solve[block](self.plan, scenario)
        return {block: known[block.key(scenario)] for block, known in self._known.items()}

    def cost(self, scenario: Vector) -> float:
        values = [outcome.value for outcome in self.outcomes(scenario).values()]
        self.costs[scenario.tobytes()] = (
            (total := np.inf if np.inf in values else sum(values)),
            scenario,
        )
        return total

    def search_from(self, starts: list[Vector], kicks: int) -> None:
        """Climb from each start, then from near the worst scenario, and then recombine."""
        search, uncertainty = self._parts.search, self._parts.search.form.uncertainty
        if search.form.real_scenarios:
            return
        for start in starts:
            self._climb(start)
        for _ in range(kicks):
            # Duals under more failures than `Ξ` allows show where the plan is weak.
            more = search.random.random(uncertainty.size) < search.random.uniform(0.1, 1.2)
            weights = self._weights(np.where(more, uncertainty.upper, self.ranked()[0]))
            self._climb(uncertainty.best(weights * search.random.lognormal(0, 0.2, len(weights))))
        if len(self._known) > 1 and np.isfinite(self.worst):
            self._climb(self._recombined())

    def _climb(self, scenario: Vector | None) -> None:
        """Alternate between the LPs at a scenario and the worst scenario for their duals."""
        reached = -np.inf
        while scenario is not None and (cost := self.cost(scenario)) > reached:
            reached, scenario = (
                cost,
                self._parts.search.form.uncertainty.best(self._weights(scenario)),
            )

    def _weights(self, scenario: Vector) -> Vector:
        """How the cost grows with each parameter, or the violation if a block is broken."""
        outcomes, weights = self.outcomes(scenario), np.zeros(len(scenario))
        broken = any(outcome.infeasible for outcome in outcomes.values())
        for block, outcome in outcomes.items():
            if outcome.duals is not None and outcome.infeasible == broken:
                formula = self._parts.formulas[block]
                dual = formula.coefficients(self.plan, scenario, outcome.duals, broken)
                weights += formula.linear(dual[None], self.plan)[1][0]
        return weights

    def _recombined(self) -> Vector | None:
        """The worst scenario that the local ones so far can make up."""
        search, local, values = self._parts.search, [], []
        for block, known in self._known.items():
            finite = [outcome for outcome in known.values() if np.isfinite(outcome.value)]
            local.append(np.array([outcome.scenario[block.parameters] for outcome in finite]))
            values.append(np.array([outcome.value for outcome in finite]))
        program, scenario = recombination(self._parts.blocks, local, [v - v.min() for v in values])
        found = search.load(program).solve(_ROUGH).values
        return None if found is None else search.form.uncertainty.nearest(scenario.at(found))
