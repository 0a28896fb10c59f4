"""Recoverable robust assignment (after Kasperski and Zieliński).

Choose a perfect matching x. The adversary raises the later cost of some edges. Then choose a
matching y that keeps all but a few edges of x, and pay for both. The recourse is binary.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

TINY, TARGET, PAPER = (3, 2, 2), (10, 5, 3), (10, 5, 3)


def build(size: tuple[int, int, int], seed: int) -> tuple[pyo.ConcreteModel, dict[str, Any]]:
    n, budget, changes = size
    rng = np.random.default_rng(seed)
    N = range(n)
    now, later = rng.integers(1, 21, (n, n)), rng.integers(1, 21, (n, n))
    rise = rng.integers(1, 101, (n, n))

    m = pyo.ConcreteModel()

    # The plan
    m.x = pyo.Var(N, N, within=pyo.Binary)

    # The adversary
    m.high = pyo.Var(N, N, within=pyo.Binary)
    m.budget = pyo.Constraint(expr=sum(m.high[:, :]) <= budget)

    # The response. Both x and y are matchings, and a kept edge is in both.
    m.y = pyo.Var(N, N, within=pyo.Binary)
    m.kept = pyo.Var(N, N, within=pyo.NonNegativeReals)
    m.matchings = pyo.ConstraintList()
    for i in N:
        for matching in m.x, m.y:
            m.matchings.add(sum(matching[i, :]) == 1)
            m.matchings.add(sum(matching[:, i]) == 1)
            for j in N:
                m.matchings.add(m.kept[i, j] <= matching[i, j])
    m.close = pyo.Constraint(expr=sum(m.kept[:, :]) >= n - changes)

    m.cost = pyo.Objective(
        expr=sum(now[e] * m.x[e] + (later[e] + rise[e] * m.high[e]) * m.y[e] for e in m.x)
    )
    return m, {"first_stage": [m.x], "uncertain": [m.high]}
