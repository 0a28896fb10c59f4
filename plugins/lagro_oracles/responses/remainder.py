"""The recourse LP that is left once the integer part of a response is fixed."""

import math

import numpy as np
from attrs import evolve, frozen
from scipy import sparse

from lagro.arrays import Indices, Vector
from lagro.errors import Unproved
from lagro.formulation.algebra import Builder
from lagro.formulation.misses import Misses
from lagro.formulation.recourse import Recourse
from lagro.program import Ending, Program, Purpose, Request, Solution
from lagro.search import Outcome, Search
from lagro.tolerances import FEASIBLE, TIGHT_TOLERANCE
from lagro_toolkit.proofs.polytope_oracle import parts_of

_TIGHT = Request(tight=True)
_ROOM = 1e-8  # a missed row is relaxed by its miss and this, so that the solver sees it as met


@frozen(eq=False)
class Probe:
    """The remainder in one scenario.

    Attributes:
        miss: The least total by which it misses the rows.
        cost: Its cost with that miss, or infinity if the miss exceeds `FEASIBLE`.
        slope: How the cost grows with each parameter; if the cost is infinite, how the miss does.
        sides: The sides that it meets, a row for the lower ones and a row for the upper.
    """

    scenario: Vector
    miss: float
    cost: float
    slope: Vector
    sides: Vector
    response: Vector | None = None


