"""Location-transportation (Zeng and Zhao 2013), with data drawn from their ranges.

Open sites and size them. The adversary raises demands, within a budget. Then ship to meet every
demand. No shortage is allowed, so a plan with too little capacity is infeasible.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

TINY, TARGET, PAPER = (4, 5, 2), (30, 30, 9), (30, 30, 9)


def build(size: tuple[int, int, float], seed: int) -> tuple[pyo.ConcreteModel, dict[str, Any]]:
    sites, customers, budget = size
    rng = np.random.default_rng(seed)
    S, C = range(sites), range(customers)
    base = rng.integers(10, 501, customers)
    deviation = np.round(rng.uniform(0.1, 0.5, customers) * base)
    drawn = rng.integers(200, 701, sites)
    largest = np.ceil(drawn * max(1, (base + deviation).sum() / drawn.sum()))  # enough in total
    opening, sizing = rng.integers(100, 1001, sites), rng.integers(10, 101, sites)
    shipping = rng.integers(1, 1001, (sites, customers))

    m = pyo.ConcreteModel()

    # The plan
    m.open = pyo.Var(S, within=pyo.Binary)
    m.cap = pyo.Var(S, within=pyo.NonNegativeReals)
    m.built = pyo.Constraint(S)
    for i in S:
        m.built[i] = m.cap[i] <= largest[i] * m.open[i]

    # The adversary
    m.g = pyo.Var(C, bounds=(0, 1))
    m.budget = pyo.Constraint(expr=sum(m.g[:]) <= budget)

    # The response
    m.ship = pyo.Var(S, C, within=pyo.NonNegativeReals)
    m.supply = pyo.Constraint(S)
    for i in S:
        m.supply[i] = sum(m.ship[i, :]) <= m.cap[i]
    m.demand = pyo.Constraint(C)
    for j in C:
        m.demand[j] = sum(m.ship[:, j]) >= base[j] + deviation[j] * m.g[j]

    m.cost = pyo.Objective(
        expr=sum(opening[i] * m.open[i] + sizing[i] * m.cap[i] for i in S)
        + sum(shipping[i, j] * m.ship[i, j] for i in S for j in C)
    )
    return m, {"first_stage": [m.open, m.cap], "uncertain": [m.g]}
