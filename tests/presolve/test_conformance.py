import pytest

from lagro.testing import PresolveSuite
from truth.suites import built_in


@pytest.mark.sample(6)
@pytest.mark.parametrize("plugin", built_in("presolve"))
class TestBuiltInSteps(PresolveSuite):
    """Every built-in presolve step passes the conformance kit."""

    @pytest.fixture(autouse=True)
    def _on_plugin(self, plugin):
        self.plugin = plugin
