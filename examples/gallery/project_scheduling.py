"""Resource-constrained project scheduling.

Settle resource conflicts by adding precedences, along which the resources flow. At most `budget`
activities then take half as long again, and start times adapt. The makespan is minimised.
The data imitate PSPLIB's j30.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

TINY, TARGET, PAPER = (6, 2, 2), (25, 4, 4), (30, 4, 5)


def build(size: tuple[int, ...], seed: int) -> tuple[pyo.ConcreteModel, dict[str, Any]]:
    activities, resources, budget = size
    rng = np.random.default_rng(seed)
    end = activities + 1
    V, A, R = range(end + 1), range(1, end), range(resources)
    time = np.r_[0, rng.integers(1, 11, activities), 0]
    delay = np.ceil(time / 2)
    before = np.zeros((end + 1, end + 1), bool)
    before[0, 1:] = before[:end, end] = True
    for j in range(4, end):
        for i in rng.choice(range(max(1, j - 10), j), rng.integers(1, 3), replace=False):
            before[i, j] = True
            before[:, j] |= before[:, i]
    use = rng.integers(1, 11, (end + 1, resources)) * (rng.random((end + 1, resources)) < 0.5)
    use[[0, end]] = 0
    early = np.zeros(end + 1)
    for j in V[1:]:
        early[j] = (early + time)[before[:, j]].max()
    peak = np.max([use[(early <= t) & (t < early + time)].sum(0) for t in early], axis=0)
    use[[0, end]] = np.round((use.max(0) + peak) / 2)
    pairs = [(i, j) for i in V for j in V if i != j and not before[j, i]]

    m = pyo.ConcreteModel()

    # The plan
    m.first, m.hand = (
        pyo.Var(pairs, within=pyo.Binary),
        pyo.Var(pairs, R, within=pyo.NonNegativeReals),
    )
    m.c = pyo.ConstraintList()
    for i, j in pairs:
        if before[i, j]:
            m.c.add(m.first[i, j] == 1)
        elif i < j:
            m.c.add(m.first[i, j] + m.first[j, i] <= 1)
        for r in R:
            m.c.add(m.hand[i, j, r] <= min(use[i, r], use[j, r]) * m.first[i, j])
    m.gives = pyo.Constraint(V[:-1], R, rule=lambda m, i, r: sum(m.hand[i, :, r]) == use[i, r])
    m.takes = pyo.Constraint(V[1:], R, rule=lambda m, j, r: sum(m.hand[:, j, r]) == use[j, r])

    # The adversary
    m.slow = pyo.Var(A, bounds=(0, 1))
    m.budget = pyo.Constraint(expr=sum(m.slow[:]) <= budget)

    # The response
    m.start = pyo.Var(V, within=pyo.NonNegativeReals)
    for i, j in pairs:
        lasts = time[i] + delay[i] * m.slow[i] if i else 0
        m.c.add(m.start[j] - m.start[i] >= lasts - (time + delay).sum() * (1 - m.first[i, j]))

    m.makespan = pyo.Objective(expr=m.start[end])
    return m, {"first_stage": [m.first, m.hand], "uncertain": [m.slow]}
