"""Shortest-path fortification (Cappanera and Scaparra 2011; Lozano and Smith 2017).

Guard some arcs of a grid. An attacker hits some, and delays those that have no guard. Then take the
shortest path across. The papers' cost, (cost + delay · hit · (1 - guard)) · flow, has three
factors. So here each arc has a fast lane, which a hit closes, and a slow one.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

TINY, TARGET, PAPER = (2, 2, 2), (10, 5, 4), (10, 5, 4)

STEPS = (1, 0), (-1, 0), (0, 1), (1, 1), (-1, 1)  # down, up, and three ways to the right


def build(size: tuple[int, int, int], seed: int) -> tuple[pyo.ConcreteModel, dict[str, Any]]:
    side, guards, hits = size
    rng = np.random.default_rng(seed)
    source, sink = side * side, side * side + 1
    N = range(sink + 1)
    A = [
        (row * side + column, (row + down) * side + column + right)
        for row in range(side)
        for column in range(side)
        for down, right in STEPS
        if 0 <= row + down < side and column + right < side
    ]
    A += [(source, row * side) for row in range(side)]
    A += [(row * side + side - 1, sink) for row in range(side)]
    cost = {a: int(rng.integers(1, 11)) for a in A}
    delay = {a: int(rng.integers(1, 21)) for a in A}

    m = pyo.ConcreteModel()

    # The plan
    m.guard = pyo.Var(A, within=pyo.Binary)
    m.guards = pyo.Constraint(expr=sum(m.guard[:, :]) <= guards)

    # The adversary
    m.hit = pyo.Var(A, within=pyo.Binary)
    m.hits = pyo.Constraint(expr=sum(m.hit[:, :]) <= hits)

    # The response
    m.fast = pyo.Var(A, within=pyo.NonNegativeReals)
    m.slow = pyo.Var(A, within=pyo.NonNegativeReals)
    m.cut = pyo.Constraint(A)
    for a in A:
        m.cut[a] = m.fast[a] <= 1 - m.hit[a] * (1 - m.guard[a])
    m.path = pyo.Constraint(N)
    for n in N:
        leaves = sum(m.fast[a] + m.slow[a] for a in A if a[0] == n)
        enters = sum(m.fast[a] + m.slow[a] for a in A if a[1] == n)
        m.path[n] = leaves - enters == (n == source) - (n == sink)

    m.cost = pyo.Objective(
        expr=sum(cost[a] * m.fast[a] + (cost[a] + delay[a]) * m.slow[a] for a in A)
    )
    return m, {"first_stage": [m.guard], "uncertain": [m.hit]}
