"""Transmission expansion with DC flows.

Build candidate lines; at most `outages` generators lose half their capacity and at most `surges`
loads rise by a quarter; then dispatch and shed. A candidate obeys Ohm's law through a big-M. Costs
are per hour.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

TINY, TARGET, PAPER = (6, 4, 1, 2), (40, 20, 3, 7), (118, 61, 8, 20)


def build(size: tuple[int, ...], seed: int) -> tuple[pyo.ConcreteModel, dict[str, Any]]:
    buses, candidates, outages, surges = size
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, 1, (buses, 2))
    far = np.linalg.norm(xy[:, None] - xy, axis=2)
    ends = [(int(far[j, :j].argmin()), j) for j in range(1, buses)]
    near = sorted(
        {(i, j) for j in range(buses) for i in range(j)} - set(ends),
        key=lambda e: far[e] * rng.uniform(1, 4),
    )
    ends += near[: round(0.58 * buses)]
    site, town = (rng.choice(buses, round(share * buses), replace=False) for share in (0.46, 0.77))
    load, fuel = rng.integers(20, 100, len(town)), rng.integers(10, 60, len(site))
    pmax = np.round(1.6 * load.sum() * rng.dirichlet(np.full(len(site), 3)))
    b = np.round(100 / rng.uniform(0.05, 0.25, len(ends)))
    A = np.array([np.eye(buses)[i] - np.eye(buses)[j] for i, j in ends])
    inject = np.bincount(site, pmax * load.sum() / pmax.sum(), buses) - np.bincount(
        town, load, buses
    )
    usual = abs(b * (A @ np.linalg.pinv(A.T * b @ A) @ inject))
    limit = np.round(np.maximum(40, usual * rng.uniform(0.8, 1.4, len(ends))))
    twin = np.argsort(-usual / limit)[:candidates]
    price = np.round(limit[twin] * rng.uniform(2, 6, candidates))
    G, D, L, C, N = map(range, (len(site), len(town), len(ends), candidates, buses))

    m = pyo.ConcreteModel()

    # The plan
    m.build = pyo.Var(C, within=pyo.Binary)

    # The adversary
    m.derate, m.surge = pyo.Var(G, bounds=(0, 1)), pyo.Var(D, bounds=(0, 1))
    m.derates = pyo.Constraint(expr=sum(m.derate[:]) <= outages)
    m.surges = pyo.Constraint(expr=sum(m.surge[:]) <= surges)

    # The response
    m.p, m.shed = pyo.Var(G, within=pyo.NonNegativeReals), pyo.Var(D, within=pyo.NonNegativeReals)
    m.angle, m.new = pyo.Var(N, bounds=(-np.pi, np.pi)), pyo.Var(C)
    m.flow = pyo.Var(L, bounds=lambda m, e: (-limit[e], limit[e]))
    m.c = pyo.ConstraintList()
    m.c.add(m.angle[0] == 0)
    ohm = [b[e] * (m.angle[i] - m.angle[j]) for e, (i, j) in enumerate(ends)]
    demand = [load[d] * (1 + 0.25 * m.surge[d]) for d in D]
    for e in L:
        m.c.add(m.flow[e] == ohm[e])
    for c, e in enumerate(twin):
        for sign in (1, -1):
            m.c.add(sign * m.new[c] <= limit[e] * m.build[c])
            m.c.add(sign * (m.new[c] - ohm[e]) <= 2 * np.pi * b[e] * (1 - m.build[c]))
    for g in G:
        m.c.add(m.p[g] <= pmax[g] * (1 - 0.5 * m.derate[g]))
    for d in D:
        m.c.add(m.shed[d] <= demand[d])
    for n in N:
        m.c.add(
            sum(m.p[g] for g in G if site[g] == n)
            - sum(demand[d] - m.shed[d] for d in D if town[d] == n)
            == sum(A[e, n] * m.flow[e] for e in L if A[e, n])
            + sum(A[twin[c], n] * m.new[c] for c in C if A[twin[c], n])
        )

    m.cost = pyo.Objective(
        expr=sum(price[c] * m.build[c] for c in C)
        + sum(fuel[g] * m.p[g] for g in G)
        + 1000 * sum(m.shed[:])
    )
    return m, {"first_stage": [m.build], "uncertain": [m.derate, m.surge]}
