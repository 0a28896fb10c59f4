"""The worst scenarios of a plan at given prices, found and proved by the pipeline's oracles."""

import math
from collections.abc import Callable
from enum import IntEnum

import numpy as np
from attrs import evolve, frozen

from lagro._solve.criteria import problems
from lagro._solve.criteria.region import Region
from lagro._solve.live_recourse import Imprecise
from lagro._solve.plans import PlanRecord
from lagro._solve.setup import Setup
from lagro._solve.status import any_scenario, recheck
from lagro.arrays import Mask, Vector
from lagro.errors import Unproved
from lagro.problem import Problem


class Effort(IntEnum):
    """Who is asked: the heuristic oracles, the whole chain, or the prover too."""

    QUICK = 0
    CHAIN = 1
    PROOF = 2


@frozen(eq=False)
class Attack:
    """What an adversary found, in the user's variables and units.

    Attributes:
        points: Members of `Ξ`, the worst first.
        loss: The worst loss, less what the adversary pays.
        precision: How closely that is known, if it is proved.
        unit: The cost that counts as 1 in the adversary's own form.
        record: The plan's record in the adversary's own search.
    """

    points: Vector
    loss: float
    precision: float
    unit: float
    record: PlanRecord


class Adversary:
    """The worst case of one ordinary problem, whose first uncertain variables are the user's."""

    def __init__(self, setup: Setup, region: Region) -> None:
        self.setup, self._box = setup, region.box

    def any_point(self) -> Vector | None:
        """A member of `Ξ`, or None if it is empty."""
        search = self.setup.search
        if not search.scenarios and (scenario := any_scenario(search)) is not None:
            search.remember(scenario)
        return self._point(search.scenarios[0]) if search.scenarios else None

    def attack(self, first_stage: Vector, effort: Effort) -> Attack:
        setup, search = self.setup, self.setup.search
        lifted = setup.form.units.lift @ setup.naming.rewritten.lift(first_stage)
        plan = search.admitted(lifted)
        if plan is None or self.any_point() is None:
            raise Imprecise("A plan meets the first-stage rows only within a solver's tolerance.")
        search.certification.examine(plan, math.inf, quick=effort == Effort.QUICK)
        record = search.plans.record(plan)
        if record.value == -math.inf:
            raise Unproved("In each scenario that was tried, the response improves without end.")
        if effort == Effort.PROOF and record.value < math.inf:
            search.certification.prove(record, math.inf, setup.pipeline.verify)
        if effort == Effort.PROOF and record.value < math.inf and setup.pipeline.recheck:
            recheck(search, record)
        search.remember(record.worst[0][1])  # where the next search starts
        unit = abs(setup.form.units.cost)
        points = np.array([self._point(scenario) for _, scenario in record.worst])
        return Attack(
            points, unit * record.value, unit * search.precision(record.value), unit, record
        )

    def _point(self, scenario: Vector) -> Vector:
        values = self.setup.naming.rewritten.decode(scenario, None)[: self._box.shape[1]]
        point: Vector = np.clip(values, *self._box) + 0.0
        return point


class PayingAdversaries:
    """Maximises `Q(x, ξ) − slopeᵀξ − spreadᵀ|ξ − centre|` over `Ξ`.

    The distance is linear in a variable whose centre is not strictly inside its range, and in a
    binary. Centres that differ only in such variables share one problem, and what it has learnt.
    """

    def __init__(
        self, problem: Problem, region: Region, make: Callable[[Problem], Setup], unit: float
    ) -> None:
        """`unit` is a typical cost, in which the prices are given."""
        self._problem, self._region, self._make, self._unit = problem, region, make, unit
        self._made: dict[bytes, Adversary] = {}
        self._binary = region.binary(region.box[:0])

    def attack(
        self, plan: Vector, prices: Vector, priced: Mask, centre: Vector, effort: Effort
    ) -> Attack:
        """`prices` has the slopes and then the spreads. `priced` says which can differ from 0."""
        box, (slope, spread) = self._region.box, prices
        (lower, upper), width = box, np.where(box[0] < box[1], box[1] - box[0], 1)
        linear = (centre <= lower) | (centre >= upper) | self._binary
        paid = np.flatnonzero(priced[0] | (priced[1] & linear))
        split = np.flatnonzero(priced[1] & ~linear)
        # A price is per whole range, or its size would mislead the scaling of the problem.
        widths = width[np.r_[paid, split]]
        if (key := np.r_[paid, -1, split, centre[split]].tobytes()) not in self._made:
            units = self._unit / widths
            problem = problems.with_prices(self._problem, paid, split, centre, box, units)
            self._made[key] = Adversary(self._make(problem), self._region)
        first, last = abs(lower - centre), abs(upper - centre)
        rate = linear * (last - first) / width
        values = widths * np.r_[(slope + spread * rate)[paid], spread[split]]
        found = self._made[key].attack(np.r_[plan, values], effort)
        fee = self._unit * float(spread @ (linear * first - rate * lower))
        return evolve(found, loss=found.loss - fee)
