import runpy

import pytest

from lagro.plugins import registry

collect_ignore = ["samples"]


@pytest.fixture
def run_script(capsys, tmp_path, monkeypatch):
    """Runs a script in an empty folder, and gives its names and its output.

    What the script registers is forgotten afterwards, or its presolve step would join every solve.
    """
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(registry(), "entries", list(registry().entries))

    def run(path, name="__main__"):
        for library in ("gurobipy", "pypsa"):
            if f"import {library}" in path.read_text(encoding="utf-8"):
                pytest.importorskip(library)
        names = runpy.run_path(str(path), run_name=name)
        return names, capsys.readouterr().out

    return run
