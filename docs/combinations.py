"""Prints the table of combinations.md from the components' own declarations."""

from lagro.plugins import registry

BACKENDS = ["highs", "scip", "gurobi", "pyomo"]


def table() -> str:
    built_in = [entry.factory for entry in registry().entries if entry.package == "lagro"]
    features = {name: registry().create("backend", name).features for name in BACKENDS}
    rows = [["role", "name", *BACKENDS, "integer recourse", "also needs"]]
    rows.append(["---"] * len(rows[0]))
    for role in ("master", "oracle", "multiplier"):
        for component in (factory for factory in built_in if factory.role == role):
            lacking = [" and ".join(sorted(component.needs - features[name])) for name in BACKENDS]
            runs = [f"no {missing}" if missing else "yes" for missing in lacking]
            integer = "yes" if component.integer_recourse else "no"
            rows.append([role, f"`{component.name}`", *runs, integer, component.condition])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


if __name__ == "__main__":
    print(table())
