"""Unit commitment with outages and deviations.

Commit 8 units over two-hour periods. Outages last all day, and in some periods the load rises or
the wind drops. Then dispatch, with shedding.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

TINY, TARGET, PAPER = (2, 1, 1), (12, 1, 3), (12, 1, 3)
PMAX, PMIN = (400, 350, 250, 250, 180, 150, 100, 100), (160, 140, 80, 80, 50, 40, 10, 10)
FUEL, IDLE = (22, 25, 42, 45, 55, 60, 95, 110), (3000, 2800, 2500, 2500, 2200, 2000, 1500, 1500)
BOOT = (9000, 8000, 3000, 3000, 1500, 1500, 300, 300)


def build(size: tuple[int, ...], seed: int) -> tuple[pyo.ConcreteModel, dict[str, Any]]:
    periods, outages, deviations = size
    G, T, clock = range(8), range(periods), np.arange(periods) / periods
    load, wind = (
        1000 + 220 * np.sin((12 * clock - 3.5) / 12 * 2 * np.pi),
        260 + 60 * np.cos(6 * clock),
    )
    load *= np.random.default_rng(seed).uniform(0.93, 1.07, periods) if seed else 1

    m = pyo.ConcreteModel()

    # The plan
    m.on, m.su = pyo.Var(G, T, within=pyo.Binary), pyo.Var(G, T, bounds=(0, 1))
    m.c = pyo.ConstraintList()
    for g, t in m.on:
        m.c.add(m.su[g, t] >= m.on[g, t] - (m.on[g, t - 1] if t else 0))

    # The adversary
    m.out, m.rise, m.lull = (
        pyo.Var(G, within=pyo.Binary),
        pyo.Var(T, bounds=(0, 1)),
        pyo.Var(T, bounds=(0, 1)),
    )
    m.c.add(sum(m.out[:]) <= outages)
    m.c.add(sum(m.rise[:]) + sum(m.lull[:]) <= deviations)

    # The response
    m.p, m.w, m.shed = (
        pyo.Var(G, T, bounds=(0, None)),
        pyo.Var(T, bounds=(0, None)),
        pyo.Var(T, bounds=(0, None)),
    )
    for g, t in m.on:
        m.c.add(m.p[g, t] <= PMAX[g] * m.on[g, t] * (1 - m.out[g]))
        m.c.add(m.p[g, t] >= PMIN[g] * m.on[g, t] * (1 - m.out[g]))
    for t in T:
        m.c.add(m.w[t] <= wind[t] * (1 - 0.55 * m.lull[t]))
        m.c.add(sum(m.p[:, t]) + m.w[t] + m.shed[t] == load[t] * (1 + 0.09 * m.rise[t]))

    m.cost = pyo.Objective(
        expr=sum(
            IDLE[g] * m.on[g, t] + BOOT[g] * m.su[g, t] + 2 * FUEL[g] * m.p[g, t] for g, t in m.on
        )
        + 2000 * sum(m.shed[:])
    )
    return m, {"first_stage": [m.on, m.su], "uncertain": [m.out, m.rise, m.lull]}
