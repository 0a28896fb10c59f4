"""Reliable p-median (An, Zeng, Zhang and Zhao 2014).

Open p sites and assign the clients. Some sites fail. Then assign each client to a survivor, or pay
a penalty. The cost is (1 - rho) times that of the first assignment, plus rho times the second.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

TINY, TARGET, PAPER = (6, 3, 2), (49, 8, 3), (49, 8, 3)


def build(
    size: tuple[int, int, int], seed: int, rho: float = 0.4
) -> tuple[pyo.ConcreteModel, dict[str, Any]]:
    nodes, p, failures = size
    rng = np.random.default_rng(seed)
    N = range(nodes)
    place, demand = rng.uniform(0, 100, (nodes, 2)), rng.integers(10, 100, nodes)
    distance = np.round(np.linalg.norm(place[:, None] - place, axis=2))
    penalty = distance.max()

    m = pyo.ConcreteModel()

    # The plan
    m.open = pyo.Var(N, within=pyo.Binary)
    m.normal = pyo.Var(N, N, within=pyo.NonNegativeReals)
    m.count = pyo.Constraint(expr=sum(m.open[:]) == p)
    m.served = pyo.Constraint(N)
    m.link = pyo.Constraint(N, N)
    for i in N:
        m.served[i] = sum(m.normal[i, :]) == 1
        for j in N:
            m.link[i, j] = m.normal[i, j] <= m.open[j]

    # The adversary
    m.down = pyo.Var(N, within=pyo.Binary)
    m.budget = pyo.Constraint(expr=sum(m.down[:]) <= failures)

    # The response
    m.backup = pyo.Var(N, N, within=pyo.NonNegativeReals)
    m.lost = pyo.Var(N, within=pyo.NonNegativeReals)
    m.reserved = pyo.Constraint(N)
    m.relink = pyo.Constraint(N, N)
    m.alive = pyo.Constraint(N, N)
    for i in N:
        m.reserved[i] = sum(m.backup[i, :]) + m.lost[i] == 1
        for j in N:
            m.relink[i, j] = m.backup[i, j] <= m.open[j]
            m.alive[i, j] = m.backup[i, j] <= 1 - m.down[j]

    normal = sum(demand[i] * distance[i, j] * m.normal[i, j] for i in N for j in N)
    backup = sum(demand[i] * distance[i, j] * m.backup[i, j] for i in N for j in N)
    lost = sum(demand[i] * penalty * m.lost[i] for i in N)
    m.cost = pyo.Objective(expr=(1 - rho) * normal + rho * (backup + lost))
    return m, {"first_stage": [m.open, m.normal], "uncertain": [m.down]}
