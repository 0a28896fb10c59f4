"""Prepositioning mobile generators on a feeder that is then reconfigured.

Park generators at buses; a storm breaks k lines; then open and close switches so that every island
is a tree, and shed the least weighted load under LinDistFlow. Radiality is a fictitious flow from
one root in each island. Quantities are per unit.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

TINY, TARGET, PAPER = (6, 1, 1, 2), (17, 3, 2, 3), (33, 5, 3, 4)


def build(size: tuple[int, ...], seed: int) -> tuple[pyo.ConcreteModel, dict[str, Any]]:
    buses, ties, generators, k = size
    rng = np.random.default_rng(seed)
    ends = [(j - 1 if rng.random() < 0.85 else int(rng.integers(j)), j) for j in range(1, buses)]
    others = [(i, j) for j in range(buses) for i in range(1, j - 2) if (i, j) not in ends]
    ends += [others[e] for e in rng.choice(len(others), ties, replace=False)]
    N, L = range(buses), range(len(ends))
    load = np.round(rng.uniform(0.04, 0.2, buses), 3) * (np.arange(buses) > 0)
    weight, total = rng.choice([1, 3, 10], buses, p=[0.6, 0.25, 0.15]), load.sum()
    r, x = (np.round(rng.uniform(0.5, 1.5, len(L)) * 0.1 / (total * buses), 5) for _ in range(2))
    rating = round(0.12 * total, 2)

    m = pyo.ConcreteModel()

    # The plan
    m.park = pyo.Var(N, within=pyo.Binary)
    m.fleet = pyo.Constraint(expr=sum(m.park[:]) <= generators)

    # The adversary
    m.broken = pyo.Var(L, within=pyo.Binary)
    m.storm = pyo.Constraint(expr=sum(m.broken[:]) <= k)

    # The response
    m.closed, m.root = pyo.Var(L, within=pyo.Binary), pyo.Var(N, within=pyo.Binary)
    m.p, m.q, m.token = pyo.Var(L), pyo.Var(L), pyo.Var(L)
    m.gen_p, m.gen_q = (
        pyo.Var(N, within=pyo.NonNegativeReals),
        pyo.Var(N, within=pyo.NonNegativeReals),
    )
    m.shed, m.volt = pyo.Var(N, bounds=(0, 1)), pyo.Var(N, bounds=(0.95, 1.05))
    m.c = pyo.ConstraintList()
    m.c.add(sum(m.closed[:]) == buses - sum(m.root[:]))
    m.c.add(m.root[0] == 1)
    m.c.add(m.volt[0] == 1)
    for e, (i, j) in enumerate(ends):
        m.c.add(m.closed[e] <= 1 - m.broken[e])
        for sign in (1, -1):
            m.c.add(sign * m.p[e] <= (total if e < buses - 1 else 0.3 * total) * m.closed[e])
            m.c.add(sign * m.q[e] <= total * m.closed[e])
            m.c.add(sign * m.token[e] <= buses * m.closed[e])
            m.c.add(
                sign * (m.volt[i] - m.volt[j] - r[e] * m.p[e] - x[e] * m.q[e])
                <= 0.1 * (1 - m.closed[e])
            )

    def inflow(flow, n):
        return sum(flow[e] for e in L if ends[e][1] == n) - sum(
            flow[e] for e in L if ends[e][0] == n
        )

    for n in N:
        m.c.add(inflow(m.p, n) + m.gen_p[n] == load[n] * (1 - m.shed[n]))
        m.c.add(inflow(m.q, n) + m.gen_q[n] == 0.5 * load[n] * (1 - m.shed[n]))
        m.c.add(inflow(m.token, n) - 1 <= buses * m.root[n])
        m.c.add(inflow(m.token, n) - 1 >= -buses * m.root[n])
        if n:
            m.c.add(m.gen_p[n] <= rating * m.park[n])
            m.c.add(m.gen_q[n] <= 0.75 * rating * m.park[n])

    m.cost = pyo.Objective(expr=sum(1000 * weight[n] * load[n] * m.shed[n] for n in N))
    return m, {"first_stage": [m.park], "uncertain": [m.broken]}
