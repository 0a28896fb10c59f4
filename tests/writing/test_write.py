"""`lagro.write`, held against solvers that read the file by themselves."""

import math
import runpy
from pathlib import Path

import highspy
import numpy as np
import pyscipopt
import pytest

import lagro
from lagro import InputError
from lagro.arrays import indices, matrix, vector
from lagro.program import Indicators, Program
from lagro.testing.backend_programs import columns, rows
from lagro_toolkit.writing.formats import NamedProgram, write_program
from truth import sets
from truth.extensive import solve_extensive
from truth.random_problems import random_problem

GALLERY = Path(__file__).parents[2] / "examples" / "gallery"
MODELS = ["facility", "network", pytest.param("rostering", marks=pytest.mark.slow), "mps"]
MODELS += sorted({path.stem for path in GALLERY.glob("*.py")} - {"capital_budgeting", "knapsack"})


def by_highs(path):
    """The optimum, or None, and the values by name."""
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 1e-9)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    highs.resetGlobalScheduler(True)
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None, {}
    values = zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=True)
    return highs.getObjectiveValue(), dict(values)


def by_scip(path):
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.optimize()
    return scip.getObjVal(), {v.name: scip.getVal(v) for v in scip.getVars()}


def by_gurobi(path):
    gurobipy = pytest.importorskip("gurobipy")
    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.read(str(path), env) as model:
        model.optimize()
        return model.ObjVal, {v.VarName: v.X for v in model.getVars()}


def load(name):
    if not (file := GALLERY / f"{name}.py").exists():
        return lagro.load(name)
    module = runpy.run_path(str(file))
    model, stages = module["build"](module["TINY"], seed=0)
    return lagro.from_model(model, **stages)


@pytest.mark.sample(2)
@pytest.mark.parametrize("name", MODELS)
def test_a_written_master_gives_the_bound(tmp_path, name):
    problem = load(name)
    result = lagro.solve(problem, master="ccg", gap=1e-7)
    for ending in ("mps", "lp"):
        lagro.write(problem, path := tmp_path / f"master.{ending}", scenarios=result.scenarios)
        assert by_highs(path)[0] == pytest.approx(result.bound, rel=1e-6)


@pytest.mark.sample(12)
@pytest.mark.parametrize("seed", range(60))
def test_the_extensive_form_has_the_optimum(tmp_path, seed):
    if seed % 3 == 0:
        status, optimum = solve_extensive(problem := random_problem(seed, seed % 2 == 0))
        optimum = optimum if status == "optimal" else math.inf
    elif seed % 3 == 1:
        optimum = sets.brute_force(problem := sets.guarded_problem(seed))
    else:
        problem = sets.polytope_problem(seed)
        optimum = solve_extensive(problem, among=sets.vertices(problem))[1]
    lagro.write(problem, path := tmp_path / f"all.{'lp' if seed % 4 else 'mps.gz'}")
    assert by_highs(path)[0] == (
        pytest.approx(optimum, 1e-6, 1e-6) if abs(optimum) < math.inf else None
    )


def test_names_and_units_are_the_users(tmp_path):
    problem = lagro.load("facility")
    result = lagro.solve(problem, gap=1e-7)
    lagro.write(problem, tmp_path / "master.mps", result.scenarios)
    value, values = by_highs(tmp_path / "master.mps")
    plan = {name: values[name.replace("á", "a")] for name in result.first_stage}
    assert lagro.evaluate(problem, plan).objective >= value * (1 - 1e-6)
    assert {"flow[Madrid,Malaga]@1", "worst_case_cost"} <= set(values)


AWKWARD = [
    "a b",
    "a_b",
    "São[1,2]",
    "北",
    "南",
    "e1",
    "3x",
    "end",
    "RHS",
    "inflow",
    "*",
    "x\ny",
    "free",
    "st",
]