class Remainder:
    """Solves the remainder of one plan, for one integer part after another.

    Attributes:
        held: The columns that an integer part fixes.
        curved: Whether the cost of some other column is uncertain.
        forgiven: The largest miss that it has let pass, although the row's terms do not excuse it.
    """

    def __init__(self, search: Search, plan: Vector) -> None:
        self._search, self._plan, form = search, plan, search.form
        self._set, self._terms = parts_of(form)
        recourse = Recourse.at(form, plan)
        columns = recourse.columns
        self.held = columns.integer | (columns.lower == columns.upper)
        self._recourse = evolve(recourse, columns=evolve(columns, integer=columns.integer & False))
        on_response = self._terms[form.on_response]
        self._costs = on_response[~self.held[on_response.column - len(plan)]]
        self.curved = bool(len(self._costs.row))
        self.forgiven, self._misses = 0.0, Misses(form, recourse.rows.matrix, self.held)
        self._exact, self._elastic = (
            search.load(Program(each.columns, each.rows, purpose=Purpose.RECOURSE))
            for each in (self._recourse, self._recourse.costless().elastic(1.0))
        )

    def fix(self, outcome: Outcome, response: Vector) -> None:
        """Take the integer part of a response, and the binaries of its outcome."""
        columns, switches = self._recourse.columns, self._recourse.switches
        bounds = np.where(self.held, response, [columns.lower, columns.upper])
        active = switches[switches.active(outcome.scenario)]
        bounds[:, active.column] = active.level
        for model in (self._exact, self._elastic):
            model.set_bounds(np.arange(len(response)), *bounds)
        self._bounds = bounds
        self.slopes = self._terms.slopes(self._plan, response * self.held, self._set.size)
        self._dense = self.slopes.toarray()
        self._probes: dict[bytes, Probe] = {}

    @property
    def recourse(self) -> Recourse:
        """The remainder at `ξ = 0`, with no switch left. Its rows and cost gain `slopes @ ξ`."""
        columns = evolve(self._recourse.columns, lower=self._bounds[0], upper=self._bounds[1])
        none = self._recourse.switches[np.empty(0, dtype=np.intp)]
        return evolve(self._recourse, columns=columns, switches=none)

    def probe(self, scenario: Vector) -> Probe:
        key = scenario.tobytes()
        if key not in self._probes:
            self._probes[key] = self._probe(scenario)
        return self._probes[key]

    def _probe(self, scenario: Vector) -> Probe:
        rows, slopes = self._recourse.rows, self._dense[:-1]
        sides, miss = np.stack([rows.lower, rows.upper]) - slopes @ scenario, 0.0
        constant, cost = self._cost(scenario)
        if self.curved:
            self._exact.set_costs(np.arange(len(cost)), cost)
        solution = self._solve(sides)
        if solution.ending == Ending.INFEASIBLE:
            nearest = self._solve(sides, elastic=True)
            if nearest.values is None or nearest.duals is None:
                raise Unproved("The solver finds no least violation of the recourse.")
            if (miss := nearest.value) > FEASIBLE:
                return Probe(scenario, miss, math.inf, -nearest.duals @ slopes, sides)
            short, over = nearest.values[len(cost) :].reshape(2, -1) + _ROOM
            sides = sides + np.stack([-short, over])
            self.forgiven = max(self.forgiven, miss + _ROOM)
            solution = self._solve(sides)
        if solution.ending == Ending.UNBOUNDED:
            return Probe(scenario, miss, -math.inf, np.zeros(len(scenario)), sides)
        if solution.values is None or solution.duals is None:
            raise Unproved("A scenario is so close to infeasible that the solver cannot decide it.")
        miss = max(miss, self._misses.mended(solution.values, self._bounds, sides)[1])
        self.forgiven = max(self.forgiven, miss)
        slope = self._terms.cost_slopes(self._plan, solution.values, len(scenario))
        slope -= solution.duals @ slopes
        return Probe(scenario, miss, constant + solution.value, slope, sides, solution.values)

    def _solve(self, sides: Vector, elastic: bool = False) -> Solution:
        model = self._elastic if elastic else self._exact
        model.set_sides(np.arange(sides.shape[1]), *sides)
        return model.solve(_TIGHT)

    def _cost(self, scenario: Vector) -> tuple[float, Vector]:
        """The cost of a response in a scenario, as a constant and a vector."""
        terms, cost = self._costs, self._recourse.columns.cost
        entries = terms.coefficient * scenario[terms.parameter]
        gain = np.bincount(terms.column - len(self._plan), entries, len(cost))
        return self._recourse.constant + float(self._dense[-1] @ scenario), cost + gain

    def blended(self, probes: list[Probe], level: float) -> tuple[float, Vector, Indices]:
        """Bound the cost over the convex hull of some scenarios, where it is `curved`.

        Take a response `y_i` to each, and answer `Σ λ_i ξ_i` with `Σ λ_i y_i`. That is feasible,
        and costs `Σ λ_i λ_j cost(ξ_i, y_j)`, which is at most the largest over all pairs of

            (cost(ξ_i, y_j) + cost(ξ_j, y_i)) / 2

        An LP chooses the responses, down to `level`, and takes a row for a pair once it is missed.

        Returns the bound, the scenario that its duals suggest, and the pair with the largest dual.
        """
        constants, costs = map(
            np.array, zip(*(self._cost(p.scenario) for p in probes), strict=True)
        )
        points, count = np.array([probe.scenario for probe in probes]), len(probes)

        def crossed(responses: Vector) -> Vector:
            table = constants[:, None] + costs @ responses.reshape(count, -1).T
            return np.asarray((table + table.T) / 2)

        best = [probe.response for probe in probes if probe.response is not None]
        if len(best) == count and (bound := crossed(np.array(best)).max()) <= level:
            return bound, points[0], np.zeros(2, dtype=np.intp)
        self.forgiven = max(self.forgiven, TIGHT_TOLERANCE)
        builder, sides = Builder(), np.hstack([probe.sides for probe in probes])
        responses = builder.columns(costs.size, *np.tile(self._bounds, count))
        builder.require(sparse.block_diag([self._recourse.rows.matrix] * count) @ responses, *sides)
        worst = builder.columns(1, level - 1)
        model = self._search.load(builder.program(worst))
        pairs, missed = np.empty((2, 0), dtype=np.intp), np.tile(np.arange(count), (2, 1))
        while missed.size:
            table = np.zeros((missed.shape[1], *costs.shape))
            for one, other in (missed, missed[::-1]):
                table[np.arange(len(one)), one] += costs[other] / 2
            halves = table.reshape(len(table), -1) @ responses + constants[missed].mean(axis=0)
            builder.require(np.ones((len(table), 1)) @ worst - halves, lower=0.0)
            builder.extend(model)
            solution, pairs = model.solve(_TIGHT), np.hstack([pairs, missed])
            if solution.values is None or solution.duals is None:
                raise Unproved("The solver finds no responses where each alone has one.")
            values, duals = crossed(responses.at(solution.values)), solution.duals
            excess = values - max(solution.value, level)
            excess[pairs[0], pairs[1]] = excess[pairs[1], pairs[0]] = 0
            missed = np.stack([np.arange(count), excess.argmax(axis=1)])[:, excess.max(axis=1) > 0]
        weights = np.maximum(duals[sides.shape[1] :], 0) + 1e-300
        spread = weights * np.abs(points[pairs[0]] - points[pairs[1]]).max(axis=1)
        suggested = weights @ points[pairs].mean(axis=0) / weights.sum()
        return float(values.max()), suggested, pairs[:, spread.argmax()]
