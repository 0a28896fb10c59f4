"""The conformance suite for oracles."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from lagro.pipeline import Pipeline
from lagro.testing.cases import SolvedProblem
from lagro.testing.needles import Needle
from lagro.testing.plain_master import PlainMaster
from lagro.testing.suite import AlgorithmSuite
from lagro.testing.trial import each_case, each_needle
from lagro.testing.worst_cases import auditing_findings, examine_hiding_places, examine_poor_plans


class OracleSuite(AlgorithmSuite):
    """Checks that an oracle's scenarios are in `Ξ`, and that none beats a bound it certifies.

    Subclass it under a name that starts with `Test`, and set `plugin` to the oracle's registered
    name or to an instance. Set `backend` to run it on a particular one.
    """

    _role = "oracle"

    @each_case
    def test_findings_on_poor_plans(self, case: SolvedProblem) -> None:
        """Its claims are true of plans far from the optimum, and of plans that break."""
        with self._trial(case) as pipeline:
            examine_poor_plans(case.problem, pipeline)

    @each_needle
    def test_overlooks_no_scenario(self, needle: Needle) -> None:
        """Wherever the one bad scenario hides, it certifies no bound below that one's cost."""
        with self._trial(needle.case) as pipeline:
            examine_hiding_places(needle, pipeline)

    def _most_stops(self) -> int:
        """An exact oracle is stopped at every solve, since only a few of them are its own."""
        return super()._most_stops() if self._plugin().heuristic else 50

    def _examine_continuous(self, case: SolvedProblem, pipeline: Pipeline) -> None:
        super()._examine_continuous(case, pipeline)
        examine_poor_plans(case.problem, pipeline)

    def _pipeline(self, plugin: Any) -> Pipeline:
        return Pipeline(master=PlainMaster(), oracle=plugin)

    @contextmanager
    def _auditing(self, plugin: Any, case: SolvedProblem) -> Iterator[None]:
        with auditing_findings(plugin, "find"), auditing_findings(plugin, "bound"):
            yield
