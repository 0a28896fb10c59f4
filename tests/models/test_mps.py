import csv
import gzip
import math
import shutil
from importlib import resources

import pytest

import lagro
from lagro.problem import Stage
from truth.extensive import solve_extensive

MODEL = """\
NAME depots
ROWS
 N cost
 G demand
 L capacity_a
 L capacity_b
COLUMNS
 M 'MARKER' 'INTORG'
 open_a cost 20 capacity_a -12
 open_b cost 25 capacity_b -12
 M 'MARKER' 'INTEND'
 ship_a cost 2 demand 1
 ship_a capacity_a 1
 ship_b cost 3 demand 1
 ship_b capacity_b 1
 buy cost 12 demand 1
RHS
 RHS demand 10
BOUNDS
 UP BND open_a 1
 UP BND open_b 1
ENDATA
"""
OPTIMUM = 75  # both depots open for 45; the cheap one fails, and 10 units cost 3 each


@pytest.fixture
def folder(tmp_path):
    shutil.copytree(resources.files("lagro_models") / "example", tmp_path, dirs_exist_ok=True)
    (tmp_path / "model.mps").write_text(MODEL)
    return tmp_path


def load(folder, model="model.mps", uncertainty="set.lp"):
    files = {"stages": folder / "stages.aux", "parameters": folder / "uncertainty.par"}
    return lagro.load("mps", folder / model, uncertainty=folder / uncertainty, **files)


def change(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_the_example_in_both_formats(folder):
    for problem in (lagro.load("mps"), load(folder)):
        assert solve_extensive(problem) == ("optimal", pytest.approx(OPTIMUM))


SAVED = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "UTF-16": lambda text: text.encode("utf-16"),
    "Windows": lambda text: text.replace("\n", "\r\n").replace("buy", "büy").encode("cp1252"),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n \n")).encode(),
    "separators": lambda text: text.replace("\n", "\t;\n").encode(),
    "capitals": lambda text: text.upper().encode(),
    "small letters": lambda text: text.lower().encode(),
}


@pytest.mark.parametrize("model", ["model.mps", "model.lp"])
@pytest.mark.parametrize("save", SAVED.values(), ids=SAVED)
def test_files_as_people_save_them(folder, save, model):
    for path in folder.iterdir():
        path.write_bytes(save(path.read_text()))
    assert solve_extensive(load(folder, model))[1] == pytest.approx(OPTIMUM)


def test_names_match_across_files_in_another_case(folder):
    change(folder / "stages.aux", "ship_a", "Ship_A")
    change(folder / "uncertainty.par", "demand surge 3", "DEMAND surge 1\ndemand SURGE 9")
    assert solve_extensive(load(folder))[1] == pytest.approx(45 + 12 * 2 + 8 * 3)


@pytest.mark.parametrize("sense", ["OBJSENSE MAXIMIZE", "OBJSENSE\n  max"])
def test_the_sense_and_the_constant(folder, sense):
    change(folder / "model.mps", "ROWS", f"{sense}\nROWS")
    change(folder / "model.mps", "demand 10", "demand 10 cost -7")
    problem = load(folder)
    assert (problem.maximise, problem.constant) == (True, 7)


def test_a_gzipped_file_keeps_its_format(folder):
    for name in ("model.lp", "model.mps"):
        (folder / f"{name}.gz").write_bytes(gzip.compress((folder / name).read_bytes()))
        assert solve_extensive(load(folder, f"{name}.gz"))[1] == pytest.approx(OPTIMUM)


def test_what_was_read_and_what_was_assumed_is_said(folder):
    change(folder / "model.mps", "NAME", "*SENSE:Maximize\nNAME")
    problem = load(folder)
    assert problem.maximise
    assert problem.about["read"] == [
        "Variables: 2 first-stage (2 integer), 3 uncertain (3 integer), 3 recourse. "
        "Constraints: 4.",
        "The objective is maximised. Uncertain terms: 4.",
    ]
    assert problem.warnings[0].startswith("model.mps: it is maximised, as its comment")
    change(folder / "model.lp", " open_a open_b", " open_a opne_b")
    assert "misspelt: 'opne_b'" in load(folder, "model.lp").warnings[0]


