"""Every built-in backend passes the conformance kit, in the run of the suite that is for it."""

import pytest

from lagro.testing.backend import BackendSuite
from lagro_backends import Pyomo


class TestBuiltin(BackendSuite):
    @pytest.fixture(autouse=True)
    def _chosen(self, backend):
        self.plugin = backend


class TestPyomoCbc(BackendSuite):
    plugin = Pyomo(solver="cbc")

    @pytest.fixture(autouse=True)
    def _installed(self, backend, require):
        if backend != "pyomo":
            pytest.skip("it runs with the backend pyomo")
        require(self.plugin)