@pytest.mark.parametrize("ending", ["mps", "lp"])
@pytest.mark.parametrize("read", [by_highs, by_scip, by_gurobi])
def test_every_solver_reads_awkward_names_bounds_and_rows(tmp_path, read, ending):
    """Maximise. Columns 0 to 3 have bounds that readers differ on, and 13 is in no row."""
    lower, upper = np.zeros(14), np.arange(14.0)
    lower[:4], upper[:4] = [-np.inf, -np.inf, 0, -7], [np.inf, -2, np.inf, -3]
    cost = np.r_[-1, 1, 1, -1, np.ones(9), 0]
    limits = rows([*np.eye(14)[[0, 2, 5]], np.zeros(14)], [-4, 1, -np.inf, -1], [9, 6.5, np.inf, 1])
    program = Program(columns(cost, lower, upper, np.arange(14) % 2 == 0), limits)
    names = ["objective", "a\nb", "free", "objective"]
    write_program(
        NamedProgram(program, AWKWARD, names, True, ["é\nEnd"]), path := tmp_path / f"a.{ending}"
    )
    value, values = read(path)
    assert (value, len(values)) == (pytest.approx(4 - 2 + 6 + 7 + sum(range(4, 13))), 14)


@pytest.mark.parametrize("ending", ["mps", "lp"])
@pytest.mark.parametrize("read", [by_scip, by_gurobi])
def test_indicators_are_written(tmp_path, read, ending):
    rule = Indicators(indices([0]), indices([0]), matrix([[0, 1]]), vector([2]))
    program = Program(columns([5, -1], 0, [1, 6], [True, False]), rows([[1, 1]], upper=9), rule)
    write_program(NamedProgram(program), path := tmp_path / f"a.{ending}")
    assert read(path)[0] == pytest.approx(-2)


def test_bad_input_is_named_and_writes_nothing(tmp_path):
    problem, path = lagro.load("facility", budget=1), tmp_path / "master.mps"
    one, other = problem.names(lagro.problem.Stage.UNCERTAIN)[:2]
    for arguments, message in [
        ((problem, tmp_path / "master.txt"), "must end in .mps or .lp"),
        ((problem, tmp_path / "none" / "master.lp"), "cannot write"),
        ((path, problem), "Expected a lagro.Problem"),
        ((problem, path, []), "one or more dicts"),
        ((problem, path, {one: 1}), "one or more dicts"),
        ((problem, path, [{one + "x": 1}]), "Did you mean"),
        ((problem, path, [{one: math.nan}]), "must be a finite number"),
        ((problem, path, [{}, {one: 0.5}]), r"scenarios\[1\] is outside .* sets"),
        ((problem, path, [{one: 1, other: 1}]), "outside the uncertainty set: it breaks"),
        (
            (lagro.load("facility", sites=40, customers=60, budget=9, seed=1), path),
            "Give `scenarios`",
        ),
        ((sets.polytope_problem(3, costs=True), path), "anywhere in this continuous set"),
    ]:
        with pytest.raises(InputError, match=message):
            lagro.write(*arguments)
    assert not list(tmp_path.iterdir())


def test_a_backend_writes_each_program_and_keeps_earlier_ones(tmp_path):
    problem, options = lagro.load("mps"), {"auto": {"write_to": tmp_path / "programs"}}
    result = lagro.solve(problem, master="ccg", options=options)
    files = sorted((tmp_path / "programs").iterdir())
    assert [int(file.name[:6]) for file in files] == list(range(1, len(files) + 1))
    assert any(file.name.endswith("-recourse.mps") for file in files)
    last = [file for file in files if file.name.endswith("-master.mps")][-1]
    assert by_highs(last)[0] is not None
    assert result.objective == pytest.approx(75)
    lagro.solve(problem, master="ccg", options=options)
    assert len(list((tmp_path / "programs").iterdir())) == 2 * len(files)
    with pytest.raises(InputError, match="cannot write programs there"):
        lagro.solve(problem, backend="highs", options={"highs": {"write_to": last}})