@pytest.mark.parametrize("fixing", ["Bounds\n rate = 2\n", " fix: 3 rate = 6\n"])
def test_a_column_that_both_files_fix_is_a_constant(folder, fixing):
    change(folder / "model.lp", "12 buy", "12 buy + 0.5 rate")
    change(folder / "set.lp", "surge <= 1", "surge - rate <= -1")
    for file in ("model.lp", "set.lp"):
        change(folder / file, "Binary", fixing + "Binary")
    problem = load(folder, "model.lp")
    assert problem.names(Stage.UNCERTAIN) == ["surge", "down_a", "down_b"]
    assert solve_extensive(problem)[1] == pytest.approx(OPTIMUM + 1)
    change(folder / "set.lp", fixing, fixing.replace("= ", "= 1"))
    with pytest.raises(lagro.InputError, match=r"'rate' is fixed at .*, and at 2 in the model"):
        load(folder, "model.lp")


@pytest.mark.parametrize("slack", ["Rg{}", "~r_1"])
def test_the_slack_of_a_range_gets_no_stage(folder, slack):
    demand, budget = slack.format("demand"), slack.format("budget")
    change(folder / "model.lp", "buy >= 10", f"buy - {demand} = 10")
    change(folder / "model.lp", "Binary", f"Bounds\n {demand} <= 50\nBinary")
    change(folder / "set.lp", "surge <= 1", f"surge + {budget} = 1\nBounds\n {budget} <= 1")
    problem = load(folder, "model.lp")
    assert (len(problem.cost), problem.warnings) == (8, ())
    assert problem.constraints.lower[[0, 3]].tolist() == [10, 0]
    assert problem.constraints.upper[[0, 3]].tolist() == [60, 1]


