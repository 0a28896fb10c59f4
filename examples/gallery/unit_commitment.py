"""Unit commitment on one bus (Bertsimas and others 2013; Jiang, Wang and Guan 2012).

Schedule the units, with minimum up and down times. The adversary lowers each wind farm's output in
some periods, and raises the load in some. Then dispatch within limits and ramps. Wind may be
spilled. Load may be shed at the penalty, unless that is None.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

TINY, TARGET, PAPER = (3, 4, 1, 1, 1000), (8, 12, 2, 3, 1000), (20, 24, 2, 6, 1000)


def build(
    size: tuple[int, int, int, int, float | None], seed: int
) -> tuple[pyo.ConcreteModel, dict[str, Any]]:
    units, periods, farms, budget, penalty = size
    rng = np.random.default_rng(seed)
    G, T, F = range(units), range(periods), range(farms)
    most = np.sort(rng.integers(50, 450, units))[::-1].astype(float)
    least, ramp = np.round(0.3 * most), np.round(rng.uniform(0.3, 0.5, units) * most)
    fuel = np.round(np.linspace(16, 40, units) + rng.uniform(-2, 2, units), 2)
    running = np.round(rng.uniform(2, 4, units) * most)
    starting = np.round(rng.uniform(5, 10, units) * most)
    minimum_time = np.clip(most // 70, 1, periods).astype(int)
    day = np.arange(periods) / periods
    load = np.round(most.sum() * (0.62 - 0.18 * np.cos(2 * np.pi * (day - 0.12))))
    wind = np.round(rng.uniform(0.1, 0.2, (farms, periods)) * most.sum() / farms)

    m = pyo.ConcreteModel()

    # The plan. The larger half of the units is on before the first period.
    m.on = pyo.Var(G, T, within=pyo.Binary)
    m.start = pyo.Var(G, T, within=pyo.Binary)
    m.stop = pyo.Var(G, T, within=pyo.Binary)
    m.schedule = pyo.ConstraintList()
    for g, t in m.on:
        was_on = m.on[g, t - 1] if t else int(g < units / 2)
        lately = range(max(0, t - minimum_time[g] + 1), t + 1)
        m.schedule.add(m.on[g, t] - was_on == m.start[g, t] - m.stop[g, t])
        m.schedule.add(sum(m.start[g, s] for s in lately) <= m.on[g, t])
        m.schedule.add(sum(m.stop[g, s] for s in lately) <= 1 - m.on[g, t])

    # The adversary
    m.lull = pyo.Var(F, T, within=pyo.Binary)
    m.peak = pyo.Var(T, within=pyo.Binary)
    m.peaks = pyo.Constraint(expr=sum(m.peak[:]) <= budget)
    m.lulls = pyo.Constraint(F)
    for f in F:
        m.lulls[f] = sum(m.lull[f, :]) <= budget

    # The response: the output of units and of farms, and the load shed
    m.p = pyo.Var(G, T, within=pyo.NonNegativeReals)
    m.w = pyo.Var(F, T, within=pyo.NonNegativeReals)
    shed = dict.fromkeys(T, 0)
    if penalty:
        shed = m.shed = pyo.Var(T, within=pyo.NonNegativeReals)
    m.output = pyo.ConstraintList()
    for g, t in m.p:
        m.output.add(m.p[g, t] <= most[g] * m.on[g, t])
        m.output.add(m.p[g, t] >= least[g] * m.on[g, t])
        if t:
            m.output.add(m.p[g, t] - m.p[g, t - 1] <= ramp[g] * (m.on[g, t - 1] + m.start[g, t]))
            m.output.add(m.p[g, t - 1] - m.p[g, t] <= ramp[g] * (m.on[g, t] + m.stop[g, t]))
    m.available = pyo.Constraint(F, T)
    for f, t in m.w:
        m.available[f, t] = m.w[f, t] <= wind[f, t] * (1 - 0.4 * m.lull[f, t])
    m.balance = pyo.Constraint(T)
    for t in T:
        m.balance[t] = sum(m.p[:, t]) + sum(m.w[:, t]) + shed[t] == load[t] * (1 + 0.08 * m.peak[t])

    m.cost = pyo.Objective(
        expr=sum(running[g] * m.on[g, t] + starting[g] * m.start[g, t] for g, t in m.on)
        + sum(fuel[g] * m.p[g, t] for g, t in m.p)
        + (penalty or 0) * sum(shed[t] for t in T)
    )
    return m, {"first_stage": [m.on, m.start, m.stop], "uncertain": [m.lull, m.peak]}
