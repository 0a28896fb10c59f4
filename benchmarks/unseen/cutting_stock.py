"""Cutting stock with rush orders.

Cut rolls to patterns in advance. Then the orders for at most `budget` widths grow. Cut more whole
rolls at a higher price, or hand over a wider piece. size = (widths, patterns, budget).
"""

import numpy as np
import pyomo.environ as pyo

TINY, TARGET = (3, 4, 1), (20, 60, 4)


def build(size, seed):
    widths, patterns, budget = size
    rng = np.random.default_rng(seed)
    W, P = range(widths), range(patterns)
    width = np.sort(rng.choice(np.arange(12, 55), widths, replace=False))
    pieces = np.zeros((patterns, widths), dtype=int)
    for p in P:
        left, w = 100, p % widths
        while left >= width[0]:
            pieces[p, w] += 1
            left -= width[w]
            w = rng.choice(np.flatnonzero(width <= max(left, width[0])))
    order, extra = rng.integers(5, 25, widths), rng.integers(3, 12, widths)

    m = pyo.ConcreteModel()
    m.early = pyo.Var(P, within=pyo.NonNegativeIntegers, bounds=(0, 40))
    m.grows = pyo.Var(W, within=pyo.Binary)
    m.late = pyo.Var(P, within=pyo.NonNegativeIntegers, bounds=(0, 40))
    m.trim = pyo.Var(W, within=pyo.NonNegativeReals)  # pieces handed down to the next width
    m.budget = pyo.Constraint(expr=sum(m.grows.values()) <= budget)
    m.orders = pyo.Constraint(
        W,
        rule=lambda m, w: (
            sum(pieces[p, w] * (m.early[p] + m.late[p]) for p in P if pieces[p, w])
            + (m.trim[w + 1] if w + 1 < widths else 0)
            - m.trim[w]
            >= order[w] + extra[w] * m.grows[w]
        ),
    )
    m.cost = pyo.Objective(
        expr=10 * sum(m.early.values()) + 25 * sum(m.late.values()) + sum(m.trim.values())
    )
    return m, {"first_stage": [m.early], "uncertain": [m.grows]}
