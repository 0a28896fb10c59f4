"""Assemble-to-order: a multi-item newsvendor with shared components and correlated demand.

Buy components. Each product's demand is its mean plus loadings times factors, which lie in [-1, 1]
and whose sizes add up to at most `budget`. Then assemble, pay for lost sales, and write off part of
what is left.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

TINY, TARGET, PAPER = (4, 3, 3, 2), (30, 20, 20, 6), (30, 20, 20, 6)


def build(size: tuple[int, ...], seed: int) -> tuple[pyo.ConcreteModel, dict[str, Any]]:
    components, products, factors, budget = size
    rng = np.random.default_rng(seed)
    C, P, F = range(components), range(products), range(factors)
    bom = np.zeros((components, products), int)
    for p in P:
        parts = rng.choice(components, min(5, components - 1), replace=False)
        bom[parts, p] = rng.integers(1, 4, len(parts))
    price, mean = rng.integers(2, 12, components), rng.integers(50, 150, products)
    lost = np.round(price @ bom * rng.uniform(1.3, 2.5, products))
    loading = np.zeros((products, factors))
    for p in P:
        loading[p, rng.choice(factors, 2, replace=False)] = np.round(
            mean[p] * rng.uniform(0.15, 0.3, 2) * rng.choice([-1, 1], 2)
        )

    m = pyo.ConcreteModel()

    # The plan
    m.order = pyo.Var(C, within=pyo.NonNegativeReals)

    # The adversary
    m.up, m.down = pyo.Var(F, bounds=(0, 1)), pyo.Var(F, bounds=(0, 1))
    m.one_way = pyo.Constraint(F, rule=lambda m, f: m.up[f] + m.down[f] <= 1)
    m.budget = pyo.Constraint(expr=sum(m.up[:]) + sum(m.down[:]) <= budget)

    # The response
    m.make, m.lost = (
        pyo.Var(P, within=pyo.NonNegativeReals),
        pyo.Var(P, within=pyo.NonNegativeReals),
    )
    m.left = pyo.Var(C, within=pyo.NonNegativeReals)
    m.parts = pyo.Constraint(
        C, rule=lambda m, c: sum(bom[c, p] * m.make[p] for p in P) + m.left[c] == m.order[c]
    )
    m.sales = pyo.Constraint(
        P,
        rule=lambda m, p: (
            m.make[p] + m.lost[p] == mean[p] + sum(loading[p, f] * (m.up[f] - m.down[f]) for f in F)
        ),
    )

    m.cost = pyo.Objective(
        expr=sum(0.5 * price[c] * m.left[c] for c in C)
        + sum((lost[p] - price @ bom[:, p]) * m.lost[p] for p in P)
    )
    return m, {"first_stage": [m.order], "uncertain": [m.up, m.down]}
