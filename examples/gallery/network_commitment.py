"""Network-constrained unit commitment with wind budgets.

Commit units, with minimum up and down times. Each farm falls short in at most `budget` hours, and
at most half of the farms do so in one hour. Then dispatch within ramps and line limits, written
with shift factors. Wind may be spilled, but no load may be shed.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

TINY, TARGET, PAPER = (4, 4, 3, 2, 1), (8, 8, 12, 2, 3), (24, 26, 24, 4, 6)


def build(size: tuple[int, ...], seed: int) -> tuple[pyo.ConcreteModel, dict[str, Any]]:
    buses, units, hours, farms, budget = size
    rng = np.random.default_rng(seed)
    G, T, F = range(units), range(hours), range(farms)
    ends = [(i, (i + 1) % buses) for i in range(buses)]
    ends += [
        (i, (i + rng.integers(2, max(3, buses // 3))) % buses)
        for i in rng.choice(buses, round(0.55 * buses), False)
    ]
    A = np.array([np.eye(buses)[i] - np.eye(buses)[j] for i, j in ends])
    b = 1 / rng.uniform(0.05, 0.2, len(ends))
    shift = np.round(b[:, None] * A @ np.linalg.pinv(A.T * b @ A), 4)
    site, coast, share = (
        rng.integers(buses, size=units),
        rng.choice(buses, farms, False),
        rng.dirichlet(np.full(buses, 4)),
    )
    pmax = np.sort(rng.integers(30, 350, units))[::-1].astype(float)
    pmin, ramp = np.round(0.3 * pmax), np.round(rng.uniform(0.4, 0.6, units) * pmax)
    fuel = np.round(np.linspace(14, 45, units) + rng.uniform(-2, 2, units), 2)
    idle, boot = (
        np.round(rng.uniform(2, 4, units) * pmax),
        np.round(rng.uniform(5, 10, units) * pmax),
    )
    hold = np.clip(pmax // 60, 1, hours).astype(int)
    load = np.round(
        pmax.sum() * (0.65 - 0.17 * np.cos(2 * np.pi * (np.arange(hours) / hours - 0.12)))
    )
    wind = np.round(rng.uniform(0.12, 0.24, (farms, hours)) * pmax.sum() / farms)
    usual = abs(shift @ (np.bincount(site, pmax / pmax.sum(), buses) - share)) * load.max()
    limit = np.round(np.maximum(1.15 * usual, np.quantile(usual, 0.7)))

    m = pyo.ConcreteModel()

    # The plan
    m.on, m.start, m.stop = (pyo.Var(G, T, within=pyo.Binary) for _ in range(3))
    m.c = pyo.ConstraintList()
    for g, t in m.on:
        m.c.add(
            m.on[g, t] - (m.on[g, t - 1] if t else int(g < units / 3))
            == m.start[g, t] - m.stop[g, t]
        )
        window = range(max(0, t - hold[g] + 1), t + 1)
        m.c.add(sum(m.start[g, s] for s in window) <= m.on[g, t])
        m.c.add(sum(m.stop[g, s] for s in window) <= 1 - m.on[g, t])

    # The adversary
    m.lull = pyo.Var(F, T, within=pyo.Binary)
    m.by_farm = pyo.Constraint(F, rule=lambda m, f: sum(m.lull[f, :]) <= budget)
    m.by_hour = pyo.Constraint(T, rule=lambda m, t: sum(m.lull[:, t]) <= (farms + 1) // 2)

    # The response
    m.p, m.w = (
        pyo.Var(G, T, within=pyo.NonNegativeReals),
        pyo.Var(F, T, within=pyo.NonNegativeReals),
    )
    m.avail = pyo.Constraint(
        F, T, rule=lambda m, f, t: m.w[f, t] <= wind[f, t] * (1 - 0.5 * m.lull[f, t])
    )
    for g, t in m.on:
        m.c.add(m.p[g, t] <= pmax[g] * m.on[g, t])
        m.c.add(m.p[g, t] >= pmin[g] * m.on[g, t])
        if t:
            m.c.add(m.p[g, t] - m.p[g, t - 1] <= ramp[g] * (m.on[g, t - 1] + m.start[g, t]))
            m.c.add(m.p[g, t - 1] - m.p[g, t] <= ramp[g] * (m.on[g, t] + m.stop[g, t]))
    for t in T:
        m.c.add(sum(m.p[:, t]) + sum(m.w[:, t]) == load[t])
        for row, most in zip(shift, limit, strict=True):
            flow = sum(row[site[g]] * m.p[g, t] for g in G) + sum(
                row[coast[f]] * m.w[f, t] for f in F
            )
            m.c.add(pyo.inequality(-most, flow - row @ share * load[t], most))

    m.cost = pyo.Objective(
        expr=sum(
            idle[g] * m.on[g, t] + boot[g] * m.start[g, t] + fuel[g] * m.p[g, t] for g, t in m.on
        )
    )
    return m, {"first_stage": [m.on, m.start, m.stop], "uncertain": [m.lull]}
