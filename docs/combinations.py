"""Rewrites the table of combinations.md from the components' own declarations."""

import re
from pathlib import Path

from lagro.plugins import registry

BACKENDS = ["highs", "scip", "gurobi", "pyomo"]


def table() -> str:
    built_in = [entry.factory for entry in registry().entries if entry.package == "lagro"]
    features = {name: registry().create("backend", name).features for name in BACKENDS}
    rows = [["role", "name", *BACKENDS, "integer recourse", "real scenarios", "also needs"]]
    rows.append(["---"] * len(rows[0]))
    for role in ("master", "oracle", "multiplier"):
        for component in (factory for factory in built_in if factory.role == role):
            lacking = [" and ".join(sorted(component.needs - features[name])) for name in BACKENDS]
            runs = [f"no {missing}" if missing else "yes" for missing in lacking]
            declared = component.integer_recourse, component.real_scenarios
            accepts = ["yes" if accepted else "no" for accepted in declared]
            rows.append([role, f"`{component.name}`", *runs, *accepts, component.condition])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


if __name__ == "__main__":
    page = Path(__file__).with_suffix(".md")
    text = re.sub(r"\| role \|.*(\n\|.*)*", lambda _: table(), page.read_text(encoding="utf-8"))
    page.write_text(text, encoding="utf-8")
