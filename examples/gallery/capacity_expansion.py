"""Generation, storage and interconnector expansion on representative days.

Size wind, solar, gas and four-hour batteries in each region of a ring, and the links between them.
In at most `budget` region-days each, the wind drops, the sky clouds over, or the load rises. Then
dispatch hour by hour, with shedding. Costs are per day.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

TINY, TARGET, PAPER = (2, 2, 2, 1), (3, 6, 24, 3), (6, 6, 24, 6)


def build(size: tuple[int, ...], seed: int) -> tuple[pyo.ConcreteModel, dict[str, Any]]:
    regions, days, hours, budget = size
    rng = np.random.default_rng(seed)
    R, D, T, step, clock = (
        range(regions),
        range(days),
        range(hours),
        24 / hours,
        (np.arange(hours) + 0.5) / hours,
    )
    shape = (regions, days, hours)
    load = np.round(
        rng.uniform(400, 1200, (regions, 1, 1))
        * rng.uniform(0.85, 1.15, (1, days, 1))
        * (1 - 0.25 * np.cos(2 * np.pi * (clock - 0.15)))
    )
    sun = np.round(
        rng.uniform(0.5, 0.9, (regions, days, 1))
        * np.clip(np.sin(2 * np.pi * (clock - 0.25)), 0, None),
        2,
    )
    gust = rng.uniform(0.2, 0.6, (regions, days, 1)) + np.cumsum(rng.normal(0, 0.04, shape), axis=2)
    gust = np.round(np.clip(gust, 0.02, 1), 2)
    rent = {"wind": 330, "solar": 150, "gas": 230, "battery": 220, "link": 60}

    m = pyo.ConcreteModel()

    # The plan
    m.size = pyo.Var(list(rent), R, bounds=(0, 5000))

    # The adversary
    m.lull, m.cloud, m.peak = (pyo.Var(R, D, within=pyo.Binary) for _ in range(3))
    m.c = pyo.ConstraintList()
    for event in (m.lull, m.cloud, m.peak):
        m.c.add(sum(event.values()) <= budget)

    # The response
    m.green, m.gas, m.charge, m.drain, m.level, m.shed = (
        pyo.Var(R, D, T, within=pyo.NonNegativeReals) for _ in range(6)
    )
    m.flow = pyo.Var(R, D, T)
    for r, d, t in m.gas:
        i = r, d, t
        m.c.add(
            m.green[i]
            <= gust[i] * (1 - 0.6 * m.lull[r, d]) * m.size["wind", r]
            + sun[i] * (1 - 0.5 * m.cloud[r, d]) * m.size["solar", r]
        )
        m.c.add(m.gas[i] <= m.size["gas", r])
        m.c.add(m.charge[i] + m.drain[i] <= m.size["battery", r])
        m.c.add(m.level[i] <= 4 * m.size["battery", r])
        m.c.add(
            m.level[i]
            == m.level[r, d, (t - 1) % hours] + step * (0.93 * m.charge[i] - m.drain[i] / 0.93)
        )
        m.c.add(m.flow[i] <= m.size["link", r])
        m.c.add(-m.flow[i] <= m.size["link", r])
        m.c.add(
            m.green[i]
            + m.gas[i]
            + m.drain[i]
            - m.charge[i]
            + m.shed[i]
            + m.flow[(r - 1) % regions, d, t]
            - m.flow[i]
            == load[i] * (1 + 0.15 * m.peak[r, d])
        )

    m.cost = pyo.Objective(
        expr=sum(rent[k] * m.size[k, r] for k, r in m.size)
        + step / days * sum(110 * m.gas[i] + 3000 * m.shed[i] for i in m.gas)
    )
    return m, {"first_stage": [m.size], "uncertain": [m.lull, m.cloud, m.peak]}
