"""What the core may not know."""

import re
import runpy
import subprocess
import sys
from pathlib import Path

import lagro
from lagro.plugins import registry

# These are also plain words of the mathematics, so only their use as a quoted name counts.
WORDS = {"extensive", "lagrangian", "duality", "farkas", "neighbours", "adaptive", "portfolio"}
SOLVERS = {"highs", "highspy", "scip", "pyscipopt", "gurobi", "gurobipy", "cbc", "pyomo"}


def test_the_core_names_no_built_in():
    roles = ("master", "oracle", "multiplier", "backend")
    names = {e.factory.name for e in registry().entries if e.factory.role in roles and e.installed}
    names = (names | SOLVERS) - {"auto"}
    pattern = "|".join(f"""["']{name}["']""" if name in WORDS else rf"\b{name}\b" for name in names)
    assert len(names) > 20
    found = [
        f"{path.name}: {match[0]}"
        for path in Path(lagro.__file__).parent.rglob("*.py")
        for match in re.finditer(pattern, path.read_text(encoding="utf-8"), re.IGNORECASE)
    ]
    assert not found


def test_only_the_kit_imports_pytest():
    script = (
        "import sys, lagro; [getattr(lagro, name) for name in lagro.__all__];"
        "lagro.registry.registry(); assert 'pytest' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_table_of_combinations_is_that_of_the_declarations():
    docs = Path(__file__).parents[2] / "docs"
    table = runpy.run_path(str(docs / "combinations.py"))["table"]()
    assert table.count("\n") > 14
    assert table in (docs / "combinations.md").read_text(encoding="utf-8")
