"""`lagro bench` as a user runs it, on real processes."""

import csv
import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

import pytest

psutil = pytest.importorskip("psutil")  # which comes with Dask

pytestmark = [
    pytest.mark.skipif(os.name != "posix", reason="needs signals and process groups"),
    pytest.mark.skipif(not find_spec("distributed"), reason="needs the extra bench"),
]


MINE = """
import helper, lagro
from lagro.contracts import Master
from lagro.plugins import registry

class Mine(Master):
    def solve(self, search):
        1 / helper.DIVISOR
        registry().create("master", "ccg").solve(search)

@lagro.hookimpl
def lagro_masters():
    return [Mine]
"""


class Lab:
    """A folder with a suite, and the processes that a test starts in it."""

    def __init__(self, folder):
        self.folder = folder
        self.processes = []
        self.log, self.gate = folder / "started.log", folder / "gate"
        self.log.touch()
        package = folder / "site" / "unruly-1.dist-info"
        package.mkdir(parents=True)
        (package / "METADATA").write_text("Metadata-Version: 2.1\nName: unruly\nVersion: 1\n")
        (package / "entry_points.txt").write_text("[lagro]\nunruly = unruly\n")
        paths = package.parent, Path(__file__).with_name("plugin"), os.environ.get("PYTHONPATH")
        self.environment = os.environ | {
            "PYTHONPATH": os.pathsep.join(str(path) for path in paths if path),
            "DASK_TEMPORARY_DIRECTORY": str(folder),
        }

    def suite(self, text):
        (self.folder / "suite.toml").write_text(text)

    def gated_suite(self, **waits):
        """An instance for each name. Those that are true wait until `gate` exists."""
        for name, wait in waits.items():
            (self.folder / f"{name}.txt").write_text(str(self.gate) if wait else "")
        self.suite(f"""
            [[instances]]
            problem = "gated"
            files = "*.txt"
            budgets = 1
            options.log = "{self.log}"
        """)

    def start(self, *arguments, **streams):
        process = subprocess.Popen(
            [sys.executable, "-m", *arguments],
            cwd=self.folder,
            env=self.environment,
            start_new_session=True,
            text=True,
            **streams,
        )
        self.processes.append(process)
        return process

    def start_bench(self, *flags):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        return self.start("lagro_cli", "bench", "suite.toml", "--output", "out", *flags, **pipes)

    def bench(self, *flags):
        return finish(self.start_bench(*flags))

    def started(self):
        """The instance and process of each run that began."""
        return [(n, int(pid)) for n, _, pid in map(str.split, self.log.read_text().splitlines())]

    def journal(self):
        return list(map(json.loads, (self.folder / "out/runs.jsonl").read_text().splitlines()))

    def rows(self):
        return list(csv.DictReader((self.folder / "out/runs.csv").read_text().splitlines()))


@pytest.fixture
def lab(tmp_path):
    lab = Lab(tmp_path)
    yield lab
    for process in lab.processes:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def finish(process):
    out, err = process.communicate(timeout=120)
    assert "Traceback" not in err
    return subprocess.CompletedProcess(process.args, process.returncode, out, err)


def until(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)


