"""Survivable multi-commodity network design.

Buy whole modules of capacity on undirected links. Some links fail. Then route every commodity over
the rest, at a cost for length and a penalty for lost demand.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

TINY, TARGET, PAPER = (4, 6, 3, 1), (14, 32, 12, 2), (20, 50, 15, 3)

MODULE = 20  # its capacity
PENALTY = 100  # for a unit of lost demand


def build(size: tuple[int, int, int, int], seed: int) -> tuple[pyo.ConcreteModel, dict[str, Any]]:
    nodes, links, commodities, failures = size
    rng = np.random.default_rng(seed)
    N, K = range(nodes), range(commodities)
    place = rng.uniform(0, 10, (nodes, 2))
    pairs = [(i, j) for j in N for i in range(j)]
    length = {(i, j): round(float(np.linalg.norm(place[i] - place[j])), 1) + 0.1 for i, j in pairs}
    ring = {(i, i + 1) for i in N[:-1]} | {(0, nodes - 1)}
    shortest = sorted(set(length) - ring, key=lambda pair: length[pair])
    E = sorted(ring) + shortest[: links - nodes]
    A = E + [(j, i) for i, j in E]
    origin, destination = zip(
        *(rng.choice(nodes, 2, replace=False).tolist() for _ in K), strict=True
    )
    demand = rng.integers(5, 30, commodities)

    m = pyo.ConcreteModel()

    # The plan
    m.modules = pyo.Var(E, within=pyo.NonNegativeIntegers, bounds=(0, 10))

    # The adversary
    m.down = pyo.Var(E, within=pyo.Binary)
    m.budget = pyo.Constraint(expr=sum(m.down[:, :]) <= failures)

    # The response
    m.flow = pyo.Var(K, A, within=pyo.NonNegativeReals)
    m.lost = pyo.Var(K, within=pyo.NonNegativeReals)
    m.capacity = pyo.Constraint(E)
    for i, j in E:
        carried = sum(m.flow[k, i, j] + m.flow[k, j, i] for k in K)
        m.capacity[i, j] = carried <= MODULE * m.modules[i, j] * (1 - m.down[i, j])
    m.balance = pyo.Constraint(K, N)
    for k in K:
        for n in N:
            supply = ((n == origin[k]) - (n == destination[k])) * (demand[k] - m.lost[k])
            m.balance[k, n] = sum(m.flow[k, n, :]) - sum(m.flow[k, :, n]) == supply

    m.cost = pyo.Objective(
        expr=sum((20 + 10 * length[e]) * m.modules[e] for e in E)
        + PENALTY * sum(m.lost[:])
        + sum(0.1 * length[min(a), max(a)] * m.flow[k, a] for k in K for a in A)
    )
    return m, {"first_stage": [m.modules], "uncertain": [m.down]}
