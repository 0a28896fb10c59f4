"""Day-ahead self-scheduling of a heat-and-power virtual plant, with uncertain wind and prices.

Commit a cogeneration unit and sell day-ahead. Wind output and the real-time price each move up or
down within a budget. Then run the unit, a boiler, a heat tank and a battery, and trade the
difference in real time, at a spread. The profit is maximised.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

TINY, TARGET, PAPER = (3, 1, 1), (12, 3, 3), (24, 6, 6)


def build(size: tuple[int, ...], seed: int) -> tuple[pyo.ConcreteModel, dict[str, Any]]:
    hours, wind_budget, price_budget = size
    rng = np.random.default_rng(seed)
    T, day = range(hours), (np.arange(hours) + 0.5) / hours
    price = np.round(45 - 20 * np.cos(2 * np.pi * (day - 0.15)) + rng.uniform(-5, 5, hours), 1)
    wind = np.round(40 + 15 * np.cos(2 * np.pi * day) + rng.uniform(-8, 8, hours))
    heat = np.round(35 + 10 * np.cos(2 * np.pi * (day - 0.2)) + rng.uniform(-3, 3, hours))

    m = pyo.ConcreteModel()

    # The plan
    m.on, m.start, m.offer = (
        pyo.Var(T, within=pyo.Binary),
        pyo.Var(T, within=pyo.Binary),
        pyo.Var(T, bounds=(-50, 150)),
    )
    m.c = pyo.ConstraintList()
    for t in T:
        m.c.add(m.start[t] >= m.on[t] - (m.on[t - 1] if t else 0))

    # The adversary
    m.gust, m.lull, m.spike, m.slump = (pyo.Var(T, bounds=(0, 1)) for _ in range(4))
    m.winds = pyo.Constraint(expr=sum(m.gust[:]) + sum(m.lull[:]) <= wind_budget)
    m.prices = pyo.Constraint(expr=sum(m.spike[:]) + sum(m.slump[:]) <= price_budget)

    # The response
    m.power, m.steam, m.used = (pyo.Var(T, within=pyo.NonNegativeReals) for _ in range(3))
    m.buy, m.sell, m.boiler, m.tank = (pyo.Var(T, bounds=(0, top)) for top in (100, 100, 60, 100))
    m.charge, m.drain, m.level = (pyo.Var(T, bounds=(0, top)) for top in (15, 15, 60))
    for t in T:
        m.c.add(m.power[t] + 0.15 * m.steam[t] <= 60 * m.on[t])
        m.c.add(m.power[t] + 0.15 * m.steam[t] >= 20 * m.on[t])
        m.c.add(m.power[t] >= 0.7 * m.steam[t])
        if t:
            m.c.add(pyo.inequality(-25, m.power[t] - m.power[t - 1], 25))
        m.c.add(m.used[t] <= wind[t] * (1 + 0.4 * (m.gust[t] - m.lull[t])))
        m.c.add(
            m.tank[t] == (0.99 * m.tank[t - 1] if t else 50) + m.steam[t] + m.boiler[t] - heat[t]
        )
        m.c.add(
            m.level[t] == (m.level[t - 1] if t else 30) + 0.95 * m.charge[t] - m.drain[t] / 0.95
        )
        m.c.add(
            m.power[t] + m.used[t] + m.drain[t] - m.charge[t] + m.buy[t] - m.sell[t] == m.offer[t]
        )
    m.c.add(m.tank[hours - 1] >= 50)
    m.c.add(m.level[hours - 1] >= 30)

    live = [price[t] * (1 + 0.3 * (m.spike[t] - m.slump[t])) for t in T]
    m.profit = pyo.Objective(
        sense=pyo.maximize,
        expr=sum(
            price[t] * m.offer[t]
            + (live[t] - 4) * m.sell[t]
            - (live[t] + 4) * m.buy[t]
            - 250 * m.on[t]
            - 500 * m.start[t]
            - 45 * (m.power[t] + 0.15 * m.steam[t])
            - 25 * m.boiler[t]
            for t in T
        ),
    )
    return m, {
        "first_stage": [m.on, m.start, m.offer],
        "uncertain": [m.gust, m.lull, m.spike, m.slump],
    }
