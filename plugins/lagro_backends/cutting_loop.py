"""Lazy cuts on a solver that has none: solve, cut the optimum off, and solve again."""

import itertools
import math

import numpy as np
from attrs import evolve

from lagro.arrays import matrix
from lagro.clock import Stopped
from lagro.errors import SolverError
from lagro.program import Columns, Ending, Program, Request, Rows, Solution
from lagro_backends.engine import Doubt, Engine, NoMinimum, Setup
from lagro_backends.live import LiveModel, Starter
from lagro_backends.separation import Separation


class CuttingLoop(LiveModel, Engine):
    """Far slower than a tree, so it only stands in for one that failed or needs confirming.

    Each round solves a relaxation, whose bound therefore holds. A round counts as one node.
    """

    def __init__(self, setup: Setup, start: Starter, solver_name: str) -> None:
        none = np.empty(0)
        columns, rows = Columns(none, none, none, none > 0), Rows(matrix((0, 0)), none, none)
        program = Program(columns, rows, purpose=setup.purpose)

        def start_as_asked(inner: Setup) -> Engine:
            return start(evolve(inner, careful=inner.careful or setup.careful))

        super().__init__(program, setup.clock, setup.threads, lambda _: iter([start_as_asked]))
        self._tolerance, self.solver_name = setup.tolerance, solver_name

    def solve(self, request: Request) -> Solution:
        assert request.separator is not None
        tolerance = self._tolerance(request.tight)
        separation = Separation(request.separator, self._program.integer, tolerance)
        bound, iterations = -math.inf, 0
        rounds = itertools.count() if request.node_limit is None else range(request.node_limit)
        for number in rounds:
            found = self._relaxation(request)
            bound, iterations = max(bound, found.bound), iterations + found.iterations
            if found.ending is not Ending.OPTIMAL or found.values is None:
                return Solution(found.ending, bound=bound, iterations=iterations)
            try:
                cuts = separation.visit(
                    found.values, candidate=True, node=number, root=False, bound=bound
                )
            except Stopped:
                return Solution(Ending.STOPPED, bound=bound, iterations=iterations)
            if cuts is None or not separation.violated(cuts, found.values).any():
                return evolve(found, bound=bound, iterations=iterations)
            self.add_rows(cuts)
        return Solution(Ending.PAUSED, bound=bound, iterations=iterations)

    def _relaxation(self, request: Request) -> Solution:
        plain = evolve(request, separator=None, watcher=None, target=-math.inf, node_limit=None)
        plain = evolve(plain, second_opinion=False)
        try:
            found = super().solve(plain)
        except SolverError as error:
            raise Doubt(str(error)) from None
        if found.ending is Ending.UNBOUNDED:
            raise NoMinimum("A program is unbounded before its cuts.")
        return found
