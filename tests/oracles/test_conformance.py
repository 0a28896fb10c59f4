import pytest

from lagro.testing import OracleSuite
from truth.suites import OnBackend, built_in


@pytest.mark.sample(14)
@pytest.mark.parametrize("plugin", built_in("oracle"))
class TestBuiltInOracles(OnBackend, OracleSuite):
    """Every built-in oracle passes the conformance kit."""
