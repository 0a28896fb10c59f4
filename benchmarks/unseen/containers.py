"""Repositioning empty containers between ports.

Book moves on the sailings of a timetable, and place a fleet. Then at most `budget` of the returns
from customers fail to come, at most two in a week. Recover by trucking between neighbouring ports
and by leasing. size = (ports, weeks, budget).
"""

import numpy as np
import pyomo.environ as pyo

TINY, TARGET = (3, 2, 1), (15, 12, 10)


def build(size, seed):
    ports, weeks, budget = size
    rng = np.random.default_rng(seed)
    P, T = range(ports), range(weeks)
    place = rng.uniform(0, 10, (ports, 2))
    distance = np.round(np.linalg.norm(place[:, None] - place, axis=2), 1)
    returns = rng.poisson(rng.uniform(10, 60, (ports, 1)), (ports, weeks))
    needs = rng.poisson(rng.uniform(10, 60, (ports, 1)), (ports, weeks))
    sailings = [(i, j, t) for i in P for j in P for t in T[:-1] if i != j and rng.random() < 0.2]
    roads = [(i, int(j)) for i in P for j in np.argsort(distance[i])[1:3]]

    m = pyo.ConcreteModel()
    m.fleet, m.ship = pyo.Var(P, bounds=(0, 500)), pyo.Var(sailings, bounds=(0, 60))
    m.late = pyo.Var(P, T, within=pyo.Binary)
    m.truck = pyo.Var(roads, T, bounds=(0, 20))
    m.stock = pyo.Var(P, T, within=pyo.NonNegativeReals)
    m.lease = pyo.Var(P, T, within=pyo.NonNegativeReals)
    m.budget = pyo.Constraint(expr=sum(m.late.values()) <= budget)
    m.weekly = pyo.Constraint(T, rule=lambda m, t: sum(m.late[:, t]) <= 2)
    m.yard = pyo.Constraint(
        P,
        T,
        rule=lambda m, p, t: (
            m.stock[p, t]
            == (m.stock[p, t - 1] if t else m.fleet[p])
            + returns[p, t] * (1 - m.late[p, t])
            - needs[p, t]
            + m.lease[p, t]
            + sum(m.ship[i, j, s] for i, j, s in sailings if (j, s + 1) == (p, t))
            - sum(m.ship[i, j, s] for i, j, s in sailings if (i, s) == (p, t))
            + sum(m.truck[i, j, t] * (int(j == p) - int(i == p)) for i, j in roads if p in (i, j))
        ),
    )
    m.cost = pyo.Objective(
        expr=30 * sum(m.fleet.values())
        + sum(distance[i, j] * m.ship[i, j, t] for i, j, t in sailings)
        + sum(6 * distance[i, j] * m.truck[i, j, t] for i, j in roads for t in T)
        + sum(m.stock.values())
        + 120 * sum(m.lease.values())
    )
    return m, {"first_stage": [m.fleet, m.ship], "uncertain": [m.late]}
