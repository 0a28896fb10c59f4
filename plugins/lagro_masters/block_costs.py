"""What one plan costs, block by block, and a local search for its worst scenarios."""

from functools import cached_property
from operator import itemgetter
from typing import TypeAlias

import numpy as np

from lagro.arrays import Vector
from lagro.formulation.cuts import CutFormula
from lagro.program import Request
from lagro.search import Outcome, Search
from lagro_toolkit.blocks import Block, recombination, useful_blocks
from lagro_toolkit.master import cut_of

Harm: TypeAlias = tuple[float, float]
"""A scenario's cost, and if that is infinite, by how much its rows must be missed."""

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
    """A block is solved once for each local scenario."""

    def __init__(self, parts: Parts, plan: Vector) -> None:
        self._parts, self.plan = parts, plan
        self._known: dict[Block, dict[bytes, Outcome]] = {block: {} for block in parts.blocks}
        self._tried: dict[bytes, tuple[Harm, Vector]] = {}

    @property
    def worst(self) -> float:
        """The highest cost in any scenario that has been tried."""
        return max(cost for (cost, _), _ in self._tried.values())

    def ranked(self) -> list[Vector]:
        """The scenarios that have been tried, the worst first."""
        return [each for _, each in sorted(self._tried.values(), key=itemgetter(0), reverse=True)]

    def outcomes(self, scenario: Vector) -> dict[Block, Outcome]:
        for block, known in self._known.items():
            if (key := block.key(scenario)) not in known:
                known[key] = self._parts.solve[block](self.plan, scenario)
        return {block: known[block.key(scenario)] for block, known in self._known.items()}

    def harm(self, scenario: Vector) -> Harm:
        """Try a member of `Ξ`."""
        search, outcomes = self._parts.search, self.outcomes(scenario)
        cuts = [
            cut_of(search, each, block.form) for block, each in outcomes.items() if each.infeasible
        ]
        cost = np.inf if cuts else sum(outcome.value for outcome in outcomes.values())
        harm = cost, sum(cut.at(self.plan) for cut in cuts if cut)
        self._tried[scenario.tobytes()] = harm, scenario
        return harm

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
        uncertainty, reached = self._parts.search.form.uncertainty, (-np.inf, 0.0)
        while scenario is not None and (harm := self.harm(scenario)) > reached:
            reached, scenario = harm, uncertainty.best(self._weights(scenario))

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
