"""The fixtures that every folder shares, and the choice of which tests a run includes."""

import os
import zlib
from collections import defaultdict
from pathlib import Path

import pytest

from lagro._plugins.calling import Dispatcher

BACKENDS = ["auto", "highs", "scip", "gurobi", "pyomo"]
BACKEND = os.environ.get("LAGRO_BACKEND") or "auto"


@pytest.fixture(scope="session")
def data() -> Path:
    """The folder of published instances and their optima."""
    folder = os.environ.get("LAGRO_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("LAGRO_DATA does not name the folder of published instances")
    return Path(folder)


@pytest.fixture(scope="session")
def backend() -> str:
    """The backend that this run of the suite tests."""
    return BACKEND


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the tests marked slow")


def pytest_configure(config):
    for marker in (
        "backend: takes the backend fixture, so tox runs it on each backend (set automatically)",
        "sample(count, named=count): so many of its cases are quick, and the rest slow. Each named "
        "backend gets `named` other cases",
    ):
        config.addinivalue_line("markers", marker)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """Mark the tests, and leave out the slow ones unless they are asked for."""
    families = defaultdict(list)
    for item in items:
        if "backend" in item.fixturenames:
            item.add_marker("backend")
        for node, mark in item.iter_markers_with_node("sample"):
            count = mark.args[0] if BACKEND == "auto" else mark.kwargs.get("named", mark.args[0])
            if not item.get_closest_marker("slow"):
                families[node.nodeid.partition("[")[0], count].append(item)
    for (_, count), family in families.items():
        for item in _outside_sample(family, count):
            item.add_marker("slow")
    if not config.getoption("slow") and "slow" not in config.getoption("markexpr"):
        slow = [item for item in items if item.get_closest_marker("slow")]
        config.hook.pytest_deselected(items=slow)
        items[:] = [item for item in items if not item.get_closest_marker("slow")]


def _outside_sample(family, count):
    """Shuffle in a fixed way, and let each backend start where the one before it stopped."""
    shuffled = sorted(family, key=lambda item: zlib.crc32(item.nodeid.encode()))
    start = count * (BACKENDS.index(BACKEND) if BACKEND in BACKENDS else 0) % len(shuffled)
    return (shuffled[start:] + shuffled[:start])[count:]


@pytest.fixture(autouse=True)
def no_built_in_method_crashes(monkeypatch):
    """A method that crashes only drops out of a race, which would hide the fault from a test."""
    crashes, note_drop = [], Dispatcher.note_drop

    def noting(dispatcher, component, reason):
        blamed = f"The {component.role} {component.name!r} raised"
        if type(component).__module__.startswith("lagro_") and reason.startswith(blamed):
            crashes.append(reason)
        note_drop(dispatcher, component, reason)

    monkeypatch.setattr(Dispatcher, "note_drop", noting)
    yield
    assert not crashes
