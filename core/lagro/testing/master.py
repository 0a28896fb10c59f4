"""The conformance suite for masters."""

from contextlib import AbstractContextManager
from typing import Any
from unittest import mock

import pytest

from lagro._solve.optimization import solve
from lagro.arrays import Vector
from lagro.contracts import Finding, Master, Oracle
from lagro.pipeline import Pipeline
from lagro.search import Search
from lagro.testing.cases import SolvedProblem
from lagro.testing.suite import AlgorithmSuite
from lagro.testing.trial import ALL_CASES, above, check_answer
from lagro.testing.worst_cases import shown


class Blind(Oracle):
    """Finds nothing, and so leaves every scenario to the final proof."""

    heuristic = True

    def find(self, search: Search, plan: Vector, threshold: float) -> Finding:
        return Finding()


class MasterSuite(AlgorithmSuite):
    """Checks that a master closes the gap, and that no bound it reports cuts off the optimum.

    Subclass it under a name that starts with `Test`, and set `plugin` to the master's registered
    name or to an instance. Set `backend` to run it on a particular one.
    """

    _role = "master"

    @pytest.mark.parametrize(
        "name", ["supply", "supply_without_penalty", "stock", "trucks", "packs"]
    )
    def test_goes_on_after_its_plan_is_refuted(self, name: str) -> None:
        """It is called again whenever the final proof finds a worse scenario."""
        case = ALL_CASES[name]
        with self._trial(case) as pipeline:
            check_answer(case, solve(case.problem, pipeline, oracle=Blind()))

    def _pipeline(self, plugin: Any) -> Pipeline:
        return Pipeline(master=plugin)

    def _auditing(self, plugin: Any, case: SolvedProblem) -> AbstractContextManager[object]:
        original = type(plugin).solve

        def audited(master: Master, search: Search) -> None:
            raise_bound = search.raise_bound

            def checked(bound: float) -> None:
                if above(bound, case.optimum / search.form.units.cost):
                    pytest.fail(
                        f"The master {master.name!r} reports too high a bound: "
                        f"{shown(search, bound)}, where a plan reaches {case.optimum:.8g}."
                    )
                raise_bound(bound)

            with mock.patch.object(search, "raise_bound", checked):
                original(master, search)

        return mock.patch.object(type(plugin), "solve", audited)