def is_running(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    return False


def test_a_suite_is_run_checked_and_summed_up(lab):
    (lab.folder / "optima.csv").write_text("instance,budget,optimum\nfacility,2,1\n")
    lab.suite("""
        pipelines.default = { master = ["ccg", "benders"], prover = ["auto", "kkt"], seed = 3 }
        pipelines.unproved = { oracle = "lagrangian", multiplier = "doubling", verify = false }
        [[instances]]
        problem = "facility"
        options = { seed = 1, sites = 4, customers = 6 }
        budgets = [1, 2]
        references = "optima.csv"
    """)
    done = lab.bench()

    rows = lab.rows()
    assert [(row["budget"], row["pipeline"], row["status"], row["check"]) for row in rows] == [
        ("1", "default", "optimal", ""),
        ("1", "unproved", "unverified", ""),
        ("2", "default", "optimal", "differs"),
        ("2", "unproved", "unverified", "differs"),
    ]
    assert float(rows[2]["objective"]) > float(rows[0]["objective"])
    assert all(row["solved"] == "True" for row in rows)
    assert not any(row["disagrees_with"] for row in rows)
    for column in ("seconds", "iterations", "oracle_calls", "oracle_seconds", "peak_megabytes"):
        assert float(rows[2][column]) > 0
    assert done.returncode == 1
    assert "DIFFERS: default on facility at budget 2" in done.stdout
    assert "4/4" in done.stderr
    assert "| unproved |" in (lab.folder / "out/summary.md").read_text()
    assert (lab.folder / "out/profile.png").read_bytes().startswith(b"\x89PNG")
    for plot in ("profile", "convergence/facility-budget-2"):
        assert (lab.folder / f"out/{plot}.pdf").read_bytes().startswith(b"%PDF")
    record = lab.journal()[0]
    assert record["trace"][-1]["objective"] == pytest.approx(record["objective"])
    assert len(record["plan"]) == 4
    assert record["components"][f"master:{record['credits']['bound']}"]["seconds"] > 0
    assert f"& {record['iterations']} &" in (lab.folder / "out/by-run.tex").read_text()


@pytest.mark.slow
def test_a_changed_plugin_is_run_again_and_an_unchanged_one_is_not(lab):
    site = lab.folder / "site"
    (site / "mine-1.dist-info").mkdir()
    (site / "mine-1.dist-info/METADATA").write_text(
        "Metadata-Version: 2.1\nName: mine\nVersion: 1\n"
    )
    (site / "mine-1.dist-info/entry_points.txt").write_text("[lagro]\nmine = mine\n")
    (site / "helper.py").write_text("DIVISOR = 1\n")
    (site / "mine.py").write_text(MINE)
    lab.suite("""
        pipelines = { default = {}, mine.master = "mine" }
        [[instances]]
        problem = "mps"
    """)
    assert lab.bench().returncode == 0
    assert "0 to do" in lab.bench().stderr

    (site / "helper.py").write_text("DIVISOR = 0.0\n")
    again = lab.bench()
    assert "1 run is done again, because the code of helper has changed" in again.stderr
    assert [row["status"] for row in lab.rows()] == ["optimal", "error"]
    assert [record["pipeline"] for record in lab.journal()] == ["default", "mine", "mine"]
    assert {"lagro", "lagro_toolkit", "lagro_masters"} <= set(lab.journal()[0]["code"])


@pytest.mark.slow
def test_a_run_that_fails_costs_no_other(lab):
    lab.suite("""
        [pipelines]
        hanging = { master = "hanging", time_limit = 2 }
        crashing.master = "crashing"
        raising.master = "raising"
        refusing.master = "refusing"
        default = {}
        [[instances]]
        problem = "facility"
        budgets = 1
    """)
    assert lab.bench("--workers", "2").returncode == 3

    rows = lab.rows()
    assert [row["status"] for row in rows] == ["hung", "crashed", "error", "refused", "optimal"]
    assert "signal 9" in rows[1]["message"]
    assert "out of luck" in rows[1]["message"]
    assert "a bug" in rows[2]["message"]

    lab.bench("--retry", "--pipeline", "crashing", "--pipeline", "default")
    assert [record["pipeline"] for record in lab.journal()[5:]] == ["crashing"]


@pytest.mark.slow
@pytest.mark.parametrize("interrupt", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_an_interrupted_suite_resumes_with_nothing_repeated_or_lost(lab, interrupt):
    lab.gated_suite(a=False, b=False, c=True, d=False)
    bench = lab.start_bench()
    until(lambda: len(lab.started()) == 3)
    os.killpg(bench.pid, interrupt)
    assert finish(bench).returncode == (-interrupt if interrupt == signal.SIGKILL else 3)
    before = lab.journal()
    assert [record["instance"] for record in before] == ["a", "b"]
    until(lambda: not is_running(lab.started()[2][1]))

    lab.gate.touch()
    assert lab.bench().returncode == 0

    assert lab.journal()[:2] == before
    assert [(r["instance"], r["status"]) for r in lab.journal()] == [(n, "optimal") for n in "abcd"]
    assert [name for name, _ in lab.started()] == ["a", "b", "c", "c", "d"]
    assert len(lab.rows()) == 4


@pytest.mark.slow
def test_a_lost_worker_costs_its_own_run_alone(lab):
    import distributed

    contact = lab.folder / "scheduler.json"
    flags = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    flags += ["--scheduler-file", str(contact)]
    lab.start("dask", "scheduler", "--port", "0", *flags)
    for _ in range(2):
        lab.start("dask", "worker", "--nthreads", "1", *flags)
    with distributed.Client(scheduler_file=str(contact), set_as_default=False) as client:
        client.wait_for_workers(2, timeout=90)
        address = client.scheduler.address
        victim, pid = client.run(os.getpid).popitem()

    lab.gated_suite(a=True, b=True, c=False, d=False, e=False)
    bench = lab.start_bench("--scheduler", address)
    until(lambda: len(lab.started()) == 2)
    for path in lab.folder.glob("*.txt"):  # the workers must not need the client's disk
        path.unlink()
    os.kill(pid, signal.SIGKILL)
    until(lambda: sum(is_running(run) for _, run in lab.started()[:2]) == 1)
    lab.gate.touch()

    assert finish(bench).returncode == 3
    rows = lab.rows()
    assert [row["instance"] for row in rows] == list("abcde")
    assert sorted(row["status"] for row in rows) == ["lost"] + 4 * ["optimal"]
    assert [row["worker"] for row in rows if row["status"] == "lost"] == [victim]
    assert sorted(name for name, _ in lab.started()) == list("abcde")
