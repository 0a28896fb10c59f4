"""Energy and reserve scheduling under a joint n-K criterion.

For one hour, commit units and fix their output and their reserves up and down. Any k generators or
lines fail. Then redispatch within the reserves on a DC network, and pay for the imbalance that is
left.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

TINY, TARGET, PAPER = (4, 5, 7, 2), (24, 32, 61, 3), (24, 32, 61, 3)


def build(size: tuple[int, ...], seed: int) -> tuple[pyo.ConcreteModel, dict[str, Any]]:
    buses, units, lines, k = size
    rng = np.random.default_rng(seed)
    N, G, L = range(buses), range(units), range(lines)
    ends = [(e % buses, (e + (1, 2, int(rng.integers(3, 8)))[e // buses]) % buses) for e in L]
    b, site = np.round(100 / rng.uniform(0.05, 0.2, lines)), rng.integers(buses, size=units)
    pmax = rng.choice(
        [20, 50, 76, 100, 155, 197, 350], units, p=[0.15, 0.2, 0.15, 0.15, 0.15, 0.1, 0.1]
    )
    fuel = np.round(45 - 0.08 * pmax + rng.uniform(-5, 5, units), 1)
    idle, standby = (
        np.round(rng.uniform(2, 4, units) * pmax),
        np.round(fuel * rng.uniform(0.1, 0.3, units), 1),
    )
    load = np.round(0.5 * pmax.sum() * rng.dirichlet(np.full(buses, 4)))
    limit = rng.choice([175, 250], lines)

    m = pyo.ConcreteModel()

    def net(n, output, flow):
        return (
            sum(output[g] for g in G if site[g] == n)
            + sum(flow[e] for e in L if ends[e][1] == n)
            - sum(flow[e] for e in L if ends[e][0] == n)
        )

    # The plan
    m.on = pyo.Var(G, within=pyo.Binary)
    m.p, m.up, m.down = (pyo.Var(G, within=pyo.NonNegativeReals) for _ in range(3))
    m.angle, m.flow = pyo.Var(N), pyo.Var(L, bounds=lambda m, e: (-limit[e], limit[e]))
    m.c = pyo.ConstraintList()
    for g in G:
        m.c.add(m.p[g] + m.up[g] <= pmax[g] * m.on[g])
        m.c.add(m.p[g] - m.down[g] >= 0.2 * pmax[g] * m.on[g])
        m.c.add(m.up[g] <= 0.5 * pmax[g] * m.on[g])
        m.c.add(m.down[g] <= 0.5 * pmax[g] * m.on[g])
    for e, (i, j) in enumerate(ends):
        m.c.add(m.flow[e] == b[e] * (m.angle[i] - m.angle[j]))
    m.before = pyo.Constraint(N, rule=lambda m, n: net(n, m.p, m.flow) == load[n])

    # The adversary
    m.trips, m.cut = pyo.Var(G, within=pyo.Binary), pyo.Var(L, within=pyo.Binary)
    m.budget = pyo.Constraint(expr=sum(m.trips[:]) + sum(m.cut[:]) <= k)

    # The response
    m.q, m.angle_after = pyo.Var(G, within=pyo.NonNegativeReals), pyo.Var(N)
    m.flow_after = pyo.Var(L, bounds=lambda m, e: (-limit[e], limit[e]))
    m.short, m.spare = (
        pyo.Var(N, within=pyo.NonNegativeReals),
        pyo.Var(N, within=pyo.NonNegativeReals),
    )
    for g in G:
        m.c.add(m.q[g] <= (1 - m.trips[g]) * (m.p[g] + m.up[g]))
        m.c.add(m.q[g] >= (1 - m.trips[g]) * (m.p[g] - m.down[g]))
    for e, (i, j) in enumerate(ends):
        m.c.add(m.flow_after[e] == (1 - m.cut[e]) * b[e] * (m.angle_after[i] - m.angle_after[j]))
    m.after = pyo.Constraint(
        N, rule=lambda m, n: net(n, m.q, m.flow_after) + m.short[n] - m.spare[n] == load[n]
    )

    m.cost = pyo.Objective(
        expr=sum(
            idle[g] * m.on[g] + fuel[g] * m.p[g] + standby[g] * (m.up[g] + m.down[g]) for g in G
        )
        + 1000 * (sum(m.short[:]) + sum(m.spare[:]))
    )
    return m, {
        "first_stage": [m.on, m.p, m.up, m.down, m.angle, m.flow],
        "uncertain": [m.trips, m.cut],
    }
