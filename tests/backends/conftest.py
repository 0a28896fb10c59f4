import pytest

from lagro.plugins import registry


@pytest.fixture
def require(backend):
    """Gives a backend. A missing one skips the test, unless this run of the suite is for it."""

    def get(plugin):
        found = registry().create("backend", plugin) if isinstance(plugin, str) else plugin
        if reason := found.unavailable():
            (pytest.fail if plugin == backend else pytest.skip)(f"{found.name}: {reason}")
        return found

    return get
