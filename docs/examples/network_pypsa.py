import numpy as np
import pandas as pd
import pypsa

import lagro

BUSES = ["North Sea", "Hamburg", "Berlin", "Köln", "Frankfurt", "München"]
LINES = [(0, 1), (0, 3), (1, 2), (1, 3), (2, 4), (3, 4), (4, 5), (2, 5), (1, 4)]


def network(hours, seed=0):
    rng, n, t = np.random.default_rng(seed), pypsa.Network(), np.arange(hours)
    n.set_snapshots(pd.date_range("2025-01-01", periods=hours, freq="h"))
    n.snapshot_weightings["objective"] = 8760 / hours
    n.add("Bus", BUSES, v_nom=380)
    for a, b in ((BUSES[i], BUSES[j]) for i, j in LINES):
        line = {"x": rng.uniform(10, 40), "r": 1, "capital_cost": rng.uniform(8e3, 2e4)}
        n.add("Line", f"{a}-{b}", bus0=a, bus1=b, s_nom_extendable=True, s_nom_max=4000, **line)
    small, large = ({"p_nom_extendable": True, "p_nom_max": most} for most in (2000, 4000))
    for b in BUSES[1:]:
        load = rng.uniform(400, 900) * (1 + 0.25 * np.sin((t - 8) / 24 * 2 * np.pi))
        costs = {"capital_cost": rng.uniform(45e3, 60e3), "marginal_cost": rng.uniform(60, 90)}
        n.add("Load", b, bus=b, p_set=load)
        n.add("Generator", f"{b} gas", bus=b, carrier="gas", **small, **costs)
        n.add("Generator", f"{b} shed", bus=b, carrier="shed", p_nom=2000, marginal_cost=3000)
    for b in BUSES[:3]:
        wind = 0.42 + 0.2 * np.sin(t / 5 + rng.uniform(0, 6)) + rng.normal(0, 0.04, hours)
        farm = {"capital_cost": 1.3e5, "p_max_pu": np.clip(wind, 0.02, 1)}
        n.add("Generator", f"{b} wind", bus=b, carrier="wind", **large, **farm)
    store = {"max_hours": 4, "efficiency_store": 0.95, "efficiency_dispatch": 0.95}
    store |= {"capital_cost": 4e4, "cyclic_state_of_charge": True}
    n.add("StorageUnit", "battery", bus="Frankfurt", **small, **store)
    return n


def robust(n, failures=1, lulls=2):
    m = n.optimize.create_model(include_objective_constant=False)
    sizes = [m[name] for name in m.variables if name.endswith("_nom")]
    gas, wind = (n.generators.index[n.generators.carrier == kind] for kind in ("gas", "wind"))
    parts = {g: m["Generator-p"].sel(name=g) for g in gas}
    parts |= {line: m["Line-s"].sel(name=line) for line in n.lines.index}
    output, starts = m.constraints["Generator-ext-p-upper"], range(0, len(n.snapshots), 6)
    blocks = {(w, t): output.sel(name=w)[t : t + 6] for w in wind for t in starts}
    outage = lagro.fail(parts, at_most=failures, freed_from="Kirchhoff-Voltage-Law")
    lull = lagro.deviate(m["Generator-p_nom"], rows=blocks, down=0.6, budget=lulls)
    return lagro.from_model(m, first_stage=sizes, uncertain=[outage, lull])


if __name__ == "__main__":
    n = network(hours=24)
    result = lagro.solve(robust(n))
    print(f"{result.status}: {result.objective:.4g} a year")  # optimal: 1.492e+09 a year
    lagro.load_solution(n.model, result)
    n.optimize.assign_solution()
    print(n.lines.s_nom_opt.round(-1))
