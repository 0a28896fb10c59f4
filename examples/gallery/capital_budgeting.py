"""Capital budgeting with loans (Arslan and Detienne 2022).

Start projects now, or later for a share of their profit. A loan is on offer at each time. In
between, the adversary sets risk factors in [-1, 1], which move the profits of all projects.
"""

from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo


def build(data: Path) -> tuple[pyo.ConcreteModel, dict[str, Any]]:
    """`data` is one of the authors' RC_* files: nine numbers, then a line for each project."""
    numbers = np.array(Path(data).read_text(encoding="utf-8-sig").split(), float)
    projects, money, loan, late_loan, fee, late_fee, share, _, factors = numbers[:9]
    N, M = range(int(projects)), range(int(factors))
    table = numbers[9:].reshape(len(N), 2 + len(M))
    nominal, cost, exposure = table[:, 0], table[:, 1], table[:, 2:]

    m = pyo.ConcreteModel()

    # The plan
    m.early = pyo.Var(N, within=pyo.Binary)
    m.borrow = pyo.Var(within=pyo.Binary)
    funds = money + loan * m.borrow
    m.now = pyo.Constraint(expr=sum(cost[i] * m.early[i] for i in N) <= funds)

    # The adversary
    m.risk = pyo.Var(M, bounds=(-1, 1))
    profit = [nominal[i] * (1 + sum(exposure[i, j] * m.risk[j] for j in M) / 2) for i in N]

    # The response
    m.ever = pyo.Var(N, within=pyo.Binary)
    m.borrow_late = pyo.Var(within=pyo.Binary)
    m.later = pyo.Constraint(
        expr=sum(cost[i] * m.ever[i] for i in N) <= funds + late_loan * m.borrow_late
    )
    m.kept = pyo.Constraint(N)
    for i in N:
        m.kept[i] = m.ever[i] >= m.early[i]

    earned = sum(profit[i] * ((1 - share) * m.early[i] + share * m.ever[i]) for i in N)
    fees = fee * m.borrow + late_fee * m.borrow_late
    m.profit = pyo.Objective(expr=earned - fees, sense=pyo.maximize)
    return m, {"first_stage": [m.early, m.borrow], "uncertain": [m.risk]}
