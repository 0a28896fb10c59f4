"""Signals, a process that is killed, and a start from nothing."""

import signal
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

from cli import spares
from lagro import Result

LAGRO = [sys.executable, "-m", "lagro_cli"]
STUCK = (
    "solve spares --example --budget 2 --master ccg --oracle faulty,enumeration "
    "--set faulty.then=wait --time-limit 60 --output r.json --json"
)

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")


@pytest.fixture
def stuck(install):
    """A solve of an installed third party's problem, which waits in an oracle after one plan."""
    install("third_party", Path(spares.__file__).read_text())
    install("broken", "import no_such_module")
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(LAGRO + STUCK.split(), **pipes) as process:
        try:
            assert "waiting\n" in process.stderr
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize("signals", [[signal.SIGINT], [signal.SIGTERM, signal.SIGTERM]])
def test_a_signal_gives_the_best_plan_and_valid_bounds(run, monkeypatch, signals):
    pending = list(signals)

    def signalled(_):  # in place of the pause of the oracle that waits
        while pending:
            signal.raise_signal(pending.pop())

    monkeypatch.setattr(spares, "time", SimpleNamespace(sleep=signalled))
    before = signal.getsignal(signal.SIGTERM)
    done = run(STUCK)
    answer = done.json
    assert (done.status, answer["status"]) == (3, "interrupted")
    assert signal.getsignal(signal.SIGTERM) == before
    assert answer["bound"] <= spares.optimum(4, 2) <= answer["objective"]
    assert Result.load("r.json").first_stage == answer["first_stage"] != {}


def test_a_killed_run_resumes_from_its_output(stuck, run):
    while not (Path("r.json").exists() and Result.load("r.json").first_stage):
        assert stuck.poll() is None
        time.sleep(0.05)
    stuck.kill()
    stuck.wait()
    left = Result.load("r.json")
    assert left.status == "interrupted"
    done = run("solve spares --example --budget 2 --start r.json --output r.json --json")
    assert done.status == 0
    assert done.json["objective"] == pytest.approx(spares.optimum(4, 2))
    assert all(scenario in done.json["scenarios"] for scenario in left.scenarios)


def test_the_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", *LAGRO[1:], "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "solve" in done.stdout
    assert "typer" in imported
    assert not imported & {"numpy", "scipy", "pluggy", "pyomo", "matplotlib", "distributed"}
