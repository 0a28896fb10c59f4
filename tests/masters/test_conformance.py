import pytest

from lagro.testing import MasterSuite
from truth.suites import OnBackend, built_in


@pytest.mark.sample(12)
@pytest.mark.parametrize("plugin", built_in("master"))
class TestBuiltInMasters(OnBackend, MasterSuite):
    """Every built-in master passes the conformance kit."""
