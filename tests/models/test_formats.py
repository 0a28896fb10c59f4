"""The parsers of MPS and LP files, against what other programs write and against the formats."""

import math
from pathlib import Path

import highspy
import numpy as np
import pyomo.environ as pyo
import pyscipopt
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from lagro import InputError
from lagro_models.mps.lp_format import read_lp
from lagro_models.mps.mps_format import read_mps

INF = math.inf


def parsed(text, kind):
    return {"lp": read_lp, "mps": read_mps}[kind](Path(f"m.{kind}"), text.split("\n"))


def optimum(cost, matrix, floors, caps, lower, upper, integer, constant, maximise):
    sign = -1 if maximise else 1
    found = milp(
        sign * np.array(cost),
        constraints=LinearConstraint(matrix, floors, caps),
        bounds=Bounds(lower, upper),
        integrality=integer,
    )
    return sign * found.fun + constant


def random_milp(seed):
    """It is feasible and bounded, with every kind of row and of bound."""
    draw = np.random.default_rng(seed)
    point = draw.integers(0, 2, 7)
    matrix = draw.integers(-4, 5, (5, 7)) * (draw.random((5, 7)) < 0.7) / 2
    matrix[:, :2] += 0.25

    def around(centre):
        kinds = draw.permutation(len(centre)) % 5
        below, above = np.array([[3, 0, 1, INF, 2], [2, 0, INF, 1, 1]])[:, kinds]
        pull = draw.integers(0, 4, (2, len(centre))) * np.isfinite([below, above])
        return centre - below, centre + above, pull[0] - pull[1]

    (lower, upper, reduced), (floors, caps, duals) = around(point), around(matrix @ point)
    lower[0], upper[0], lower[1], upper[1], reduced[1] = 0, 1, -INF, INF, 0
    integer, maximise = np.arange(7) % 3 == 0, bool(seed % 2)
    cost = (duals @ matrix + reduced) * (-1 if maximise else 1)
    return cost, matrix, floors, caps, lower, upper, integer, 2.5, maximise


def by_pyomo(path, cost, matrix, floors, caps, lower, upper, integer, constant, maximise):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(7), bounds=lambda _, j: (lower[j], upper[j]))
    for j in np.flatnonzero(integer).tolist():
        m.x[j].domain = pyo.Integers if j else pyo.Binary
    x = np.array(list(m.x.values()))
    m.c = pyo.Constraint(range(5), rule=lambda _, i: (floors[i], matrix[i] @ x, caps[i]))
    m.o = pyo.Objective(expr=cost @ x + constant, sense=-1 if maximise else 1)
    m.write(str(path), io_options={"symbolic_solver_labels": True})


def by_gurobi(path, cost, matrix, floors, caps, lower, upper, integer, constant, maximise):
    gp = pytest.importorskip("gurobipy")
    with gp.Model() as m:
        kinds = ["B", *np.where(integer, "I", "C")[1:]]
        names = ["x[0,New-York]", "ship-a", "inflow", "e1", "y[-1]", "name", "nancy"]
        x = m.addMVar(7, lower, upper, vtype=kinds, name=names).tolist()
        for row, floor, cap in zip(matrix, floors, caps, strict=True):
            m.addRange(gp.LinExpr(row.tolist(), x), floor, cap)
        m.setObjective(gp.LinExpr(cost.tolist(), x) + constant, -1 if maximise else 1)
        m.write(str(path))


def by_highs(path, cost, matrix, floors, caps, lower, upper, integer, constant, maximise):
    highs = highspy.Highs()
    highs.silent()
    highs.addCols(7, cost, lower, upper, 0, [], [], [])
    highs.changeColsIntegrality(7, np.arange(7), integer.astype(np.uint8))
    for row, floor, cap in zip(matrix, floors, caps, strict=True):
        highs.addRow(floor, cap, 7, np.arange(7), row)
    highs.changeObjectiveOffset(constant)
    highs.changeObjectiveSense(highspy.ObjSense(-1 if maximise else 1))
    highs.writeModel(str(path))


def by_scip(path, *program):
    by_highs(source := path.with_name("source.mps"), *program)
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(source))
    scip.writeProblem(str(path), verbose=False)


