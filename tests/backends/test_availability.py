"""Missing solvers, missing licences and size limits, and how `auto` gets around them."""

import re
import subprocess
import sys

import numpy as np
import pytest

import lagro
from lagro import SolverError
from lagro.clock import Clock
from lagro.program import Program, Reply, Request
from lagro.testing.backend_programs import columns, no_rows, rows
from lagro_backends import Auto, Gurobi, Highs, Pyomo, Scip, backends

SMALL = Program(columns([-1], 0, 1, True), no_rows(1))


def python(script):
    done = subprocess.run(
        [sys.executable, "-c", script],
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def grow(model):
    """Take the program beyond the 2,000 columns of Gurobi's free licence."""
    model.add_columns(columns(-np.ones(2000), 0, 1, True))
    model.add_rows(rows([np.ones(2001)], upper=7))


@pytest.fixture
def limited_gurobi(require):
    if require("gurobi").unlimited():
        pytest.skip("this Gurobi licence has no size limit")


@pytest.fixture
def started(monkeypatch):
    """The names of the backends that started an engine, in order."""
    names = []
    for kind in (Highs, Scip, Gurobi):

        def start(self, setup, original=kind.start):
            names.append(self.name)
            return original(self, setup)

        monkeypatch.setattr(kind, "start", start)
    return names


def uninstall(monkeypatch, *packages):
    real = backends._missing
    monkeypatch.setattr(backends, "_missing", lambda p: "gone" if p in packages else real(p))


def test_no_solver_is_imported_until_used_and_a_missing_one_is_named():
    script = """
import sys, lagro_backends
print(sorted({"highspy", "pyscipopt", "gurobipy", "pyomo"} & set(sys.modules)))
sys.modules["gurobipy"] = None
print(lagro_backends.Gurobi().unavailable())
"""
    assert python(script) == "[]\nnot installed (pip install gurobipy)\n"


def test_gurobi_by_name_reports_its_size_limit(limited_gurobi):
    model = Gurobi().load(SMALL, Clock(), 1)
    assert model.solve(Request()).value == -1
    grow(model)
    with pytest.raises(SolverError, match=r"size-limited licence .* backend 'auto'"):
        model.solve(Request())


def test_auto_leaves_a_limited_gurobi_alone(limited_gurobi, started):
    model = Auto().load(SMALL, Clock(), 1)
    assert model.solve(Request()).value == -1
    assert model.solve(Request(separator=lambda visit: Reply())).value == -1
    assert started == ["highs", "scip"]


def test_auto_prefers_a_full_gurobi_for_milps_and_moves_what_outgrows_it(
    limited_gurobi, started, monkeypatch
):
    monkeypatch.setattr(Gurobi, "unlimited", lambda self: True)
    model = Auto().load(Program(columns([-1], 0, 1), no_rows(1)), Clock(), 1)
    assert model.solve(Request()).value == -1
    model = Auto().load(SMALL, Clock(), 1)
    assert model.solve(Request()).value == -1
    grow(model)
    assert model.solve(Request()).value == pytest.approx(-7)
    assert started == ["highs", "gurobi", "gurobi", "highs"]


def test_auto_makes_do_with_what_is_installed(started, monkeypatch):
    uninstall(monkeypatch, "highspy", "gurobipy")
    assert Auto().load(SMALL, Clock(), 1).solve(Request()).value == -1
    assert started == ["scip"]
    uninstall(monkeypatch, "pyscipopt")
    assert "no solver is installed" in Auto().unavailable()


def test_a_feature_that_no_solver_has(monkeypatch):
    uninstall(monkeypatch, "pyscipopt", "gurobipy")
    assert not Auto().features
    for backend in (Auto(), Highs()):
        with pytest.raises(SolverError, match="lazy cuts"):
            backend.load(SMALL, Clock(), 1).solve(Request(separator=lambda visit: Reply()))


def test_an_unknown_pyomo_solver():
    with pytest.raises(SolverError, match=r"Unknown Pyomo solver 'cbcc'\. Did you mean 'cbc'\?$"):
        Pyomo(solver="cbcc").load(SMALL, Clock(), 1)


def test_a_result_says_which_solvers_auto_used(monkeypatch):
    monkeypatch.setattr(Gurobi, "unlimited", lambda _: False)
    problem = lagro.load("mps")
    used = lagro.solve(problem, master="branch-and-cut").choices["backend"]
    assert re.fullmatch(r"auto: highs for .*recourse.* programs; scip for .*tree programs", used)
    assert "backend" not in lagro.solve(problem, backend="highs").choices
