import json
import shutil
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

import lagro
from cli.spares import Faulty, Spares
from lagro.plugins import registry
from lagro_cli import main


class Command(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture(autouse=True)
def _own_registry_and_folder(monkeypatch, tmp_path):
    """Let each test register and write what it likes."""
    monkeypatch.setattr(registry(), "entries", list(registry().entries))
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capsys):
    """Run a command line in this process, with the test plugins registered."""
    lagro.register(Spares)
    lagro.register(Faulty)

    def run(line):
        capsys.readouterr()
        return Command(main(line.split()), *capsys.readouterr())

    return run


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Install a package of one module with an entry point, for this process and its children."""
    site = tmp_path / "site"
    site.mkdir()
    monkeypatch.syspath_prepend(site)
    monkeypatch.setenv("PYTHONPATH", str(site))

    def install(name, source):
        info = site / f"{name}-1.2.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.2\n")
        (info / "entry_points.txt").write_text(f"[lagro]\n{name} = {name}\n")
        (site / f"{name}.py").write_text(source)

    yield install
    for module in site.glob("*.py"):
        sys.modules.pop(module.stem, None)


@pytest.fixture
def samples(tmp_path):
    """Copies of the files of format version 1, in the working folder."""
    return shutil.copytree(Path(__file__).parent / "samples", tmp_path, dirs_exist_ok=True)
