"""The manual's plugins pass the conformance kit."""

import runpy
from pathlib import Path

import pytest

from lagro.testing import CriterionSuite, MasterSuite, OracleSuite

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"


@pytest.mark.sample(3)
class TestIndicatorDual(OracleSuite):
    plugin = runpy.run_path(str(EXAMPLES / "plugin_exact_oracle.py"))["IndicatorDual"]()


@pytest.mark.sample(3)
class TestGrowing(MasterSuite):
    plugin = runpy.run_path(str(EXAMPLES / "plugin_live_master.py"))["Growing"]()


@pytest.mark.sample(2)
class TestWorstSample(CriterionSuite):
    plugin = runpy.run_path(str(EXAMPLES / "plugin_criterion.py"))["WorstSample"]()

    def value(self, sampled, weights, in_the_set):
        return sampled.max()
