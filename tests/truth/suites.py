"""Runs the conformance kit on every built-in component of a role."""

import pytest

from lagro.plugins import registry


def built_in(role: str) -> list[str]:
    """The names of lagro's own components of this role, whatever else is installed.

    The masters for criteria solve no worst case, and have tests of their own.
    """
    entries = [entry for entry in registry().entries if entry.package == "lagro"]
    entries = [entry for entry in entries if not entry.factory.name.startswith("sample-")]
    return sorted(entry.factory.name for entry in entries if entry.factory.role == role)


class OnBackend:
    """Runs a conformance suite on the test's `plugin` parameter, and on the backend under test."""

    @pytest.fixture(autouse=True)
    def _on_backend(self, plugin, backend):
        self.plugin, self.backend = plugin, backend
