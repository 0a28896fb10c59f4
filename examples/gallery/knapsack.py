"""Two-stage knapsack (Arslan and Detienne 2022).

Accept orders. The adversary spreads a continuous budget of wear over them, which lowers their
profit. Then make each accepted order as it is, make and repair it, or outsource it.
"""

from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo


def build(data: Path) -> tuple[pyo.ConcreteModel, dict[str, Any]]:
    """`data` is one of the authors' RKP_* files: three numbers, then a line for each order."""
    numbers = np.array(Path(data).read_text(encoding="utf-8-sig").split(), float)
    orders, capacity, budget = numbers[:3]
    N = range(int(orders))
    profit, fall, repair_weight, weight, outsourcing = numbers[3:].reshape(len(N), 5).T

    m = pyo.ConcreteModel()

    # The plan
    m.accept = pyo.Var(N, within=pyo.Binary)

    # The adversary
    m.worn = pyo.Var(N, bounds=(0, 1))
    m.budget = pyo.Constraint(expr=sum(m.worn[:]) <= budget)

    # The response
    m.make = pyo.Var(N, within=pyo.Binary)
    m.repair = pyo.Var(N, within=pyo.Binary)
    m.fits = pyo.Constraint(
        expr=sum(weight[i] * m.make[i] + repair_weight[i] * m.repair[i] for i in N) <= capacity
    )
    m.accepted = pyo.Constraint(N)
    m.made = pyo.Constraint(N)
    for i in N:
        m.accepted[i] = m.make[i] <= m.accept[i]
        m.made[i] = m.repair[i] <= m.make[i]

    m.profit = pyo.Objective(
        expr=sum(profit[i] * m.accept[i] for i in N)
        - sum(outsourcing[i] * (m.accept[i] - m.make[i]) for i in N)
        - sum(fall[i] * m.worn[i] * (m.make[i] - m.repair[i]) for i in N),
        sense=pyo.maximize,
    )
    return m, {"first_stage": [m.accept], "uncertain": [m.worn]}
