"""Day-ahead dispatch of a microgrid with a battery.

Commit the generator and buy power a day ahead. The adversary clouds some hours, and raises the load
in some. Then generate, trade, use the battery and shed load. With `modes`, a binary in each hour
keeps the battery from charging and draining at once, so the recourse is integer.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

TINY, TARGET, PAPER = (4, 1, True), (16, 4, True), (24, 6, True)

TIE_LINE = 500  # the most power to or from the grid
RATE, EFFICIENCY, START = 250, 0.95, 600  # of the battery, which ends the day no emptier


def build(size: tuple[int, int, bool], seed: int) -> tuple[pyo.ConcreteModel, dict[str, Any]]:
    hours, budget, modes = size
    rng = np.random.default_rng(seed)
    T, day = range(hours), (np.arange(hours) + 0.5) / hours
    load = np.round(600 - 220 * np.cos(2 * np.pi * (day - 0.2)) + rng.uniform(-40, 40, hours))
    solar = np.round(600 * np.clip(np.sin(2 * np.pi * (day - 0.25)), 0, None))
    tariff = 0.8 - 0.4 * np.cos(2 * np.pi * (day - 0.15))
    price = np.round(tariff + rng.uniform(-0.1, 0.1, hours), 2)

    m = pyo.ConcreteModel()

    # The plan
    m.on = pyo.Var(T, within=pyo.Binary)
    m.ahead = pyo.Var(T, bounds=(0, TIE_LINE))

    # The adversary
    m.cloud = pyo.Var(T, within=pyo.Binary)
    m.peak = pyo.Var(T, within=pyo.Binary)
    m.clouds = pyo.Constraint(expr=sum(m.cloud[:]) <= budget)
    m.peaks = pyo.Constraint(expr=sum(m.peak[:]) <= budget)

    # The response
    m.gen = pyo.Var(T, within=pyo.NonNegativeReals)
    m.pv = pyo.Var(T, within=pyo.NonNegativeReals)
    m.buy = pyo.Var(T, within=pyo.NonNegativeReals)
    m.sell = pyo.Var(T, within=pyo.NonNegativeReals)
    m.shed = pyo.Var(T, within=pyo.NonNegativeReals)
    m.charge = pyo.Var(T, bounds=(0, RATE))
    m.drain = pyo.Var(T, bounds=(0, RATE))
    m.level = pyo.Var(T, bounds=(200, 1200))
    if modes:
        m.charging = pyo.Var(T, within=pyo.Binary)
    m.dispatch = pyo.ConstraintList()
    for t in T:
        imported = m.ahead[t] + m.buy[t] - m.sell[t]
        supplied = m.gen[t] + m.pv[t] + imported + m.drain[t] - m.charge[t]
        stored = EFFICIENCY * m.charge[t] - m.drain[t] / EFFICIENCY
        m.dispatch.add(m.gen[t] <= 400 * m.on[t])
        m.dispatch.add(m.gen[t] >= 80 * m.on[t])
        m.dispatch.add(m.pv[t] <= solar[t] * (1 - 0.3 * m.cloud[t]))
        m.dispatch.add(pyo.inequality(-TIE_LINE, imported, TIE_LINE))
        m.dispatch.add(m.level[t] == (m.level[t - 1] if t else START) + stored)
        m.dispatch.add(supplied + m.shed[t] == load[t] * (1 + 0.15 * m.peak[t]))
        if modes:
            m.dispatch.add(m.charge[t] <= RATE * m.charging[t])
            m.dispatch.add(m.drain[t] <= RATE * (1 - m.charging[t]))
    m.refilled = pyo.Constraint(expr=m.level[hours - 1] >= START)

    m.cost = pyo.Objective(
        expr=sum(40 * m.on[t] + 0.75 * m.gen[t] for t in T)
        + sum(price[t] * (m.ahead[t] + 1.5 * m.buy[t] - 0.5 * m.sell[t]) for t in T)
        + sum(0.05 * (m.charge[t] + m.drain[t]) + 10 * m.shed[t] for t in T)
    )
    return m, {"first_stage": [m.on, m.ahead], "uncertain": [m.cloud, m.peak]}
