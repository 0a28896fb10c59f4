"""Appointment scheduling with no-shows.

Give each patient a slot. At most `absent` patients stay away; each of the others takes between a
shortest and a longest time, and the total is at most its mean plus sqrt(patients) standard
deviations. Then pay for waiting, idle time and overtime.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

TINY, TARGET, PAPER = (4, 1), (20, 3), (20, 3)


def build(size: tuple[int, ...], seed: int) -> tuple[pyo.ConcreteModel, dict[str, Any]]:
    patients, absent = size
    rng = np.random.default_rng(seed)
    P = range(patients)
    mean = rng.integers(15, 40, patients)
    spread = np.round(mean * rng.uniform(0.2, 0.5, patients))

    m = pyo.ConcreteModel()

    # The plan
    m.slot = pyo.Var(P, within=pyo.NonNegativeReals)
    m.clinic = pyo.Constraint(expr=sum(m.slot[:]) == mean.sum())

    # The adversary
    m.away, m.takes = (
        pyo.Var(P, within=pyo.Binary),
        pyo.Var(P, bounds=lambda m, p: (0, mean[p] + spread[p])),
    )
    m.absences = pyo.Constraint(expr=sum(m.away[:]) <= absent)
    m.shortest = pyo.Constraint(
        P, rule=lambda m, p: m.takes[p] >= (mean[p] - spread[p]) * (1 - m.away[p])
    )
    m.longest = pyo.Constraint(
        P, rule=lambda m, p: m.takes[p] <= (mean[p] + spread[p]) * (1 - m.away[p])
    )
    m.total = pyo.Constraint(
        expr=sum(m.takes[:]) <= mean.sum() + round(np.linalg.norm(spread) / np.sqrt(3))
    )

    # The response
    m.wait, m.idle = (
        pyo.Var(P, within=pyo.NonNegativeReals),
        pyo.Var(P, within=pyo.NonNegativeReals),
    )
    m.queue = pyo.Constraint(
        P,
        rule=lambda m, p: (
            m.wait[p] - m.idle[p] == (m.wait[p - 1] if p else 0) + m.takes[p] - m.slot[p]
        ),
    )

    m.cost = pyo.Objective(
        expr=sum(m.wait[p] for p in P[:-1]) + 10 * m.wait[P[-1]] + 2 * sum(m.idle[:])
    )
    return m, {"first_stage": [m.slot], "uncertain": [m.away, m.takes]}
