"""The conformance suite for oracles."""

from contextlib import AbstractContextManager
from typing import Any

from lagro.pipeline import Pipeline
from lagro.testing.cases import SolvedProblem
from lagro.testing.suite import AlgorithmSuite, each_case
from lagro.testing.worst_cases import auditing_findings, examine_poor_plans


class OracleSuite(AlgorithmSuite):
    """Checks that an oracle's scenarios are in `Ξ`, and that none beats a bound it certifies.

    Subclass it under a name that starts with `Test`, and set `plugin` to the oracle's registered
    name or to an instance. Set `backend` to run it on a particular one.
    """

    _role = "oracle"
    _most_stops = 50  # at every solve, since only a few of them are the oracle's own

    @each_case
    def test_findings_on_poor_plans(self, case: SolvedProblem) -> None:
        """Its claims are true of plans far from the optimum, and of plans that break."""
        with self._trial(case) as pipeline:
            examine_poor_plans(case.problem, pipeline)

    def _pipeline(self, plugin: Any) -> Pipeline:
        return Pipeline(oracle=plugin)

    def _auditing(self, plugin: Any, case: SolvedProblem) -> AbstractContextManager[object]:
        return auditing_findings(plugin, "find")
