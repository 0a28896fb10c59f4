"""A ladder of bonds that must pay a stream of claims.

Buy whole lots of bonds. Then at most `defaults` issuers pay only 40 %, and the claims rise within a
weighted budget. Carry cash forward, or borrow up to a limit, and top up what is missing at a
penalty. size = (bonds, years, defaults).
"""

import numpy as np
import pyomo.environ as pyo

TINY, TARGET = (4, 3, 1), (60, 20, 3)


def build(size, seed):
    bonds, years, defaults = size
    rng = np.random.default_rng(seed)
    B, T = range(bonds), range(years)
    due, coupon = np.arange(bonds) % years, np.round(rng.uniform(2, 7, bonds), 1)
    pays = coupon[:, None] * (np.arange(years) <= due[:, None]) + 100 * np.eye(years)[due]
    price = np.round(pays @ 1.04 ** -np.arange(1, years + 1) * rng.uniform(0.94, 1.02, bonds), 1)
    claim, weight = rng.integers(300, 900, years), np.round(rng.uniform(0.6, 1.4, years), 2)

    m = pyo.ConcreteModel()
    m.lots = pyo.Var(B, within=pyo.NonNegativeIntegers, bounds=(0, 12))
    m.default, m.rise = pyo.Var(B, within=pyo.Binary), pyo.Var(T, bounds=(0, 1))
    m.cash, m.loan = pyo.Var(T, within=pyo.NonNegativeReals), pyo.Var(T, bounds=(0, 200))
    m.top_up = pyo.Var(T, within=pyo.NonNegativeReals)
    m.defaults = pyo.Constraint(expr=sum(m.default.values()) <= defaults)
    m.rises = pyo.Constraint(expr=sum(weight[t] * m.rise[t] for t in T) <= years / 4)
    m.books = pyo.Constraint(
        T,
        rule=lambda m, t: (
            sum(pays[b, t] * m.lots[b] * (1 - 0.6 * m.default[b]) for b in B if pays[b, t])
            + (1.01 * m.cash[t - 1] - 1.09 * m.loan[t - 1] if t else 0)
            + m.top_up[t]
            == claim[t] * (1 + 0.2 * m.rise[t]) + m.cash[t] - m.loan[t]
        ),
    )
    m.cost = pyo.Objective(
        expr=sum(price[b] * m.lots[b] for b in B)
        + sum(1.8 * 0.96**t * m.top_up[t] for t in T)
        + 2 * m.loan[T[-1]]
    )
    return m, {"first_stage": [m.lots], "uncertain": [m.default, m.rise]}
