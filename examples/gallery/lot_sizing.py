"""Lot-sizing on a network (Bertsimas and de Ruiter 2016).

Stock the stores. The adversary places demand, within a budget that counts full stores. Then move
stock, at the cost of the distance, so that all demand is met. The paper's budget is √stores.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

TINY, TARGET, PAPER = (5, 2), (30, 5), (30, 5)

FULL = 20  # the most stock, and the most demand, at a store
PRICE = 20  # of a unit of stock


def build(size: tuple[int, float], seed: int) -> tuple[pyo.ConcreteModel, dict[str, Any]]:
    stores, budget = size
    place = np.random.default_rng(seed).uniform(0, 10, (stores, 2))
    N = range(stores)
    A = [(i, j) for i in N for j in N if i != j]
    distance = {(i, j): np.linalg.norm(place[i] - place[j]) for i, j in A}

    m = pyo.ConcreteModel()

    # The plan
    m.stock = pyo.Var(N, bounds=(0, FULL))

    # The adversary
    m.g = pyo.Var(N, bounds=(0, 1))
    m.budget = pyo.Constraint(expr=sum(m.g[:]) <= budget)

    # The response
    m.move = pyo.Var(A, within=pyo.NonNegativeReals)
    m.meet = pyo.Constraint(N)
    for i in N:
        m.meet[i] = m.stock[i] + sum(m.move[:, i]) - sum(m.move[i, :]) >= FULL * m.g[i]

    m.cost = pyo.Objective(expr=PRICE * sum(m.stock[:]) + sum(distance[a] * m.move[a] for a in A))
    return m, {"first_stage": [m.stock], "uncertain": [m.g]}
