"""Crop planning under poor yields.

Sow each field with a mix of crops, at a fixed cost for each crop that is grown at all. Then at most
`budget` yields are poor, and at most three on one field. Meet contracts for feed and for grain
from the harvest, or buy in. size = (fields, crops, budget).
"""

import numpy as np
import pyomo.environ as pyo

TINY, TARGET = (2, 3, 1), (15, 12, 10)


def build(size, seed):
    fields, crops, budget = size
    rng = np.random.default_rng(seed)
    F, C, N = range(fields), range(crops), range(3)
    area, harvest = rng.integers(20, 80, fields), np.round(rng.uniform(2, 6, (fields, crops)), 1)
    loss = np.round(rng.uniform(0.3, 0.8, (fields, crops)), 2)
    price, content = rng.integers(100, 220, crops), np.round(rng.uniform(0.1, 1, (3, crops)), 2)
    quota = np.round(rng.uniform(2, 8, crops) * area.sum() / crops)

    m = pyo.ConcreteModel()
    m.grow, m.sow = (
        pyo.Var(C, within=pyo.Binary),
        pyo.Var(F, C, bounds=lambda m, f, c: (0, area[f])),
    )
    m.poor = pyo.Var(F, C, within=pyo.Binary)
    m.sell = pyo.Var(C, bounds=lambda m, c: (0, quota[c]))
    m.feed, m.buy = pyo.Var(C, within=pyo.NonNegativeReals), pyo.Var(C, within=pyo.NonNegativeReals)
    m.land = pyo.Constraint(F, rule=lambda m, f: sum(m.sow[f, :]) <= area[f])
    m.grown = pyo.Constraint(F, C, rule=lambda m, f, c: m.sow[f, c] <= area[f] * m.grow[c])
    m.budget = pyo.Constraint(expr=sum(m.poor.values()) <= budget)
    m.local = pyo.Constraint(F, rule=lambda m, f: sum(m.poor[f, :]) <= 3)
    m.store = pyo.Constraint(
        C,
        rule=lambda m, c: (
            m.sell[c] + m.feed[c] - m.buy[c]
            <= sum(harvest[f, c] * m.sow[f, c] * (1 - loss[f, c] * m.poor[f, c]) for f in F)
        ),
    )
    m.herd = pyo.Constraint(
        N, rule=lambda m, n: sum(content[n, c] * m.feed[c] for c in C) >= area.sum()
    )
    m.profit = pyo.Objective(
        expr=sum(price[c] * (m.sell[c] - 1.6 * m.buy[c]) - 400 * fields * m.grow[c] for c in C)
        - 150 * sum(m.sow.values()),
        sense=pyo.maximize,
    )
    return m, {"first_stage": [m.grow, m.sow], "uncertain": [m.poor]}
