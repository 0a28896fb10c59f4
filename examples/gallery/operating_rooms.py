"""Operating-room allocation (Denton, Miller, Balasubramanian and Huschka 2010).

Open rooms and assign surgeries to them. The adversary makes some surgeries take their longest time.
Then pay for overtime. The uncertainty multiplies the plan.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

TINY, TARGET, PAPER = (5, 2, 2), (14, 6, 4), (20, 8, 6)

DAY = 480  # minutes
ROOM = 120  # the cost of opening one, in minutes of overtime


def build(size: tuple[int, int, int], seed: int) -> tuple[pyo.ConcreteModel, dict[str, Any]]:
    surgeries, rooms, budget = size
    rng = np.random.default_rng(seed)
    S, R = range(surgeries), range(rooms)
    shortest = rng.integers(50, 220, surgeries)
    extra = np.round(shortest * rng.uniform(0.2, 0.8, surgeries))

    m = pyo.ConcreteModel()

    # The plan
    m.open = pyo.Var(R, within=pyo.Binary)
    m.assign = pyo.Var(S, R, within=pyo.Binary)
    m.once = pyo.Constraint(S)
    m.staffed = pyo.Constraint(S, R)
    for s in S:
        m.once[s] = sum(m.assign[s, :]) == 1
        for r in R:
            m.staffed[s, r] = m.assign[s, r] <= m.open[r]
    # The rooms are alike, so they open in order, and surgery s is in one of the rooms 0 to s.
    m.order = pyo.Constraint(R[1:])
    for r in R[1:]:
        m.order[r] = m.open[r] <= m.open[r - 1]
    m.symmetry = pyo.Constraint(S[:rooms])
    for s in S[:rooms]:
        m.symmetry[s] = sum(m.assign[s, r] for r in R[: s + 1]) == 1

    # The adversary
    m.long = pyo.Var(S, within=pyo.Binary)
    m.budget = pyo.Constraint(expr=sum(m.long[:]) <= budget)
    duration = [shortest[s] + extra[s] * m.long[s] for s in S]

    # The response
    m.over = pyo.Var(R, within=pyo.NonNegativeReals)
    m.day = pyo.Constraint(R)
    for r in R:
        m.day[r] = sum(duration[s] * m.assign[s, r] for s in S) <= DAY * m.open[r] + m.over[r]

    m.cost = pyo.Objective(expr=ROOM * sum(m.open[:]) + sum(m.over[:]))
    return m, {"first_stage": [m.open, m.assign], "uncertain": [m.long]}
