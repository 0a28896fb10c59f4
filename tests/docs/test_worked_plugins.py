"""The manual's plugins pass the conformance kit."""

import runpy
from pathlib import Path

import pytest

from lagro.testing import MasterSuite, OracleSuite

pytestmark = pytest.mark.slow

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"


class TestIndicatorDual(OracleSuite):
    plugin = runpy.run_path(str(EXAMPLES / "plugin_exact_oracle.py"))["IndicatorDual"]()


class TestGrowing(MasterSuite):
    plugin = runpy.run_path(str(EXAMPLES / "plugin_live_master.py"))["Growing"]()
