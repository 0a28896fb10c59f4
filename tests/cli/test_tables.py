"""A result as tables, and the way back: export, edit, evaluate."""

import math
from pathlib import Path

import attrs
import openpyxl
import pytest

import lagro
from cli import spares
from lagro import InputError, Result, Status
from lagro_toolkit.tables import Spreadsheet
from lagro_toolkit.tables.variables import read_values

AWKWARD = {
    "total": 9.125,
    "#x[sum]": 1e-7,
    "=A1": -2,
    "flow[=1+1,-3]": 0.1 + 0.2,
    "flow['a,b','it\\'s']": 1,
    "flow[L'Aquila,n/a]": 2,
    "b[1].x[Łódź,2,-]": 3,
    "x[7]": 4,
    "x['007']": 5,
    "x[\x1b\n]": 6,
    "x[ ]": 7,
    "y['01']": 8,
}


def holding(plan, **fields):
    figures = {"objective": 1, "objective_proved": True, "bound": 1}
    return Result(status=Status.OPTIMAL, first_stage=plan, **figures | fields)


def test_a_models_tables_are_by_variable_and_index():
    tables = holding({"z": 1.0, "flow['a,b',2]": 0.5}, worst_case={"g[0]": 0.8}).tables()
    assert tables == {
        "plan": [
            {"variable": "z", "index": None, "index_2": None, "value": 1},
            {"variable": "flow", "index": "a,b", "index_2": 2, "value": 0.5},
        ],
        "worst_case": [{"variable": "g", "index": 0, "value": 0.8}],
        "response": [],
    }


def test_a_problem_that_fails_to_make_its_tables_loses_only_its_headings(monkeypatch):
    lagro.register(spares.Spares)
    monkeypatch.setattr(spares.Spares, "tables", lambda self, result: 1 / 0)
    with pytest.warns(UserWarning, match="ZeroDivisionError"):
        tables = holding({"z": 1}, about={"problem": "spares"}).tables()
    assert tables["plan"] == [{"variable": "z", "index": None, "value": 1}]


@pytest.mark.parametrize("output", ["p.xlsx", "p.csv", "folder"])
def test_any_names_and_values_come_back(run, output):
    holding(AWKWARD, response={"r": 1}).save("r.json")
    assert run(f"export r.json -o {output}").status == 0
    values, warnings = read_values(Spreadsheet.read(output), list(AWKWARD))
    assert (values, warnings) == (pytest.approx(AWKWARD, rel=1e-15), [])


def test_no_name_becomes_a_formula(run):
    holding(AWKWARD, warnings=("=2+2",)).save("r.json")
    run("export r.json")
    cells = [cell for sheet in openpyxl.load_workbook("r.xlsx") for row in sheet for cell in row]
    assert {"=A1", "=1+1", "=2+2"} < {cell.value for cell in cells}
    assert {cell.data_type for cell in cells} == {"s", "n"}
    run("export r.json -o p.csv")
    assert "\nflow,'=1+1,-3," in Path("p.csv").read_text("utf-8")


def test_an_edited_plan_comes_back_with_its_worst_case(run):
    run("solve spares --example --budget 2 --as-profit -o r.json")
    run("export r.json")
    book = openpyxl.load_workbook("r.xlsx")
    book["plan"]["C3"] = book["plan"]["C5"] = 0
    book.save("r.xlsx")
    answer = run("evaluate spares --example --plan r.xlsx --json").json
    assert answer["objective"] == pytest.approx(spares.worst_case([1, 0, 1, 0], 1))
    assert answer["warnings"][0].endswith("add --budget 2 --as-profit.")


def test_a_bundled_problems_plan_has_its_own_headings(run):
    solved = run("solve facility --example --budget 1 -o r.json --json").json
    run("export r.json -o tables")
    assert Path("tables/plan.csv").read_text().startswith("site,open\nMadrid,")
    for plan in ("tables", "r.json"):
        again = run(f"evaluate facility --example --budget 1 --plan {plan} --json").json
        assert (again["objective"], again["warnings"]) == (pytest.approx(solved["objective"]), [])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("variable,index,value\nx,1,1\nx,2,1\nx[1],,0\n", r"line 4: 'x\[1\]' is repeated: line 2"),
        ("variable,index,value\nx,1,1\nx,3,1\n", r"line 3: Unknown first-stage variable 'x\[3\]'"),
        ("variable,index,value\nx,1,1\n", r"no row for 'x\[2\]'"),
        ("variable,index,value\nx,1,1\nx,2,\n", "line 3: the value is missing"),
    ],
)
def test_a_mistake_in_a_plan_is_named(text, message):
    with pytest.raises(InputError, match=message):
        read_values(Spreadsheet.from_text("p.csv", text), ["x[1]", "x[2]"])


def test_a_json_plan_that_repeats_a_name_is_refused(run):
    Path("plan").write_text('{"buy[belt]": 1, "buy[belt]": 0}')
    done = run("evaluate spares --example --plan plan")
    assert (done.status, done.err) == (2, "Error: plan: the key 'buy[belt]' is repeated.\n")


def test_export_refuses_what_would_mislead_or_overwrite(run):
    Path("sites.xlsx").write_text("the planner's own")
    result = holding({"x": 1}, about={"source": "sites.xlsx"})
    result.save("sites.json")
    assert "was read from a file of this name" in run("export sites.json").err
    assert Path("sites.xlsx").read_text() == "the planner's own"
    assert ".xlsx file" in run("export sites.json -o plan.ods").err
    attrs.evolve(result, first_stage={}, objective=math.inf).save("none.json")
    assert "holds no plan" in run("export none.json").err
