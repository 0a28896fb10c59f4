"""Each oracle's program against the paper's Table 1, which leaves out ξ, Ξ and bounds.

The table has m rows, n recourse variables and p parameters. It miscounts the Lagrangian of an
uncertain right-hand side as m + n constraints: there is one for each variable and one for each
parameter, n + p. Duality has m + 3p + 1 variables there, which is within the table from m = 4 on.
"""

import numpy as np
import pyomo.environ as pyo
import pytest

import lagro
from lagro.contracts import Backend
from lagro.plugins import registry
from lagro.program import Purpose

M, N, P = 4, 8, 5

# Binary variables, continuous variables, constraints.
KKT = (M + N, M + N + N * P)
TABLE = {
    ("kkt", "big-m"): (*KKT, 3 * M + 3 * N + 3 * N * P),
    ("kkt", "indicator"): (*KKT, 3 * M + 3 * N + 2 * N * P),
    ("duality", "big-m"): (0, M + M * P, 3 * M * P + N),
    ("duality", "indicator"): (0, M + M * P, 2 * M * P + N),
    ("lagrangian", "sides"): (0, M + P, N + P),
    ("lagrangian", "switches"): (0, M, N),
}


def covering(uncertainty):
    random = np.random.default_rng(0)
    m = pyo.ConcreteModel()
    m.y, m.xi = pyo.Var(range(N), domain=pyo.NonNegativeReals), pyo.Var(range(P), domain=pyo.Binary)
    m.rows = pyo.ConstraintList()
    for _ in range(M):
        rise = sum(random.uniform(1, 2) * xi for xi in m.xi.values()) * int(uncertainty == "sides")
        m.rows.add(sum(random.uniform(1, 3) * y for y in m.y.values()) >= 5 + rise)
    for j in range(P) if uncertainty == "switches" else []:
        m.rows.add(m.xi[j] * m.y[j] == 0)
    m.rows.add(sum(m.xi.values()) <= 2)
    m.cost = pyo.Objective(expr=sum((1 + j) * y for j, y in m.y.items()))
    return lagro.from_model(m, uncertain=[m.xi])


class Recording(Backend):
    def __init__(self):
        self.programs = []

    @property
    def features(self):
        return registry().create("backend", "auto").features

    def load(self, program, clock, threads):
        if program.purpose in (Purpose.ORACLE, Purpose.PROOF):
            self.programs.append(program)
        return registry().create("backend", "auto").load(program, clock, threads)


def size(program):
    binary = program.columns.integer.sum()
    indicators = len(program.indicators.binary) if program.indicators else 0
    rows = len(program.rows.lower) - 1 + indicators
    return binary - P, len(program.columns.cost) - binary, rows


@pytest.mark.parametrize("uncertainty", ["sides", "switches"])
@pytest.mark.parametrize(("oracle", "products"), [*list(TABLE)[:4], ("lagrangian", None)])
def test_a_program_is_no_larger_than_table_1_allows(oracle, products, uncertainty):
    backend = Recording()
    options = {oracle: {"products": products}} if products else {}
    problem = covering(uncertainty)
    result = lagro.solve(problem, oracle=oracle, backend=backend, options=options, presolve=False)
    assert result.status == "optimal"
    assert backend.programs
    for program in backend.programs:
        assert np.less_equal(size(program), TABLE[oracle, products or uncertainty]).all()
