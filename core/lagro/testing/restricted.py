"""A backend that withholds features, and that can stop the clock at a chosen solve."""

import math
from unittest.mock import Mock

import pytest
from attrs import define

from lagro.clock import Clock
from lagro.contracts import Backend, Model
from lagro.program import Ending, Feature, Program, Purpose, Request, Solution


@define
class RestrictedBackend(Backend):
    """Passes programs on to `solver`.

    Attributes:
        allowed: The features that it offers, of those that `solver` has.
        stop_at: The solve at which the clock expires.
        solves: The solves so far.
    """

    solver: Backend
    allowed: frozenset[Feature] = frozenset(Feature)
    stop_at: float = math.inf
    solves: int = 0

    @property
    def features(self) -> frozenset[Feature]:
        return self.solver.features & self.allowed

    def load(self, program: Program, clock: Clock, threads: int) -> Model:
        for feature, used in (
            (Feature.INDICATORS, program.indicators is not None),
            (Feature.LAZY_CUTS, program.purpose is Purpose.TREE),
        ):
            if used and feature not in self.features:
                pytest.fail(
                    f"The plugin uses {feature} on a backend without them. "
                    f"Add Feature.{feature.name} to its `needs`."
                )
        model = self.solver.load(program, clock, threads)

        def solve(request: Request) -> Solution:
            self.solves += 1
            if self.solves != self.stop_at:
                return model.solve(request)
            clock.interrupted = True
            return Solution(Ending.STOPPED)

        return Mock(Model, wraps=model, solve=solve, solver_name=None)
