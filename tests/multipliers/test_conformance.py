import pytest

from lagro.testing import MultiplierSuite
from truth.suites import OnBackend, built_in


@pytest.mark.sample(8)
@pytest.mark.parametrize("plugin", built_in("multiplier"))
class TestBuiltInMultipliers(OnBackend, MultiplierSuite):
    """Every built-in multiplier passes the conformance kit."""
