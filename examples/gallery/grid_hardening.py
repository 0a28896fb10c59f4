"""Hardening a radial feeder (Yuan, Wang, Qiu, Chen, Kang and Zeng 2016).

Harden lines and place generators. A storm hits some lines, and breaks those that are not hardened.
Then shed the least weighted load. Power flows by LinDistFlow, in per-unit quantities. Bus 0 is the
substation, and line b feeds bus b.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

TINY, TARGET, PAPER = (7, 1, 1, 2), (33, 4, 2, 5), (69, 5, 3, 5)

GENERATOR = 0.1  # the most active, and the most reactive, power of a generator
LINE = 1.5  # the same of a line
REACTIVE = 0.5  # reactive load for each unit of active load
SPREAD = 0.1  # the most that two voltages can differ


def build(size: tuple[int, int, int, int], seed: int) -> tuple[pyo.ConcreteModel, dict[str, Any]]:
    buses, hardened, generators, hits = size
    rng = np.random.default_rng(seed)
    B = range(1, buses)
    parent = {b: b - 1 if rng.random() < 0.8 else int(rng.integers(b)) for b in B}
    load = np.round(rng.uniform(0.3, 1.7, buses) / buses, 4)
    resistance, reactance = np.round(rng.uniform(0.002, 0.008, (2, buses)), 4)
    weight = rng.integers(1, 6, buses)

    m = pyo.ConcreteModel()

    # The plan
    m.hard = pyo.Var(B, within=pyo.Binary)
    m.dg = pyo.Var(B, within=pyo.Binary)
    m.hardened = pyo.Constraint(expr=sum(m.hard[:]) <= hardened)
    m.placed = pyo.Constraint(expr=sum(m.dg[:]) <= generators)

    # The adversary
    m.hit = pyo.Var(B, within=pyo.Binary)
    m.storm = pyo.Constraint(expr=sum(m.hit[:]) <= hits)

    # The response: active and reactive flow, voltage, generation, and the share of load shed
    m.P = pyo.Var(B)
    m.Q = pyo.Var(B)
    m.v = pyo.Var(B, bounds=(0.95, 1.05))
    m.gp = pyo.Var(B, within=pyo.NonNegativeReals)
    m.gq = pyo.Var(B, within=pyo.NonNegativeReals)
    m.shed = pyo.Var(B, bounds=(0, 1))
    m.feeder = pyo.ConstraintList()
    for b in B:
        broken = m.hit[b] * (1 - m.hard[b])
        served = load[b] * (1 - m.shed[b])
        for flow, generated, used in (m.P, m.gp, served), (m.Q, m.gq, REACTIVE * served):
            passed_on = sum(flow[child] for child in B if parent[child] == b)
            m.feeder.add(flow[b] + generated[b] - passed_on == used)
            m.feeder.add(generated[b] <= GENERATOR * m.dg[b])
            m.feeder.add(flow[b] <= LINE * (1 - broken))
            m.feeder.add(flow[b] >= -LINE * (1 - broken))
        # The voltage falls along a line by r P + x Q, unless the line is broken.
        upstream = m.v[parent[b]] if parent[b] else 1
        mismatch = upstream - m.v[b] - resistance[b] * m.P[b] - reactance[b] * m.Q[b]
        m.feeder.add(mismatch <= SPREAD * broken)
        m.feeder.add(mismatch >= -SPREAD * broken)

    m.cost = pyo.Objective(expr=sum(1000 * weight[b] * load[b] * m.shed[b] for b in B))
    return m, {"first_stage": [m.hard, m.dg], "uncertain": [m.hit]}
