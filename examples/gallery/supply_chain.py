"""A supply chain with bills of material and disruptions.

Qualify suppliers, open plants and hold a safety stock of parts. Some suppliers fail, and at most
one plant burns. Then buy parts, assemble products and deliver them, with a penalty for lost sales.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

TINY, TARGET, PAPER = (4, 2, 2, 2, 2, 2), (24, 6, 4, 3, 8, 4), (40, 10, 6, 4, 15, 4)

STOCKING, PENALTY = 12, 400  # the cost of a part in stock, and of a lost sale


def build(size: tuple[int, ...], seed: int) -> tuple[pyo.ConcreteModel, dict[str, Any]]:
    suppliers, parts, plants, products, markets, failures = size
    S, R, P, Q, M = map(range, (suppliers, parts, plants, products, markets))
    rng = np.random.default_rng(seed)
    uses = rng.integers(0, 4, (products, parts))
    uses[:, 0] += 1  # so that no product is made of nothing
    demand = rng.integers(20, 100, (products, markets))
    needed = demand.sum(axis=1) @ uses + 1
    part = [s % parts for s in S]
    supply = [round(needed[part[s]] * rng.uniform(0.5, 1)) for s in S]
    capacity = np.round(demand.sum() * rng.uniform(0.4, 0.7, plants))
    price, freight = rng.integers(3, 9, (suppliers, plants)), rng.integers(2, 15, (plants, markets))
    qualifying, rent = rng.integers(2000, 6000, suppliers), rng.integers(10000, 30000, plants)

    m = pyo.ConcreteModel()

    # The plan
    m.use = pyo.Var(S, within=pyo.Binary)
    m.open = pyo.Var(P, within=pyo.Binary)
    m.stock = pyo.Var(R, P, within=pyo.NonNegativeReals)

    # The adversary
    m.fails = pyo.Var(S, within=pyo.Binary)
    m.burns = pyo.Var(P, within=pyo.Binary)
    m.budget = pyo.Constraint(expr=sum(m.fails[:]) + sum(m.burns[:]) <= failures)
    m.one_fire = pyo.Constraint(expr=sum(m.burns[:]) <= 1)

    # The response
    m.buy = pyo.Var(S, P, within=pyo.NonNegativeReals)
    m.make = pyo.Var(Q, P, within=pyo.NonNegativeReals)
    m.ship = pyo.Var(Q, P, M, within=pyo.NonNegativeReals)
    m.lost = pyo.Var(Q, M, within=pyo.NonNegativeReals)
    m.source = pyo.Constraint(S)
    for s in S:
        m.source[s] = sum(m.buy[s, :]) <= supply[s] * m.use[s] * (1 - m.fails[s])
    m.plant = pyo.Constraint(P)
    for p in P:
        m.plant[p] = sum(m.make[:, p]) <= capacity[p] * m.open[p] * (1 - m.burns[p])
    m.bill = pyo.Constraint(R, P)
    for r, p in m.stock:
        bought = sum(m.buy[s, p] for s in S if part[s] == r)
        m.bill[r, p] = sum(uses[q, r] * m.make[q, p] for q in Q) <= m.stock[r, p] + bought
    m.out = pyo.Constraint(Q, P)
    for q, p in m.make:
        m.out[q, p] = sum(m.ship[q, p, :]) <= m.make[q, p]
    m.serve = pyo.Constraint(Q, M)
    for q, j in m.lost:
        m.serve[q, j] = sum(m.ship[q, :, j]) + m.lost[q, j] == demand[q, j]

    m.cost = pyo.Objective(
        expr=sum(qualifying[s] * m.use[s] for s in S)
        + sum(rent[p] * m.open[p] for p in P)
        + STOCKING * sum(m.stock[:, :])
        + sum(price[s, p] * m.buy[s, p] for s, p in m.buy)
        + sum(freight[p, j] * m.ship[q, p, j] for q, p, j in m.ship)
        + PENALTY * sum(m.lost[:, :])
    )
    return m, {"first_stage": [m.use, m.open, m.stock], "uncertain": [m.fails, m.burns]}
