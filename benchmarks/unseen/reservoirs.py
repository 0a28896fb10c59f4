"""A cascade of reservoirs that sells firm power before the inflows are known.

Sell a firm amount for each season, and decide which plants to enlarge. Then at most `budget`
inflows fall short. Release water through the cascade, and buy in what is missing.
size = (reservoirs, weeks, budget).
"""

import numpy as np
import pyomo.environ as pyo

TINY, TARGET = (2, 4, 1), (5, 52, 20)


def build(size, seed):
    count, weeks, budget = size
    rng = np.random.default_rng(seed)
    R, T, S = range(count), range(weeks), range(4)
    season = 1 + 0.6 * np.sin(2 * np.pi * np.arange(weeks) / weeks)
    inflow = np.round(
        rng.uniform(10, 30, (count, 1)) * season * rng.uniform(0.8, 1.2, (count, weeks))
    )
    volume, head = rng.integers(60, 200, count), np.round(rng.uniform(0.6, 1.4, count), 2)
    turbine = np.round(0.8 * np.cumsum(inflow.mean(axis=1)))
    spot = rng.integers(10, 30, weeks)

    m = pyo.ConcreteModel()
    m.firm, m.enlarge = pyo.Var(S, bounds=(0, 1000)), pyo.Var(R, within=pyo.Binary)
    m.dry = pyo.Var(R, T, bounds=(0, 1))
    m.release = pyo.Var(R, T, within=pyo.NonNegativeReals)
    m.spill = pyo.Var(R, T, within=pyo.NonNegativeReals)
    m.level = pyo.Var(R, T, bounds=lambda m, r, t: (0, volume[r]))
    m.buy, m.sell = pyo.Var(T, within=pyo.NonNegativeReals), pyo.Var(T, bounds=(0, 40))
    m.budget = pyo.Constraint(expr=sum(m.dry.values()) <= budget)
    m.rows = pyo.ConstraintList()
    for t in T:
        for r in R:
            before = m.level[r, t - 1] if t else volume[r] / 2
            above = m.release[r - 1, t] + m.spill[r - 1, t] if r else 0
            arrives = inflow[r, t] * (1 - 0.7 * m.dry[r, t]) + above
            m.rows.add(m.level[r, t] == before + arrives - m.release[r, t] - m.spill[r, t])
            m.rows.add(m.release[r, t] <= turbine[r] * (1 + 0.5 * m.enlarge[r]))
        made = sum(head[r] * m.release[r, t] for r in R)
        m.rows.add(made + m.buy[t] - m.sell[t] >= m.firm[4 * t // weeks])
    m.profit = pyo.Objective(
        expr=sum(45 * m.firm[4 * t // weeks] + spot[t] * m.sell[t] - 120 * m.buy[t] for t in T)
        - sum(3 * weeks * turbine[r] * m.enlarge[r] for r in R),
        sense=pyo.maximize,
    )
    return m, {"first_stage": [m.firm, m.enlarge], "uncertain": [m.dry]}
