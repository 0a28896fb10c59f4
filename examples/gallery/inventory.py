"""Inventory with backlog (Bertsimas and Thiele 2006; Bienstock and Özbay 2008).

Fix the orders of all periods, each with a setup cost. The adversary moves demand up or down, within
a budget. Then pay for what is held, and for what is owed.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

TINY, TARGET, PAPER = (5, 2), (30, 8), (30, 8)

LARGEST_ORDER = 400
SETUP, HOLDING, BACKLOG = 300, 2, 6  # costs, where a unit ordered costs 1


def build(size: tuple[int, float], seed: int) -> tuple[pyo.ConcreteModel, dict[str, Any]]:
    periods, budget = size
    rng = np.random.default_rng(seed)
    T = range(periods)
    mean = rng.integers(60, 140, periods)
    deviation = np.round(mean * rng.uniform(0.1, 0.4, periods))

    m = pyo.ConcreteModel()

    # The plan
    m.setup = pyo.Var(T, within=pyo.Binary)
    m.order = pyo.Var(T, within=pyo.NonNegativeReals)
    m.link = pyo.Constraint(T)
    for t in T:
        m.link[t] = m.order[t] <= LARGEST_ORDER * m.setup[t]

    # The adversary
    m.up = pyo.Var(T, bounds=(0, 1))
    m.down = pyo.Var(T, bounds=(0, 1))
    m.budget = pyo.Constraint(expr=sum(m.up[:]) + sum(m.down[:]) <= budget)
    m.one_way = pyo.Constraint(T)
    for t in T:
        m.one_way[t] = m.up[t] + m.down[t] <= 1
    demand = [mean[t] + deviation[t] * (m.up[t] - m.down[t]) for t in T]

    # The response
    m.held = pyo.Var(T, within=pyo.NonNegativeReals)
    m.owed = pyo.Var(T, within=pyo.NonNegativeReals)
    m.balance = pyo.Constraint(T)
    for t in T:
        before = m.held[t - 1] - m.owed[t - 1] if t else 0
        m.balance[t] = m.held[t] - m.owed[t] == before + m.order[t] - demand[t]

    m.cost = pyo.Objective(
        expr=sum(SETUP * m.setup[t] + m.order[t] for t in T)
        + sum(HOLDING * m.held[t] + BACKLOG * m.owed[t] for t in T)
    )
    return m, {"first_stage": [m.setup, m.order], "uncertain": [m.up, m.down]}
