"""Stock each shop now. Demand then surges in at most `budget` shops, and shortfalls are rushed."""

import random
from typing import Any

import pyomo.environ as pyo


def build(size: int = 4, seed: int = 0, budget: float = 1) -> tuple[Any, dict[str, Any]]:
    shops = range(size)
    usual = random.Random(seed).choices(range(20, 100), k=size)

    m = pyo.ConcreteModel()
    m.stock = pyo.Var(shops, bounds=(0, 200))
    m.surge = pyo.Var(shops, bounds=(0, 1))
    m.rushed = pyo.Var(shops, domain=pyo.NonNegativeReals)
    m.budget = pyo.Constraint(expr=sum(m.surge[i] for i in shops) <= budget)
    m.demand = pyo.Constraint(
        shops, rule=lambda m, i: m.stock[i] + m.rushed[i] >= usual[i] * (1 + m.surge[i] / 2)
    )
    m.cost = pyo.Objective(expr=sum(2 * m.stock[i] + 5 * m.rushed[i] for i in shops))
    return m, {"first_stage": [m.stock], "uncertain": [m.surge]}