@pytest.mark.parametrize("kind", ["lp", "mps"])
@pytest.mark.parametrize("write", [by_pyomo, by_gurobi, by_highs, by_scip])
def test_what_other_programs_write_keeps_its_optimum(write, kind, tmp_path):
    for seed in range(4):
        write(path := tmp_path / f"m.{kind}", *(program := random_milp(seed)))
        m = parsed(path.read_text(), kind)
        columns = m.lower, m.upper, m.integer
        found = optimum(m.cost, m.matrix(), m.floors, m.caps, *columns, m.constant, m.maximise)
        assert found == pytest.approx(optimum(*program), abs=1e-5), path.read_text()


@pytest.mark.parametrize("name", ["name", "OBJSENSE", "qsection", "*z", "RHS", "ENDATA", "MARKER"])
def test_an_mps_column_may_have_any_name(name):
    text = f"NAME t\nROWS\n N o\n G c\nCOLUMNS\n y o 3\n {name} o 2.5 c 1\n x o 2\nENDATA"
    model = parsed(text, "mps")
    assert (list(model.columns), model.cost) == (["y", name, "x"], [3, 2.5, 2])


@pytest.mark.parametrize("name", ["bin", "st", "max", "end", "free", "bounds", "info", "e1", "sos"])
def test_an_lp_variable_may_have_the_name_of_a_keyword(name):
    text = "min\n 2 N + y\nst\n N: N + y >= 1\n N - y <= 4\nbounds\n N <= 9\ngen\n N\n y\nend"
    model = parsed(text.replace("N", name), "lp")
    assert (list(model.columns), model.cost, model.upper) == ([name, "y"], [2, 1], [9, INF])
    assert (model.integer, model.matrix().toarray().tolist()) == ([True] * 2, [[1, 1], [1, -1]])


def test_a_keyword_that_may_be_a_variable_is_refused():
    with pytest.raises(InputError, match="line 4: 'gen' is both a keyword and a variable"):
        parsed("min\ngen + y\nbinaries\ngen\ny\nend", "lp")


@pytest.mark.parametrize(
    ("bound", "lower", "upper", "warned"),
    [("x >= 0", 0, 1, 0), ("0 <= x <= 10", 0, 1, 1), ("x free", 0, 1, 1), ("x = 1", 1, 1, 0)],
)
def test_a_binary_stays_binary(bound, lower, upper, warned):
    model = parsed(f"Minimize\n o: x\nBounds\n {bound}\nBinaries\n x\nEnd", "lp")
    assert (model.lower, model.upper, len(model.warnings)) == ([lower], [upper], warned)


@pytest.mark.parametrize(
    ("row", "entries", "floor", "cap"),
    [
        ("2x+1e1y=<-3", [2, 10], -INF, -3),
        ("-5 <= x - -y <= 8", [1, 1], -5, 8),
        ("8 >= -2 x + x >= -inf", [-1, 0], -INF, 8),
        ("x\n + .5\n y\n =\n 1.", [1, 0.5], 1, 1),
        ("0 >= -1", [0, 0], -1, INF),
    ],
)
def test_lp_rows(row, entries, floor, cap):
    model = parsed(f"min x + y\nSubject To:\n c: {row}\n d: x > 0 \\ comment\nEnd", "lp")
    assert model.matrix().toarray().tolist() == [entries, [1, 0]]
    assert (model.floors, model.caps) == ([floor, 0], [cap, INF])


def test_mps_ranges_bounds_and_what_is_assumed():
    model = parsed(
        """OBJNAME second
ROWS
 N first
 N second
 E up
 E down
 G above
COLUMNS
 M 'MARKER' 'INTORG'
 flag second 1D1 first 7 $ a comment
 count up 1
 M 'MARKER' 'INTEND'
   * a comment
 low down 1 above 1
RHS
 up 1 down 2
 one above 3 second 4
RANGES
 a up 5 down -5
 b above -5
BOUNDS
 LO count 2
 MI BND low
ENDATA""",
        "mps",
    )
    assert (model.cost, model.constant) == ([10, 0, 0], -4)
    assert (model.floors, model.caps) == ([-INF, 1, -3, 3], [INF, 6, 2, 8])
    assert (model.lower, model.upper) == ([0, 2, -INF], [1, INF, INF])
    for warning, word in zip(model.warnings, ("'first'", "'a', 'b'", "'flag'"), strict=True):
        assert word in warning
