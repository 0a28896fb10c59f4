import pytest

from lagro.plugins import registry


@pytest.fixture
def require():
    """Gives a backend, or skips the test if it cannot run here."""

    def get(plugin):
        found = registry().create("backend", plugin) if isinstance(plugin, str) else plugin
        if reason := found.unavailable():
            pytest.skip(f"{found.name}: {reason}")
        return found

    return get
