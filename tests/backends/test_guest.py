"""A solve leaves the process as it found it, and copes with what other programs do."""

import builtins
import io
import multiprocessing
import os
import sys
import threading
from pathlib import Path

import highspy
import pytest

import lagro
from lagro import InputError
from lagro._io import text
from lagro.clock import Clock
from lagro.files import write_text
from lagro.program import Request
from lagro.testing.backend_programs import knapsack, market_split
from lagro_backends import Highs
from lagro_backends.highs import callbacks
from lagro_toolkit import display
from lagro_toolkit.tables import Spreadsheet


@pytest.mark.parametrize("name", ["highs", "scip", "gurobi", "pyomo"])
def test_output_is_never_redirected_and_no_thread_stays(require, name, monkeypatch):
    backend, streams = require(name), set()
    threads = set(threading.enumerate())
    monkeypatch.setattr(Clock, "spend", lambda *_: streams.add((sys.stdout, sys.stderr)))
    with monkeypatch.context() as patch:  # in a Windows console, this breaks other threads' writes
        patch.setattr(os, "dup2", lambda *_: pytest.fail("A file descriptor was redirected."))
        backend.load(market_split(), Clock(), 2).solve(Request(node_limit=100))
        assert lagro.solve(lagro.load("mps"), backend=backend).status == "optimal"
    assert streams == {(sys.stdout, sys.stderr)}
    assert set(threading.enumerate()) <= threads


def test_the_users_own_highs_may_ask_for_other_threads():
    for threads in (2, 3):
        Highs().load(knapsack(0), Clock(), 1).solve(Request())
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("threads", threads)
        highs.maximize(highs.addVariable(0, 1))
        assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    highs.resetGlobalScheduler(True)


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_fork_after_two_threads_solves():
    def solve():
        Highs().load(market_split(), Clock(), 2).solve(Request(node_limit=20))

    solve()
    child = multiprocessing.get_context("fork").Process(target=solve)
    child.start()
    child.join(60)
    child.kill()
    assert child.exitcode == 0


def test_an_untested_highs_is_named_in_the_result(monkeypatch):
    monkeypatch.setattr(highspy.Highs, "version", lambda _: "1.16.7")
    assert not Highs().warnings()
    monkeypatch.setattr(highspy.Highs, "version", lambda _: "2.0.1")
    for backend, count in ("auto", 1), ("highs", 1), ("scip", 0):
        warnings = lagro.solve(lagro.load("mps"), backend=backend).warnings
        assert sum("this is 2.0.1" in warning for warning in warnings) == count


def test_highs_has_the_words_that_the_guard_looks_for():
    folder = Path(highspy.__file__).parent
    binaries = [
        *folder.glob("*.so*"),
        *folder.glob("*.pyd"),
        *folder.glob("*.dylib"),
        *folder.glob("*.dll"),
    ]
    assert any(callbacks.LOST_LEAF.encode() in file.read_bytes() for file in binaries)


def test_the_display_outlives_a_console_that_refuses_a_write(monkeypatch):
    refused, again = threading.Event(), threading.Event()

    class Console(io.StringIO):
        def isatty(self):
            return True

        def write(self, line):
            if threading.current_thread() is not threading.main_thread():
                if not refused.is_set():
                    refused.set()
                    raise OSError(6, "The handle is invalid")
                again.set()
            return super().write(line)

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", Console())
    monkeypatch.setattr(display, "_REFRESH", 0.001)
    with display.watching():
        assert again.wait(60)
    assert "lagro progress" not in [thread.name for thread in threading.enumerate()]


def test_a_table_that_another_program_has_locked(tmp_path, monkeypatch):
    """On Windows such a file exists and counts as readable, but does not open."""
    (table := tmp_path / "sites.csv").write_text("name,demand\nMadrid,68\n")

    def locked(path, *arguments, real=open, **options):
        if str(path) == str(table):
            raise PermissionError(13, "Permission denied")
        return real(path, *arguments, **options)

    for module in (builtins, io):
        monkeypatch.setattr(module, "open", locked)
    with pytest.raises(InputError, match=r"sites\.csv: cannot read the file"):
        Spreadsheet.read(table)


@pytest.mark.parametrize(("busy", "content"), [(0.5, "new"), (60, "old")])
def test_saving_over_a_file_that_is_being_read(tmp_path, monkeypatch, busy, content):
    path, waited, errors = tmp_path / "result.json", [], []
    write_text(path, "old")

    def replace(draft, target, real=Path.replace):
        if sum(waited) < busy:
            raise PermissionError(13, "Access is denied")
        return real(draft, target)

    monkeypatch.setattr(Path, "replace", replace)
    monkeypatch.setattr(text.time, "sleep", waited.append)
    try:
        write_text(path, "new")
    except InputError as error:
        errors.append(error)
    assert (path.read_text(), len(errors)) == (content, content == "old")
    assert list(tmp_path.iterdir()) == [path]