def test_a_row_of_the_model_never_joins_the_set(folder):
    change(folder / "model.mps", " G demand", " G demand\n G calm")
    change(folder / "uncertainty.par", "@OBJ", "calm surge 1\n@OBJ")
    assert solve_extensive(load(folder)) == ("infeasible", math.inf)


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("model.mps", "ENDATA\n", "", "line 21: no ENDATA"),
        ("model.mps", "cost 12", "cost twelve", "line 16: .*twelve"),
        ("model.mps", "cost 12 demand 1", "cost 12 demand", "line 16: .*4 fields"),
        ("model.mps", "ship_a capacity_a", "ship_a capacity_c", "line 13: .*capacity_c"),
        ("model.mps", "ship_a capacity_a", "ship_a demand", "line 13: .*duplicate"),
        ("model.mps", "RHS demand", "RHS need", "line 18: .*need"),
        ("model.mps", " G demand", " G demand\n G demand", "same name .demand"),
        ("model.mps", "BND open_b 1", "BND 1", "line 21: .*no variable"),
        ("model.mps", "UP BND open_b 1", "UP BND buy -1", "'buy' has the crossed bounds"),
        ("model.mps", "UP BND open_b 1", "SC BND buy 5", "semi-continuous variable 'buy'"),
        ("model.mps", "COLUMNS", "LAZYCONS\n L more\nCOLUMNS", "line 7: 'LAZYCONS' is not"),
        ("model.mps", "ENDATA", "SOS\n S1 s\n buy 1\nENDATA", "line 22: 'SOS' is not"),
        ("model.mps", "ENDATA", "QCMATRIX demand\n buy buy 1\nENDATA", "'QCMATRIX' is not"),
        ("model.lp", "End\n", "", "line 9: no End"),
        ("model.lp", "buy >=", "buy + 1 >=", "line 5: a constant"),
        ("model.lp", "12 buy", "12 buy + [ buy ^ 2 ] / 2", "quadratic objective"),
        ("model.lp", "2 ship_a", "2,5 ship_a", "line 3: .*'2,5'"),
        ("model.lp", "+ ship_b + buy", "ship_b + buy", "line 5: .*found 'ship_b'"),
        ("model.lp", ">= 10", ">= 10 - buy", "line 5: .*right side of a row is one number"),
        ("model.lp", ">= 10", ">= 10 -> buy = 0", "line 5: an indicator"),
        ("model.lp", "capacity_b:", "demand:", "line 7: .*same name .demand"),
        ("model.lp", "End", "SOS\n s: S1:: buy:1\nEnd", "line 10: 'SOS' opens a section"),
        ("model.lp", "End", "Semi-continuous\n buy\nEnd", "line 11: the semi-continuous .*'buy'"),
        ("model.lp", "End", "Lazy Constraints\n buy <= 1\nEnd", "line 10: 'Lazy' opens"),
        ("model.lp", "End", "End\nBounds", "line 11: there is more text"),
        ("model.mps", "open_b 1", "open_b 1\n UP BND open_b 2", "line 22: .*two different upper"),
        ("model.mps", "UP BND open_b 1", "UP BND open_b", "line 21: this bound has no value"),
        ("model.mps", "demand 10", "demand 10 demand 9", "line 18: .*two values"),
        ("model.mps", "cost 12", "cost 1_2", "line 16: '1_2' is not a number"),
        ("model.mps", " buy cost", " ship_a cost", "line 16: .*must stand together"),
        ("set.lp", "surge\nEnd", "surge buy\nEnd", "'buy' is a variable of the model, and this"),
        ("stages.aux", "buy 0", "buy 12", "line 8: .*bilevel"),
        ("stages.aux", "buy 0", "boy 0", "line 8: Unknown variable 'boy'. Did you mean 'buy'"),
        ("stages.aux", "buy 0", "ship_a 0", "line 8: .*listed twice"),
        ("stages.aux", "@NUMVARS\n3", "@NUMVARS\n3000000000000", "line 2: .* but 3 are listed"),
        ("stages.aux", "@CONSTRSEND", "", "no @CONSTRSEND"),
        (
            "uncertainty.par",
            "demand surge 3",
            "demand surge 3,5",
            "line 2: '3,5' is not a finite number",
        ),
        (
            "uncertainty.par",
            "demand surge 3",
            "demand surge nan",
            "line 2: 'nan' is not a finite number",
        ),
        (
            "uncertainty.par",
            "demand surge 3",
            "demand storm 3",
            "line 2: Unknown parameter 'storm'",
        ),
        ("uncertainty.par", "down_b 12\n", "do", "line 7: expected row, variable, parameter"),
        ("uncertainty.par", "@OBJ", "@COST", "line 3: Unknown section '@COST'"),
        ("uncertainty.par", "@RHS\n", "", "line 1: expected a section"),
    ],
)
def test_bad_files_name_the_place_and_the_cause(folder, file, old, new, message, capfd):
    change(folder / file, old, new)
    with pytest.raises(lagro.InputError, match=f"{file}.*{message}"):
        load(folder, "model.lp" if file == "model.lp" else "model.mps")
    assert capfd.readouterr() == ("", "")


def test_a_parameter_may_not_be_a_variable_of_the_model(folder):
    for file in ("set.lp", "uncertainty.par"):
        change(folder / file, "surge", "buy")
    with pytest.raises(lagro.InputError, match="'buy' is a variable of the model, so it cannot"):
        load(folder)


def test_missing_files_are_named(folder):
    with pytest.raises(lagro.InputError, match="needs --parameters and --uncertainty"):
        lagro.load("mps", folder / "model.mps", stages=folder / "stages.aux")
    with pytest.raises(lagro.InputError, match=r"absent\.mps: cannot read"):
        load(folder, uncertainty="absent.mps")


@pytest.mark.parametrize(
    ("form", "budget"), [("rhs", "1"), pytest.param("matrix", "2", marks=pytest.mark.slow)]
)
def test_published_optima(data, form, budget):
    with open(data / "optima" / "mps.csv") as file:
        optima = {(row["instance"], row["budget"]): row["optimum"] for row in csv.DictReader(file)}
    problem = load(data / "mps/capacitated-10x10" / form, uncertainty=f"../budget-{budget}.mps")
    result = lagro.solve(problem, gap=1e-6)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(float(optima["capacitated-10x10", budget]), rel=2e-6)


def test_the_published_files_with_a_constant_column_open(data):
    problem = load(data / "mps/uncapacitated-10x15/rhs", uncertainty="../budget-2.mps")
    assert problem.names(Stage.UNCERTAIN) == [f"u_{j}" for j in range(10)]
